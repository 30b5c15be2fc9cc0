import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparserec.spectral import sparse_fft, tones


def signal(n, bins, amplitudes, *, real=False, noise=0.0, seed=0):
    t = np.arange(n) / n
    x = sum(size * np.exp(2j * np.pi * at * t) for at, size in zip(bins, amplitudes, strict=True))
    x = x + noise * np.random.default_rng(seed).standard_normal(2 * n).view(complex) / 2**0.5
    return x.real.copy() if real else x


@given(st.sampled_from([64, 1000, 4097, 30_001]), st.booleans(), st.integers(0, 10**6))
def test_clean_tones_come_back_exactly(n, real, seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 4)
    low = 1 if real else -n // 6 + 1
    bins = np.sort(3 * rng.choice(np.arange(low, n // 6), count, False) + rng.random(count))
    amplitudes = 10 ** rng.uniform(-2, 0, count) * np.exp(2j * np.pi * rng.random(count))
    found = tones(signal(n, bins, amplitudes, real=real), 4, rate=n)
    assert found.frequencies == pytest.approx(bins, abs=1e-6)
    assert found.amplitudes == pytest.approx(amplitudes, abs=1e-6)
    assert found.residual < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("real", [True, False])
def test_three_tones_at_20_db_from_few_samples(real):
    n = 2**22
    bins = [123_456.5, 700_000.31, 2_000_000.77]
    amplitudes = np.array([10, 1j, -0.5])
    x = signal(n, bins, amplitudes, real=real, noise=np.linalg.norm(amplitudes) / 10)
    for seed in range(20):
        found = tones(x, 3 + seed % 4, rate=n, seed=seed)
        assert found.frequencies == pytest.approx(bins, abs=0.01)
        assert found.amplitudes == pytest.approx(amplitudes, abs=0.03)
        assert found.samples < 0.05 * n
        assert found.residual == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(
    "bins",
    [
        [5000.2, 5001.4],
        [5000.2, 5000.8],
        5000.3 + 7 * np.arange(8),
        512 * np.arange(1, 9),
        1024 * np.arange(1, 9) + 512,
        [0.7, 2**19 - 0.6],
    ],
    ids=["near", "within a bin", "crowded", "harmonics", "between coarse bins", "at the ends"],
)
def test_structured_frequencies(bins, real):
    amplitudes = np.exp(1j * np.arange(len(bins)) ** 2)
    x = signal(2**20, bins, amplitudes, real=real, noise=0.01)
    for seed in range(5):
        found = tones(x, len(bins), rate=2**20, seed=seed)
        assert found.frequencies == pytest.approx(bins, abs=0.01)


def test_an_offset_and_the_highest_frequency_count_once():
    t = np.arange(10_000)
    found = tones(3 - 2 * (-1.0) ** t + np.cos(t), 5)
    assert found.frequencies == pytest.approx([0, 1 / (2 * np.pi), 0.5], abs=1e-12)
    assert found.amplitudes == pytest.approx([3, 1, -2])


def test_k_keeps_the_strongest_and_the_residual_has_the_rest():
    found = tones(signal(5000, [-900.5, 30.1, 32.6], [3, 12, 4]), 1, rate=5000)
    assert found.frequencies == pytest.approx([30.1])
    assert found.residual == pytest.approx(5 / 13, rel=0.1)


@pytest.mark.parametrize("n", [500, 50_000])
@pytest.mark.parametrize("real", [True, False])
def test_noise_alone_seldom_gives_a_tone(n, real):
    signals = (signal(n, [], [], real=real, noise=1, seed=seed) for seed in range(100))
    assert sum(len(tones(x, 3)) > 0 for x in signals) <= 3


def test_a_weak_tone_is_found_beside_strong_coloured_noise():
    n = 2**20
    rumble = np.convolve(np.random.default_rng(0).standard_normal(n), np.hanning(50), "same")
    found = tones(rumble + signal(n, [300_000.4], [0.05], real=True, noise=0.01), 2, rate=n)
    assert found.frequencies == pytest.approx([300_000.4], abs=0.05)


@pytest.mark.parametrize(("dtype", "middle"), [("i1", 0), (">i2", 0), ("u1", 127.5)])
def test_integer_pairs_from_a_file(tmp_path, dtype, middle):
    x = signal(2**19 + 5, [-70_000.25], [60j], noise=5)
    (x.view(float) + middle).round().astype(dtype).tofile(tmp_path / "capture")
    found = tones(np.memmap(tmp_path / "capture", dtype, "r").reshape(-1, 2), 2, rate=len(x))
    assert found.frequencies == pytest.approx([-70_000.25], abs=0.001)
    assert found.amplitudes == pytest.approx([60j], abs=0.2)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_scale_type_and_layout_do_not_matter(scale):
    x = signal(9000, [77.7], [1], real=True)
    assert tones(x * scale, 3).amplitudes / scale == pytest.approx([1])
    for same in (x.astype("f4"), x.repeat(2)[::2], x.tolist()):
        assert tones(same, 3, rate=9000).frequencies == pytest.approx([77.7])
    assert len(tones(0 * x, 3)) == 0


def test_backends_agree(backend):
    found = tones(signal(20_000, [5.5, 900.25], [1, 2j]), 2, rate=20_000)
    assert found.frequencies == pytest.approx([5.5, 900.25], abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tones(np.ones((50, 2)), 1), r"I/Q samples pass x\[:, 0\] \+ 1j \* x\[:, 1\]"),
        (lambda: tones(np.ones((2, 50), int), 1), r"stereo, x\[0\]"),
        (lambda: tones(np.ones((50, 1)), 1), "ravel"),
        (lambda: sparse_fft(np.ones((64, 64)), 1), "one row or column at a time"),
        (lambda: sparse_fft(np.ones((64, 2), "i2"), 1), "I/Q"),
        (lambda: tones([1, 2, 3], 1), "from 4 to"),
        (lambda: tones(np.ones(50), 257), "k must be from 1 to 256"),
        (lambda: tones(np.ones(50), 1, rate=0), "rate must be above 0"),
        (lambda: tones(np.append(np.ones(5000), np.full(999, np.nan)), 1), "nan at 5000"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
