"""The paper's formulas, written as it writes them.

They are for study and for checking. `recover` and `expected_error` give the same answers, and
also know when floating point has spoilt them.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyfromroots
from scipy.special import exprel

from gsp._numerics import tolerances as tol
from gsp._numerics.arrays import Array, Node, nearly_real
from gsp._numerics.checks import finite, fits_in_array, whole
from gsp.errors import ConditioningWarning, RecoveryError
from gsp.plans import aggregation, space_shift
from gsp.recovery._diagnosis import explain
from gsp.recovery._system import System
from gsp.sampling._sample import sample
from gsp.shift import Band, Shift
from gsp.shift._band import (
    is_real,
    require_band,
)
from gsp.shift._nodes import node_index
from gsp.shift._shift import require_shift

_PAIR_SIZE = 20  # a Python tuple of two numbers takes the memory of that many in an array


def gft(shift: Shift, x: Any) -> Array:
    """The graph Fourier transform x̂ = V⁻¹ x (Section III-A).

    Examples
    --------
    >>> gft(Shift([[0, 1], [1, 0]]), [1, 1]).round(3) + 0
    array([1.414, 0.   ])
    """
    require_shift(shift)
    return np.linalg.solve(shift.spectrum().vectors, shift.align(x))


def inverse_gft(shift: Shift, coefficients: Any) -> Array:
    """The signal x = V x̂ with these N `coefficients`; real if it is so but for rounding."""
    require_shift(shift)
    given = shift.align(np.asarray(coefficients), "The coefficients")
    signal = shift.spectrum().vectors @ given
    return signal.real if nearly_real(signal) else signal


def all_shifts(shift: Shift, x: Any, count: int | None = None) -> Array:
    """The matrix Y = [x, S x, S² x, …] with `count` columns, N by default.

    Row i is all that node i sees.

    Examples
    --------
    >>> all_shifts(Shift([[0, 2], [2, 0]]), [1, 0], count=3)
    array([[1., 0., 4.],
           [0., 2., 0.]])
    """
    require_shift(shift)
    count = len(shift.nodes) if count is None else whole(count, "count", 1)
    fits_in_array(_PAIR_SIZE * count * len(shift.nodes), "Ask for fewer columns with `count`.")
    samples = sample(shift, x, space_shift((i, p) for i in shift.nodes for p in range(count)))
    return samples.reshape(len(shift.nodes), count, *samples.shape[1:])


def vandermonde(eigenvalues: Any, count: int) -> Array:
    """The matrix Ψ with ``Ψ[l, k] = eigenvalues[k]**l``, for l below `count`.

    Lemma 1 says that row i of Y is Ψ diag(V[i]) x̂.

    Examples
    --------
    >>> vandermonde([2, -1], 3)
    array([[ 1.,  1.],
           [ 2., -1.],
           [ 4.,  1.]])
    """
    return np.vander(finite(eigenvalues, "The eigenvalues"), whole(count, "count", 1), True).T


def interpolator(band: Band, node: Node, first: int = 0, step: int = 1) -> Array:
    """The N × K matrix that turns K aggregated samples into the signal (Section III-D).

    It is V_K diag(V_K[i])⁻¹ (C Ψ E_K)⁻¹, with no linear solver: row k of the inverse of a
    Vandermonde matrix holds the coefficients of the k-th Lagrange polynomial.
    """
    require_band(band)
    system = System.of(band, aggregation(node, len(band), first, step))
    if system.error_bound >= 1:
        raise RecoveryError(explain(system))
    if system.error_bound > tol.ACCURACY:
        warnings.warn(explain(system), ConditioningWarning, stacklevel=2)
    roots = band.eigenvalues**step
    others = [np.delete(roots, k) for k in range(len(band))]
    lagrange = [polyfromroots(rest) / np.prod(roots[k] - rest) for k, rest in enumerate(others)]
    seen = band.vectors[system.positions[0]] * band.eigenvalues**first
    matrix = band.vectors / seen @ np.array(lagrange)
    return matrix.real if is_real(band) else matrix


def schemes(size: int, count: int) -> list[tuple[int, int]]:
    """The admissible schemes C_K(n0, N0) of Remark 1, as (first, step) for `aggregation`.

    They take `count` samples from the shifts below `size`, which in the paper is N.

    Examples
    --------
    >>> schemes(4, 2)
    [(0, 1), (1, 1), (2, 1), (0, 2), (1, 2)]
    """
    count = whole(count, "count", 1, whole(size, "size", 1))
    steps = range(1, (size // count if count > 1 else 1) + 1)
    fits_in_array(_PAIR_SIZE * size * len(steps), "Allow fewer shifts.")
    return [(first, step) for step in steps for first in range(size - step * (count - 1))]


def node_scores(band: Band, first: int = 0, step: int = 1) -> pd.Series:
    """The closed form for the best node under observation noise, highest score first.

    The score is Σ_k ``|V[i, k]|²`` Σ_m ``|λ_k|^(2 (first + m step))``, over m below K, and the
    metric e4 is the noise variance divided by it. The paper's exponent is n0 = `first` + 1,
    one too many, and its geometric sum is 0/0 at a modulus of 1. Both are mended here.
    A high score does not mean that the node can recover the band.
    """
    require_band(band)
    plan = aggregation(band.shift.nodes[0], len(band), first, step)
    System.of(band, plan)  # refuses powers that overflow
    power = np.abs(band.eigenvalues) ** 2
    rate = step * np.log(np.maximum(power, tol.TINY))
    series = len(band) * exprel(len(band) * rate) / exprel(rate)
    scores = np.abs(band.vectors) ** 2 @ (power**first * series)
    index = node_index(band.shift.nodes)
    return pd.Series(scores, index, name="score").sort_values(ascending=False, kind="stable")


def best_first_shift(band: Band, latest: int) -> int:
    """The rule for n0: the `first` shift, up to `latest`, with the least e3.

    Under observation noise, starting one shift later divides det R̂ by the product of the
    squared moduli of the band's eigenvalues. So start at once if that is at most 1, and
    otherwise as late as allowed.

    Examples
    --------
    >>> best_first_shift(Shift([[0, 2], [2, 0]]).band(2), latest=5)
    5
    """
    require_band(band)
    latest = whole(latest, "latest")
    with np.errstate(divide="ignore"):
        return latest if np.log(np.abs(band.eigenvalues)).sum() > tol.SAME_KEY else 0
