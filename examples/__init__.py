"""Whole programs that use sparserec. This file keeps any installed `examples` from hiding them."""
