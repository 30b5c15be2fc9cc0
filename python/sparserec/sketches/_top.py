"""The most frequent keys, with bounds that always hold."""

from typing import Literal

from sparserec import _arguments
from sparserec._core import sketches as _native
from sparserec.sketches import _inputs
from sparserec.sketches._hits import Hits
from sparserec.sketches._sketch import Totalling


class TopKeys(Totalling, stored=True):
    """Lists the k keys with the largest counts, and says whether they are proved to be those.

    It counts exactly while the distinct keys fit in `memory`. Past that it drops light keys, and
    each count has bounds that always hold: for any input, weights of either sign, and any merge.
    Keys are compared whole, and nothing is random.

    It is not linear. Once keys were dropped, the answer depends on the order of the rows and on how
    they were split into calls, and the bounds widen with all the weight that came and went. If most
    of the stream is deleted again, use `HeavyHitters`, whose error follows only what is left.

    Args:
        k: From 1 to 1,000,000.
        keys: The kind of key, as for `HeavyHitters`, or "f64". Keys may be of any length.
        memory: The most bytes that it grows to, unless 2k of its keys are too long for that. A key
            takes 60, and one of more than 64 bits also 8 and its length. The default is 256 KiB up
            to k = 100, or twice that for the wider keys, and grows with k up to 1 GiB. A long
            update takes as much again while it runs.

    Example:
        >>> paths = sr.sketches.TopKeys(2, keys="str")
        >>> paths.update(["/", "/login", "/", "/about", "/login", "/"])
        >>> hits = paths.top()
        >>> hits.to_dict(), hits.complete
        ({'/': 3, '/login': 2}, True)
    """

    __slots__ = ()

    def __init__(
        self, k: int, keys: _inputs.KeyKind | Literal["f64"] = "u64", *, memory: int | None = None
    ) -> None:
        _native.start_top_keys(
            self,
            _arguments.integer(k, "k", 1),
            _inputs.kind_name(keys, _inputs.ANY_KINDS),
            _arguments.optional(memory, "memory"),
        )

    @property
    def k(self) -> int:
        """How many keys `top` gives."""
        return int(self._arguments()["k"])

    @property
    def memory(self) -> int:
        """The most bytes that it grows to."""
        return int(self._arguments()["memory"])

    @property
    def exact(self) -> bool:
        """Whether no key has been dropped, so that every count is known."""
        return _native.is_exact(self)

    def top(self) -> Hits:
        """Return k keys, or all that it holds if they are fewer, largest count first.

        An estimate is the weight that came while the key was held. Without deletions, that is its
        lower bound. Keys known to have a count of 0 do not take part, and ties go to the lesser
        key. If the result is not ``complete``, more `memory` narrows the bounds.
        """
        fields, is_complete = _native.top(self)
        return Hits(*fields, complete=is_complete)
