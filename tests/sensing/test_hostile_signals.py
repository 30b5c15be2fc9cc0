"""Ctrl-C and a cap on memory, for sensing and for spectra."""

import numpy as np
import pytest

from isolated import ctrl_c_delay, run_capped
from sparserec.sensing import DenseScheme, HashingScheme, L2Scheme, recover
from sparserec.spectral import fit_interactions, sparse_fft, sparse_wht, tones

NOISE = np.random.default_rng(0).standard_normal(2**22 + 15)


def decoding(scheme):
    return lambda: scheme.decode(NOISE[: scheme.rows])


@pytest.mark.parametrize(
    "call",
    [
        decoding(L2Scheme(2**64, 5000)),
        decoding(HashingScheme(2**32, 10)),
        lambda: L2Scheme(len(NOISE), 1000, eps=0.1).measure(NOISE),
        lambda: sparse_wht(lambda x: NOISE[x >> 42], 10**5, bits=64),
        lambda: sparse_fft(lambda x: NOISE[x >> 42], 10**5, n=2**64),
        lambda: sparse_wht(NOISE[: 2**22], 100, max_samples=1000),
        lambda: sparse_fft(NOISE[: 2**21 + 1], 10**6),
        decoding(DenseScheme(2**24, 1000)),
        lambda: DenseScheme(len(NOISE), 1000).measure(NOISE),
        lambda: recover(DenseScheme(10**5, 1, rows=20_000), NOISE[:20_000]),
        lambda: recover(NOISE[: 10**5].reshape(200, -1), NOISE[: 10**6].reshape(200, -1)),
        lambda: recover(DenseScheme(10**5, 1, rows=2000), NOISE[:2000], nonnegative=True),
        lambda: fit_interactions(NOISE[: 2**22].reshape(64, -1) > 0, NOISE[:64]),
        lambda: tones(np.tile(NOISE[:1001], 4000), 256),
    ],
)
def test_ctrl_c_stops_a_long_call(call):
    assert ctrl_c_delay(call) < 1


def test_too_little_memory_is_an_error_and_not_an_abort():
    printed = run_capped("""
        for call in (
            lambda: sr.sensing.L2Scheme(2**64, 2**20).measure([1], [1.0]),
            lambda: sr.adversaries.row_space_tail(sr.sensing.L2Scheme(2**28, 1)),
            lambda: sr.spectral.sparse_fft(np.broadcast_to(1.0, 2**24 - 3), 2**20),
        ):
            try:
                call()
            except MemoryError as error:
                print(error)
    """)
    assert printed.count("not enough memory") == 3
