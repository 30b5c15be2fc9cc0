"""Bounds on tests and on work."""
