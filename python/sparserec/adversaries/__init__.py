"""Signal models and adversaries."""
