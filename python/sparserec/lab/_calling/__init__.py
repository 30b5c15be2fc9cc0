"""From the pools' outcomes to a call for each sample, the retests, and the report."""
