"""Damaged, newer and forged data."""

import zlib
from pathlib import Path

import pytest

import sparserec as sr
from isolated import run_capped

FIXTURES = sorted(Path(__file__).parent.glob("v*/*.sprc"), key=lambda p: (-p.stat().st_size, p))
SMALLEST_OF_ITS_TYPE = {type(sr.load(path)): path for path in FIXTURES}.values()
each_fixture = pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
each_type = pytest.mark.parametrize("path", SMALLEST_OF_ITS_TYPE, ids=lambda path: path.stem)


def is_refused(data):
    try:
        sr.from_bytes(data)
    except sr.FormatError:
        return True
    return False


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


@each_type
def test_every_truncation_is_refused(path):
    data = path.read_bytes()
    assert all(is_refused(data[:length]) for length in range(len(data)))
    assert is_refused(data + b"\0")


@pytest.mark.slow
@each_type
def test_every_bit_flip_is_refused(path):
    data = bytearray(path.read_bytes())
    for bit in range(8 * len(data)):
        data[bit // 8] ^= 1 << bit % 8
        assert is_refused(data), bit
        data[bit // 8] ^= 1 << bit % 8


@each_fixture
def test_a_payload_of_the_wrong_length_is_refused_despite_its_checksum(path):
    body = path.read_bytes()[:-4]
    assert not is_refused(sealed(body))
    assert all(
        is_refused(sealed(body[:length])) for length in range(0, len(body), len(body) // 500 + 1)
    )
    assert is_refused(sealed(body + b"\0"))


@each_fixture
def test_a_newer_version_is_refused_by_name(path):
    body = path.read_bytes()[:-4]
    with pytest.raises(sr.FormatError, match="version 999, which is newer"):
        sr.from_bytes(sealed(body[:4] + (999).to_bytes(2, "little") + body[6:]))


def test_other_data_is_named_for_what_it_is(tmp_path):
    (tmp_path / "table.csv").write_text("sample,pool\n")
    with pytest.raises(sr.FormatError, match=r"table\.csv: this is not sparserec data"):
        sr.load(tmp_path / "table.csv")
    with pytest.raises(sr.FormatError, match="holds a Future"):
        sr.from_bytes(sealed(b"SPRC\1\0\6Future"))
    with pytest.raises(TypeError, match="must be bytes"):
        sr.from_bytes("SPRC")


@pytest.mark.slow
def test_a_huge_size_with_a_valid_checksum_allocates_nothing():
    script = """
        import sys, zlib
        refused = 0
        for path in sys.argv[1:]:
            body = open(path, "rb").read()[:-4]
            for place in range(7, min(len(body), 160)):
                for huge in (b"\\xff" * 8, b"\\xff\\xff\\xff\\x7f", b"\\0\\0\\0\\x04", b"\\x3f"):
                    forged = body[:place] + huge + body[place + len(huge) :]
                    try:
                        sr.from_bytes(forged + zlib.crc32(forged).to_bytes(4, "little"))
                    except sr.FormatError:
                        refused += 1
        print(refused, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    """
    refused, peak_kib = map(int, run_capped(script, *FIXTURES).split())
    assert refused > 20 * len(FIXTURES)
    assert peak_kib < 100_000
