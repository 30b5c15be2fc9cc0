"""Compressed sensing."""
