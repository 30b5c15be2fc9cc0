"""Adaptive search and learning."""
