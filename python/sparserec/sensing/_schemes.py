"""Measurement matrices with their decoders."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays, _extras
from sparserec._core import sensing as _sensing
from sparserec._results import SparseSignal
from sparserec._shown import shown
from sparserec._stored import Wrapper
from sparserec.sensing._signal import RecoveredSignal, check_dense


class Scheme(Wrapper):
    """What every sensing scheme can do. Make an `L2Scheme` or one of its siblings.

    A scheme is a real matrix Φ of `rows` by `n` that is never stored. It cannot change, so threads
    may share it. Where it would need `n` rows or more, Φ is the identity.
    """

    __slots__ = ()
    _native_class: ClassVar[Any] = _sensing.Scheme
    _native: _sensing.Scheme | _sensing.Dense
    _KIND: ClassVar[str]

    def __init__(self, n: int, k: int, *, eps: float = 0.5, seed: int | None = 0) -> None:
        if type(self) is Scheme:
            raise TypeError("Scheme is a base class: use L2Scheme or one of its siblings")
        self._native = self._build(n, k, eps, None, seed)

    def _build(
        self, n: int, k: int, eps: float, delta: float | None, seed: int | None
    ) -> _sensing.Scheme:
        n, k = _arguments.problem(n, k)
        eps = _arguments.probability(eps, "eps", one=True)
        return _sensing.Scheme(self._KIND, n, k, eps, delta, _arguments.seed(seed))

    @property
    def n(self) -> int:
        """The length of a signal."""
        return self._native.parameters()[0]

    @property
    def k(self) -> int:
        """The number of entries that the scheme looks for."""
        return self._native.parameters()[1]

    @property
    def eps(self) -> float:
        """The share by which the squared error may pass that of the best k entries."""
        return self._native.parameters()[2]

    @property
    def seed(self) -> int:
        """The seed that chose the matrix."""
        return self._native.parameters()[3]

    @property
    def rows(self) -> int:
        """The number of measurements."""
        return self._native.parameters()[4]

    def measure(
        self, indices: _arrays.Integers | SparseSignal, values: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Return the measurements y = Φx.

        Call it as ``measure(indices, values)``, as ``measure(x)`` with all n entries, or with a
        `SparseSignal`. Measurements are linear: those of the parts of a signal add up to its own.

        Args:
            indices: Where x is not zero, in any order. The values of a repeated index add up.
            values: Real or complex numbers, one for each index.

        Returns:
            `rows` numbers, ``complex128`` if the values are complex and ``float64`` otherwise.
        """
        if values is None and isinstance(indices, SparseSignal):
            return self.measure(indices.indices, indices.values)
        if values is None:
            places = None
            flat, is_complex = _arrays.parts(indices, "the signal")
        else:
            places = _arrays.items(indices, "indices")  # type: ignore[arg-type]
            entries = np.atleast_1d(_arrays.numeric(values, "values"))
            flat, is_complex = _arrays.parts(entries, "values")
        return _arrays.joined(self._native.measure(places, flat, is_complex), is_complex)

    def decode(self, y: ArrayLike) -> RecoveredSignal:
        """Return the largest entries of the signal whose measurements are `y`.

        There are at most k of them, or 2k from a `WeakSystem`. Entries that cannot be told from
        the noise of the tail, or from rounding errors, are left out. Look at ``residual``: it is
        near 1 if nothing explains `y`, as when it was measured under another seed.
        """
        flat, is_complex = _arrays.parts(y, "y")
        return RecoveredSignal._of(self._native.decode(flat, is_complex), self.n, is_complex)

    def to_scipy(self) -> Any:
        """Return Φ as a ``scipy.sparse.linalg.LinearOperator``, with its transpose.

        It works on dense signals, so n may be at most 2**28.
        """
        self._check_dense()
        return _extras.need("scipy.sparse.linalg", "scipy").LinearOperator(
            (self.rows, self.n),
            matvec=lambda x: self.measure(np.asarray(x).reshape(-1)),
            rmatvec=lambda y: self._transpose(np.asarray(y).reshape(-1)),
            dtype=np.float64,
        )

    def _check_dense(self) -> None:
        check_dense(self.n, "use measure(indices, values)")

    def _transpose(self, y: ArrayLike) -> NDArray[Any]:
        self._check_dense()
        flat, is_complex = _arrays.parts(y, "y")
        return _arrays.joined(self._native.transpose(flat, is_complex), is_complex)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scheme):
            return NotImplemented
        return self.to_bytes() == other.to_bytes()

    def __hash__(self) -> int:
        return hash(self.to_bytes())

    def __repr__(self) -> str:
        return shown(self, n=self.n, k=self.k, **self._sizes(), seed=self.seed, rows=self.rows)

    def _sizes(self) -> dict[str, float]:
        return {"eps": self.eps}


class L2Scheme(Scheme, stored=True):
    """l2/l2 compressed sensing, decoded in time that grows with k and log n.

    The squared error of `decode` is at most ``1 + eps`` times that of the best k entries, so a
    signal with at most k entries comes back exactly. That is measured, not proved: it fails for
    fewer than 1 seed in 100, if the signal does not depend on the seed.

    It follows Cheraghchi and Nakos, section 10: weak systems of falling size propose entries, a
    Count-Sketch prunes them, and they are subtracted before the next system looks. A few
    wild readings do no harm: they are set aside, and listed as ``outliers``. Each table holds the
    whole signal once, so a row with 8 times the energy of the median table is taken for one. That
    works while fewer than half of the tables have any.

    Results do not depend on scale. Entries below 1e-13 of the largest measurement are taken for
    rounding errors.

    Args:
        n: The length of a signal, up to 2**64.
        k: The number of entries to find, up to 2**20.
        eps: The excess error that is allowed, above 0 and at most 1. Rows grow as k / eps.
        seed: Chooses the matrix. ``None`` draws one from the operating system.

    Example:
        >>> scheme = sr.sensing.L2Scheme(10**9, 2)
        >>> found = scheme.decode(scheme.measure([5, 10**8], [2.5, -1.0]))
        >>> found.indices.tolist(), found.values.round(6).tolist()
        ([5, 100000000], [2.5, -1.0])
    """

    __slots__ = ()
    _KIND = "L2Scheme"


class WeakSystem(Scheme, stored=True):
    """The weak identification system of Cheraghchi and Nakos (Theorem 3.11), run once.

    `decode` gives at most 2k entries. Apart from its k/2 largest entries, what they leave of the
    signal has at most ``1 + eps`` times the energy that the best k entries leave. That is measured,
    as for `L2Scheme`, which takes more rows to find the rest.

    Args:
        n: The length of a signal, up to 2**64.
        k: The number of entries to find, up to 2**20.
        eps: The excess error that is allowed, above 0 and at most 1.
        delta: The chance of failure, down to 1e-9. It adds rows only once log(1/delta) passes
            about k. Failures were counted down to 0.001. Below that, the rows grow as in the proof.
        seed: Chooses the matrix. ``None`` draws one from the operating system.
    """

    __slots__ = ()
    _KIND = "WeakSystem"
    _native: _sensing.Scheme

    def __init__(
        self, n: int, k: int, *, eps: float = 0.5, delta: float = 0.01, seed: int | None = 0
    ) -> None:
        self._native = self._build(n, k, eps, _arguments.probability(delta, "delta"), seed)

    @property
    def delta(self) -> float:
        """The chance of failure that it was sized for."""
        return self._native.delta()

    def _sizes(self) -> dict[str, float]:
        return {"eps": self.eps, "delta": self.delta}

    def candidates(self, y: ArrayLike) -> NDArray[np.uint64]:
        """Return the sorted list that the walk ends with, before it is pruned (their Lemma 10.2).

        It has about ``20 * k / eps`` indices, and nearly every entry that matters is among them.
        """
        return self._native.candidates(*_arrays.parts(y, "y"))


class HashingScheme(Scheme, stored=True):
    """l2/l2 compressed sensing by Count-Sketches alone, decoded by a scan of all n entries.

    It follows Gilbert, Hemenway, Rudra, Strauss and Wootters, Algorithms 2 and 3. Every entry of
    its matrix is 0, 1 or -1. The promise is that of `L2Scheme`.

    With `repeats` it is their Theorem 17: that many independent copies are stacked, each is decoded
    by itself, and the answer that most tables of all the copies favour is returned. So it survives
    a tail that was aimed at fewer than half of the copies, by an adversary who saw the rows go by
    and could remember little. One who knows the whole matrix can spoil them all.

    Args:
        n: The length of a signal, up to 2**32.
        k: The number of entries to find, up to 2**20.
        eps: The excess error that is allowed, above 0 and at most 1.
        repeats: The copies, up to 64. Rows and time grow in step, until the rows reach n and the
            matrix is the identity. The first copy is the scheme of the same seed without repeats.
        seed: Chooses the matrix. ``None`` draws one from the operating system.
    """

    __slots__ = ()
    _KIND = "HashingScheme"
    _native: _sensing.Scheme

    def __init__(
        self, n: int, k: int, *, eps: float = 0.5, repeats: int = 1, seed: int | None = 0
    ) -> None:
        single = self._build(n, k, eps, None, seed)
        self._native = single.repeated(_arguments.integer(repeats, "repeats", 1))

    @property
    def repeats(self) -> int:
        """The number of independent copies."""
        return self._native.repeats()

    def _sizes(self) -> dict[str, float]:
        if self.repeats == 1:
            return {"eps": self.eps}
        return {"eps": self.eps, "repeats": self.repeats}


class DenseScheme(Scheme, stored=True):
    """A dense matrix of random signs: far fewer rows than `L2Scheme`, and a decoder that scans.

    It is Proposition 13 of Gilbert, Hemenway, Rudra, Strauss and Wootters. What is proved is that
    with some multiple of ``k * log(n / k)`` rows, one such matrix serves every signal of k entries,
    even one chosen by someone who knows the seed. The multiple that the proof needs is far above
    the default, and `decode` is `recover` and not CoSaMP. So here the promise is measured.
    A tail that depends on the seed can still drown the entries, as for any scheme. Its `eps` is
    infinite, since it states no bound on the excess error.

    Args:
        n: The length of a signal, up to 2**24.
        k: The number of entries to find.
        rows: The number of measurements. The default is about ``2.5 * k * ln(e * n / (2 * k))``.
            Half as many do for most signals.
        seed: Chooses the matrix. ``None`` draws one from the operating system.

    Example:
        >>> scheme = sr.sensing.DenseScheme(10_000, 2)
        >>> found = scheme.decode(scheme.measure([5, 1234], [2.5, -1.0]))
        >>> scheme.rows, found.indices.tolist(), found.values.round(6).tolist()
        (69, [5, 1234], [2.5, -1.0])
    """

    __slots__ = ()
    _native_class = _sensing.Dense

    def __init__(self, n: int, k: int, *, rows: int | None = None, seed: int | None = 0) -> None:
        n, k = _arguments.problem(n, k)
        self._native = _sensing.Dense(
            min(n, _arguments.U64_MAX),
            k,
            _arguments.optional(rows, "rows", 1),
            _arguments.seed(seed),
        )

    def _sizes(self) -> dict[str, float]:
        return {}
