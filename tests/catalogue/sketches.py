import datetime

from sparserec.sketches import (
    AmsNorm,
    CountSketch,
    HeavyChanges,
    HeavyHitters,
    Histogram,
    Quantiles,
    TopKeys,
)

NUMBERS = [7, 2**32 - 1, 0, *range(100, 130)]
NEGATED = [-number for number in NUMBERS]
TEXTS = ["", "a rather long key", "é", *map(str, range(30))]
UUIDS = [f"{number * 3**60:032x}" for number in NUMBERS]
TIMES = [datetime.datetime(year, 12, 31) for year in (2024, 9999, 1, *range(1950, 1980))]
TUPLES = [(text + "\0", number, text) for text, number in zip(TEXTS, NUMBERS, strict=True)]
FLOATS = [-2.5, 1e300, float("inf"), 0, 5e-324, *(1.1**power for power in range(28))]
SPANS = [datetime.timedelta(milliseconds=number - 7) for number in NUMBERS]
WEIGHTS = [90, 70, 2] + [1] * 30
SIGNED = [90, -70, 2] + [1, -1] * 15


def _sample(kind, arguments, keys, weights, answer, **options):
    def build():
        sketch = kind(*arguments, delta=0.1, seed=5, **options)
        sketch.update(keys, weights)
        return sketch

    return build, answer


def _unseeded(kind, arguments, keys, weights, answer, **options):
    def build():
        sketch = kind(*arguments, **options)
        sketch.update(keys, weights)
        return sketch

    return build, answer


def _quantiles(sketch):
    return list(map(str, sketch.quantile([0, 0.5, 0.55, 1])))


def _top(sketch):
    return [*_fields(sketch.top()), sketch.top().complete, sketch.exact, sketch.total]


def _hits(sketch):
    return _fields(sketch.heavy())


def _fields(hits):
    fields = (hits.estimates, hits.lower, hits.upper, hits.truncated)
    return [list(map(str, hits.keys)), *(field.tolist() for field in fields)]


def _ranks(sketch):
    return [sketch.quantile([0.1, 0.5, 0.9]).tolist(), sketch.rank(110), sketch.range_sum(0, 120)]


def _hitters(kind, keys, **options):
    return _sample(HeavyHitters, (3, kind), keys, WEIGHTS, _hits, **options)


SAMPLES = {
    "heavy_hitters_i64": _hitters("i64", NEGATED),
    "heavy_hitters_str": _hitters("str", TEXTS, max_key_bytes=8),
    "heavy_hitters_uuid": _hitters("uuid", UUIDS),
    "heavy_hitters_list": _hitters("u32", NUMBERS, guarantee="list"),
    "heavy_hitters_for_all": _hitters("ipv4", NUMBERS, guarantee="for-all"),
    "heavy_hitters_random_code": _hitters("u32", NUMBERS, guarantee="for-all", code="random"),
    "heavy_hitters_datetime": _hitters("datetime", TIMES),
    "heavy_hitters_tuple": _hitters(("str", "ipv4", "str"), TUPLES, max_key_bytes=4),
    "top_keys_i64": _unseeded(TopKeys, (3, "i64"), NEGATED, SIGNED, _top),
    "top_keys_str": _unseeded(TopKeys, (3, "str"), TEXTS, WEIGHTS, _top, memory=1000),
    "histogram": _unseeded(Histogram, (0.01,), FLOATS, WEIGHTS, _quantiles),
    "histogram_durations": _unseeded(Histogram, (0.1,), SPANS, WEIGHTS, _quantiles),
    "heavy_changes_u32": _sample(HeavyChanges, (2, "u32"), NUMBERS, SIGNED, _hits),
    "heavy_changes_str": _sample(HeavyChanges, (2, "str"), TEXTS, SIGNED, _hits, max_key_bytes=8),
    "count_sketch": _sample(
        CountSketch, (0.4, "str"), TEXTS, SIGNED, lambda sketch: sketch.estimate(TEXTS).tolist()
    ),
    "ams_norm": _sample(AmsNorm, (0.4,), NUMBERS, SIGNED, lambda sketch: sketch.inner(sketch)),
    "quantiles_u32": _sample(Quantiles, (0.9,), NUMBERS, WEIGHTS, _ranks),
    "quantiles_f64": _sample(Quantiles, (0.9, "f64"), NEGATED, WEIGHTS, _ranks),
}
