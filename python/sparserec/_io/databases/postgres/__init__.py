"""A table of a PostgreSQL server: the `connection`, the `columns` of each type, and the `table`."""
