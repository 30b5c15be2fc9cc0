"""The design near the counting bound: its size, its failures, and its time beside SoftPrefix."""

import sparserec as sr

from .common import figure, seconds, speed, speedup
from .group_testing import peak_memory
from .sieves import decoding, over_bound
from .soft_prefix import wrong_answers

# For each of optimize, log2 n, k and the noise: the most tests over the counting bound.
OVER_BOUND = {
    ("balanced", 64, 1000, 0): 1.28,
    ("balanced", 64, 100, 0): 1.31,
    ("tests", 64, 100, 0): 1.16,
    ("tests", 64, 1000, 0): 1.15,
    ("tests", 32, 100, 0): 1.22,
    ("tests", 64, 10, 0): 1.35,
    ("tests", 32, 100, 0.01): 1.52,
    ("tests", 32, 100, 0.05): 2.35,
}
LARGE = [("balanced", 64, 10_000, 0), ("tests", 64, 10_000, 0)]

# The decoder was tuned on seeds below this.
FIRST_SEED = 4 * 10**6


def planned(optimize, bits, k, noise, seed=0):
    return sr.design(2**bits, k, noise=noise, delta=0.01, optimize=optimize, seed=seed)


class WideTests:
    params = [[*OVER_BOUND, *LARGE]]
    param_names = ["optimize, bits, k, noise"]

    @figure("x log2 C(n, k)", at_most=OVER_BOUND, goal={("tests", 64, 100, 0): 1.10})
    def track_tests(self, size):
        return over_bound(planned(*size))


class WideFailures:
    """Each trial has its own seed. Under noise, sets of k - 1 are the hardest."""

    params = [list(OVER_BOUND), ["random", "structured", "one fewer"]]
    param_names = ["optimize, bits, k, noise", "sets"]
    timeout = 1800

    def setup(self, size, sets):
        optimize, bits, k, noise = size
        self.trials = 200 if k == 1000 else 1000

        def build(seed):
            options = {"noise": noise, "delta": 0.01, "optimize": optimize, "seed": seed}
            return sr.designs.WidePrefix(2**bits, k, **options)

        self.wrong = wrong_answers(build, noise, sets, range(FIRST_SEED, FIRST_SEED + self.trials))

    @figure("share wrong", at_most=0.01)
    def track_failures(self, size, sets):
        return len(self.wrong) / self.trials

    @figure("share wrong but likely")
    def track_unreported(self, size, sets):
        return (self.wrong.count("likely") + self.wrong.count("exact")) / self.trials


class WideSpeed:
    """Both designs decode the same sets."""

    params = [[size for size in OVER_BOUND if size[1:3] in [(64, 100), (64, 1000)]]]
    param_names = ["optimize, bits, k, noise"]
    timeout = 300

    def setup(self, size):
        _, bits, k, _ = size
        self.sets = 20 if k == 100 else 5
        self.decode = decoding(planned(*size), sets=self.sets)
        self.soft = decoding(sr.designs.SoftPrefix(2**bits, k, delta=0.01), sets=self.sets)

    def time_decode(self, size):
        self.decode()

    @speed(
        "SoftPrefix",
        at_least=dict(zip(params[0], [20, 15, 1 / 6, 1 / 20], strict=True)),
        goal={params[0][0]: 50},
    )
    def track_decode(self, size):
        return speedup(self.decode, self.soft, rounds=3)

    @figure("milliseconds")
    def track_decode_time(self, size):
        return 1e3 * seconds(self.decode, rounds=3)[0] / self.sets


class WideCost:
    params = [["balanced", "tests"], [1000, 10_000]]
    param_names = ["optimize", "k"]
    timeout = 300

    @figure("seconds")
    def track_time(self, optimize, k):
        return seconds(decoding(planned(optimize, 64, k, 0)), rounds=1)[0]

    @figure("MB, the whole process", at_most={("tests", 1000): 128})
    def track_peak_memory(self, optimize, k):
        return peak_memory("WidePrefix", k, optimize=optimize)


class Levels:
    """The proved designs at (2^64, 1,000)."""

    timeout = 120

    def setup(self):
        self.design = sr.designs.Prefix(2**64, 1000, hashing="levels")
        self.decode = decoding(self.design)

    def time_decode(self):
        self.decode()

    @figure("x log2 C(n, k)", at_most=2.7)
    def track_tests(self):
        return over_bound(self.design)

    @speed("hashing='polynomial'", at_least=10, goal=30)
    def track_decode(self):
        single = decoding(sr.designs.Prefix(2**64, 1000, hashing="polynomial"))
        return speedup(self.decode, single, rounds=3)
