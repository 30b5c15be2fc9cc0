"""Pooled testing in a lab: plan the pools, and call the samples from an instrument's results.

Each option of ``sparserec plan`` and ``sparserec decode`` is the keyword of the same name. It needs
no extra, except for workbooks. This is not a validated diagnostic device.
"""

from sparserec._io.notes import InputError, Note
from sparserec.lab._call import call
from sparserec.lab._calling.calls import Calls
from sparserec.lab._plan import Plan, load, plan

__all__ = ["Calls", "InputError", "Note", "Plan", "call", "load", "plan"]
