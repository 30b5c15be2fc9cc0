"""From a file of results, in any form, to the outcome of each pool."""
