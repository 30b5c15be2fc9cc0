"""Tables in databases: SQLite and DuckDB files, and PostgreSQL servers.

Each is a `queried` table, which is copied once and then read in passes. Only `addresses` works
without pyarrow.
"""
