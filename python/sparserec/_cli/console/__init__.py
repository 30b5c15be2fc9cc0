"""What every command has: its options, its answer, its notes and its errors."""
