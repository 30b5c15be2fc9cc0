"""The answer of `sparserec.lab.call`."""

import dataclasses
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal

from sparserec import _arguments, _files
from sparserec._io import results_sheet, writing
from sparserec._io.notes import Note
from sparserec._io.writing import Cell
from sparserec._shown import shown

# From the best to the worst.
Status = Literal["exact", "likely", "ambiguous", "inconsistent", "invalid"]

# Puts a keyword as its reader would give it.
Wording = Callable[[str], str]


@dataclasses.dataclass(frozen=True, repr=False)
class Calls:
    """The call of each sample, by name.

    With several targets, a sample is in `positive` or `retest` if it is so for any of them, which
    may be both, and in `negative` if it is so for all.

    Attributes:
        status: "exact" if one answer fits the results. "likely" or "ambiguous" if several do, with
            a best one or without. "inconsistent" if none does, and "invalid" if a control failed.
        positive: The positive samples, in the plan's order.
        retest: Those to test singly, the likeliest first.
        negative: The others, in the plan's order.
        weak_negative: Those negatives that a warning is about, the most at risk first.
        reasons: What each sample's call rests on.
        targets: The calls of each target, if there are several.
        suspect_pools: The pools that look wrong.
        doubtful_pools: Those that could be read either way.
        unknown_pools: Those whose result is missing, or did not count.
        notes: What to do next, the `warnings`, what was read and assumed, and the checksums.
        warnings: Those of the notes that bear on the calls.
    """

    status: Status
    positive: list[str]
    retest: list[str]
    negative: list[str]
    weak_negative: list[str]
    reasons: dict[str, str]
    targets: dict[str, "Calls"]
    suspect_pools: list[str]
    doubtful_pools: list[str]
    unknown_pools: list[str]
    notes: list[Note]
    warnings: list[Note]

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the calls as .csv, .xlsx or .json. `force` replaces a filled-in results sheet."""
        form = _arguments.choice(
            Path(path).suffix.lower(), "the suffix", (".csv", ".xlsx", ".json")
        )
        inputs = [note.fields["file"] for note in self.notes if note.kind == "checksum"]
        results_sheet.protect(os.fspath(path), inputs, force=force)
        if form == ".json":
            document = json.dumps(self._document(str), indent=2, ensure_ascii=False)
            data = f"{document}\n".encode()
        else:
            data = writing.SHEETS[form[1:]]([self._columns(), *self._rows(str)])
        with _files.replacing(path) as stream:
            stream.write(data)

    def _results(self) -> dict[str, str]:
        results = dict.fromkeys(self.reasons, "negative") | dict.fromkeys(self.retest, "retest")
        return results | dict.fromkeys(self.positive, "positive")

    def _reasons(self, option: Wording) -> dict[str, str]:
        if not self.targets:
            return {name: worded(reason, option) for name, reason in self.reasons.items()}
        return joined({name: calls._reasons(option) for name, calls in self.targets.items()})

    def _columns(self) -> list[str]:
        return ["sample", "result", "status", "reason", *self.targets]

    def _rows(self, option: Wording) -> Iterator[list[Cell]]:
        reasons = self._reasons(option)
        by_target = [calls._results() for calls in self.targets.values()]
        for name, result in self._results().items():
            yield [
                name,
                result,
                self.status,
                reasons[name],
                *(own.get(name, "negative") for own in by_target),
            ]

    def _document(self, option: Wording) -> dict[str, Any]:
        lists = "positive retest suspect_pools doubtful_pools unknown_pools negative weak_negative"
        document = {"status": self.status} | {name: vars(self)[name] for name in lists.split()}
        document["read"] = [sentence(note, option) for note in self.notes if note.kind == "read"]
        document["warnings"] = [sentence(note, option) for note in self.warnings]
        document["reasons"] = self._reasons(option)
        if self.targets:
            document["targets"] = {
                name: own._document(option) for name, own in self.targets.items()
            }
        return document

    def __repr__(self) -> str:
        return shown(
            self,
            status=self.status,
            positive=len(self.positive),
            retest=len(self.retest),
            negative=len(self.negative),
            warnings=list(map(str, self.warnings)),
        )


def worded(remark: str, option: Wording) -> str:
    """Return a text, with any keywords in it as its reader would give them."""
    return remark.worded(option) if isinstance(remark, Note) else remark


def sentence(note: Note, option: Wording) -> str:
    """Return a note with its full stop."""
    return f"{note.worded(option)}."


def joined(by_target: dict[str, dict[str, str]]) -> dict[str, str]:
    """Return each sample's reasons for all the targets."""
    names = dict.fromkeys(name for reasons in by_target.values() for name in reasons)
    return {
        name: "; ".join(
            f"{target}: {own[name]}" for target, own in by_target.items() if name in own
        )
        for name in names
    }
