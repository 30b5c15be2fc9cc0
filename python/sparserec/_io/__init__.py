"""Tables as people save them.

`sheets` reads a small file whole, with no extra. The package `arrow` streams any source as Arrow
batches. Both stand on the other modules here, and neither guesses in silence: what they assume goes
to `Reading.note`, and what they cannot settle raises `InputError`.
"""
