"""The type that each column is hashed as, so that a server and the other side agree.

The choice is sound: rows of one hash are equal by the rules. It need not be complete, since rows
that were fetched in vain are found equal afterwards. So a tolerance is simply left out of the hash.
"""

from collections.abc import Mapping, Sequence

from sparserec._io.databases.postgres.columns import ServerColumn
from sparserec.tables._diff.matching import Matching, Pair
from sparserec.tables._diff.naming import Field, MustReadError

# Two servers' columns of different types meet in the first of these that has them both.
_COMMON = [
    ("int8", {"int2", "int4", "int8"}),
    ("float8", {"int2", "int4", "float4", "float8"}),
    ("numeric", {"int2", "int4", "int8", "numeric"}),
    ("numeric", {"float4", "float8", "numeric"}),
    ("timestamp", {"date", "timestamp", "timestamptz"}),
    ("bytea", {"bytea", "uuid"}),
    ("text", {"text", "uuid"}),
]

_LOCATING = ("int2", "int4", "int8", "uuid")

# The powers of this weigh the columns of a key. It is the prime over the golden ratio.
_WEIGHT = 40_495
LOCATOR_PRIME = 65_521


def fields_of(
    servers: Sequence[Mapping[str, ServerColumn] | None], found: Matching
) -> tuple[Field, ...]:
    """Return a field for each pair of columns, given those of each side that is a server."""
    if found.plans[0].opened:
        raise MustReadError("a server cannot open {columns:names}", columns=found.plans[0].opened)
    pairs = [pair for pair in found.pairs if pair.names[0] in found.plans[0].columns]
    types = [_type_of(pair, servers) for pair in pairs]
    keys = [place for place, pair in enumerate(pairs) if pair.asked.is_key]
    fields = list(map(Field, types))
    if all(types[place] in _LOCATING for place in keys):
        for power, place in enumerate(keys):
            fields[place] = Field(types[place], pow(_WEIGHT, power, LOCATOR_PRIME))
    return tuple(fields)


def _type_of(pair: Pair, servers: Sequence[Mapping[str, ServerColumn] | None]) -> str:
    column = pair.names[0]
    columns = []
    for name, own in zip(pair.names, servers, strict=True):
        if own is not None and name not in own:
            raise MustReadError("a server has no column {column:quoted}", column=column)
        if own is not None:
            columns.append(own[name])
    first = columns[0]
    last = columns[-1]
    if first.nested_type or last.nested_type:
        # Two servers write one value of one type alike.
        are_alike = first.item_type == last.item_type and first.nested_type == last.nested_type
        if len(columns) == 1 or not are_alike:
            cause = "{column:quoted} is of {type}, which is hashed only beside the same type"
            raise MustReadError(cause, column=column, type=first.nested_type or last.nested_type)
        return first.type
    reading = pair.settled.rules[0].reading
    if first.type == last.type == "text" and (reading.kinds or reading.string_kinds):
        raise MustReadError("the text of {column:quoted} must be parsed", column=column)
    if first.type == last.type:
        return first.type
    for common, types in _COMMON:
        if {first.type, last.type} <= types:
            return common
    cause = "{column:quoted} is of {types:and}, which do not hash alike"
    raise MustReadError(cause, column=column, types=[first.type, last.type])
