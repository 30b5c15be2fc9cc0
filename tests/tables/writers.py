"""Real programs that export a table, and the columns that each cannot hold."""

import json
import shutil
import sqlite3
import subprocess
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet
import pytest

from tables.columns import COLUMNS

NESTED = "numbers words record map"


class Writer(NamedTuple):
    """`write` takes a table, a path and a function that runs SQL on PostgreSQL."""

    suffix: str
    write: object
    lost: str = ""
    tells_empty_from_null: bool = True

    @property
    def columns(self):
        return [name for name in COLUMNS if name not in self.lost.split()]


def by_pandas(method, **options):
    def write(table, path, _):
        pandas = pytest.importorskip("pandas")
        # NumPy's types would turn whole numbers with nulls into floats, and lists into arrays.
        frame = table.to_pandas(integer_object_nulls=True)
        for name in set(NESTED.split()) & set(frame) if method == "to_csv" else ():
            frame[name] = pandas.Series(table[name].to_pylist(), dtype=object)
        getattr(frame, method)(path, **options)

    return write


def by_polars(method):
    return lambda table, path, _: getattr(pytest.importorskip("polars").from_arrow(table), method)(
        path
    )


def by_duckdb(form):
    def write(table, path, _):
        session = pytest.importorskip("duckdb").connect()
        session.register("t", table)
        session.execute(f"set timezone = 'UTC'; copy t to '{path}' (format {form})")

    return write


POSTGRES_TYPES = {
    "id": "int",
    "byte": "smallint",
    "long": "bigint",
    "unsigned": "numeric",
    "double": "float8",
    "single": "real",
    "special": "float8",
    "price": "numeric(10, 2)",
    "wide": "numeric(38, 18)",
    "flag": "boolean",
    "word": "text",
    "blob": "bytea",
    "day": "date",
    "naive": "timestamp",
    "zoned": "timestamptz",
    "clock": "time",
    "span": "interval",
    "numbers": "bigint[]",
    "words": "text[]",
    "record": "jsonb",
    "map": "jsonb",
    "uuid": "uuid",
}


def in_postgres(table, types=POSTGRES_TYPES):
    """Return a query for a table. The rows go in as JSON, so no spelling of ours comes out."""

    def plain(value):
        return rf"\x{value.hex()}" if isinstance(value, bytes) else str(value).replace(",", "")

    rows = table.to_pylist()
    for row in rows:
        if row.get("map") is not None:
            row["map"] = dict(row["map"])
        if row.get("special") is not None:
            row["special"] = str(row["special"])
    columns = ", ".join(f'"{name}" {types[name]}' for name in table.column_names)
    literal = json.dumps(rows, default=plain).replace("'", "''")
    return f"select * from json_to_recordset('{literal}') as t({columns})"


def by_postgres(table, path, psql):
    Path(path).write_bytes(psql(f"copy ({in_postgres(table)}) to stdout (format csv, header)"))


def by_sqlite(table, path, _):
    if not shutil.which("sqlite3"):
        pytest.skip("needs SQLite's command")
    Path("t.db").unlink(missing_ok=True)
    names = table.column_names
    plain = (int, float, str, bytes, type(None))
    rows = [
        [v if isinstance(v, plain) else str(v) for v in row.values()] for row in table.to_pylist()
    ]
    with sqlite3.connect("t.db") as session:
        session.execute(f"create table t({', '.join(names)})")
        session.executemany(f"insert into t values ({', '.join('?' * len(names))})", rows)
    session.close()
    shown = ", ".join(
        "iif(blob is null, null, hex(blob)) blob" if n == "blob" else n for n in names
    )
    command = ["sqlite3", "-csv", "-header", "t.db", f"select {shown} from t"]
    Path(path).write_bytes(subprocess.check_output(command))


def by_r(table, path, _):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")

    def literal(value):
        if value is None:
            return "NA"
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, str):
            return json.dumps(value, ensure_ascii=False)
        if hasattr(value, "isoformat"):
            return f'as.Date("{value}")'
        return str(value).replace("inf", "Inf")

    columns = (
        f"{n} = c({', '.join(map(literal, table[n].to_pylist()))})" for n in table.column_names
    )
    script = f"write.csv(data.frame({', '.join(columns)}), '{path}', row.names = FALSE)"
    Path("t.R").write_text(script, "utf-8")
    subprocess.run(
        ["Rscript", "--vanilla", "t.R"],
        check=True,
        env={"LC_ALL": "C.UTF-8", "PATH": "/usr/bin:/bin"},
    )


WRITERS = {
    "pyarrow Parquet": Writer(
        "parquet", lambda t, path, _: pa.parquet.write_table(t, path, row_group_size=7)
    ),
    "pyarrow Feather": Writer("feather", lambda t, path, _: pa.feather.write_feather(t, path)),
    "pyarrow CSV": Writer(
        "csv", lambda t, path, _: pa.csv.write_csv(t, path), f"{NESTED} blob span uuid"
    ),
    # pandas has one value for null and NaN.
    "pandas Parquet": Writer("parquet", by_pandas("to_parquet"), "special uuid map unsigned"),
    "pandas CSV": Writer("csv", by_pandas("to_csv", index=False), "special record", False),
    "pandas CSV in quotes": Writer(
        "csv", by_pandas("to_csv", index=False, quoting=1), "special record single", False
    ),
    "pandas JSON": Writer(
        "jsonl",
        by_pandas("to_json", orient="records", lines=True, date_format="iso", date_unit="us"),
        "double single special price wide blob uuid span map numbers",
    ),
    "Polars Parquet": Writer("parquet", by_polars("write_parquet")),
    "Polars Feather": Writer("feather", by_polars("write_ipc")),
    "Polars CSV": Writer("csv", by_polars("write_csv"), f"{NESTED} blob span uuid"),
    "Polars JSON": Writer("jsonl", by_polars("write_ndjson"), "special blob uuid"),
    "DuckDB Parquet": Writer("parquet", by_duckdb("parquet")),
    "DuckDB CSV": Writer("csv", by_duckdb("csv")),
    "DuckDB JSON": Writer("jsonl", by_duckdb("json"), "wide"),
    "PostgreSQL CSV": Writer("csv", by_postgres),
    # Its command writes 15 digits of a float.
    "SQLite CSV": Writer("csv", by_sqlite, f"{NESTED} unsigned double single special"),
    "R CSV": Writer(
        "csv", by_r, " ".join(COLUMNS.keys() - {"byte", "price", "flag", "word", "day"})
    ),
}
