"""Which column of a table is the result, and which others bear on it."""

import re

from sparserec._cli.lab.model import headers
from sparserec._cli.lab.results import calls, instruments, overruling
from sparserec._cli.lab.results.overruling import Kind
from sparserec._cli.lab.results.result_options import ResultOptions
from sparserec._cli.lab.results.table import FLAGS, MEASURED, NAMING, PLACING, Table
from sparserec._io import numbers, text
from sparserec._io.delimited import Row
from sparserec._io.notes import InputError, WrongFormError, listed

_KINDS: dict[Kind, headers.Role] = {
    "omit": headers.OMIT,
    "include": headers.INCLUDE,
    "status": headers.STATUS,
    "call": headers.CALL,
}
_BOOLEAN = overruling.YES | overruling.NO
_INTERNAL = ["IC", "IPC", "Internal Control"]
_LABELS = (*NAMING, *PLACING, headers.TASK, headers.TARGET)


def internal_control(table: Table, options: ResultOptions) -> int | None:
    """Return the column of the internal control, as "RP" or "Ct RP", if it has its own."""
    names = [options.internal_control] if options.internal_control else _INTERNAL
    for column, header in enumerate(table.header.cells):
        if any(headers.is_result_of(header, name) for name in names):
            return column
    return None


def result(table: Table, taken: set[int | None], rows: list[Row], options: ResultOptions) -> int:
    """Return the column of results, which is never one whose header is not known for that."""
    if options.result_column:
        column = table.named_column(options.result_column)
    else:
        column = _recognised(table, taken, rows, options)
    rule, title = options.calls, f"column {table.title(column)}"
    check_kind(table.sheet.name, title, table.header.cell(column), options)
    is_bits = {row.cell(column) for row in rows} - {""} == {"0", "1"}
    if is_bits and (rule.above or 0) >= 1 and not table.has(column, headers.SIGNAL):
        raise InputError(table.sheet.name, f"{title} holds only 0 and 1. Leave out --above")
    return column


def check_kind(place: str, title: str, header: str, options: ResultOptions) -> None:
    """Refuse results whose header says that they are not what the options take them for."""
    if headers.has_role(header, headers.OMIT, headers.INCLUDE):
        raise InputError(place, f"{title} is a flag, and no result. See --result-column")
    if options.calls.above is not None and headers.has_role(header, headers.CT):
        raise InputError(place, f"{title} holds Ct values. Give --ct-below, not --above")
    if options.calls.ct_below is not None and headers.has_role(header, headers.SIGNAL):
        raise InputError(place, f"{title} holds no Ct values. Give --above for a signal")


def _recognised(
    table: Table, taken: set[int | None], rows: list[Row], options: ResultOptions
) -> int:
    rule = options.calls
    free = [column for column in range(table.width) if column not in taken]
    header = Row(0, [table.header.cell(c) if c in free else "" for c in range(table.width)])

    def filled(column: int) -> list[str]:
        return [cell for row in rows if (cell := row.cell(column))]

    def holds_results(column: int) -> bool:
        return 2 * sum(map(rule.is_result, filled(column))) >= len(filled(column)) > 0

    first, last = headers.CT, headers.SIGNAL
    if rule.above is not None:
        first, last = last, first
    roles = (first, headers.CALL, last) if rule.has_threshold else MEASURED
    headed = [headers.columns(header, role) for role in roles]
    if rule.has_threshold:
        headed[0] += headers.columns(header, headers.VALUE)
    # "Status" may be a result, or only say that there is one.
    statuses = headers.columns(header, headers.STATUS)
    headed.append([c for c in statuses if any(rule.plain_call(x) is not None for x in filled(c))])
    others = [column for column in free if not table.has(column, *_LABELS, *FLAGS)]
    if rule.has_threshold:
        # A column of measurements that is still empty is not swapped for another kind.
        choices = [list(filter(holds_results, found)) or found for found in headed]
    else:
        choices = [list(filter(holds_results, found)) for found in headed] + headed
    if not table.header.cells:
        choices = [list(filter(holds_results, others)), others]
        # A yes or a no could answer any question, so nothing else may be on the sheet.
        words = {calls.word(cell) for column in choices[0] for cell in filled(column)}
        if any(map(str.isalpha, words & _BOOLEAN)) and (len(others) > 1 or rows != table.body):
            choices = []
    if not (chosen := next(filter(None, choices), [])):
        likely = list(filter(holds_results, others)) or others
        cause = "it names the pools, but no header is known as one of results"
        if likely:
            cause += f". If they are in column {listed(map(table.title, likely), word='or')}, "
            cause += "name it with --result-column"
        raise WrongFormError(table.sheet.name, cause)
    if len(chosen) > 1:
        titles = listed(map(table.title, chosen), word="or")
        raise InputError(
            table.sheet.name, f"the results may be column {titles}. Choose with --result-column"
        )
    return chosen[0]


def bearing(
    table: Table, taken: set[int | None], result: int, rows: list[Row], options: ResultOptions
) -> dict[int, Kind]:
    """Return the kind of each other column that has something to say of the pools' `rows`."""
    kinds: dict[int, Kind] = {}
    for column in range(table.width):
        words = {calls.word(row.cell(column)) for row in rows}
        if column == result or column in taken or words == {""}:
            continue
        if table.has(column, headers.TASK):
            if len({word.strip("-0123456789 ") for word in words} - {""}) > 1:
                raise _in_doubt(table, column, "differs between pools, so some may be controls")
        elif not table.has(column, *_LABELS, headers.HARMLESS):
            kinds[column] = _kind(table, column, result, words, options)
    return kinds


def _kind(table: Table, column: int, result: int, words: set[str], options: ResultOptions) -> Kind:
    for kind, role in _KINDS.items():
        if table.has(column, role):
            return kind
    title = text.fold(table.header.cell(column))
    if table.has(column, headers.CT[:2]):
        # A mean is of other wells too.
        return "other" if table.has(result, headers.CT) else "ct"
    if table.has(column, headers.CT) or re.search(r"\bc[tq]$", title) or words & calls.NO_CT:
        if options.result_column or re.search(r"delta|eq\.|mean", title):
            return "other"
        raise _in_doubt(table, column, "may be of another target, or of the --internal-control")
    is_text = any(word and not numbers.readings(word) for word in words)
    if table.has(column, headers.COMMENT):
        return "status" if len(words) > 1 else "other"
    if table.has(column, headers.LIKE_STATUS):
        return "status"
    if table.has(column, headers.LIKE_CALL) and not options.result_column:
        return "call"
    is_flag = words & overruling.YES and words & overruling.NO and words <= _BOOLEAN
    is_understood = all(options.calls.plain_call(word) is not None for word in words - {""})
    # A column of few words sorts the pools in some way. An instrument's own are known not to.
    sorts = is_text and 1 < len(words) <= min(3, len(table.body) - 1) and not is_understood
    if is_flag or (sorts and not instruments.of(table.sheet).name and not options.result_column):
        raise _in_doubt(table, column, 'marks some pools. If it overrules them, rename it "Omit"')
    return "other"


def _in_doubt(table: Table, column: int, why: str) -> InputError:
    cause = f"column {table.title(column)} {why}. If it has no bearing, give it to --ignore-column"
    return InputError(table.sheet.name, cause)
