"""``sparserec diff`` and ``serve``.

Each `table` gives an outline of its columns, from which `rules` settles how both are spelled. Each
then names its rows by a hash, `comparing` reconciles the names, and the few rows that differ are
fetched. A `peer` is a table at the far end of a command. Import `table` and `cells` only once
pyarrow is known to be there.
"""
