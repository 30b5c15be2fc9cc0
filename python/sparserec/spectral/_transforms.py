"""Sparse Walsh-Hadamard and Fourier transforms: Gilbert and Strauss, section 5."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays
from sparserec._core import spectral as _native
from sparserec.spectral._spectrum import SparseSpectrum

_Signal: TypeAlias = ArrayLike | Callable[[NDArray[Any]], ArrayLike]

# A longer array is checked for NaN only where it is read: a pass over it would take several times
# as long as the transform.
_LONGEST_CHECKED = 2**20


def not_a_signal(array: NDArray[Any], name: str) -> str:
    """Say that an array has the wrong number of dimensions, and what may have been meant."""
    advice = ""
    if array.ndim > 1 and array.size == max(array.shape):
        advice = f". Pass {name}.ravel()"
    elif array.ndim == 2 and 2 in array.shape:
        every_row = ":, " if array.shape[1] == 2 else ""
        first = f"{name}[{every_row}0]"
        second = f"{name}[{every_row}1]"
        advice = f". For I/Q samples pass {first} + 1j * {second}, and for stereo, {first}"
    elif array.ndim > 1:
        advice = ". Pass one row or column at a time, or for an image, use scipy.fft.fftn"
    return f"{name} must be one-dimensional, but the shape is {array.shape}{advice}"


class _Reader:
    """An array or a function, as the extension reads it."""

    def __init__(self, f: _Signal, length: int | None, argument: str) -> None:
        self.is_array = not callable(f)
        self.is_complex = False
        self._f: Callable[[NDArray[Any]], ArrayLike]
        if callable(f):
            if length is None:
                raise TypeError(f"{argument}= is needed when f is a function")
            self._f = f
            self.length = length
            return
        array = _arrays.numeric(f, "f")
        if array.ndim != 1:
            raise ValueError(not_a_signal(array, "f"))
        if not len(array):
            raise ValueError("f must not be empty")
        if length not in (None, len(array)):
            raise ValueError(f"f has length {len(array)}, but {argument} calls for {length}")
        if len(array) <= _LONGEST_CHECKED:
            _arrays.refuse_non_finite(array, "f")
        self._f = array.__getitem__
        self.length = len(array)

    def __call__(self, points: NDArray[np.uint64]) -> tuple[NDArray[np.complex128], float]:
        shape = points.shape
        answer = self._f(points.view(np.int64) if self.is_array else points)
        values = _arrays.numeric(answer, "the values of f")
        if values.shape != shape:
            raise ValueError(
                f"f must return one value for each index, but for the shape {shape} it returned "
                f"the shape {values.shape}"
            )
        self.is_complex |= values.dtype.kind == "c"
        return np.require(values, np.complex128, ["C", "A", "E"]), _arrays.precision(values.dtype)


def _transform(
    transform: Literal["wht", "fft"],
    read: _Reader,
    k: int,
    max_samples: int | None,
    seed: int | None,
) -> SparseSpectrum:
    cap = _arguments.U64_MAX
    if max_samples is not None:
        cap = min(cap, _arguments.integer(max_samples, "max_samples", 1, 2**64))
    request = (_arguments.integer(k, "k", 1), cap, False, _arguments.seed(seed))
    values: NDArray[Any]
    indices, values, samples, residual, r2 = _native.transform(
        read, read.is_array, transform == "wht", read.length, request
    )
    if transform == "wht" and not read.is_complex:
        values = values.real.copy()
        values.flags.writeable = False
    return SparseSpectrum(indices, values, samples, residual, read.length, transform, r2)


def sparse_wht(
    f: _Signal,
    k: int,
    *,
    bits: int | None = None,
    max_samples: int | None = None,
    seed: int | None = 0,
) -> SparseSpectrum:
    """Find the k largest Walsh-Hadamard coefficients of an array or a function.

    Coefficient j is the sum of ``f(x) * (-1) ** popcount(j & x)`` over all x, as from
    ``scipy.linalg.hadamard(n) @ f``. A spectrum with at most k coefficients comes back exactly.
    Otherwise each of the k largest is found if it has at least 1/(2k) of the energy outside them,
    and those that cannot be told from noise may be left out. That is measured, not proved: it fails
    for fewer than 1 seed in 100. Look at ``r2`` to see how much the answer explains. For more than
    64 variables, or only hundreds of evaluations, use `learn_interactions`.

    Long signals are hashed into buckets. Without noise that reads about 2 k log2(n/k) points, or
    150 k for `sparse_fft`. With noise it reads about 20 times that, if k is more than the number
    of clear coefficients. A function of up to 2**16 points is fitted greedily, and so is one of up
    to 5 million if `max_samples` is too low for hashing. That reads about 12 k points, or up to
    16 k (4 + ln n) with noise. Where those would read half of a function or a quarter of an array,
    it takes the dense transform, up to 2**27 points. A k that is far too large costs 12 k points,
    or 48 k for `sparse_fft`, since k coefficients can add up to 0 at all but 1/k of them.

    A coefficient is dropped as a rounding error below 1e-12 of the spectrum's l2 norm, or the
    precision of a narrower input type. For `sparse_fft` that share is n / 2**52, kept from 1e-11
    to 1e-8.

    Args:
        f: An array of ``2**bits`` real or complex numbers, or a function from a ``uint64`` array of
            points to an array of their values. It is called a few times, and never asked the same
            point twice. An array longer than 2**20 is checked for NaN only where it is read.
        k: An upper bound on the number of coefficients, up to 2**20.
        bits: The width of a point, up to 64. It is needed when `f` is a function.
        max_samples: The most points to read. If they are too few for the promise, the answer is
            the best that they allow. The default is the limit, 2**26, at about 80 bytes each.
        seed: Chooses the points. ``None`` draws one from the operating system.

    Returns:
        At most k coefficients, which are real unless `f` is complex.

    Example:
        >>> found = sr.spectral.sparse_wht(lambda x: (-1.0) ** (x >> 3 & 1), 1, bits=40)
        >>> found.indices.tolist(), found.samples < 1000
        ([8], True)
    """
    length = None if bits is None else 2 ** _arguments.integer(bits, "bits", 0, 64)
    read = _Reader(f, length, "bits")
    if read.length.bit_count() != 1:
        raise ValueError(f"the length of f must be a power of two, not {read.length}")
    return _transform("wht", read, k, max_samples, seed)


def sparse_fft(
    f: _Signal,
    k: int,
    *,
    n: int | None = None,
    max_samples: int | None = None,
    seed: int | None = 0,
) -> SparseSpectrum:
    """Find the k largest Fourier coefficients of an array or a function, of any length.

    Indices and values are those of ``numpy.fft.fft``, and the promise is that of `sparse_wht`. A
    real tone takes two coefficients, at j and n - j, and a tone between two bins takes several:
    `tones` finds those. k also sets the sensitivity. With k = 1, a peak needs half the energy of
    all the rest, so one that is 40 dB above the noise floor of a dense transform may be missed.

    Args:
        f: An array of n real or complex numbers, or a function from a ``uint64`` array of points to
            an array of their values. It is called a few times, and never asked the same point
            twice. An array longer than 2**20 is checked for NaN only where it is read.
        k: An upper bound on the number of coefficients, up to 2**20.
        n: The length, from 1 to 2**64. It is needed when `f` is a function.
        max_samples: The most points to read. If they are too few for the promise, the answer is
            the best that they allow. The default is the limit, 2**26, at about 80 bytes each.
        seed: Chooses the points. ``None`` draws one from the operating system.

    Returns:
        At most k complex coefficients.

    Example:
        >>> tone = np.exp(2j * np.pi * 440 * np.arange(2**16) / 2**16)
        >>> sr.spectral.sparse_fft(tone, 1).indices.tolist()
        [440]
    """
    length = None if n is None else _arguments.integer(n, "n", 1, 2**64)
    return _transform("fft", _Reader(f, length, "n"), k, max_samples, seed)
