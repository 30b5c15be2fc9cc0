"""Choosing a design."""
