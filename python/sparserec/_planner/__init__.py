"""Choosing a design."""

from sparserec._planner._design import design

__all__ = ["design"]
