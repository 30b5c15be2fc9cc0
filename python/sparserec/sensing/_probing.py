"""What an operator really does, found by trying it on random vectors."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Product = Callable[[NDArray[Any]], NDArray[Any]]

# An adjoint is wrong if <Ax, y> and <x, A*y> differ by this share of their usual size.
_ADJOINT_TOLERANCE = 0.01

# A(ix) is iAx if they differ by less than this share, which allows for single precision.
_LINEAR_TOLERANCE = 1e-4


@dataclasses.dataclass(frozen=True)
class Sides:
    """Which numbers an operator works on, and whether it is linear over the complex ones.

    The Fourier transform of a real signal has a real x and a complex y, and its adjoint drops the
    imaginary part. Such an operator is linear over the reals only, whatever its dtype says.
    """

    complex_x: bool
    complex_y: bool
    is_linear: bool


REAL = Sides(complex_x=False, complex_y=False, is_linear=True)
COMPLEX = Sides(complex_x=True, complex_y=True, is_linear=True)


def noise(length: int, is_complex: bool) -> NDArray[Any]:
    """Return a random vector, which is the same each time."""
    random = np.random.default_rng(0)
    if is_complex:
        return random.standard_normal(2 * length).view(complex)
    return random.standard_normal(length)


def sides(forward: _Product, adjoint: _Product, n: int, says_complex: bool, name: str) -> Sides:
    """Find the sides of an operator, and refuse it if its two products are not one matrix's.

    It gets a complex vector only after it has shown, or said, that it has to do with those.
    """
    x = noise(n, False)
    image = forward(x)
    if np.iscomplexobj(image):
        # The image of a real x may be special, so the adjoint is tried on any vector.
        takes_complex = bool(adjoint(noise(len(image), True)).imag.any())
    else:
        takes_complex = says_complex or np.iscomplexobj(adjoint(image))

    is_linear = False
    if takes_complex:
        x = noise(n, True)
        image = forward(x)
        departure = np.linalg.norm(forward(1j * x) - 1j * image)
        is_linear = bool(departure <= _LINEAR_TOLERANCE * np.linalg.norm(image))
    complex_y = bool(image.imag.any())
    back = adjoint(image if complex_y else image.real)

    # With y = Ax the two sides are large, so a wrong scale shows as well as a wrong order.
    left = np.vdot(image, image).real
    right = np.vdot(x, back) if is_linear else np.vdot(x, back).real
    if abs(left - right) > _ADJOINT_TOLERANCE * left:
        raise ValueError(
            f"the rmatvec of {name} is not the adjoint of its matvec: <Ax, Ax> is {left:.6g}, but "
            f"<x, A*Ax> is {right.real:.6g}. For wavelets, take an orthogonal family and "
            'mode="periodization"'
        )
    if is_linear:
        return COMPLEX
    complex_x = takes_complex and bool(back.imag.any())
    return Sides(complex_x, complex_y, is_linear=False) if complex_x or complex_y else REAL
