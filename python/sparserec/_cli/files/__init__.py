"""Tables as people save them.

`sheets` reads a small file whole, with the standard library. `columns` streams a column or two of a
file of any size through Arrow. Neither guesses in silence: what they assume goes to `Reading.note`,
and what they cannot settle raises `InputError`.
"""
