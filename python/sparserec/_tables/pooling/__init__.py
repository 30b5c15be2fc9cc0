"""The files of a pooled run: samples, designs, plans and results."""
