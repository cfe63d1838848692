"""Types, constants and small array operations that the kernels share."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Node = Hashable

EPS = float(np.finfo(float).eps)
ACCURACY = 1e-6  # the relative error that a result may have without a warning


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of a matrix, or of each in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def upper_triangle(matrices: Array) -> Array:
    """R of the QR factorisation: a square matrix with the same A^H A."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def narrowed(factors: Array) -> Array:
    """A factor with the same F F^H, and no more columns than rows."""
    wide = factors.shape[-1] > factors.shape[-2]
    return adjoint(upper_triangle(adjoint(factors))) if wide else factors


def squares(vectors: Array) -> Array:
    """The squared length of each row."""
    return np.einsum("...i,...i->...", vectors, vectors.conj()).real


def rounded(values: Array, bits: int = 32) -> Array:
    """Drop the last bits, so that values equal but for rounding sort alike on all machines."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2.0**bits), exponent - bits)
