"""Recovering a signal whose band is unknown (Section V)."""

import warnings
from collections.abc import Iterator
from math import comb
from typing import Any

import numpy as np
import pandas as pd

from gsp import limits
from gsp._numerics import tolerances as tol
from gsp._numerics.arrays import Array, adjoint, frozen
from gsp._numerics.checks import affordable, finite, one_of, whole
from gsp.errors import ConditioningWarning, RecoveryError
from gsp.identification import _pursuit
from gsp.identification._pencil import pencil
from gsp.identification._pursuit import Support
from gsp.identification._sparse_fit import SparseFit
from gsp.plans import Plan, as_plan
from gsp.recovery._diagnosis import progression, roots
from gsp.recovery._estimate import Estimate
from gsp.recovery._recover import estimate_in_band
from gsp.recovery._system import System
from gsp.sampling._basis import basis_of
from gsp.shift import Shift
from gsp.shift._band import (
    band_of,
)
from gsp.shift._shift import require_shift

_METHODS = ("auto", "exhaustive", "l1", "lasso", "omp", "pencil")


def identify(
    shift: Shift,
    plan: Plan,
    samples: Any,
    sparsity: int | None = None,
    method: str = "auto",
    noise: Any = None,
    *,
    gamma: float | None = None,
) -> Estimate:
    """Find which few frequencies are active, and recover the signal on them.

    Parameters
    ----------
    sparsity
        The largest number K of active frequencies. By default, the fewest that explain the
        samples.
    method
        ``"exhaustive"`` tries every support: ℓ0, or K-sparse least squares under noise.
        ``"l1"`` is the convex relaxation, ``"lasso"`` its penalised form, and ``"omp"``
        orthogonal matching pursuit. ``"pencil"`` needs no search, but 2K evenly spaced shifts
        at one node. ``"auto"`` takes the pencil where it applies, and searches otherwise.
    noise
        A model or a covariance. The samples are whitened with it.
    gamma
        The lasso's weight γ. By default, the one along `lasso_path` whose support fits best.

    Each method only proposes a support. The signal is refitted on it as by `recover`, with a
    `ConditioningWarning` if it does not explain the samples or is not the only one that does.

    Examples
    --------
    >>> import networkx as nx, gsp
    >>> shift = gsp.Shift(nx.path_graph(8))
    >>> x = shift.band([1, 4]).vectors @ [2, -1]
    >>> plan = gsp.aggregation(0, 4)
    >>> identify(shift, plan, gsp.sample(shift, x, plan)).support
    (1, 4)
    """
    require_shift(shift)
    plan, size = as_plan(plan), len(shift.nodes)
    one_of(method, "method", _METHODS)
    if gamma is not None and (method != "lasso" or not 0 < gamma < np.inf):
        raise ValueError("`gamma` is a positive number, for method='lasso' only.")
    most = min(size, max(len(plan) // 2, 1), tol.MOST_TERMS)
    if sparsity is not None:
        most = whole(sparsity, "sparsity", 1, size)
    _require_possible(plan, size, most, method)

    fit = SparseFit.of(shift, plan, samples, noise)
    rivals: list[Support] = []
    support: Support = ()
    if fit.samples.any():
        # Under noise, a given sparsity is used in full; otherwise the smallest support wins.
        sizes = range(most if fit.noisy and sparsity else 1, most + 1)
        if sparsity is None and method in ("omp", "lasso"):
            sizes = range(1, max(min(size, len(plan) - 1, tol.MOST_TERMS), 1) + 1)
        support = _choose(fit, _proposals(fit, method, sizes, gamma, rivals), sizes)
    if sparsity is None and not fit.explains(support) and gamma is None:
        raise RecoveryError(
            f"Method {method!r} found no few frequencies that explain these {len(plan)} samples. "
            "Take more (two for each active frequency), describe the noise, or give `sparsity`."
        )

    doubt = _doubt(fit, support, sparsity, rivals)
    if support:
        band = band_of(shift, support, fit.system.band.spectrum)
        estimate, rounding = estimate_in_band(System.of(band, plan), fit.samples, noise)
    else:
        nothing, residual = frozen(np.zeros((0, 0))), float(fit.samples.any())
        zero = frozen(np.zeros(size))
        estimate, rounding = Estimate(zero, nothing.ravel(), (), nothing, 0.0, residual, None), ""
    if doubt or rounding:
        warnings.warn(doubt or rounding, ConditioningWarning, stacklevel=2)
    return estimate


def lasso_path(
    shift: Shift, plan: Plan, samples: Any, noise: Any, gammas: Any = None
) -> pd.DataFrame:
    """Minimise ‖R^-½ (samples − C Ψ diag(υ_i) x̂)‖² + γ ‖x̂‖₁ for each γ (Section V-B).

    Returns x̂, with a row for each γ and a column for each frequency. By default γ falls
    geometrically from the value that zeroes every coefficient to below the noise.
    """
    require_shift(shift)
    fit = SparseFit.of(shift, as_plan(plan), samples, noise)
    if not fit.noisy:
        raise ValueError("The lasso weighs the misfit by the noise. Give a model that is not zero.")
    gammas = (
        _gammas(fit.columns, fit.target, tol.PATH_POINTS)
        if gammas is None
        else finite(gammas, "gammas")
    )
    if gammas.ndim != 1 or not gammas.size or (gammas <= 0).any():
        raise ValueError("`gammas` must be a list of positive numbers.")
    path = _pursuit.lasso(fit.columns, fit.target, gammas)
    return pd.DataFrame(path, pd.Index(gammas, name="gamma")).rename_axis(columns="frequency")


def _search_size(size: int, most: int) -> int:
    return sum(comb(size, count) for count in range(1, min(most, tol.COUNTED_TERMS) + 1))


def _require_possible(plan: Plan, size: int, most: int, method: str) -> None:
    if len(plan) < most:
        raise RecoveryError(
            f"Too few samples: {len(plan)} cannot identify {most} frequencies. Take {2 * most}."
        )
    if method == "exhaustive":
        advice = "Give a smaller `sparsity`, or use method='pencil', 'l1' or 'omp'."
        affordable(_search_size(size, most), limits.MAX_SEARCH, "supports to search", advice)
    if method == "pencil" and not _pencil_applies(plan, most):
        raise RecoveryError(
            f"The pencil needs at least {2 * most} evenly spaced shifts at one node (from shift "
            "0, in the Chebyshev basis). Use such an `aggregation`, or another method."
        )


def _pencil_applies(plan: Plan, most: int) -> bool:
    return progression(plan) is not None and len(plan) >= 2 * most


def _choose(fit: SparseFit, proposals: Iterator[Support], sizes: range) -> Support:
    """The first proposal that explains the samples, or else the one that comes closest."""
    tried = []
    for support in proposals:
        if ((sizes.start == 1 and len(sizes) > 1) or not fit.noisy) and fit.explains(support):
            return support if fit.noisy else _pruned(fit, support)
        tried.append(support)
    return min(tried, key=fit.misfit, default=())


def _pruned(fit: SparseFit, support: Support) -> Support:
    """Drop the frequencies that the fit does not need, weakest first."""
    for weak in np.array(support, dtype=int)[np.argsort(np.abs(fit.solve(support)[0]))]:
        smaller = tuple(k for k in support if k != weak)
        if not fit.explains(smaller):
            break
        support = smaller
    return support


def _proposals(
    fit: SparseFit, method: str, sizes: range, gamma: float | None, rivals: list[Support]
) -> Iterator[Support]:
    """Yield the supports that `method` proposes. A full search leaves its runner-up in `rivals`."""
    most, plan = sizes[-1], fit.system.plan
    if method == "auto":
        quick = _search_size(fit.columns.shape[1], most) <= tol.QUICK_SEARCH
        if _pencil_applies(plan, most) and not (fit.noisy and quick):
            proposed = []
            for support in _proposals(fit, "pencil", sizes, None, rivals):
                proposed.append(support)
                yield support
            yield fit.improved(min(proposed, key=fit.misfit, default=()))
        searchable = [k for k in sizes if _search_size(fit.columns.shape[1], k) <= tol.QUICK_SEARCH]
        if searchable:
            yield from _proposals(fit, "exhaustive", sizes[: len(searchable)], None, rivals)
        if not quick:
            rivals.clear()
            for other in ("omp", "lasso" if fit.noisy else "l1"):
                *_, last = (), *_proposals(fit, other, sizes, None, rivals)
                yield fit.improved(last) if len(last) <= most else ()
    elif method == "exhaustive":
        for count in sizes:
            best = _pursuit.best_two(fit.columns, fit.target, count, fit.floor)
            rivals[:] = best[1:]
            yield from best[:1]
    elif method == "pencil":
        yield from _pencil_proposals(fit, sizes)
    else:
        yield from _pursuit_proposals(fit, method, sizes, gamma)


def _pencil_proposals(fit: SparseFit, sizes: range) -> Iterator[Support]:
    band, plan = fit.system.band, fit.system.plan
    shifts = np.array(plan.shifts)
    level = (fit.samples / basis_of(band.shift, plan).growth(band.spectrum, shifts))[
        np.argsort(shifts)
    ]
    visible = np.flatnonzero(np.linalg.norm(fit.system.rows, axis=0) > band.rounding.unit)
    rates = roots(band, plan, progression(plan) or 1)[visible]
    level = level[: max(tol.PENCIL_SAMPLES, 2 * sizes[-1])]
    for support in pencil(level, rates, plan.basis == "chebyshev", sizes):
        yield tuple(visible[list(support)].tolist())


def _pursuit_proposals(
    fit: SparseFit, method: str, sizes: range, gamma: float | None
) -> Iterator[Support]:
    columns, target, most = fit.columns, fit.target, sizes[-1]
    if not fit.noisy:
        columns, target = _pursuit.orthonormal_rows(columns, target)
    if method == "omp":
        yield from _pursuit.omp(columns, target, most)
    elif method == "l1":
        slack = fit.allowance(0, tol.L1_CHANCE) if fit.noisy else 0.0
        solution = _pursuit.basis_pursuit(columns, target, slack)
        kept = most if fit.noisy else len(target)
        yield _pursuit.largest(solution, kept, tol.L1_ZERO * np.abs(solution).max())
    else:
        if gamma is not None and not fit.noisy:
            raise ValueError("`gamma` weighs the misfit by the noise. Give `noise` too.")
        gammas = (
            _gammas(columns, target, tol.SEARCH_POINTS)[1:] if gamma is None else np.array([gamma])
        )
        faint = tol.LASSO_FAINT * np.linalg.norm(target) / np.linalg.norm(columns, 2)
        for solution in _pursuit.lasso(columns, target, gammas):
            yield _pursuit.largest(
                solution, most, max(faint, tol.LASSO_ZERO * np.abs(solution).max())
            )


def _gammas(columns: Array, target: Array, count: int) -> Array:
    top = 2 * np.abs(adjoint(columns) @ target).max() or 1.0
    noise_level = np.quantile(np.linalg.norm(columns, axis=0), tol.PATH_QUANTILE)
    return np.geomspace(
        top, np.clip(noise_level * tol.PATH_END, *top * np.array(tol.PATH_SPAN)), count
    )


def _doubt(fit: SparseFit, support: Support, sparsity: int | None, rivals: list[Support]) -> str:
    """Why `support` may not be the true one, or nothing."""
    count, found = len(set(fit.system.plan)), len(support)
    if not fit.explains(support, chance=tol.WARN_CHANCE):
        return (
            f"The frequencies found, {list(support)}, do not explain the samples. The signal may "
            "have more, or the noise be larger than stated. Try another method or more samples."
        )
    if sparsity is not None and found > sparsity:
        return (
            f"The method needed {found} frequencies, not {sparsity}, so it has missed the sparse "
            "signal. Take more samples, or use method='auto'."
        )
    if rival := fit.rival(support, rivals):
        return rival
    if count < min(2 * found, fit.columns.shape[1]) and not (rivals and found == sparsity):
        return (
            f"Too few samples to be sure: {count} cannot single out {found} frequencies. "
            f"Take {2 * found}."
        )
    if found != sparsity or fit.may_be_rounding(support):
        return fit.hidden(support)
    return ""
