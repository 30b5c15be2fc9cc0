"""The queries by which a server hashes its rows, sums them, and gives the few that are wanted.

The core's `tables/postgres/recorder.rs` and `reconcile/sums.rs` do the same arithmetic. Columns go
by their places, so no name of a user's is in any of this but the source. OFFSET 0 keeps the planner
from working a hash out once for each use.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sparserec._io.databases.postgres.columns import ServerColumn
from sparserec.tables._diff.naming import Field
from sparserec.tables._diff.postgres_types import LOCATOR_PRIME
from sparserec.tables._diff.rules import ColumnRule
from sparserec.tables._diff.summing import LINES_A_STEP

_PRIME = 2**64 - 59
_MODULI = (2_147_483_647, 2_147_483_629, 2_147_483_587)
_LOCATOR_MASK = 0xFFFF

# The bytes of a count in the first table, and the lines in each row of a later one.
FIRST_COUNT_BYTES = 2
_LATER_LINES_A_ROW = 4096

# In the order of the bits of `profiles.NULL_WORDS`.
_NULL_WORDS = ("chr(92) || 'N'", "'NA'", "'N/A'", "'NULL'", "'null'", "'None'")

_FLOATS = ("float4", "float8")


class HashedColumn(NamedTuple):
    """A column of a server, with how it is compared and hashed."""

    column: ServerColumn
    rule: ColumnRule
    field: Field

    @property
    def is_string(self) -> bool:
        """Whether it holds text or bytes, which may be empty."""
        return self.column.type in ("text", "bytea") and not self.column.nested_type

    @property
    def may_have_nan(self) -> bool:
        """Whether its type has NaN."""
        return self.column.type in (*_FLOATS, "numeric")

    @property
    def is_hashed_whole(self) -> bool:
        """Whether a value can be told from what is hashed, and the core can hash it too."""
        if self.column.nested_type:
            return False
        return self.field.type == self.column.type and self._reduced() == self.column.sql

    def trimmed(self) -> str:
        """Return its values, without the spaces that do not count."""
        if self.rule.trims and self.is_string and self.column.type == "text":
            return f"btrim({self.column.sql})"
        return self.column.sql

    def _reduced(self) -> str:
        sql = self.trimmed()
        if self.rule.ignores_case and self.is_string and self.column.type == "text":
            sql = f"lower({sql})"
        if self.rule.merges_empty and self.is_string:
            sql = f"nullif({sql}, '')"
        if self.rule.merges_nan and self.may_have_nan:
            sql = f"nullif({sql}, 'NaN')"
        return sql

    def hashed(self) -> str:
        """Return its values in the type that is hashed, each in one form."""
        sql = self._reduced()
        own = self.column.type
        wanted = self.field.type
        if own in _FLOATS and wanted == "numeric":
            sql = f"{sql}::text::numeric"
        elif own == "timestamptz" and wanted == "timestamp":
            sql = f"({sql} at time zone 'UTC')"
        elif own == "uuid" and wanted == "bytea":
            sql = f"uuid_send({sql})"
        elif own != wanted:
            sql = f"{sql}::{wanted}"
        if wanted in _FLOATS:
            return f"({sql} + 0::{wanted})"
        if wanted == "numeric":
            return f"trim_scale({sql})"
        return f"justify_hours({sql})" if wanted == "interval" else sql


def _locator(parts: Sequence[HashedColumn]) -> str:
    """Return the locator of a row, or nothing if names have none."""
    terms = []
    for part in parts:
        if not part.field.weight:
            continue
        value = part.hashed()
        term = f"{value}::int8 % {LOCATOR_PRIME}"
        if part.field.type == "uuid":
            term = f"get_byte(uuid_send({value}), 3) * 256 + get_byte(uuid_send({value}), 15)"
        terms.append(f"coalesce({term}, 0)::int8 * {part.field.weight}")
    return f"(({' + '.join(terms)}) & {_LOCATOR_MASK})" if terms else ""


def _named(parts: Sequence[HashedColumn], source: str, key: bytes, more: Iterable[str] = ()) -> str:
    """Return a query for the `name` and the `tag` that checks it, with `more` as v0, v1 and on."""
    record = ", ".join([f"decode('{key.hex()}', 'hex')", *(part.hashed() for part in parts)])
    digest = f"substr(sha256(record_send(row({record}))), 1, 16)"
    inner = [f"('x' || encode({digest}, 'hex'))::bit(128) as hash"]
    name = "hash::bit(63)::int8"
    if locator := _locator(parts):
        inner.append(f"{locator} as locator")
        name = f"({name} >> 16 << 16) + locator"
    outer = [f"{name} as name", "substring(hash from 65)::int8 as tag"]
    for place, sql in enumerate(more):
        inner.append(f"{sql} as v{place}")
        outer.append(f"v{place}")
    hashed = f"select {', '.join(inner)} from {source} offset 0"
    return f"select {', '.join(outer)} from ({hashed}) as hashed offset 0"


def sums(
    parts: Sequence[HashedColumn], source: str, key: bytes, lines: int, *, is_first: bool
) -> str:
    """Return the query for a table of `Sums`, in rows of bytes.

    Its first row has the number of rows and the sum of their checks, as text. In the first table
    the lines come as they were at birth, so that a reader may stop after any row.
    """
    chosen = ", ".join(
        f"(name % {modulus} * (name >> 32) >> 20) & {lines - 1} as {letter}"
        for modulus, letter in zip(_MODULI, "abc", strict=True)
    )
    cells = "select line * 3 + col, copies, total from cell"
    if is_first:
        cells = f"""select (line & ((1 << level) - 1)) * 3 + col, copies, total
from cell, generate_series(0, {lines.bit_length() - 1}) as level
where level = 0 or (line >> (level - 1)) & 1 = 1"""
    count_bytes = FIRST_COUNT_BYTES if is_first else 8
    cells_a_row = 3 * (LINES_A_STEP if is_first else _LATER_LINES_A_ROW)
    return f"""with cell as materialized (
select coalesce(a, b, c)::int as line,
case when a is not null then 0 when b is not null then 1 else 2 end as col,
count(*) as copies, sum(name) as total, sum(tag) as tags
from (select name, tag, {chosen} from ({_named(parts, source, key)}) as named) as placed
group by grouping sets (a, b, c))
select bytes from (
select -1 as number, textsend(concat(sum(copies), ' ', sum(tags))) as bytes from cell where col = 0
union all
select place / {cells_a_row}, string_agg(bytes, '' order by place) from (
select place, int8send((sum(total) % {_PRIME} - {2**63})::int8)
|| substr(int8send(sum(copies)::int8), {9 - count_bytes}) as bytes
from ({cells} union all select generate_series(0, {3 * lines - 1}), 0, 0)
as every(place, copies, total) group by place) as packed group by 1
) as numbered order by number"""


def rows(parts: Sequence[HashedColumn], source: str, key: bytes, names: Sequence[int]) -> str:
    """Return the query for one row of each name, in the order of the names, and then its check."""
    if locator := _locator(parts):
        locators = sorted({name & _LOCATOR_MASK for name in names})
        source += f" where {locator} = any({_array(locators)})"
    named = _named(parts, source, key, (part.column.sql for part in parts))
    values = ", ".join(f"v{place}" for place in range(len(parts)))
    return f"""select distinct on (name) {values}, tag from ({named}) as named
where name = any({_array(names)}) order by name"""


def _array(numbers: Iterable[int]) -> str:
    return "'{" + ",".join(map(str, numbers)) + "}'::int8[]"


def survey(parts: Sequence[HashedColumn], source: str) -> str:
    """Return the query for four numbers on each column, with spaces between them.

    They are its empty strings, its words for a null, its longest bytes, and its NaNs.
    """
    asked = []
    for part in parts:
        numbers = ["0"] * 4
        sql = part.column.sql
        if part.is_string:
            numbers[0] = f"count(*) filter (where {part.trimmed()} = '')"
        if part.is_string and part.column.type == "text":
            cases = (f"when {word} then {1 << bit}" for bit, word in enumerate(_NULL_WORDS))
            numbers[1] = f"coalesce(bit_or(case {sql} {' '.join(cases)} end), 0)"
        if part.is_string and part.column.type == "bytea":
            numbers[2] = f"coalesce(max(length({sql})), 0)"
        if part.may_have_nan:
            numbers[3] = f"count(*) filter (where {sql} = 'NaN')"
        asked.append(f"concat_ws(' ', {', '.join(numbers)})")
    # The count makes it one row even if every number is a constant.
    return f"select {', '.join(asked)}, count(*) from {source}"


def repeats(parts: Sequence[HashedColumn], source: str) -> str:
    """Return the query for how many keys repeat, and how many rows have them."""
    keys = ", ".join(part.hashed() for part in parts if part.rule.is_key)
    groups = f"select count(*) as copies from {source} group by {keys} having count(*) > 1"
    return f"select count(*), coalesce(sum(copies), 0) from ({groups}) as repeated"
