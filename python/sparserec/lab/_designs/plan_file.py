"""The design that `plan` saves, with its names. Every later release must open it.

It is a JSON object:

    format    "sparserec plan"
    version   2
    samples   the name of each item, in order
    pools     [name, plate, well] for each test, in order
    sources   [plate, well] for each item, in order
    controls  [kind, plate, well] for each reserved well
    stages    1 or 2
    plate     the wells on a plate of pools
    design    the design's stored form, in Base64
    checksum  CRC-32, as 8 hexadecimal digits, of the other fields as ASCII JSON with sorted keys
              and no spaces. It does not depend on how the file is indented or encoded.

Version 1 has no sources, controls, stages or plate.
"""

import base64
import dataclasses
import json
import re
import zlib
from typing import Any

from sparserec import FormatError, _wells, from_bytes
from sparserec._wells import Well
from sparserec.designs import Design
from sparserec.lab._model import controls
from sparserec.lab._model.controls import Control
from sparserec.lab._model.named import NamedDesign

NAME = "design.json"

_FORMAT = "sparserec plan"
_VERSION = 2


def is_plan(content: str) -> bool:
    """Whether text is meant to be a plan. No table starts as a JSON object does."""
    return bool(re.match(r'\s*\{\s*("|\Z)', content))


def starts(head: bytes) -> bool:
    """Whether a file starts as `to_bytes` wrote it."""
    return bool(re.match(rb'\W*format\W+%s"' % _FORMAT.encode(), head))


def code(plan: NamedDesign) -> str:
    """Return what tells this plan's results sheet from another's."""
    return plan.code or _code(_fields(plan))


def to_bytes(plan: NamedDesign) -> bytes:
    """Return the file."""
    fields = _fields(plan)
    fields["checksum"] = _checksum(fields)
    lines = [f" {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items()]
    return "\n".join(["{", ",\n".join(lines), "}\n"]).encode()


def parse(content: str) -> NamedDesign:
    """Open the file. Raises `FormatError` if it is damaged or newer than this release."""
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise FormatError(f"the plan is damaged or cut short ({error})") from None
    if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
        raise FormatError("this JSON is not a plan that sparserec saved")
    if fields.get("version") not in (1, _VERSION):
        raise FormatError(
            f"the plan has version {fields.get('version')}, and this release reads only "
            f"versions up to {_VERSION}: upgrade sparserec"
        )
    if fields.pop("checksum", None) != _checksum(fields):
        raise FormatError("the plan was damaged or edited after it was saved")
    try:
        return _plan(fields)
    except (KeyError, TypeError, ValueError) as error:
        raise FormatError(f"the plan cannot be opened: {error}") from None


def _fields(plan: NamedDesign) -> dict[str, Any]:
    return {
        "format": _FORMAT,
        "version": _VERSION,
        "samples": plan.names,
        "pools": plan.placed_pools(),
        "sources": [[well.plate, well.label] for well in plan.sources or []],
        "controls": [[kind, well.plate, well.label] for kind, well in plan.controls],
        "stages": plan.stages,
        "plate": plan.plate_size,
        "design": base64.b64encode(plan.design.to_bytes()).decode(),
    }


def _checksum(fields: dict[str, Any]) -> str:
    canonical = json.dumps(fields, sort_keys=True, separators=(",", ":"))
    return f"{zlib.crc32(canonical.encode()):08x}"


def _code(fields: dict[str, Any]) -> str:
    # The letter keeps a spreadsheet from reading a code such as 1234e567 as a number.
    return f"p{_checksum(fields)}"


def _plan(fields: dict[str, Any]) -> NamedDesign:
    design = from_bytes(base64.b64decode(fields["design"], validate=True))
    samples = fields["samples"]
    pools = [name for name, _, _ in fields["pools"]]
    parsed = [_wells.parse(label, plate) for _, plate, label in fields["pools"]]
    places = [well for well in parsed if well]
    if not (
        isinstance(design, Design)
        and isinstance(samples, list)
        and all(isinstance(name, str) for name in [*samples, *pools, *_wells.plates_of(places)])
        and len(set(samples)) == len(samples) == design.n
        and len(set(pools)) == len(set(places)) == len(pools) == design.tests
    ):
        raise ValueError("its names do not fit its design")
    plan = NamedDesign(design, samples, pools, places, code=_code(fields))
    return plan if fields["version"] == 1 else _with_bench(plan, fields)


def _with_bench(plan: NamedDesign, fields: dict[str, Any]) -> NamedDesign:
    sources = [_well(*place) for place in fields["sources"]]
    reserved = tuple(Control(kind, _well(*place)) for kind, *place in fields["controls"])
    if not (
        len(sources) == plan.design.n
        and all(kind in (controls.POSITIVE, controls.NEGATIVE) for kind, _ in reserved)
        and fields["stages"] in (1, 2)
        and fields["plate"] in _wells.PLATES
    ):
        raise ValueError("its plates do not fit its design")
    return dataclasses.replace(
        plan,
        sources=sources,
        controls=reserved,
        stages=fields["stages"],
        plate_size=fields["plate"],
    )


def _well(plate: Any, label: Any) -> Well:
    if not isinstance(plate, str) or not (well := _wells.parse(label, plate)):
        raise ValueError(f"{label!r} on {plate!r} is not a well")
    return well
