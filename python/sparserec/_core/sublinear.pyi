"""Designs for all inputs and for wrong outcomes, with sublinear decoding."""
