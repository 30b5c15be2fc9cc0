"""The classical designs, the planner and the checkers."""
