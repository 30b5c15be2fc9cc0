"""From the pools' results, in any form, to a call for each sample."""
