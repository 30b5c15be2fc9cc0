"""Some columns of a file of any size, a block at a time.

Arrow or NumPy parses each block. A block with anything odd in it is read again row by row, which
either makes sense of it or names the line. Import this package's modules only once pyarrow is known
to be there, except for `request` and `parts`.
"""
