"""Tones at any frequency."""

import dataclasses
import math
import warnings
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays
from sparserec._core import spectral as _native
from sparserec._results import Result
from sparserec.spectral import _recordings

# Tones of two channels are one within this many bins. Noise moves the weakest by about a tenth.
_SAME_TONE = 0.5


@dataclasses.dataclass(frozen=True, eq=False)
class Tones(Result):
    """The strongest tones of a signal.

    At the time ``t = index / rate``, the signal is about the sum of
    ``amplitudes * exp(2j * pi * frequencies * t)``, or its real part if the signal is real.

    Attributes:
        frequencies: In order, up to ``rate / 2``. They start at 0 for a real signal, and at
            ``-rate / 2`` for a complex one. A constant offset is a tone at 0.
        amplitudes: Complex numbers, whose ``abs`` is the peak amplitude and whose angle is
            the phase at the first sample.
        residual: The l2 norm of what they leave of the samples that were read, over that of those.
            It can be a little above 1 for a tone that sweeps or drifts, whose amplitude is the
            height of its peak and not a least-squares fit.
        samples: How many samples were read.
        steady: For each tone, whether it was seen to keep its amplitude and frequency, within the
            noise or about 3%. If not, it may decay, drift, start or stop, or be too weak to tell.
            Its frequency is then the top of its peak, and its amplitude an average, which may be
            well below its loudest. ``None`` in a result from a release that did not tell.
    """

    frequencies: NDArray[np.float64]
    amplitudes: NDArray[np.complex128]
    residual: float
    samples: int
    steady: NDArray[np.bool_] | None = None

    _UNCOMPARED: ClassVar[set[str]] = {"steady"}

    def __len__(self) -> int:
        return len(self.frequencies)


def tones(
    x: ArrayLike,
    k: int,
    *,
    rate: float = 1.0,
    iq: bool | None = None,
    samples: int | None = None,
    seed: int | None = 0,
) -> Tones:
    """Find the k strongest tones of a signal, wherever they lie between the bins.

    A real tone counts once. Fewer than k come back if no more stand above the noise near them. A
    tone that decays or drifts comes back once, with `Tones.steady` false, at its peak under a Hann
    window, or under none if it lies at an end of the signal, which the window would hide. A tremolo
    or vibrato that repeats is a sum of steady tones, and comes back as those.

    The accuracy is measured, not proved. It needs about a dozen samples and two cycles, and n may
    be up to 2**34. A tone below 1e-8 of the signal, its offset included, is taken for rounding. A
    sound that lasts under a fortieth of a long signal may lie between the blocks that are read, so
    pass ``samples=len(x)`` to look for one.

    Args:
        x: Real or complex samples, or pairs in the shape (n, 2). Unsigned pairs are taken about the
            middle of their range. Of a long array, which may be a ``numpy.memmap``, only the blocks
            that are read are checked for NaN.
        k: The most tones to return, up to 256.
        rate: The samples in a unit of time. Frequencies are in cycles in that unit.
        iq: Whether pairs are I and Q, as radios record them, or two channels, as in stereo sound.
            Each channel is searched, and a tone has its amplitude and phase in the one where it is
            louder. By default integer pairs are I and Q, with a warning if they look like
            channels, and other pairs are refused.
        samples: How many samples to read, rounded down to whole blocks of at most √n. ``len(x)``
            finds the weakest tones. By default it reads about 80 blocks, and at least 160,000
            samples if there are so many. If those show more than steady tones in white noise, and
            that could change the answer, it reads the whole signal, up to 2**24 samples.
        seed: Chooses the blocks. ``None`` draws one from the operating system.

    Example:
        >>> t = np.arange(48_000) / 48_000
        >>> found = sr.spectral.tones(3 * np.cos(2 * np.pi * 440.25 * t), 1, rate=48_000)
        >>> found.frequencies.round(6).tolist(), abs(found.amplitudes).round(6).tolist()
        ([440.25], [3.0])
    """
    array = _arrays.numeric(x, "x")
    readers = _recordings.readers(array, iq)
    rate = _arguments.real(rate, "rate")
    if rate <= 0:
        raise ValueError(f"rate must be above 0, not {rate}")
    k = _arguments.integer(k, "k", 1)
    samples = _arguments.optional(samples, "samples", 1)
    request = (k, _arrays.precision(array.dtype), _arguments.seed(seed))

    answers = [_Answer(*_native.tones(read, len(array), request, samples)) for read in readers]
    found = answers[0]
    is_iq_by_default = iq is None and array.ndim == 2
    if len(answers) == 2:
        found = _of_both(answers[0], answers[1], k, len(array))
    elif is_iq_by_default and readers[0].looks_like_channels(found.by_strength()):
        warnings.warn(
            "the two columns of x are read as I and Q, but they look like two channels: "
            "pass iq=False for a stereo recording, or iq=True if they are I and Q",
            stacklevel=2,
        )
    frequencies = found.frequencies * rate
    for values in (frequencies, found.amplitudes, found.steady):
        values.flags.writeable = False
    return Tones(frequencies, found.amplitudes, found.residual, found.samples, found.steady)


class _Answer(NamedTuple):
    """The tones of one signal, in cycles a sample."""

    frequencies: NDArray[np.float64]
    amplitudes: NDArray[np.complex128]
    steady: NDArray[np.bool_]
    reaches: NDArray[np.float64]  # How far each peak reaches on either side.
    residual: float
    size: float  # The root mean square of the samples.
    samples: int

    def by_strength(self) -> NDArray[np.float64]:
        """Return the frequencies, strongest first."""
        return self.frequencies[np.argsort(-abs(self.amplitudes))]


def _of_both(left: _Answer, right: _Answer, k: int, length: int) -> _Answer:
    """Return the k strongest tones of two real channels, each as it is in the louder one."""
    frequencies = np.concatenate([left.frequencies, right.frequencies])
    amplitudes = np.concatenate([left.amplitudes, right.amplitudes])
    steady = np.concatenate([left.steady, right.steady])
    reaches = np.concatenate([left.reaches, right.reaches])
    is_right = np.arange(len(frequencies)) >= len(left.frequencies)
    has_no_phase = (frequencies == 0) | (frequencies == 0.5)
    sizes = abs(amplitudes) * np.where(has_no_phase, 1, math.sqrt(0.5))  # Root mean squares.

    # Two tones are the same if they are in different channels, and one is within the other's peak.
    reach = np.maximum.outer(reaches, reaches).clip(_SAME_TONE / length)
    is_near = abs(np.subtract.outer(frequencies, frequencies)) <= reach
    is_same = is_near & np.not_equal.outer(is_right, is_right)
    kept: list[int] = []
    for tone in np.argsort(-sizes, kind="stable"):
        if len(kept) < k and not is_same[tone, kept].any():
            kept.append(tone)
    kept.sort(key=lambda tone: frequencies[tone])

    # What a channel loses with the tones that did not make the k is added to its residual.
    is_lost = ~is_same[kept].any(axis=0)
    is_lost[kept] = False
    rest = math.hypot(left.residual * left.size, right.residual * right.size, *sizes[is_lost])
    size = math.hypot(left.size, right.size)
    residual = rest / size if size else 0.0
    samples = max(left.samples, right.samples)
    return _Answer(
        frequencies[kept], amplitudes[kept], steady[kept], reaches[kept], residual, size, samples
    )
