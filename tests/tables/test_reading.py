"""Files that change, mislead or hold more than it seems, under `top` and `quantiles`."""

import bz2
import datetime as dt
import io
import lzma
import os
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import sparserec as sr
from sparserec._io import passes
from tables.files import saved

pa = pytest.importorskip("pyarrow")


def test_every_stream_of_a_packed_file_is_read_or_is_an_error():
    padded = saved("a.xz", lzma.compress(b"a\n") + bytes(4) + lzma.compress(b"b\n"))
    assert sr.tables.top(padded).to_dict() == {"a": 1, "b": 1}
    for pack, name in ((bz2.compress, "b.bz2"), (lzma.compress, "b.xz")):
        whole = pack(b"b\n")
        for place in (0, 12):
            hurt = whole[:place] + bytes([whole[place] ^ 255]) + whole[place + 1 :]
            with pytest.raises(sr.tables.InputError, match="damaged"):
                sr.tables.top(saved(name, pack(b"a\n") + hurt + pack(b"c\n")))


def test_a_pattern_passes_over_what_a_folder_does():
    for name in ("out/day=1/p.csv", "out/_temporary/0/day=1/p.csv", "delta/p.csv"):
        saved(name, "k\na\n")
    Path("delta/_delta_log").mkdir()
    assert sr.tables.top("out/**/*.csv", "k").total == sr.tables.top("out", "k").total == 1
    with pytest.raises(sr.tables.InputError, match="Delta"):
        sr.tables.top("delta/*.csv", "k")


def test_a_partition_called_null_is_text():
    saved("h/p=NULL/t.csv", "id\n1\n")
    assert sr.tables.top("h", "p").to_dict() == {"NULL": 1}


def test_a_user_with_a_space_does_not_move_a_logs_fields():
    line = '10.0.0.2 - {} [01/May/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 5\n'
    log = saved("access.log", "".join(map(line.format, ["-", "a b", "a b c"])))
    assert sr.tables.top(log, "client").to_dict() == {"10.0.0.2": 3}


def test_rounded_weights_are_not_called_exact():
    bill = saved("bill.csv", "service,cost\n" + "calls,0.004\n" * 1000 + "disk,0.75\n")
    rounded = sr.tables.top(bill, "service", weight="cost", weight_scale=100)
    assert not rounded.exact
    assert "rounded" in [note.kind for note in rounded.notes]
    whole = sr.tables.top(bill, "service", weight="cost", weight_scale=1000)
    assert (whole.exact, whole.to_dict()) == (True, {"calls": 4000, "disk": 750})


@pytest.mark.parametrize("start", [dt.date(1969, 12, 30), dt.datetime(2024, 1, 1, 0, 0, 0, 5)])
def test_quantiles_of_dates_and_timestamps(start):
    values = [start + dt.timedelta(days) for days in (3, 0, 400, 1, 2)]
    text = saved("t.csv", "at\n" + "".join(f"{value}\n" for value in values))
    for source in (pa.table({"at": values}), text):
        found = sr.tables.quantiles(source, "at", [0, 0.5, 1])
        assert (found.exact, found.values) == (True, sorted(values)[::2])


def test_quantiles_that_lost_digits_are_not_called_exact():
    wide = pa.table({"v": [Decimal(7 * 10**22 + 1), Decimal(7 * 10**22 + 2)]})
    assert not sr.tables.quantiles(wide, "v", [0, 1]).exact


class TestAFileThatChangesBetweenPasses:
    ROWS = 40_000

    def median_with(self, change, monkeypatch):
        def lines(values):
            return "".join(f"{value},1\n" for value in values)

        saved("t.csv", "v,w\n" + lines(np.random.default_rng(0).permutation(self.ROWS)))
        opened = passes.File.opened
        count = 0

        def open_after_a_change(file, *arguments, **options):
            nonlocal count
            count += 1
            if count == 4:
                change(lines([-1] * 5000))
            return opened(file, *arguments, **options)

        monkeypatch.setattr(passes.File, "opened", open_after_a_change)
        found = sr.tables.quantiles("t.csv", "v", 0.5, memory=2**14)
        assert count >= 4
        return found

    def test_what_was_added_is_not_read(self, monkeypatch):
        def append(text):
            with Path("t.csv").open("a") as file:
                file.write(text)

        found = self.median_with(append, monkeypatch)
        assert (found.total, found.values, found.exact) == (self.ROWS, [self.ROWS // 2 - 1], True)

    @pytest.mark.parametrize("copies", [1, 20])
    def test_one_that_was_written_anew_is_an_error(self, copies, monkeypatch):
        with pytest.raises(sr.tables.InputError, match="changed while"):
            self.median_with(lambda text: saved("t.csv", "v,w\n" + text * copies), monkeypatch)


def test_a_pipe_that_claims_to_seek_loses_nothing(monkeypatch):
    class WindowsPipe(io.FileIO):
        def seekable(self):
            return True

        def seek(self, *_):
            return 0

        def tell(self):
            return 0

    out, into = os.pipe()
    os.write(into, b"abc\n" * 1000)
    os.close(into)
    with io.TextIOWrapper(io.BufferedReader(WindowsPipe(out), 256)) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert sr.tables.top("-").to_dict() == {"abc": 1000}
