"""How the rows behind a sketch were read, and whether its parts were read alike.

A sketch holds keys and whole numbers, and cannot undo how they were spelled or scaled. So a saved
one carries a record of that, the records add up as the sketches do, and an answer names any doubt
that they raise. `docs/format.md` has the stored form.
"""

import dataclasses
import itertools
import json
from typing import Any

from sparserec._io.notes import Note, fault

# The marks of a column of keys. Saved sketches hold these words.
#
# Text was respelled, because each file had the column in one style.
GUESSED = "guessed"
# An input had it typed, or the user said that it is.
TYPED = "typed"
DECLARED = "declared"
# Text that has another spelling was left: by an option or the kind of sketch, or for lack of style.
WRITTEN = "written"
UNSTYLED = "unstyled"
# A word such as NA was left, which beside a typed input would be null.
NULL_WORDS = "null words"
# Text had spaces at its ends or loose accents, and these were mended or were left.
TIDIED = "tidied"
UNTIDY = "untidy"
# It is in no style, and no key has another spelling.
WORDS = "words"
# It is from a sketch with no record, whose keys are all in their one spelling, or are not all seen.
PLAIN = "plain"
UNKNOWN = "unknown"

_WORTH_SAVING = frozenset([GUESSED, TYPED, DECLARED, WRITTEN, UNSTYLED, NULL_WORDS, TIDIED, UNTIDY])
_CLASHES = (
    {GUESSED, WRITTEN},
    {GUESSED, UNSTYLED},
    {GUESSED, WORDS},
    {TYPED, WRITTEN},
    {TYPED, UNSTYLED},
    {TYPED, NULL_WORDS},
    {DECLARED, WRITTEN},
    {DECLARED, UNSTYLED},
    {TIDIED, UNTIDY},
)
_POSSIBLE_CLASHES = ({GUESSED, UNKNOWN}, {UNSTYLED, UNKNOWN}, {UNSTYLED, PLAIN})

# The scale of a sketch with no record. It is 1, unless an earlier release saved the sketch.
UNKNOWN_SCALE = 0

_SETTLE_SPELLING = "To settle it, read every part with `verbatim=True`, or with `typed=True`"


@dataclasses.dataclass(frozen=True)
class Origin:
    """What is known of how some rows were read. The default is that of no rows.

    Attributes:
        spellings: The marks of each column of the keys.
        scales: Each number that weights were multiplied by.
        is_rounded: Whether rounding changed a weight.
    """

    spellings: tuple[frozenset[str], ...] = ()
    scales: frozenset[int] = frozenset()
    is_rounded: bool = False

    def __or__(self, other: "Origin") -> "Origin":
        no_marks: frozenset[str] = frozenset()
        pairs = itertools.zip_longest(self.spellings, other.spellings, fillvalue=no_marks)
        return Origin(
            tuple(ours | theirs for ours, theirs in pairs),
            self.scales | other.scales,
            self.is_rounded or other.is_rounded,
        )

    @classmethod
    def of_record(cls, record: bytes, name: str) -> "Origin":
        """Return what the file called `name` says."""
        try:
            fields = json.loads(record)
        except (ValueError, RecursionError):
            fields = None
        match fields:
            case {"spellings": list(columns), "scales": list(scales), "rounded": bool(is_rounded)}:
                if _are_all(scales, int) and all(_are_all(marks, str) for marks in columns):
                    return cls(tuple(map(frozenset, columns)), frozenset(scales), is_rounded)
        raise fault(name, "damaged", "its record of how the rows were read is damaged")

    def record(self) -> bytes:
        """Return the stored form. It is empty if keys and weights can be read in only one way."""
        has_spelling = any(marks & _WORTH_SAVING for marks in self.spellings)
        if not (has_spelling or self.is_rounded or self.stated_scales):
            return b""
        fields = {
            "spellings": [sorted(marks) for marks in self.spellings],
            "scales": sorted(self.scales),
            "rounded": self.is_rounded,
        }
        return json.dumps(fields).encode()

    @property
    def stated_scales(self) -> list[int]:
        """The scales that changed the weights, in order."""
        return sorted(self.scales - {UNKNOWN_SCALE, 1})

    def doubt(self) -> Note | None:
        """Return in a few words why the counts may be wrong, if they may."""
        causes = []
        if self._spelling_note():
            causes.append("one value may stand under two spellings")
        if self._scale_note():
            causes.append("the weights may be in different units")
        return Note("doubtful", "{causes:and}", causes=causes) if causes else None

    def notes(self) -> list[Note]:
        """Return the cause and the remedy of each doubt."""
        return [note for note in (self._spelling_note(), self._scale_note()) if note]

    def _spelling_note(self) -> Note | None:
        if any(clash <= marks for marks in self.spellings for clash in _CLASHES):
            cause = (
                "some parts have their keys as they were written, and others trimmed or as typed "
                "values, such as 1.1 for 1.10. "
            )
        elif any(clash <= marks for marks in self.spellings for clash in _POSSIBLE_CLASHES):
            cause = (
                "some keys have two spellings, such as 1.10 and 1.1, and a saved sketch does not "
                "record which it holds. "
            )
        else:
            return None
        return Note("mixed styles", cause + _SETTLE_SPELLING)

    def _scale_note(self) -> Note | None:
        known = sorted(self.scales - {UNKNOWN_SCALE})
        if len(known) > 1:
            cause = "the parts have their weights multiplied by {scales:and}. "
        elif self.stated_scales and UNKNOWN_SCALE in self.scales:
            cause = (
                "some weights were multiplied by {scales:and}, but a saved sketch records no "
                "scale, so it has none unless an earlier release saved it. "
            )
        else:
            return None
        remedy = "To settle it, read every part with the same `weight_scale`"
        return Note("mixed scales", cause + remedy, scales=known)


def _are_all(values: Any, kind: type) -> bool:
    return isinstance(values, list) and all(type(value) is kind for value in values)
