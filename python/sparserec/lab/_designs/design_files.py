"""A design from any of its files: a plan, a stored design, or another tool's table."""

import re
from collections.abc import Callable
from pathlib import Path

from sparserec import FormatError
from sparserec._io import sheets, source
from sparserec._io.notes import WrongFormError, fault
from sparserec._io.reading import Reading
from sparserec._io.sheets import Sheet
from sparserec.designs import Design
from sparserec.lab._designs import list_form, long_form, matrix_form, plan_file
from sparserec.lab._designs.design_options import DesignOptions, Parsed
from sparserec.lab._model import named
from sparserec.lab._model.named import NamedDesign

# Each pool of a stored design is given a name, and its results are read whole.
MOST_POOLS = 1 << 22

# A matrix as MATLAB prints it: [1 0; 0 1].
_BRACKETED = re.compile(r"\s*(?:\w+\s*=\s*)?\[([-+.,;\deE\s]*)\][\s;]*")

_Form = Callable[[Sheet, DesignOptions], Parsed]


def read(path: str, options: DesignOptions, reading: Reading) -> NamedDesign:
    """Read a design. A folder stands for the plan in it."""
    if Path(path).is_dir():
        path = str(Path(path) / plan_file.NAME)
    with source.recorded(path, reading.note) as file:
        if file.is_stored:
            return _stored(file)
        if file.is_workbook:
            found = sheets.read(file, reading, sheet=options.design_sheet)
            return _from_sheets(found, options, reading)
        content = sheets.content(file, reading)
    if plan_file.is_plan(content):
        try:
            return plan_file.parse(content)
        except FormatError as error:
            raise fault(file.name, "damaged", "{error}", error=str(error)) from None
    if bracketed := _BRACKETED.fullmatch(content):
        content = re.sub(r";[ \t\r]*\n?", "\n", bracketed[1]) + "\n"
    sheet = sheets.parse(file.name, content, reading.separator)
    if not sheet.rows:
        raise fault(file.name, "empty", "it is empty")
    return _from_sheets([sheet], options, reading)


def _stored(file: source.Source) -> NamedDesign:
    design, _ = file.stored(named.MOST_CELLS)
    if not isinstance(design, Design):
        cause = "it holds a {held}, not a design"
        raise fault(file.name, "no design", cause, held=type(design).__name__)
    if design.tests > MOST_POOLS:
        raise fault(
            file.name, "too large", "its pools are past the limit of {most:,}", most=MOST_POOLS
        )
    return NamedDesign(design, None, named.numbered(design.tests))


def _forms(options: DesignOptions) -> list[_Form]:
    """Return the forms to try, with those that a table cannot be mistaken for first."""

    def spread(form: _Form) -> _Form:
        return lambda sheet, options: form(list_form.spread(sheet), options)

    long: list[_Form] = [long_form.parse, spread(long_form.parse)]
    matrix = spread(matrix_form.parse)
    lists = spread(list_form.parse)
    if options.sample_column or options.pool_column:
        return long
    if options.layout is None:
        return [*long, matrix, lists]
    return [matrix] if "-by-" in options.layout else [*long, lists]


def _from_sheets(found: list[Sheet], options: DesignOptions, reading: Reading) -> NamedDesign:
    refusals: list[WrongFormError] = []
    for form in _forms(options):
        parsed = {}
        refusals = []
        for sheet in found:
            try:
                parsed[sheet.title] = form(sheet, options)
            except WrongFormError as refusal:
                refusals.append(refusal)
        if parsed:
            (design, notes), *others = parsed.values()
            if any(other.contents() != design.contents() for other, _ in others):
                cause = (
                    "the sheets {titles:names} hold different designs. Choose with `design_sheet`"
                )
                raise fault(found[0].file, "which sheet", cause, titles=list(parsed))
            for note in notes:
                reading.note(note)
            return design
    raise refusals[0]
