"""Pictures of designs and answers, on Matplotlib axes. They need the extra ``plot``.

Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from sparserec.plot._curves import success, walk
from sparserec.plot._pools import design, plate
from sparserec.plot._signals import heavy, interactions, spectrum

__all__ = ["design", "heavy", "interactions", "plate", "spectrum", "success", "walk"]
