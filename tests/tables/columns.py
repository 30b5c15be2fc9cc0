"""A column of each type: how to draw its values, and the least change to one."""

import datetime as dt
import math
import random
import struct
import uuid
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa

WORDS = ["a", "A", " a", "a ", "", "NA", "007", "1.10", "x,y", "a;b", 'q"q', "it's", "é", "true"]
WORDS += ["two\nlines", "a\r\nb", "back\\slash", "=1+1", "{1}", "[x]", "NULL", "日本語" * 8]
MICROSECOND = dt.timedelta(microseconds=1)


class Column(NamedTuple):
    type: pa.DataType
    draw: object
    nudge: object


def double(rng):
    number = struct.unpack("d", rng.randbytes(8))[0]
    usual = [rng.random(), rng.randrange(-999, 999) / 100, 1e-5, 1e22, 2.0**53, 0.1 + 0.2]
    return rng.choice([number if math.isfinite(number) else 0.0, *usual])


def instant(rng):
    fraction = rng.choice([0, 120_000, rng.randrange(10**6)])
    return dt.datetime(1880, 1, 1) + dt.timedelta(
        rng.randrange(70_000), rng.randrange(86_400), fraction
    )


def some(draw):
    return lambda rng: [rng.choice([draw(rng)] * 3 + [None]) for _ in range(rng.randrange(4))]


def word(rng):
    return rng.choice(WORDS)


def small(rng):
    return rng.randrange(-9, 99)


COLUMNS = {
    "byte": Column(pa.int8(), small, lambda v: v + 1),
    "long": Column(pa.int64(), lambda rng: rng.getrandbits(62) - 2**61, lambda v: v + 1),
    "unsigned": Column(pa.uint64(), lambda rng: rng.getrandbits(64), lambda v: v ^ 1),
    "double": Column(pa.float64(), double, lambda v: math.nextafter(v, math.inf)),
    "single": Column(
        pa.float32(),
        lambda rng: rng.choice([0.1, rng.gauss(0, 100)]),
        lambda v: float(np.nextafter(np.float32(v), np.float32("inf"))),
    ),
    "special": Column(
        pa.float64(),
        lambda rng: rng.choice([math.nan, math.inf, -math.inf, 1.5]),
        lambda v: math.inf if math.isnan(v) else -v,
    ),
    "price": Column(
        pa.decimal128(10, 2),
        lambda rng: Decimal(small(rng) * 5) / 100,
        lambda v: v + Decimal("0.01"),
    ),
    "wide": Column(
        pa.decimal128(38, 18),
        lambda rng: Decimal(rng.randrange(10**27)).scaleb(-18),
        lambda v: v + Decimal("1e-18"),
    ),
    "flag": Column(pa.bool_(), lambda rng: rng.random() < 0.5, lambda v: not v),
    "word": Column(pa.string(), word, lambda v: v + " "),
    "blob": Column(
        pa.binary(), lambda rng: rng.randbytes(rng.randrange(1, 6)), lambda v: v + b"\0"
    ),
    "day": Column(pa.date32(), lambda rng: instant(rng).date(), lambda v: v + dt.timedelta(1)),
    "naive": Column(pa.timestamp("us"), instant, lambda v: v + MICROSECOND),
    "zoned": Column(
        pa.timestamp("us", "UTC"),
        lambda rng: instant(rng).replace(tzinfo=dt.UTC),
        lambda v: v + MICROSECOND,
    ),
    "clock": Column(
        pa.time64("us"),
        lambda rng: instant(rng).time(),
        lambda v: v.replace(microsecond=v.microsecond ^ 1),
    ),
    "span": Column(
        pa.duration("us"),
        lambda rng: dt.timedelta(seconds=rng.randrange(10**6), milliseconds=rng.choice([0, 250])),
        lambda v: v + 1000 * MICROSECOND,
    ),
    "numbers": Column(pa.list_(pa.int64()), some(small), lambda v: [*v, None]),
    "words": Column(pa.list_(pa.string()), some(word), lambda v: [*v, ""]),
    "record": Column(
        pa.struct([("n", pa.int64()), ("s", pa.string()), ("on", pa.date32())]),
        lambda rng: {
            "n": small(rng),
            "s": rng.choice([word(rng), None]),
            "on": instant(rng).date(),
        },
        lambda v: v | {"n": v["n"] + 1},
    ),
    "map": Column(
        pa.map_(pa.string(), pa.int64()),
        lambda rng: [
            (key, small(rng)) for key in rng.sample(["a", "b c", "x=y"], rng.randrange(3))
        ],
        lambda v: [*v, ("z", 0)],
    ),
}
if hasattr(pa, "uuid"):
    COLUMNS["uuid"] = Column(
        pa.uuid(),
        lambda rng: rng.randbytes(16),
        lambda v: uuid.UUID(int=int.from_bytes(v) ^ 1).bytes,
    )


def draw(names, rows, seed):
    """Return lists of values. The first row has no null, and the second has only nulls."""
    rng = random.Random(seed)
    found = {"id": list(range(rows))}
    for name in names:
        values = [COLUMNS[name].draw(rng) for _ in range(rows)]
        found[name] = [
            None if n == 1 or (n and rng.random() < 0.1) else v for n, v in enumerate(values)
        ]
    if "word" in found:
        found["word"][2] = ""
    return found


def table_of(values):
    types = {name: COLUMNS[name].type if name in COLUMNS else pa.int64() for name in values}
    return pa.table({name: pa.array(own, types[name]) for name, own in values.items()})
