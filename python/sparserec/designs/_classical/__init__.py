"""The classical and algebraic designs."""

from sparserec.designs._classical._explicit import Individual, KautzSingleton

__all__ = ["Individual", "KautzSingleton"]
