"""Every Arrow layout that is read in place, against the same values as Python objects."""

import gc

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparserec.sketches import SparseVector

TEXTS = st.lists(st.text(max_size=20), max_size=40)
BYTES = st.lists(st.binary(max_size=30), max_size=40)
SMALL = st.lists(st.integers(0, 127), max_size=40)
NUMBERS = [pa.type_for_alias(f"{kind}{size}") for kind in "iu" for size in (1, 2, 4, 8)]
LAYOUTS = [
    *(("str", TEXTS, kind) for kind in (pa.string(), pa.large_string(), pa.string_view())),
    *(("bytes", BYTES, kind) for kind in (pa.binary(), pa.large_binary(), pa.binary_view())),
    ("bytes", st.lists(st.binary(min_size=3, max_size=3), max_size=40), pa.binary(3)),
    *(("u64", SMALL, kind) for kind in (*NUMBERS, pa.float32(), pa.float64())),
]


def sketched(kind, keys, weights=None):
    sketch = SparseVector(8, kind)
    sketch.update(keys, weights)
    return sketch


@pytest.mark.parametrize(("kind", "lists", "layout"), LAYOUTS, ids=[str(c[2]) for c in LAYOUTS])
@given(data=st.data())
def test_a_slice_between_nulls_reads_as_its_values(kind, lists, layout, data):
    values = data.draw(lists)
    before = data.draw(st.integers(0, 11))
    whole = pa.array([None] * before + values + [None], layout)
    rows = slice(before, before + len(values))
    # Reversed, so that no index is its own row. The entries keep their nulls, which no row names.
    indices = pa.array(range(len(whole)), data.draw(st.sampled_from(NUMBERS)))[rows][::-1]
    for column in (whole[rows], pa.DictionaryArray.from_arrays(indices, whole)):
        assert sketched(kind, column) == sketched(kind, values)
    with pytest.raises(ValueError, match="null") as raised:
        sketched(kind, whole[before:])
    assert raised.value.row == len(values)


@given(st.lists(st.booleans(), min_size=9, max_size=40), st.integers(0, 9))
def test_bools_are_weights_from_any_bit_on(flags, start):
    keys = np.arange(len(flags) - start)
    assert sketched("u64", keys, pa.array(flags)[start:]) == sketched("u64", keys, flags[start:])


def test_long_strings_are_found_in_every_buffer_of_a_view():
    texts = [f"{number:0200}" for number in range(2000)]
    column = pa.array(texts, pa.string_view())
    assert len(column.buffers()) > 3
    assert sketched("str", column[7:]) == sketched("str", texts[7:])


def test_a_buffer_that_is_not_aligned_is_read():
    keys = np.arange(5, dtype=np.uint64) << 40
    buffer = pa.py_buffer(b"\0" + keys.tobytes())[1:]
    assert buffer.address % 8
    column = pa.Array.from_buffers(pa.uint64(), 4, [None, buffer], offset=1)
    assert sketched("u64", column) == sketched("u64", keys[1:])


def test_offsets_and_indices_that_point_outside_are_refused():
    offsets = pa.py_buffer(np.array([0, 1, 99, 3], np.int32))
    strings = pa.Array.from_buffers(pa.string(), 3, [None, offsets, pa.py_buffer(b"abc")])
    with pytest.raises(ValueError, match="row 1: the string is outside its buffer"):
        sketched("str", strings)
    indexed = pa.DictionaryArray.from_arrays([0, -1], ["a"], safe=False)
    with pytest.raises(ValueError, match="row 1: the index is outside the dictionary"):
        sketched("str", indexed)


def test_every_array_is_released_even_after_an_error():
    gc.collect()
    before = pa.total_allocated_bytes()
    sketched("u64", pa.array(range(1000)))
    sketched("u64", pa.chunked_array([range(1000), range(9)]))
    with pytest.raises(ValueError, match="null"):
        sketched("u64", pa.chunked_array([range(1000), [None], range(1000)], pa.int64()))
    gc.collect()
    assert pa.total_allocated_bytes() == before
