"""The ways in which people and their programs save one table.

Each form takes rows, the first a header, and gives a file's extension and bytes. Cells are text,
integers or floats.
"""

import csv
import gzip
import io
import unicodedata

import pytest


def delimited(rows, separator=",", end="\n", **options):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return stream.getvalue()


def saved(encoding="utf-8", **options):
    return lambda rows: ("csv", delimited(rows, **options).encode(encoding))


def edited(change, **options):
    return lambda rows: saved(**options)(change(rows))


def rewritten(change):
    return lambda rows: ("csv", change(delimited(rows)).encode())


def with_decimal_commas(rows):
    return [[str(c).replace(".", ",") if isinstance(c, float) else c for c in row] for row in rows]


def workbook(change=lambda rows: rows, notes_first=False):
    def save(rows):
        book = pytest.importorskip("openpyxl").Workbook()
        if notes_first:
            book.active.append(["Run by the night shift"])
        sheet = book.create_sheet("data") if notes_first else book.active
        for row in change(rows):
            sheet.append(row)
        stream = io.BytesIO()
        book.save(stream)
        return "xlsx", stream.getvalue()

    return save


def mixed_line_ends(text):
    ends = ["\r\n", "\n", "\r"]
    return "".join(line + ends[number % 3] for number, line in enumerate(text.splitlines()))


def with_title(rows):
    return [["Run 12, second floor"], ["Exported", "2024-03-01"], [], *rows]


FORMS = {
    "clean": saved(),
    "byte-order mark": saved("utf-8-sig"),
    "UTF-16": saved("utf-16"),
    "UTF-16 with tabs": saved("utf-16", separator="\t", end="\r\n"),
    "UTF-16 big-endian with no mark": saved("utf-16-be"),
    "UTF-32": saved("utf-32"),
    "Windows-1252": saved("cp1252", end="\r\n"),
    "decomposed accents": rewritten(lambda text: unicodedata.normalize("NFD", text)),
    "tabs": saved(separator="\t"),
    "pipes": saved(separator="|"),
    "semicolons with decimal commas": edited(with_decimal_commas, separator=";"),
    "quoted decimal commas": edited(with_decimal_commas),
    "declared separator": lambda rows: ("csv", ("sep=;\n" + delimited(rows, ";")).encode()),
    "all quoted": saved(quoting=csv.QUOTE_ALL),
    "CR LF": saved(end="\r\n"),
    "CR": saved(end="\r"),
    "CR CR LF": saved(end="\r\r\n"),
    "mixed line ends": rewritten(mixed_line_ends),
    "no last line end": rewritten(str.rstrip),
    "title": edited(with_title),
    "title with semicolons": edited(lambda r: with_title(with_decimal_commas(r)), separator=";"),
    "empty rows": edited(lambda rows: [[], *rows[:2], [], ["  "], *rows[2:], [], []]),
    "rows of separators": edited(lambda r: [*r[:3], [""] * len(r[0]), *r[3:], [""] * len(r[0])]),
    "header case": edited(lambda rows: [[name.upper() for name in rows[0]], *rows[1:]]),
    "header spaces": edited(lambda rows: [[f" {name}\u00a0" for name in rows[0]], *rows[1:]]),
    "padded cells": edited(lambda rows: [[f" {cell} " for cell in row] for row in rows]),
    "space before quotes": lambda rows: (
        "csv",
        "".join(", ".join(f'"{cell}"' for cell in row) + "\n" for row in rows).encode(),
    ),
    "trailing separators": edited(lambda rows: [[*row, ""] for row in rows]),
    "trailing separators below the header": edited(lambda r: [r[0], *([*x, ""] for x in r[1:])]),
    "trailing separator in the header": edited(lambda rows: [[*rows[0], ""], *rows[1:]]),
    "columns reversed": edited(lambda rows: [row[::-1] for row in rows]),
    "extra column": edited(lambda r: [[*r[0], "comment"], *([*row, "fine"] for row in r[1:])]),
    "gzip": lambda rows: ("csv.gz", gzip.compress(delimited(rows).encode())),
    "xlsx": workbook(),
    "xlsx with a title and a margin": workbook(lambda r: [[None, *x] for x in with_title(r)]),
    "xlsx after a sheet of notes": workbook(notes_first=True),
    "xlsx with numbers as text": workbook(lambda rows: [list(map(str, row)) for row in rows]),
}

each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def write(shell, stem, form, rows):
    suffix, data = form(rows)
    return shell.write(f"{stem}.{suffix}", data)
