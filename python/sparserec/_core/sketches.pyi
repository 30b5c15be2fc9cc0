"""Linear sketches."""
