"""Which columns of a table are the results, and which others bear on them."""

import re

from sparserec._io import numbers, text
from sparserec._io.delimited import Row
from sparserec._io.notes import InputError, fault, quoted, wrong_form
from sparserec.lab._model import headers
from sparserec.lab._results import cells, instruments, overruling
from sparserec.lab._results.cells import CallingRule
from sparserec.lab._results.entries import ResultOptions
from sparserec.lab._results.overruling import ColumnKind
from sparserec.lab._results.table import FLAGS, MEASURED, NAMING, PLACING, SORTING, ResultsTable

_KINDS: dict[ColumnKind, headers.Role] = {
    "omit": headers.OMIT,
    "include": headers.INCLUDE,
    "status": headers.STATUS,
    "call": headers.CALL,
    "count": headers.PARTITIONS,
}
_BOOLEAN = overruling.YES | overruling.NO
_INTERNAL = ["IC", "IPC", "Internal Control"]
# Words in the header of what is worked out from Ct values, or set for them.
_DERIVED = re.compile(
    r"\b(mean|avg|average|s[de]|std|st?dev|delta|eq|conf\w*|thr\w*|cut\w*|min|max|flag|err\w*)\b|δ"
)
_LABELS = (*NAMING, *PLACING, *SORTING)


def internal_control(table: ResultsTable, options: ResultOptions) -> int | None:
    """Return the column of the internal control, as "RP" or "Ct RP", if it has its own."""
    names = [options.internal_control] if options.internal_control else _INTERNAL
    for column, header in enumerate(table.header.cells):
        if any(headers.is_result_of(header, name) for name in names):
            # Beside a column of targets, dashes say that none of those is an internal control.
            is_unused = all(cells.is_gap(row.cell(column)) for row in table.body)
            if options.internal_control or not is_unused or table.targets() is None:
                return column
    return None


def results(
    table: ResultsTable, taken: set[int | None], rows: list[Row], options: ResultOptions
) -> dict[int, str]:
    """Return the columns of results, each with its target if they are of several.

    None is taken unasked whose header is not known for that.
    """
    chosen = list(map(table.named_column, options.result_column))
    # A header stands for every column that has it.
    wanted = set(map(text.fold, options.result_column))
    chosen += [c for c, name in enumerate(table.header.cells) if name and text.fold(name) in wanted]
    chosen = list(dict.fromkeys(chosen)) or _recognised(table, taken, rows, options)
    for column in chosen:
        title = f"column {quoted(table.title(column))}"
        check_kind(table.sheet.name, title, table.header.cell(column), options)
        is_bits = {row.cell(column) for row in rows} - {""} == {"0", "1"}
        if is_bits and (options.rule.above or 0) >= 1 and not table.has(column, headers.SIGNAL):
            cause = "{title} holds only 0 and 1. Leave out `above`"
            raise fault(table.sheet.name, "cut-off", cause, title=title)
    names = {column: headers.target_in(table.header.cell(column)).target for column in chosen}
    if len(set(names.values())) == 1:
        return dict.fromkeys(chosen, "")
    return {column: name or str(table.title(column)) for column, name in names.items()}


def check_kind(place: str, title: str, header: str, options: ResultOptions) -> None:
    """Refuse results whose header says that they are not what the options take them for."""
    if headers.has_role(header, headers.OMIT, headers.INCLUDE):
        cause = "{title} is a flag, and no result. See `result_column`"
        raise fault(place, "which column", cause, title=title)
    if options.rule.above is not None and headers.has_role(header, headers.CT):
        cause = "{title} holds Ct values. Give `ct_below`, not `above`"
        raise fault(place, "cut-off", cause, title=title)
    if options.rule.ct_below is not None and headers.has_role(header, headers.SIGNAL):
        cause = "{title} holds no Ct values. Give `above` for a signal"
        raise fault(place, "cut-off", cause, title=title)


def _recognised(
    table: ResultsTable, taken: set[int | None], rows: list[Row], options: ResultOptions
) -> list[int]:
    """Return the columns that look like the results: one, or its replicates, or one a target."""
    rule = options.rule
    free = [column for column in range(table.width) if column not in taken]
    header = Row(0, [table.header.cell(c) if c in free else "" for c in range(table.width)])
    of_targets = _of_targets(header) if rule.ct_below is not None else []
    if len(of_targets) > 1 and not headers.columns(header, headers.CT[:1]):
        # One that is blank in every pool is still a target, whose controls count.
        return of_targets

    others = [column for column in free if not table.has(column, *_LABELS, *FLAGS)]
    if table.header.cells:
        chosen = _by_header(header, rows, rule)
    else:
        chosen = _by_cells(table, others, rows, rule)
    if not chosen:
        likely = _holding_results(others, rows, rule) or others
        cause = "it names the pools, but no header is known as one of results"
        if likely:
            cause += ". If they are in column {columns:any}, name it with `result_column`"
        titles = list(map(table.title, likely))
        raise wrong_form(table.sheet.name, "which column", cause, columns=titles)
    named = [headers.target_in(table.header.cell(column)) for column in chosen]
    are_replicates = all(own.is_replicate and not own.target for own in named)
    if len(chosen) > 1 and not are_replicates:
        cause = (
            "the results may be column {columns:any}. Choose with `result_column`, "
            "which takes several for replicates or targets"
        )
        raise fault(table.sheet.name, "which column", cause, columns=list(map(table.title, chosen)))
    return chosen


def _by_header(header: Row, rows: list[Row], rule: CallingRule) -> list[int]:
    """Return the columns of the best kind of header that the table has."""
    roles: tuple[headers.Role, ...]
    if rule.above is not None:
        roles = (headers.SIGNAL, headers.CALL, headers.CT)
    elif rule.ct_below is not None:
        roles = (headers.CT, headers.CALL, headers.SIGNAL)
    else:
        roles = MEASURED
    headed = [headers.columns(header, role) for role in roles]
    if rule.has_threshold:
        headed[0] += headers.columns(header, headers.VALUE)

    def holds_calls(column: int) -> bool:
        return any(rule.plain_call(cell) is not None for cell in _filled(rows, column))

    # "Status" may be a result, or only say that there is one.
    headed.append(list(filter(holds_calls, headers.columns(header, headers.STATUS))))
    if rule.has_threshold:
        # A column of measurements that is still empty is not swapped for another kind.
        choices = [_holding_results(found, rows, rule) or found for found in headed]
    else:
        choices = [_holding_results(found, rows, rule) for found in headed] + headed
    return next(filter(None, choices), [])


def _by_cells(
    table: ResultsTable, columns: list[int], rows: list[Row], rule: CallingRule
) -> list[int]:
    """Return those of `columns` that may be the results of a table with no header."""
    holding = _holding_results(columns, rows, rule)
    words = {cells.word(cell) for column in holding for cell in _filled(rows, column)}
    says_yes_or_no = any(map(str.isalpha, words & _BOOLEAN))
    # A yes or a no could answer any question, so nothing else may be on the sheet.
    if says_yes_or_no and (len(columns) > 1 or rows != table.body):
        return []
    return holding or columns


def _holding_results(columns: list[int], rows: list[Row], rule: CallingRule) -> list[int]:
    """Return those of `columns` in which at least half of what is filled in is a result."""
    holding = []
    for column in columns:
        filled = _filled(rows, column)
        if filled and 2 * sum(map(rule.is_result, filled)) >= len(filled):
            holding.append(column)
    return holding


def _filled(rows: list[Row], column: int) -> list[str]:
    return list(filter(None, (row.cell(column) for row in rows)))


def _of_targets(header: Row) -> list[int]:
    """Return the columns that are called as "Ct FluA" and "RSV Cq" are."""
    return [
        column
        for column, name in enumerate(map(text.fold, header.cells))
        if re.search(r"^c[tqp]\b.|.\bc[tqp](\)| rep.*| ?[1-9])?$", name)
        and not _DERIVED.search(name)
        and headers.target_in(name).target
    ]


def bearing(
    table: ResultsTable,
    taken: set[int | None],
    results: list[int],
    rows: list[Row],
    options: ResultOptions,
) -> dict[int, ColumnKind]:
    """Return the kind of each other column that has something to say of the pools' `rows`."""
    kinds: dict[int, ColumnKind] = {}
    for column in range(table.width):
        words = {cells.word(row.cell(column)) for row in rows}
        if column in results or column in taken or words == {""}:
            continue
        if table.has(column, headers.TASK):
            if len({word.strip("-0123456789 ") for word in words} - {""}) > 1:
                raise _in_doubt(table, column, "differs between pools, so some may be controls")
        elif not table.has(column, *_LABELS, headers.HARMLESS):
            kinds[column] = _kind(table, column, results[0], words, options)
    return kinds


def bears_on(title: str | int, target: str, every: set[str]) -> bool:
    """Whether a column is about `target`. "RSV Result" is about no other of `every` target."""
    words = text.fold(str(title))
    own = {name for name in every if re.search(rf"\b{re.escape(text.fold(name))}\b", words)}
    return not own or target in own


def _kind(
    table: ResultsTable, column: int, result: int, words: set[str], options: ResultOptions
) -> ColumnKind:
    for kind, role in _KINDS.items():
        if table.has(column, role):
            return kind
    title = text.fold(table.header.cell(column))
    if table.has(column, headers.CT[:2]):
        # A mean is of other wells too.
        return "other" if table.has(result, headers.CT) else "ct"
    if table.has(column, headers.CT) or re.search(r"\bc[tq]$", title) or words & cells.NO_CT:
        if options.result_column or _DERIVED.search(title):
            return "other"
        raise _in_doubt(table, column, "may be of another target, or of the `internal_control`")
    is_text = any(word and not numbers.readings(word) for word in words)
    if table.has(column, headers.COMMENT):
        return "status" if len(words) > 1 else "other"
    if table.has(column, headers.LIKE_STATUS):
        return "status"
    if table.has(column, headers.LIKE_CALL) and not options.result_column:
        return "call"
    is_flag = words & overruling.YES and words & overruling.NO and words <= _BOOLEAN
    is_understood = all(options.rule.plain_call(word) is not None for word in words - {""})
    # A column of few words sorts the pools in some way. An instrument's own are known not to.
    has_few_words = 1 < len(words) <= min(3, len(table.body) - 1)
    sorts = is_text and has_few_words and not is_understood
    if is_flag or (sorts and not instruments.of(table.sheet).name and not options.result_column):
        why = 'marks some pools. Choose rows with `where`, or rename it "Target" or "Omit"'
        raise _in_doubt(table, column, why)
    return "other"


def _in_doubt(table: ResultsTable, column: int, why: str) -> InputError:
    cause = "column {column:quoted} " + why + ". If it has no bearing, give it to `ignore_column`"
    return fault(table.sheet.name, "which column", cause, column=table.title(column))
