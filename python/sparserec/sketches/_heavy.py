"""The sketches that list heavy keys."""

import warnings
from typing import Literal, get_args, overload

from sparserec import _arguments
from sparserec._core import sketches as _native
from sparserec.sketches import _inputs
from sparserec.sketches._hits import Hits
from sparserec.sketches._inputs import Counts, Key, Keys
from sparserec.sketches._sketch import Counting

_Guarantee = Literal["for-each", "list", "for-all"]
_Code = Literal["reed-solomon", "random"]

# A seed below this can be guessed, so it is taken to be public.
_SECRET_SEEDS = 2**32


class _Listing(Counting):
    __slots__ = ()

    @property
    def k(self) -> int:
        """The k of its promise."""
        return int(self._arguments()["k"])


class HeavyHitters(_Listing, stored=True):
    """Lists every key that has at least 1/k of the total, for counts that stay non-negative.

    It never misses such a key, whatever the input and the seed. What it promises about other keys
    depends on `guarantee`. All three promises are proved. For the k most frequent keys, however
    small their share, use `TopKeys`.

    Keys of more than 64 bits ("ipv6", "uuid", "str", "bytes" and tuples) are told apart by a
    64-bit hash. Someone who knows the seed can write down two that count as one, so for those keys
    every promise holds only for input that does not depend on the seed.

    Args:
        k: From 1 to 1,000,000, if the sketch fits in 4 GiB. With 64-bit keys, 500,000 does.
        keys: The kind of key: "u32", "u64", "i64", "ipv4", "ipv6", "uuid", "str", "bytes" or
            "datetime". A tuple of kinds, which may include "f64", makes a key of several columns.
        guarantee: With "for-each", no key below total/(2k) is listed, except with probability
            `delta` for any input that does not depend on the seed. With "list", at most 2k keys
            are listed for every input at once, except with probability `delta` over the seed;
            updates are far slower, and k is at most 20,000. With "for-all", no key below total/(2k)
            is ever listed and the bounds always hold; memory grows as k squared. It warns if
            keys have more than 64 bits and the seed is below 2**32, and so can be guessed.
        code: What "for-all" takes its estimates from. "random" is the other half of Cheraghchi and
            Nakos's Theorem 3.6, in O(k**2 log n) counters, and is there for study. With keys of
            these widths it takes more memory, and it keeps the promise only for all seeds but a
            share `delta`.
        delta: From 1e-12 to below 1.
        max_key_bytes: For strings and bytes, the most bytes of a key that come back, up to 4,096.
            Memory grows with it. Longer keys are still counted apart.
        seed: Chooses the hash functions. ``None`` draws one from the operating system.

    Example:
        >>> paths = sr.sketches.HeavyHitters(10, keys="str")
        >>> paths.update({"/": 500, "/login": 300, "/about": 1})
        >>> paths.update("/", -500)
        >>> paths.heavy().to_dict()
        {'/login': 300}
    """

    __slots__ = ()

    def __init__(
        self,
        k: int,
        keys: _inputs.KeyKind = "u64",
        *,
        guarantee: _Guarantee = "for-each",
        code: _Code = "reed-solomon",
        delta: float = 1e-3,
        max_key_bytes: int = 64,
        seed: int | None = 0,
    ) -> None:
        _native.start_heavy_hitters(
            self,
            _arguments.integer(k, "k", 1),
            _arguments.probability(delta, "delta"),
            _arguments.choice(guarantee, "guarantee", get_args(_Guarantee)),
            _arguments.choice(code, "code", get_args(_Code)),
            _inputs.key_arguments(keys, max_key_bytes, seed),
        )
        is_wide = self.keys not in ("u32", "u64", "i64", "ipv4", "datetime")
        if guarantee == "for-all" and is_wide and self.seed < _SECRET_SEEDS:
            warnings.warn(
                f"guarantee='for-all' covers keys of at most 64 bits. With keys={self.keys!r}, "
                "someone who knows the seed can make two keys count as one: pass seed=None and "
                "keep the sketch private, or use TopKeys, which compares whole keys",
                stacklevel=2,
            )

    @property
    def guarantee(self) -> str:
        """Which promise it keeps: "for-each", "list" or "for-all"."""
        return str(self._arguments()["guarantee"])

    def heavy(self) -> Hits:
        """Return the heavy keys, largest first.

        An estimate is its upper bound, and is never below the count. The lower bounds hold together
        except with probability `delta`; under "for-all" they always hold, and under "list" they
        are 0.

        Raises:
            ValueError: A counter is negative, so some count is. Use `HeavyChanges` for those.
            CapacityError: The search ran past its budget, as input aimed at the seed can cause.
        """
        return Hits(*_native.heavy(self))

    @overload
    def estimate(self, keys: Key) -> int: ...
    @overload
    def estimate(self, keys: Keys) -> Counts: ...
    def estimate(self, keys: Key | Keys) -> int | Counts:
        """Return a number that is never below the count of a key, or an array of them for many."""
        return self.bounds(keys)[1]

    @overload
    def bounds(self, keys: Key) -> tuple[int, int]: ...
    @overload
    def bounds(self, keys: Keys) -> tuple[Counts, Counts]: ...
    def bounds(self, keys: Key | Keys) -> tuple[int | Counts, int | Counts]:
        """Return the lower and the upper bound on the count of one key or many, as in `heavy`."""
        lower, upper = _native.count_bounds(self, self._queried(keys))
        return self._shaped(lower, keys), self._shaped(upper, keys)


class HeavyChanges(_Listing, stored=True):
    """Lists the keys whose counts are largest in magnitude, for counts of either sign.

    Write tau squared for 1/k of the sum of the squared counts outside the largest k. Every key
    whose count is at least tau in magnitude is listed, and none below tau/2, except with
    probability `delta`. The promise is measured, not proved. ``(today - yesterday).heavy()`` is
    what changed most.

    Args:
        k: From 1 to what fits in 4 GiB: about 250,000 for 64-bit keys, and less for wide ones.
        keys: The kind of key, as for `HeavyHitters`.
        delta: From 1e-12 to below 1.
        max_key_bytes: For strings and bytes, the most bytes of a key that come back, up to 4,096.
        seed: Chooses the hash functions. ``None`` draws one from the operating system.

    Example:
        >>> monday, tuesday = sr.sketches.HeavyChanges(5), sr.sketches.HeavyChanges(5)
        >>> monday.update({7: 100, 8: 50})
        >>> tuesday.update({7: 100, 8: 10})
        >>> (tuesday - monday).heavy().to_dict()
        {8: -40}
    """

    __slots__ = ()

    def __init__(
        self,
        k: int,
        keys: _inputs.KeyKind = "u64",
        *,
        delta: float = 1e-3,
        max_key_bytes: int = 64,
        seed: int | None = 0,
    ) -> None:
        _native.start_heavy_changes(
            self,
            _arguments.integer(k, "k", 1),
            _arguments.probability(delta, "delta"),
            _inputs.key_arguments(keys, max_key_bytes, seed),
        )

    def heavy(self) -> Hits:
        """Return the heavy keys with their signed counts, largest in magnitude first.

        There may be up to about 3k. If at most k counts are not zero, these are they, exactly.
        Reading long names can take seconds when about 2k keys are equally heavy.

        Raises:
            CapacityError: The name of a heavy key could not be read.
        """
        return Hits(*_native.heavy(self))

    @overload
    def estimate(self, keys: Key) -> int: ...
    @overload
    def estimate(self, keys: Keys) -> Counts: ...
    def estimate(self, keys: Key | Keys) -> int | Counts:
        """Return the count of one key, or an array for many, to within about tau/2.

        `heavy` is a little more exact, since it takes the heavy keys out of each other's way.
        """
        return self._shaped(_native.estimate(self, self._queried(keys)), keys)
