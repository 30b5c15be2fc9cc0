import itertools

import flint
import numpy as np
import pytest

from sparserec.hashing import BinaryField


def polynomial(word):
    return flint.nmod_poly([word >> i & 1 for i in range(word.bit_length())], 2)


def word(poly):
    return sum(int(bit) << i for i, bit in enumerate(poly.coeffs()))


def elements(bits, count, seed=0):
    edges = np.array([1, 2, 2 ** (bits - 1), 2**bits - 1], dtype=np.uint64)
    return np.append(edges, np.random.default_rng(seed).integers(1, 2**bits, count, np.uint64))


def test_each_modulus_is_the_first_irreducible_with_the_fewest_terms():
    for bits in range(2, 65):
        candidates = (
            candidate
            for middle in (1, 3)
            for candidate in sorted(
                2**bits + 1 + sum(2**tap for tap in taps)
                for taps in itertools.combinations(range(1, bits), middle)
            )
        )
        first = next(c for c in candidates if polynomial(c).factor()[1][0][0].degree() == bits)
        assert BinaryField(bits).modulus == first


def test_products_and_powers_match_flint(backend):
    for bits in range(2, 65):
        field = BinaryField(bits)
        modulus = polynomial(field.modulus)
        a = elements(bits, 7)
        b = elements(bits, 7, 1)[::-1]
        exponents = elements(64, 7, 2)
        assert field.mul(a, b).tolist() == [
            word(polynomial(x) * polynomial(y) % modulus)
            for x, y in zip(a.tolist(), b.tolist(), strict=True)
        ]
        assert field.pow(a, exponents).tolist() == [
            word(polynomial(x).pow_mod(e, modulus))
            for x, e in zip(a.tolist(), exponents.tolist(), strict=True)
        ]


@pytest.mark.parametrize("bits", [2, 3, 8, 31, 32, 33, 62, 64])
def test_inverses_across_chunks(backend, bits):
    field = BinaryField(bits)
    a = elements(bits, 9001)
    assert (field.mul(a, field.inv(a)) == 1).all()


def test_the_aes_field():
    assert BinaryField(8).mul(0x57, 0x83) == 0xC1
    assert BinaryField(8).inv(0x53) == 0xCA


def test_exponents_of_any_size_and_sign():
    field = BinaryField(64)
    a = elements(64, 5)
    assert field.pow([0, 0, 5], [0, 3, 0]).tolist() == [1, 0, 1]
    assert (field.pow(a, 2**64) == a).all()
    assert (field.pow(a, -3) == field.inv(field.pow(a, 3))).all()
    assert field.pow([0, 7], 5 * (2**64 - 1)).tolist() == [0, 1]


def test_shapes_broadcast_and_odd_arrays_work():
    field = BinaryField(4)
    row = np.arange(16)
    table = field.mul(row[:, None], row)
    assert table.shape == (16, 16)
    assert table.dtype == np.uint64
    assert (table[3] == field.mul(3, row.astype(">u2"))).all()
    assert (table[3, ::-2] == field.mul(row[::-2], 3)).all()
    assert isinstance(field.mul(2, 3), np.uint64)
    assert field.mul([], 3).shape == field.inv([]).shape == (0,)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: BinaryField(1), ValueError, "at least 2"),
        (lambda: BinaryField(65), ValueError, "limit of 64"),
        (lambda: BinaryField("8"), TypeError, "whole number"),
        (lambda: BinaryField(8).mul(256, 1), ValueError, "256 is out of range"),
        (lambda: BinaryField(8).mul(1, [1, 300]), ValueError, "does not fit in 8 bits"),
        (lambda: BinaryField(8).mul(-1, 1), ValueError, "negative"),
        (lambda: BinaryField(8).mul(1.5, 1), ValueError, "whole number"),
        (lambda: BinaryField(8).mul([1, 2], [1, 2, 3]), ValueError, "shape"),
        (lambda: BinaryField(8).inv([1, 0]), ValueError, "0 has no inverse"),
        (lambda: BinaryField(8).pow(0, -1), ValueError, "0 has no inverse"),
    ],
)
def test_bad_input(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
