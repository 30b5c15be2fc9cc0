"""Stream sketches against exact counting and against insert-only sketches."""

import functools
import os
import time

# Polars reads this once, and like every peer it gets one thread.
os.environ["POLARS_MAX_THREADS"] = "1"

import datasketches
import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from asv_benchmarks.baselines import hashed_top, short_hashes, sorted_changes, sorted_top, zipf_keys
from asv_benchmarks.common import figure, seconds, speed, speedup, threads
from sparserec.sketches import CountSketch, HeavyChanges, HeavyHitters, Quantiles

ROWS = 10**7
ROUNDS = 3
MIB = 2**20


@functools.cache
def stream(name):
    if name == "uniform":
        return np.random.default_rng(0).integers(0, 2**64, ROWS, dtype=np.uint64)
    if name == "strings":
        # 15 to 17 bytes: a prefix and the leading digits of a Zipf key.
        digits = pc.cast(pa.array(stream("zipf") // np.uint64(10**9)), pa.string())
        return pc.binary_join_element_wise("/user/", digits, "")
    return zipf_keys(ROWS)


def filled(template, keys, weights=None):
    sketch = template.empty()
    sketch.update(keys, weights)
    return sketch


def best_seconds(call, rounds):
    """For a peer that takes seconds, and so needs neither a warm-up nor repeats."""
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def one_thread_duckdb(**columns):
    connection = duckdb.connect(config={"threads": 1})
    connection.register("rows", pa.table(columns))
    return lambda query: connection.sql(query).to_arrow_table()


def polars_sums(keys, weights):
    """Return the query of each key's total weight."""
    return pl.LazyFrame({"key": keys, "weight": weights}).group_by("key").agg(pl.sum("weight"))


def short_string_hashes(strings):
    return strings.hash().to_numpy().astype(np.uint32)


def top_by_short_hashes(keys, k):
    """Return the top k of integers or of Arrow's strings. Polars gets a column of its own type."""
    if isinstance(keys, np.ndarray):
        return hashed_top(keys, k, short_hashes)
    return hashed_top(pl.Series(keys), k, short_string_hashes)


@functools.cache
def duckdb_seconds(name, k):
    """Return the time of the faster of DuckDB's exact and approximate top k."""
    run = one_thread_duckdb(key=stream(name))
    queries = (
        f"select key, count(*) n from rows group by key order by n desc limit {k}",
        f"select approx_top_k(key, {k}) from rows",
    )
    return min(best_seconds(functools.partial(run, query), 2) for query in queries)


@functools.cache
def exact_counts(name, least):
    query = f"select key, count(*) n from rows group by key having n >= {least}"
    return dict(zip(*one_thread_duckdb(key=stream(name))(query).to_pydict().values(), strict=True))


class Hitters:
    params = (["zipf, k=100", "uniform, k=100", "zipf, k=1000", "strings, k=100"],)
    param_names = ("stream",)
    timeout = 300

    def setup(self, case):
        self.name, k = case.split(", k=")
        self.k = int(k)
        self.keys = stream(self.name)
        self.template = HeavyHitters(self.k, keys="str" if self.name == "strings" else "u64")
        self.sketch = filled(self.template, self.keys)

    def time_update(self, _):
        filled(self.template, self.keys)

    def time_heavy(self, _):
        self.sketch.heavy()

    def peakmem_update(self, _):
        filled(self.template, self.keys)

    @speed("sorting, or DuckDB for strings", at_least={"zipf, k=100": 1, "strings, k=100": 1})
    def track_update(self, case):
        if self.name == "uniform":
            # No key repeats, so the sort is all the work that an exact answer needs.
            return speedup(lambda: self.time_update(case), lambda: np.sort(self.keys), ROUNDS)
        if self.name == "zipf":
            return speedup(lambda: self.time_update(case), sorted_top(self.keys, self.k), ROUNDS)
        (ours,) = seconds(lambda: self.time_update(case), rounds=ROUNDS)
        return duckdb_seconds(self.name, self.k) / ours

    @speed("np.sort of 32-bit hashes, by Polars for strings")
    def track_against_hashes(self, case):
        ours = functools.partial(self.time_update, case)
        if self.name == "uniform":
            return speedup(ours, lambda: short_hashes(self.keys).sort(), ROUNDS)
        peer = top_by_short_hashes(self.keys, self.k)
        keys, _ = peer()
        assert set(self.sketch.heavy().to_dict()) <= set(keys)
        return speedup(ours, peer, ROUNDS)

    @figure("MiB", at_most={"zipf, k=100": 1, "uniform, k=100": 1, "zipf, k=1000": 6})
    def track_memory(self, _):
        return self.sketch.nbytes / MIB

    @speed("the update", at_least={"zipf, k=100": 50, "strings, k=100": 50})
    def track_heavy(self, case):
        return speedup(self.sketch.heavy, lambda: self.time_update(case), rounds=1)

    @figure("x its memory", at_most=0.5)
    def track_stored(self, _):
        return len(self.sketch.to_bytes()) / self.sketch.nbytes


class HittersFound:
    """Only skewed streams have heavy keys to find."""

    params = (["zipf, k=100", "zipf, k=1000", "strings, k=100"],)
    param_names = Hitters.param_names
    timeout = Hitters.timeout
    setup = Hitters.setup

    def _found_and_exact(self):
        return self.sketch.heavy().to_dict(), exact_counts(self.name, ROWS // (2 * self.k))

    @figure("share of heavy keys", at_most=0)
    def track_missed(self, _):
        found, exact = self._found_and_exact()
        heavy = [key for key, count in exact.items() if count * self.k >= ROWS]
        return np.mean([key not in found for key in heavy])

    @figure("keys below total/(2k)", at_most=0)
    def track_false_keys(self, _):
        found, exact = self._found_and_exact()
        return len(found.keys() - exact.keys())

    @figure("x total/k", at_most=0.5)
    def track_error(self, _):
        found, exact = self._found_and_exact()
        return max((n - exact.get(key, 0) for key, n in found.items()), default=0) * self.k / ROWS


class Changes:
    timeout = 300
    k = 100

    def setup(self):
        # The second half of the stream, with every twentieth key renamed, less the first half.
        self.keys = stream("zipf").copy()
        later = self.keys[ROWS // 2 :]
        later[later % np.uint64(20) == 1] += np.uint64(1)
        self.weights = np.repeat([-1, 1], ROWS // 2)
        self.template = HeavyChanges(self.k)
        self.sketch = filled(self.template, self.keys, self.weights)

    def time_update(self):
        filled(self.template, self.keys, self.weights)

    def time_heavy(self):
        self.sketch.heavy()

    def _group_by(self):
        frame = pl.DataFrame({"key": self.keys, "weight": self.weights})
        return frame.group_by("key").agg(pl.col("weight").sum())

    @speed("Polars, in memory", at_least=2)
    def track_update(self):
        (ours,) = seconds(self.time_update, rounds=ROUNDS)
        return best_seconds(self._group_by, ROUNDS) / ours

    @speed("Polars, streaming")
    def track_against_streaming(self):
        peer = functools.partial(polars_sums(self.keys, self.weights).collect, engine="streaming")
        assert peer().sort("key").equals(self._group_by().sort("key"))
        return speedup(self.time_update, peer, ROUNDS)

    @speed("np.sort of each side, for weights of 1 and -1")
    def track_against_sorting(self):
        peer = sorted_changes(self.keys, self.weights, self.k)
        keys, _ = peer()
        _, exact = self._in_units_of_tau
        assert {key for key, count in exact.items() if abs(count) >= 1} <= set(keys.tolist())
        return speedup(self.time_update, peer, ROUNDS)

    @speed("the update", at_least=100)
    def track_heavy(self):
        return speedup(self.sketch.heavy, self.time_update, rounds=ROUNDS)

    @functools.cached_property
    def _in_units_of_tau(self):
        """The estimates, and the exact counts that are near to being heavy."""
        keys, counts = (column.to_numpy() for column in self._group_by())
        tau = np.sqrt(np.sort(counts.astype(float) ** 2)[: -self.k].sum() / self.k)
        near = np.abs(counts) >= tau / 2
        exact = dict(zip(keys[near].tolist(), counts[near] / tau, strict=True))
        return {key: count / tau for key, count in self.sketch.heavy()}, exact

    @figure("share of heavy keys", at_most=0)
    def track_missed(self):
        found, exact = self._in_units_of_tau
        return np.mean([key not in found for key, count in exact.items() if abs(count) >= 1])

    @figure("keys below tau/2", at_most=0)
    def track_false_keys(self):
        found, exact = self._in_units_of_tau
        return len(found.keys() - exact.keys())

    @figure("x tau", at_most=0.5)
    def track_error(self):
        found, exact = self._in_units_of_tau
        return max(abs(count - exact.get(key, 0)) for key, count in found.items())


class OneKeyPerCall:
    params = (["u64", "str"],)
    param_names = ("keys",)

    def setup(self, kind):
        # The peer's integers are signed.
        keys = (zipf_keys(300_000) >> np.uint64(1)).tolist()
        self.keys = keys if kind == "u64" else [f"/user/{key // 10**9}" for key in keys]
        self.ours = HeavyHitters(100, keys=kind)
        self.peer = datasketches.count_min_sketch(3, 1024)

    def _feed(self, sketch):
        update = sketch.update
        for key in self.keys:
            update(key)

    def time_update(self, _):
        self._feed(self.ours)

    @speed("count-min", at_least={"u64": 1})
    def track_update(self, _):
        return speedup(lambda: self._feed(self.ours), lambda: self._feed(self.peer), rounds=5)


class Ranks:
    params = (["zipf", "uniform"],)
    param_names = ("stream",)

    def setup(self, name):
        self.values = (stream(name) >> np.uint64(32)).astype(np.uint32)
        self.template = Quantiles(0.01)

    def time_update(self, _):
        filled(self.template, self.values)

    @speed("the quicker of KLL's floats and integers", at_least=0.5)
    def track_update(self, name):
        # 270 gives the peer a rank error of 0.01 too.
        floats = self.values.astype(np.float32)
        signed = (self.values ^ np.uint32(2**31)).view(np.int32)
        peers = (
            lambda: datasketches.kll_floats_sketch(270).update(floats),
            lambda: datasketches.kll_ints_sketch(270).update(signed),
        )
        (ours,) = seconds(lambda: self.time_update(name), rounds=ROUNDS)
        return min(best_seconds(peer, 2) for peer in peers) / ours

    @speed("np.sort, which keeps every value")
    def track_against_sorting(self, name):
        return speedup(lambda: self.time_update(name), lambda: np.sort(self.values), ROUNDS)

    @figure("x total", at_most=0.01)
    def track_error(self, _):
        ordered = np.sort(self.values)
        points = ordered[:: ROWS // 1000]
        exact = np.searchsorted(ordered, points, "right")
        return np.abs(filled(self.template, self.values).rank(points) - exact).max() / ROWS


class Scaling:
    def setup(self):
        self.keys = stream("zipf")
        self.template = HeavyHitters(100)

    def time_two_threads(self):
        with threads(2):
            return filled(self.template, self.keys)

    @speed("one thread", at_least=1.6)
    def track_two_threads(self):
        if self.time_two_threads().to_bytes() != filled(self.template, self.keys).to_bytes():
            raise AssertionError("two threads gave other bytes than one")
        return speedup(self.time_two_threads, lambda: filled(self.template, self.keys))

    @figure("x the bytes at a tenth of the stream", at_most=1)
    def track_growth(self):
        short, long = (filled(self.template, self.keys[:rows]) for rows in (ROWS // 10, ROWS))
        return long.nbytes / short.nbytes


class GeneratorMemory:
    params = ([10**6, 10**7],)
    param_names = ("rows",)

    def peakmem_update(self, rows):
        HeavyHitters(100).update(key * key for key in range(rows))


class OtherSketches:
    params = (["list", "for-all", "CountSketch"],)
    param_names = ("sketch",)

    def setup(self, name):
        self.keys = zipf_keys(50_000)
        is_hitters = name != "CountSketch"
        self.template = HeavyHitters(100, guarantee=name) if is_hitters else CountSketch(0.05)

    def time_update(self, _):
        filled(self.template, self.keys)

    @figure("microseconds a key")
    def track_update(self, name):
        return best_seconds(lambda: self.time_update(name), 2) / len(self.keys) * 1e6


class SpreadFlush:
    @figure("share of a flush in the slowest call", at_most=0.2)
    def track_slowest_update(self):
        # At k = 100 a buffer holds 8,192 keys. The second is flushed while the third fills.
        sketch = HeavyHitters(100, guarantee="list")
        buffer = 8192
        costs = []
        for key in range(3 * buffer):
            start = time.thread_time()
            sketch.update(key)
            costs.append(time.thread_time() - start)
        return max(costs[-buffer:]) / sum(costs[-buffer:])
