"""Fields and hash families."""
