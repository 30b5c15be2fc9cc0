"""Tones at any frequency."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays
from sparserec._core import spectral as _native
from sparserec._results import Result
from sparserec.spectral._transforms import not_a_signal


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
        samples: How many samples were read.
    """

    frequencies: NDArray[np.float64]
    amplitudes: NDArray[np.complex128]
    residual: float
    samples: int

    def __len__(self) -> int:
        return len(self.frequencies)


def tones(x: ArrayLike, k: int, *, rate: float = 1.0, seed: int | None = 0) -> Tones:
    """Find the k strongest steady tones of a signal, wherever they lie between the bins.

    A real tone counts once. Fewer than k come back if no more stand above the noise near them. A
    tone that drifts by more than a bin, ``rate / len(x)``, comes back as several or not at all:
    pass a shorter stretch. The accuracy is measured, not proved. It reads about 80 blocks of √n
    samples, and at least 160,000 samples if there are so many. n may be up to 2**34.

    Args:
        x: Real or complex samples, or integer I/Q pairs in the shape (n, 2). Unsigned pairs are
            taken about the middle of their range, as radios record them. Of a long array, which may
            be a ``numpy.memmap``, only some blocks are read and checked for NaN.
        k: The most tones to return, up to 256.
        rate: The samples in a unit of time. Frequencies are in cycles in that unit.
        seed: Chooses the blocks. ``None`` draws one from the operating system.

    Example:
        >>> t = np.arange(48_000) / 48_000
        >>> found = sr.spectral.tones(3 * np.cos(2 * np.pi * 440.25 * t), 1, rate=48_000)
        >>> found.frequencies.round(6).tolist(), abs(found.amplitudes).round(6).tolist()
        ([440.25], [3.0])
    """
    array = _arrays.numeric(x, "x")
    is_paired = array.shape[1:] == (2,) and array.dtype.kind in "iu"
    if array.ndim != 1 and not is_paired:
        raise ValueError(not_a_signal(array, "x"))
    if (rate := _arguments.real(rate, "rate")) <= 0:
        raise ValueError(f"rate must be above 0, not {rate}")

    def read(starts: NDArray[np.uint64], width: int) -> NDArray[Any]:
        slots = array[: len(array) // width * width].reshape(-1, width, *array.shape[1:])
        blocks = slots[starts // width]
        if blocks.dtype.kind in "fc" and not (finite := np.isfinite(blocks)).all():
            block, step = divmod(int(finite.argmin()), width)
            _arrays.refuse_non_finite(array[: int(starts[block]) + step + 1], "x")
        samples = np.require(blocks, complex if blocks.dtype.kind == "c" else float, ["C", "E"])
        if is_paired and blocks.dtype.kind == "u":
            samples -= np.iinfo(blocks.dtype).max / 2
        return _arrays.joined(samples.reshape(-1), is_paired)

    request = (_arguments.integer(k, "k", 1), _arrays.precision(array.dtype), _arguments.seed(seed))
    frequencies, amplitudes, residual, samples = _native.tones(read, len(array), request)
    frequencies *= rate
    frequencies.flags.writeable = False
    return Tones(frequencies, amplitudes, residual, samples)
