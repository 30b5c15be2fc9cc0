"""A table of a PostgreSQL server: its `connection`, `columns`, `rows` and `table`."""
