"""Two columns: I and Q, or two channels."""

import warnings

import numpy as np
import pytest

from sparserec.spectral import tones

RATE = 48_000
TIMES = np.arange(RATE) / RATE


def note(frequency, amplitude=8000, phase=0.0):
    return amplitude * np.cos(2 * np.pi * frequency * TIMES + phase)


STEREO = {
    "the same": np.c_[note(440), note(440)],
    "opposite": np.c_[note(440), -note(440)],
    "left": np.c_[note(440), 0 * TIMES],
    "right": np.c_[0 * TIMES, note(440)],
    "panned and late": np.c_[note(440, 3000, 1), note(440)],
    "unrelated": np.c_[note(440), note(700, 7900)],
}


@pytest.mark.parametrize("x", STEREO.values(), ids=STEREO)
def test_channels_read_as_iq_get_a_warning(x):
    x = x.round().astype(np.int16)
    with pytest.warns(UserWarning, match="iq=False") as caught:
        found = tones(x, 1, rate=RATE)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert found == tones(x, 1, rate=RATE, iq=True)


@pytest.mark.parametrize("dtype", ["i2", "f4"])
@pytest.mark.parametrize("x", STEREO.values(), ids=STEREO)
def test_a_tone_of_either_channel_has_its_own_amplitude(x, dtype):
    found = tones(x.round().astype(dtype), 1, rate=RATE, iq=False)
    assert found.frequencies == pytest.approx([440])
    assert abs(found.amplitudes) == pytest.approx([8000], abs=0.5)


def test_wide_stereo_gets_a_warning_though_its_channels_have_no_correlation():
    x = np.c_[note(440) + note(700, 3000), note(440, 3000, np.pi / 2) + note(700, 7500, 1.5)]
    with pytest.warns(UserWarning, match="iq=False"):
        tones(x.round().astype(np.int16), 1, rate=RATE)


def test_channels_share_the_k_and_the_residual_has_the_rest():
    x = np.c_[note(440, 12) + note(900, 3), note(440, 2) + note(700, 4, 1)]
    found = tones(x, 2, rate=RATE, iq=False)
    assert found.frequencies == pytest.approx([440, 700])
    assert found.amplitudes == pytest.approx([12, 4 * np.exp(1j)])
    assert found.residual == pytest.approx(3 / np.linalg.norm([12, 3, 2, 4]))
    assert len(tones(0 * x, 2, iq=False)) == 0


def test_a_note_that_decays_differently_in_each_channel_is_one():
    x = np.c_[note(440) * np.exp(-4 * TIMES), note(440.8) * np.exp(-6 * TIMES)]
    found = tones(x, 3, rate=RATE, iq=False)
    assert found.frequencies == pytest.approx([440], abs=0.01)
    assert found.steady.tolist() == [False]


def test_unsigned_channels_are_silent_at_128():
    x = (128 + np.c_[note(440.5, 100), 0 * TIMES]).round().astype(np.uint8)
    found = tones(x, 3, rate=RATE, iq=False)
    assert 0 not in found.frequencies
    assert abs(found.amplitudes).max() == pytest.approx(100, abs=0.1)


@pytest.mark.parametrize("amplitude", [0, 2, 80])
def test_a_poor_radio_gets_no_warning(amplitude):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        at = rng.uniform(-20_000, 20_000)
        x = np.c_[note(at, amplitude), note(at, 0.9 * amplitude, 0.1 - np.pi / 2)]
        x += rng.normal([131, 125], 8, x.shape)
        with warnings.catch_warnings(action="error"):
            found = tones(x.round().astype(np.uint8), 2, rate=RATE)
        assert amplitude == 0 or abs(found.frequencies - at).min() < 0.1


def test_float_pairs_may_be_iq():
    x = np.c_[note(440.5, 2), note(440.5, 2, np.pi / 2)]
    found = tones(x, 2, rate=RATE, iq=True)
    assert found.frequencies == pytest.approx([-440.5])
    assert found == tones(x[:, 0] + 1j * x[:, 1], 2, rate=RATE, iq=True)


@pytest.mark.parametrize(
    ("x", "options", "error", "message"),
    [
        (np.ones((50, 2)), {}, ValueError, "iq=False for two channels"),
        (np.ones(50), {"iq": True}, ValueError, "one real column"),
        (np.ones(50, complex), {"iq": False}, ValueError, "x is complex"),
        (np.ones((50, 2), complex), {"iq": True}, ValueError, "two complex columns"),
        (np.ones((50, 2)), {"iq": "no"}, TypeError, "iq must be True or False"),
        (np.c_[np.ones(50), np.r_[np.ones(49), np.inf]], {"iq": True}, ValueError, "inf at 49"),
        (np.ones(5000), {"samples": 100}, ValueError, "samples must be at least 512"),
        (np.ones(50), {"samples": 0}, ValueError, "samples"),
    ],
)
def test_bad_options_are_named(x, options, error, message):
    with pytest.raises(error, match=message):
        tones(x, 1, **options)
