"""The classical and algebraic designs."""
