"""Typed values that a program wrote as text, given back their one spelling as keys.

Text has no types: ``1.10`` may be a price or a version. So a column is respelled when another input
has it typed, or when each file has it wholly in one *style*, as a program writes one type. The
core's `cells/style.rs` has the styles.
"""

import dataclasses

import pyarrow as pa

from sparserec._core import tables as _native
from sparserec._io.arrow import arrays, kernels, spelling
from sparserec._io.arrow.spelling import BOOLEAN, BYTES, INSTANT, NUMBER, SPAN, UUID
from sparserec.tables._counts import origins

_EVERY_KIND = NUMBER | BOOLEAN | INSTANT | SPAN | UUID
# Those of the core's `tables/facts.rs`.
_NULL_WORDS = arrays.of_bytes(rb"\N NA N/A NULL null None".split()).view(pa.string())


@dataclasses.dataclass
class Speller:
    """Respells the text of one column in all the inputs of a call, or in none.

    Attributes:
        kinds: The kinds that the column is known to hold. Text of these is always respelled.
        is_text: Whether it is known to be in no style.
        is_asked: Whether to look for an `offer` even so.
        is_verbatim: Whether text stays as it is even if an input has the column typed.
        is_watched: Whether `marks` must tell if text that was left has another spelling.
        has_seen_untidy: Whether some text had spaces at its ends, or loose accents.
        offer: A text that was left as it is though it has a style, and its spelling.
        example: A text that was respelled, and its spelling.
        is_stale: Whether what it has learnt would change what it gave back before.
    """

    kinds: int = 0
    is_text: bool = False
    is_asked: bool = False
    is_verbatim: bool = False
    is_watched: bool = False
    has_seen_untidy: bool = False
    offer: tuple[str, str] | None = None
    example: tuple[str, str] | None = None
    is_stale: bool = False
    _has_seen_text: bool = False
    _is_typed: bool = False
    _has_left_spelling: bool = False
    _has_left_null_word: bool = False
    _lacks_style: bool = False
    _guessed: int = 0
    _has_null_words: bool = False
    _misfits: int = 0
    _places: int = 0

    @classmethod
    def of_every_kind(cls) -> "Speller":
        """Return one that spells each text by itself, so that two machines always agree."""
        return cls(_EVERY_KIND)

    def start_file(self) -> None:
        """Let the next rows have a style of their own."""
        self._misfits = 0
        self._places = 0

    def start_again(self) -> None:
        """Keep what was learnt for another pass over all the inputs."""
        self.example = None
        self.offer = None
        self.is_stale = False
        self._has_seen_text = False
        self._has_left_spelling = False
        self._has_left_null_word = False

    def marks(self) -> frozenset[str]:
        """Return what it did in the last pass, in the words of `origins`."""
        marks = set()
        if self.kinds == _EVERY_KIND and not self._is_typed:
            marks.add(origins.DECLARED)
        elif self.kinds:
            marks.add(origins.TYPED)
        elif self.example:
            marks.add(origins.GUESSED)
        if self.is_stale:
            marks.add(origins.UNSTYLED)
        elif self._has_left_spelling:
            marks.add(origins.UNSTYLED if self._lacks_style else origins.WRITTEN)
        elif self._lacks_style and not self.kinds:
            marks.add(origins.WORDS)
        if self._has_left_null_word:
            marks.add(origins.NULL_WORDS)
        if self.has_seen_untidy:
            marks.add(origins.UNTIDY if self.is_verbatim else origins.TIDIED)
        return frozenset(marks)

    def saw(self, kind: int) -> None:
        """Learn that an input has the column typed."""
        if self.is_verbatim:
            return
        if kind & INSTANT:
            kind = INSTANT
        if kind & self.kinds:
            return
        guessed_others = self._guessed & ~kind
        is_foreseen = kind != BYTES and not guessed_others and not self._has_null_words
        if self._has_seen_text and (self.is_text or not is_foreseen):
            self.is_stale = True
        self.kinds |= kind
        if kind != BYTES:
            self._is_typed = True

    def spell(self, texts: pa.Array, *, has_commas: bool = False) -> pa.Array:
        """Return the next rows of text as keys."""
        if self.is_asked and not (self._has_seen_text or self.kinds):
            trial = Speller()
            trial.spell(texts)
            self.offer = trial.example
        self._has_seen_text = True
        kinds = self.kinds or self._guess(texts)
        if self.is_watched and not self.kinds:
            self._watch(texts, has_commas=has_commas)
        if not kinds:
            return texts
        column, first = _native.respelled(
            texts,
            kinds,
            takes_any_style=self._is_typed,
            has_null_words=self._is_typed,
            has_commas=has_commas and bool(self.kinds & NUMBER),
        )
        if first is None:
            return texts
        found = arrays.strings(*column)
        self.example = self.example or (texts[first].as_py(), found[first].as_py())
        return found

    def _watch(self, texts: pa.Array, *, has_commas: bool) -> None:
        """Learn whether these rows would be other keys beside an input that is typed."""
        if not self._has_left_null_word:
            self._has_left_null_word = kernels.is_in(texts, _NULL_WORDS).true_count > 0
        if self.is_text and not self._has_left_spelling:
            self._has_left_spelling = _has_other_spelling(texts, has_commas=has_commas)

    def _guess(self, texts: pa.Array) -> int:
        """Drop the styles that these rows are not in, and return the kinds to respell them as."""
        if self.is_text:
            return 0
        misfits, places, has_null_words, is_plain = _native.survey(texts)
        self._misfits |= misfits
        self._places |= places
        self._has_null_words |= has_null_words
        if not self._misfits:
            return 0
        kinds = spelling.kinds_of_styles(spelling.styles_left(self._misfits, self._places))
        if not kinds:
            self.is_text = True
            self._lacks_style = True
            self.is_stale = self.example is not None
        self._guessed |= kinds
        return 0 if is_plain else kinds


def marks_of(keys: list[str]) -> frozenset[str]:
    """Return the marks that the keys of a sketch show. There are none if all may be respelled."""
    texts = arrays.of_bytes([key.encode() for key in keys]).view(pa.string())
    if _has_other_spelling(texts, has_commas=False):
        return frozenset([origins.UNSTYLED])
    trial = Speller()
    trial.spell(texts)
    return trial.marks()


def _has_other_spelling(texts: pa.Array, *, has_commas: bool) -> bool:
    _, first = _native.respelled(
        texts, _EVERY_KIND, takes_any_style=True, has_null_words=False, has_commas=has_commas
    )
    return first is not None
