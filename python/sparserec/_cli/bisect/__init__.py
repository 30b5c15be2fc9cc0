"""``sparserec bisect``: `runner` runs the user's command, and `journal` remembers what it said."""
