"""Sparse transforms."""
