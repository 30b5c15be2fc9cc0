"""TopKeys and Histogram against exact answers, and against sketches of their own kind."""

import functools

import datasketches
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asv_benchmarks.baselines import partitioned_quantiles, sorted_top, tail_quantile
from asv_benchmarks.common import figure, seconds, speed, speedup, speedup_over_quickest
from asv_benchmarks.sketches import (
    ROUNDS,
    ROWS,
    best_seconds,
    filled,
    one_thread_duckdb,
    polars_sums,
    stream,
    top_by_short_hashes,
)
from sparserec.sketches import Histogram, TopKeys

K = 100
KIB = 1024
SHARES = [0.5, 0.9, 0.99, 0.999]


@functools.cache
def columns(name):
    """Return the keys of a stream, and its weights."""
    keys = stream("zipf")
    if name == "strings":
        digits = pc.cast(pa.array(keys % np.uint64(10**10)), pa.string())
        return pc.binary_join_element_wise("/user/", pc.utf8_lpad(digits, 10, "0"), ""), None
    if name == "shifting":
        # Each quarter of the stream has keys of its own, so most leaders come when it is full.
        return keys + np.arange(ROWS, dtype=np.uint64) // np.uint64(ROWS // 4), None
    return keys, np.random.default_rng(0).integers(1, 1500, ROWS) if name == "weighted" else None


class Top:
    """A Zipf stream, as 64-bit keys and as strings of 16 bytes."""

    params = (["u64", "strings", "shifting", "weighted"],)
    param_names = ("stream",)
    timeout = 300

    def setup(self, name):
        self.keys, self.weights = columns(name)
        self.template = TopKeys(K, "str" if name == "strings" else "u64")
        self.sketch = filled(self.template, self.keys, self.weights)
        weights = {} if self.weights is None else {"weight": self.weights}
        self.run = one_thread_duckdb(key=self.keys, **weights)
        count = "sum(weight)" if weights else "count(*)"
        self.exact = f"select key, {count} n from rows group by key order by n desc limit {K}"

    def time_top(self, _):
        filled(self.template, self.keys, self.weights).top()

    @speed("sorting, or else DuckDB", at_least={"u64": 2, "strings": 4}, goal={"u64": 4})
    def track_top(self, name):
        ours = functools.partial(self.time_top, name)
        if name in ("u64", "shifting"):
            return speedup(ours, sorted_top(self.keys, K), rounds=5)
        approximate = [f"select approx_top_k(key, {K}) from rows"] if name == "strings" else []
        peers = (functools.partial(self.run, query) for query in (self.exact, *approximate))
        return speedup_over_quickest(ours, peers, ROUNDS)

    def top_by_streaming(self):
        query = polars_sums(self.keys, self.weights).top_k(K, by="weight")
        return query.collect(engine="streaming").get_columns()

    @speed("np.sort of 32-bit hashes, by Polars for strings; with weights, Polars' group-by")
    def track_against_hashes(self, name):
        peer = self.top_by_streaming if name == "weighted" else top_by_short_hashes(self.keys, K)
        keys, _ = peer()
        assert set(keys) == set(self.sketch.top().keys.tolist())
        return speedup(functools.partial(self.time_top, name), peer, rounds=5)

    @figure("share of the true top 100", at_most=0)
    def track_missed(self, _):
        true = self.run(self.exact)["key"].to_pylist()
        return len(set(true) - set(self.sketch.top().keys.tolist())) / K

    @figure("x the 100th count, at the widest")
    def track_bounds(self, _):
        hits = self.sketch.top()
        return (hits.upper - hits.lower).max() / hits.estimates[-1]

    @figure("KiB", at_most={"u64": 256, "strings": 512})
    def track_memory(self, _):
        return self.sketch.nbytes / KIB


class LogNormal:
    timeout = 300

    def setup(self):
        self.values = np.random.default_rng(0).lognormal(size=ROWS)
        self.sketch = filled(Histogram(0.01), self.values)

    def time_quantiles(self):
        filled(Histogram(0.01), self.values).quantile(SHARES)

    @speed("np.quantile of four shares", at_least=6)
    def track_quantiles(self):
        return speedup(self.time_quantiles, lambda: np.quantile(self.values, SHARES), rounds=5)

    @speed("np.quantile of one share", at_least=6)
    def track_one_quantile(self):
        return speedup(self.time_quantiles, lambda: np.quantile(self.values, 0.999), rounds=5)

    @speed("np.partition of four shares, in single precision")
    def track_against_partitions(self):
        peer = partitioned_quantiles(self.values, SHARES)
        assert np.allclose(self.sketch.quantile(SHARES), peer(), rtol=0.01)
        return speedup(self.time_quantiles, peer, rounds=5)

    @speed("np.partition of the tail alone, for the share 0.999")
    def track_against_the_tail(self):
        peer = tail_quantile(self.values, 0.999)
        assert np.isclose(self.sketch.quantile(0.999), peer(), rtol=0.01)
        return speedup(self.time_quantiles, peer, rounds=5)

    @speed("the quicker t-digest of datasketches and Arrow")
    def track_against_a_sketch(self):
        peers = (
            lambda: datasketches.tdigest_double().update(self.values),
            lambda: pc.tdigest(self.values, q=SHARES),
        )
        # A t-digest is accurate in rank, and not in value.
        ranks = [
            np.mean(self.values <= value) for value in pc.tdigest(self.values, q=SHARES).tolist()
        ]
        assert np.allclose(ranks, SHARES, rtol=0, atol=0.001)
        (ours,) = seconds(self.time_quantiles, rounds=ROUNDS)
        return min(best_seconds(peer, 2) for peer in peers) / ours

    @figure("x the true value", at_most=0.01)
    def track_error(self):
        shares = np.linspace(0, 1, 1001)
        true = np.quantile(np.sort(self.values), shares, method="inverted_cdf")
        return np.abs(self.sketch.quantile(shares) / true - 1).max()

    @figure("KiB", at_most=32)
    def track_memory(self):
        return self.sketch.nbytes / KIB

    @figure("bytes", at_most=4000)
    def track_stored(self):
        return len(self.sketch.to_bytes())
