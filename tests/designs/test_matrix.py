import numpy as np
import pytest
import scipy.sparse

import sparserec as sr
from reference import dense, survivors
from sparserec.decoders import Comp
from sparserec.designs import Matrix


@pytest.mark.parametrize(
    ("tests", "n", "density"),
    [
        (1, 1, 1),
        (5, 63, 0.3),
        (70, 513, 0.1),
        (300, 5000, 0.1),
        (90, 140_000, 0.2),
        (900, 3000, 0.002),
    ],
)
def test_comp_matches_numpy(tests, n, density, backend):
    rng = np.random.default_rng(n)
    matrix = rng.random((tests, n), dtype=np.float32) < density
    design = Matrix(matrix)
    for defectives in ([], [0, n - 1], rng.integers(0, n, 6)):
        outcomes = matrix[:, defectives].any(axis=1)
        assert np.array_equal(design.measure(defectives), outcomes)
        found = design.decode(outcomes, Comp())
        left = survivors(matrix, outcomes)
        assert np.array_equal(found.items, left)
        is_alone = matrix[:, left][matrix[:, left].sum(axis=1) == 1].any(axis=0)
        assert np.array_equal(
            design.decode(outcomes, sr.decoders.DefiniteDefectives()).items, found.items[is_alone]
        )
    assert np.array_equal(design.pool(tests - 1), np.flatnonzero(matrix[-1]))


def test_every_form_of_a_matrix_is_the_same_design():
    matrix = np.random.default_rng(0).random((12, 70)) < 0.3
    with_stored_zero = scipy.sparse.csr_array(matrix.astype(float) + 2 * ~matrix)
    with_stored_zero.data[with_stored_zero.data == 2] = 0
    forms = [
        matrix.tolist(),
        matrix.astype(">i4"),
        np.asfortranarray(matrix.astype(float)),
        np.repeat(matrix, 2, axis=1)[:, ::2],
        scipy.sparse.coo_matrix(matrix),
        scipy.sparse.lil_array(matrix),
        with_stored_zero,
    ]
    for form in forms:
        assert Matrix(form) == Matrix(matrix)
    assert np.array_equal(dense(Matrix(matrix)), matrix)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("decoder", [None, Comp(), sr.decoders.BeliefPropagation()], ids=repr)
def test_a_batch_decodes_as_its_rows_do(threads, decoder, set_threads):
    set_threads(threads)
    rng = np.random.default_rng(0)
    design = Matrix(rng.random((100, 300)) < 0.1, 5)
    rows = np.array([design.measure(rng.integers(0, 300, 5)) for _ in range(200)])
    assert design.decode_many(rows, decoder) == [design.decode(row, decoder) for row in rows]
    assert design.decode_many(rows[:0], decoder) == []


def test_a_batch_names_the_row_that_is_too_full():
    design = sr.designs.Prefix(2**40, 30)
    rows = np.zeros((20, design.tests), dtype=bool)
    rows[13] = True
    with pytest.raises(sr.CapacityError, match="row 13"):
        design.decode_many(rows)


def test_an_item_in_no_test_is_never_ruled_out():
    found = Matrix([[1, 0, 0], [0, 1, 0]]).decode([1, 0])
    assert (found.items.tolist(), found.possible.tolist(), found.status) == ([0], [0, 2], "likely")
