"""From a list of samples to a design, and the sheets for the bench."""
