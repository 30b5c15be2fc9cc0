"""Adaptive search and adversaries."""
