"""Sketches that decode exactly."""
