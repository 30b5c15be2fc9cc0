"""Pictures, on Matplotlib axes."""
