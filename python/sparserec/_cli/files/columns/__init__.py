"""Some columns of a file of any size, a block at a time.

Arrow parses each block. A block in which it finds anything odd is read again row by row, which
either makes sense of it or names the line. Import this package's modules only once pyarrow is known
to be there, except for `request` and `parts`.
"""
