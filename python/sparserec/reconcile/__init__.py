"""How two large sets differ, from bytes in proportion to the difference."""

from sparserec.reconcile._sides import Difference, Receiver, Sender

__all__ = ["Difference", "Receiver", "Sender"]
