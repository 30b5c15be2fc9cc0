"""Linear sketches of streams with deletions."""
