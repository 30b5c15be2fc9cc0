"""Blocks of a recording: of one column, of I/Q pairs, or of each of two channels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments, _arrays
from sparserec.spectral._transforms import not_a_signal

# I and Q have the same power and no correlation, so the mean of (I + iQ)² is near 0. Past this
# share of their power, a tone's image is within 16 dB of it. A poor radio keeps it 25 dB down.
_LOPSIDED = 0.3

# Unrelated channels pass that test, but each of their tones is as large at -f as at f. Noise seldom
# gives the weakest tone of a radio an image of this share of its amplitude.
_MIRRORED = 0.7

# In wide stereo the image may be only this share. That counts if it has this many times the power
# that white noise would give it.
_FAINTLY_MIRRORED = 0.25
_PLAIN = 20


class BlockReader:
    """Gives blocks of real or complex samples, from one column or from I/Q pairs."""

    def __init__(self, array: NDArray[Any], middle: float = 0.0) -> None:
        self._array = array
        self._middle = middle
        self._starts = np.empty(0, np.uint64)
        self._blocks: NDArray[Any] = np.empty((0, 0))

    def __call__(self, starts: NDArray[np.uint64], width: int) -> NDArray[Any]:
        array = self._array
        slots = array[: len(array) // width * width].reshape(-1, width, *array.shape[1:])
        blocks = slots[starts // width]
        _refuse_non_finite(blocks, starts)
        dtype = complex if blocks.dtype.kind == "c" else float
        samples = np.require(blocks, dtype, ["C", "E"])
        if self._middle:
            samples -= self._middle
        samples = _arrays.joined(samples.reshape(-1), array.ndim == 2)
        self._starts = starts
        self._blocks = samples.reshape(-1, width)
        return samples

    def looks_like_channels(self, frequencies: NDArray[np.float64]) -> bool:
        """Say whether the pairs that were last read, with these tones, look like two channels.

        The frequencies are in cycles a sample, strongest first.
        """
        values = self._blocks.reshape(-1)
        mean = values.mean()
        power = np.vdot(values, values).real / len(values) - abs(mean) ** 2
        square = np.dot(values, values) / len(values) - mean**2
        chance = 4 / len(values) ** 0.5
        varies = power > 1e-9 * abs(mean) ** 2
        if varies and abs(square) > max(_LOPSIDED, chance) * power:
            return True
        # A tone within a bin of 0 or of half the rate is its own image.
        one_bin = 1 / len(self._array)
        has_image = abs(abs(frequencies) - 0.25) < 0.25 - one_bin
        if not has_image.any():
            return False
        strongest = frequencies[has_image][0]
        image = self._size_at(-strongest)
        is_plain = image**2 > _PLAIN * power * len(values)
        least_share = _FAINTLY_MIRRORED if is_plain else _MIRRORED
        return image > least_share * self._size_at(strongest)

    def _size_at(self, frequency: float) -> float:
        within = np.exp(-2j * np.pi * frequency * np.arange(self._blocks.shape[1]))
        across = np.exp(-2j * np.pi * frequency * self._starts)
        return float(abs(across @ (self._blocks @ within)))


def _refuse_non_finite(blocks: NDArray[Any], starts: NDArray[np.uint64]) -> None:
    """Name the first NaN or infinity by its place in the recording, and not in the blocks."""
    if blocks.dtype.kind not in "fc":
        return
    finite = np.isfinite(blocks)
    if not finite.all():
        first = finite.argmin()
        block, step = np.unravel_index(first, finite.shape)[:2]
        place = int(starts[block]) + step
        raise ValueError(f"x must be finite, but it is {blocks.flat[first]} at {place}")


def readers(array: NDArray[Any], iq: bool | None) -> list[BlockReader]:
    """Return a reader for each signal in `array`: two if it has two channels, and otherwise one."""
    if iq is not None:
        iq = _arguments.boolean(iq, "iq")
    kind = array.dtype.kind
    if array.ndim == 1:
        if iq and kind != "c":
            raise ValueError(
                "iq=True needs complex samples or pairs in the shape (n, 2), but x is one real "
                "column. If I and Q take turns in it, pass x.reshape(-1, 2)"
            )
        if iq is False and kind == "c":
            raise ValueError("iq=False needs real samples, but x is complex")
        return [BlockReader(array)]
    if array.shape[1:] != (2,):
        raise ValueError(not_a_signal(array, "x"))
    if kind == "c":
        raise ValueError("x has two complex columns: pass one at a time")
    if iq is None and kind not in "iu":
        advice = "Or pass iq=True for I and Q, or iq=False for two channels"
        raise ValueError(f"{not_a_signal(array, 'x')}. {advice}")

    # Radios put the zero of a byte at 127.5, and sound files at 128.
    highest = np.iinfo(array.dtype).max if kind == "u" else 0
    if iq is None or iq:
        return [BlockReader(array, highest / 2)]
    return [BlockReader(channel, (highest + 1) // 2) for channel in array.T]
