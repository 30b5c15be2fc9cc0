"""Tones that decay or drift, in noise that is not white, and in real recordings."""

import numpy as np
import pytest
import pywt
from scipy import signal

from sparserec.spectral import Tones, tones

# Each gives a size of at most 1 and a phase in turns, for `t` and `how` from 0 to 1.
SHAPES = {
    "decays": lambda t, how: (np.exp(-(1 + 25 * how) * t), 0),
    "grows": lambda t, how: (np.exp((1 + 10 * how) * (t - 1)), 0),
    "fades": lambda t, how: (1 - (0.5 + how / 2) * t, 0),
    "is struck": lambda t, how: ((3 + 9 * how) * t * np.exp(1 - (3 + 9 * how) * t), 0),
    "swells": lambda t, how: (0.7 + 0.3 * np.cos((3 + 3 * how) * t + 9 * how), 0),
    "starts": lambda t, how: (t > 0.2 + 0.6 * how, 0),
    "stops": lambda t, how: (t < 0.2 + 0.6 * how, 0),
    "is a burst": lambda t, how: (abs(t - 0.2 - 0.6 * how) < 0.1, 0),
    "sweeps": lambda t, how: (1, (1 + 15 * how) * (t - 0.5) ** 2),
    "drifts": lambda t, how: (1, (0.1 + how) * np.sin(4 * t + 9 * how)),
}


def white(rng, n, real):
    return rng.standard_normal(n) if real else rng.standard_normal(2 * n).view(complex)


def hann_peaks(x, count):
    """Return the highest peaks in bins, and their amplitudes, from a padded transform."""
    window = signal.get_window("hann", len(x))
    sizes = abs(np.fft.rfft(x * window, 16 * len(x))) * 2 / window.sum()
    peaks, _ = signal.find_peaks(sizes)
    peaks = peaks[peaks > 2 * 16]  # Below two bins is a trend.
    highest = np.sort(peaks[np.argsort(-sizes[peaks])[:count]])
    return highest / 16, sizes[highest]


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_unsteady_tone_comes_back_once_and_leaves_room_for_a_steady_one(shape, real):
    n = 8192
    t = np.arange(n) / n
    for seed, noise in enumerate([0, 0.001, 0.03, 0.03]):
        rng = np.random.default_rng(seed)
        size, turns = SHAPES[shape](t, rng.random())
        at = rng.uniform([500, 2500], [1500, 3500])
        x = size * np.exp(2j * np.pi * (at[0] * t + turns)) + 0.02 * np.exp(2j * np.pi * at[1] * t)
        x += noise * white(rng, n, False)
        found = tones(x.real if real else x, 2 + seed, rate=n)
        assert found.steady.tolist() == [False, True]
        pitches = at[0] + np.gradient(turns + 0 * t, t)
        assert pitches.min() - 0.5 < found.frequencies[0] < pitches.max() + 0.5
        assert found.frequencies[1] == pytest.approx(at[1], abs=0.05)
        assert abs(found.amplitudes[0]) < 1.01
        assert abs(found.amplitudes[1]) == pytest.approx(0.02, rel=0.1)


def test_decaying_partials_are_as_under_a_hann_window_and_the_residual_is_theirs():
    t = np.arange(8192) / 8192
    partials = [(440.3, 1, 4), (880.6, 0.3, 4), (1321.2, 0.5, 1), (1770.9, 0.2, 6)]
    x = sum(
        size * np.cos(2 * np.pi * at * t + at) * np.exp(-fall * t) for at, size, fall in partials
    )
    found = tones(x, 4, rate=len(x))
    bins, sizes = hann_peaks(x, 4)
    assert found.frequencies == pytest.approx(bins, abs=0.05)
    assert abs(found.amplitudes) == pytest.approx(sizes, rel=0.01)
    assert not found.steady.any()
    model = (np.exp(2j * np.pi * np.outer(t, found.frequencies)) @ found.amplitudes).real
    assert found.residual == pytest.approx(np.linalg.norm(x - model) / np.linalg.norm(x))


def test_a_sweep_has_the_height_of_its_peak_though_that_leaves_a_residual_above_1():
    t = np.arange(4096) / 4096
    x = np.cos(2 * np.pi * (1000 * t + 4 * (t - 0.5) ** 2))
    found = tones(x, 1, rate=len(t))
    assert abs(found.amplitudes) == pytest.approx(hann_peaks(x, 1)[1], rel=0.01)
    model = (found.amplitudes * np.exp(2j * np.pi * found.frequencies * t)).real
    assert found.residual == pytest.approx(np.linalg.norm(x - model) / np.linalg.norm(x))
    assert 1 < found.residual < 1.1


@pytest.mark.parametrize("wander", [0.005, 0.01, 0.02, 0.05])
def test_hum_that_wanders_is_one_tone(wander):
    t = np.arange(50 * 8000) / 8000
    x = np.cos(2 * np.pi * np.cumsum(50 + wander * np.sin(2 * np.pi * t / 70)) / 8000)
    found = tones(x + 0.1 * white(np.random.default_rng(0), len(t), True), 3, rate=8000)
    assert found.frequencies == pytest.approx([50], abs=wander)
    assert 0.7 < abs(found.amplitudes[0]) < 1.01
    assert not found.steady[0]


@pytest.mark.parametrize("end", [0, 0.5])
def test_an_offset_or_the_highest_frequency_may_decay(end):
    t = np.arange(4096)
    found = tones(np.cos(2 * np.pi * end * t) * np.exp(-t / 1500) + 0.05 * np.cos(t), 4)
    assert found.frequencies == pytest.approx(sorted([end, 1 / (2 * np.pi)]), abs=0.3 / len(t))
    assert found.steady.sum() == 1
    assert abs(found.amplitudes).max() < 1


@pytest.mark.parametrize("n", [4, 5, 7, 16, 33, 100, 2685])
def test_a_short_decay_or_trend_gives_nothing_louder_than_itself(n):
    t = np.arange(n)
    decay = np.exp((1.3j - 3 / n) * t)
    for x in (decay, decay.real, t / n, (-1) ** t * t / n):
        found = tones(x, 3)
        assert (abs(found.amplitudes) <= 1).all()
        assert found.residual <= 1 + 1e-9


def test_a_vibrato_that_repeats_is_its_steady_sidebands():
    t = np.arange(4096) / 4096
    found = tones(np.cos(2 * np.pi * 440 * t + np.sin(2 * np.pi * 6 * t)), 3, rate=len(t))
    assert found.frequencies == pytest.approx([434, 440, 446], abs=0.01)
    bessel = [0.44005, 0.76520, 0.44005]
    assert abs(found.amplitudes) == pytest.approx(bessel, abs=0.002)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("apart", "noise"), [(0.25, 0), (0.4, 0.01), (0.6, 0.3), (2, 0.3)])
def test_two_close_steady_tones_stay_two(apart, noise, real):
    t = np.arange(5000) / 5000
    for seed in range(8):
        rng = np.random.default_rng(seed)
        at = rng.uniform(500, 2000) + np.array([0, apart])
        x = np.exp(2j * np.pi * (np.outer(t, at) + rng.random(2))) @ [1, 0.6]
        x += noise * white(rng, len(t), False)
        found = tones(x.real if real else x, 2, rate=len(t))
        assert found.frequencies == pytest.approx(at, abs=0.1)
        assert found.steady.all()


@pytest.mark.parametrize("real", [True, False])
def test_two_close_tones_that_cancel_stay_two_in_noise(real):
    t = np.arange(5000) / 5000 - 0.5
    for seed in range(8):
        rng = np.random.default_rng(seed)
        at = rng.uniform(500, 2000) + np.array([0, 0.25])
        x = np.exp(2j * np.pi * np.outer(t, at)) @ [1, -0.6] + 0.05 * white(rng, len(t), False)
        found = tones(x.real if real else x, 2, rate=len(t))
        assert found.frequencies == pytest.approx(at, abs=0.1)


@pytest.mark.parametrize(("count", "apart", "noise"), [(3, 1, 0.1), (5, 1, 0.01), (5, 1.5, 0.3)])
def test_a_crowd_of_steady_tones_is_not_taken_for_one_that_changes(count, apart, noise):
    t = np.arange(1000) / 1000
    resolved = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        at = rng.uniform(100, 300) + apart * np.arange(count)
        x = np.cos(2 * np.pi * (np.outer(t, at) + rng.random(count))) @ rng.uniform(0.5, 1, count)
        found = tones(x + noise * white(rng, len(t), True), count, rate=len(t))
        resolved += found.frequencies == pytest.approx(at, abs=0.25)
    assert resolved >= 14


def test_hum_under_speech_makes_it_read_everything():
    t = np.arange(11 * 48_000) / 48_000
    band = signal.butter(4, [170, 400], "band", fs=48_000, output="sos")
    talk = signal.sosfilt(band, white(np.random.default_rng(0), len(t), True))
    talk *= np.sin(2 * np.pi * 1.5 * t) > 0.3
    hum = np.cos(2 * np.pi * np.outer(t, [50, 150, 250])) @ [0.05, 0.02, 0.01]
    for seed in range(2):
        found = tones(0.08 * talk / talk.std() + hum, 3 + seed, rate=48_000, seed=seed)
        assert found.frequencies == pytest.approx([50, 150, 250], abs=0.03)
        assert found.samples > 0.99 * len(t)


@pytest.mark.parametrize("k", [8, 16])
def test_each_frequency_of_keys_that_are_pressed_in_turn_is_found(k):
    t = np.arange(800) / 8000
    rows = [697, 770, 852, 941]
    columns = [1209, 1336, 1477]
    presses = [
        np.r_[np.sin(2 * np.pi * row * t) + np.sin(2 * np.pi * column * t), 0 * t]
        for row in rows
        for column in columns
    ]
    x = np.concatenate(presses)
    found = tones(x, k, rate=8000)
    highest, _ = hann_peaks(x, 1)
    assert abs(found.frequencies - highest * 8000 / len(x)).min() < 1


def test_a_tone_that_stops_is_not_steady_among_others_that_do():
    t = np.arange(8192) / 8192
    for seed in range(10):
        rng = np.random.default_rng(seed)
        band = signal.butter(2, [0.2, 0.3], "band", output="sos")
        x = np.cos(2 * np.pi * 1024.3 * t) + 8 * signal.sosfilt(band, white(rng, len(t), True))
        assert not tones(x * (t < 0.6), 3, rate=len(t)).steady.any()


def test_two_cycles_of_a_sawtooth():
    found = tones(signal.sawtooth(2 * np.pi * np.arange(200) / 100), 1, rate=200)
    assert found.frequencies == pytest.approx([2], abs=0.3)


def test_silence_in_the_blocks_makes_it_read_on():
    t = np.arange(2**21)
    beep = np.cos(0.3 * t) * (abs(t - 10**6) < 2000)
    for seed in range(3):
        found = tones(beep, 1, seed=seed)
        assert found.frequencies * 2 * np.pi == pytest.approx([0.3], abs=1e-4)


def test_samples_says_how_much_is_read():
    n = 2**20
    t = np.arange(n)
    x = np.cos(0.3 * t) + 0.01 * np.cos(t) + white(np.random.default_rng(0), n, True)
    for samples in (1000, 30_000, 400_000):
        found = tones(x, 1, samples=samples)
        assert 0.95 * samples < found.samples <= samples
        assert found.frequencies * 2 * np.pi == pytest.approx([0.3], abs=1e-6)
    assert len(tones(x, 2)) == 1
    for samples in (n, 10 * n):
        found = tones(x, 2, samples=samples)
        assert found.samples == n
        assert found.frequencies * 2 * np.pi == pytest.approx([0.3, 1], abs=1e-6)


def test_a_decay_is_one_tone_from_few_samples_too():
    t = np.arange(2**19)
    found = tones(np.cos(0.3 * t) * np.exp(-4 * t / len(t)) + 0.1 * np.cos(t), 2, samples=50_000)
    assert found.frequencies * 2 * np.pi == pytest.approx([0.3, 1], abs=1e-5)
    assert found.steady.tolist() == [False, True]
    assert found.samples <= 50_000


def test_coloured_noise_alone_seldom_gives_a_tone():
    n = 16_384
    colours = [
        np.cumsum,
        lambda x: np.fft.ifft(np.fft.fft(x) / (abs(np.fft.fftfreq(2 * n)) + 1e-9) ** 0.5),
        lambda x: signal.lfilter([1], [1, -0.9], x),
        lambda x: signal.sosfilt(signal.butter(8, 0.1, output="sos"), x),
        lambda x: signal.sosfilt(signal.butter(4, [0.1, 0.25], "band", output="sos"), x),
    ]
    alarms = 0
    for seed in range(150):
        x = colours[seed % 5](white(np.random.default_rng(seed), 2 * n, False))[n:]
        found = tones(x.real if seed % 2 else x, 3, rate=n)
        alarms += (abs(found.frequencies) > 0.5).any()  # Such noise does have an offset.
    assert alarms <= 7


def test_the_top_of_a_band_of_noise_is_seldom_a_tone_in_a_short_signal():
    n = 400
    band = signal.butter(8, [60, 100], "band", fs=n, output="sos")
    alarms = 0
    for seed in range(30):
        x = signal.sosfilt(band, white(np.random.default_rng(seed), 2 * n, True))[n:]
        if len(tones(x, 3)):
            alarms += 1
    assert alarms <= 3


@pytest.mark.parametrize(
    ("x", "count"), [(pywt.data.ecg(), 3), (pywt.data.nino()[1], 1)], ids=["ecg", "sea"]
)
def test_real_recordings_have_the_peaks_of_a_hann_window(x, count):
    x = x - x.mean()
    found = tones(x, 2 * count, rate=len(x))
    bins, _ = hann_peaks(x, count)
    missed = [at for at in bins if abs(found.frequencies - at).min() > 0.5]
    assert missed == []


def test_the_most_tones_of_a_square_wave_are_its_harmonics():
    n = 2**16
    t = np.arange(n) / n
    orders = np.arange(1, 601, 2)
    x = sum(np.sin(2 * np.pi * 40.37 * order * t) / order for order in orders)
    found = tones(x, 256, rate=n)
    assert found.frequencies == pytest.approx(40.37 * orders[:256], abs=1e-6)
    assert abs(found.amplitudes) == pytest.approx(1 / orders[:256], abs=1e-8)


def test_a_result_may_be_built_without_steady():
    found = tones(np.cos(np.arange(100)), 1)
    built = Tones(found.frequencies, found.amplitudes, found.residual, found.samples)
    assert built == found
    assert built.steady is None
    assert not found.steady.flags.writeable
