"""Recovering a signal whose band is known (Sections III and IV-A)."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsp._numerics import tolerances as tol
from gsp._numerics.arrays import Array, adjoint, frozen
from gsp._numerics.checks import columns, fits_in_array
from gsp.errors import ConditioningWarning, RecoveryError
from gsp.noise._models import parts_of
from gsp.plans import Plan, as_plan
from gsp.recovery._blue import blue
from gsp.recovery._system import System
from gsp.recovery.conditions import explain
from gsp.shift import Band
from gsp.shift._band import (
    cut_warning,
    real_if_due,
)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A recovered signal.

    Attributes
    ----------
    signal
        In the order of ``shift.nodes``, with a column for each column of the samples.
    coefficients
        Its K frequency coefficients.
    support
        The indices of those frequencies.
    covariance
        Of the error in the coefficients, K × K. Zero if no noise was given.
    error_bound
        The relative error that rounding can cause. It leaves out noise, and whatever part of
        the signal lies outside the band.
    residual
        ‖samples − fit‖ / ‖samples‖. With only K samples it is zero whatever the signal.
    band
        The band of those frequencies. None if `identify` found the zero signal.
    """

    signal: Array
    coefficients: Array
    support: tuple[int, ...]
    covariance: Array
    error_bound: float
    residual: float
    band: Band | None

    def signal_covariance(self) -> Array:
        """The paper's R_e = V_K R̂_e V_K^H. It is N × N, so it is formed only on request."""
        fits_in_array(len(self.signal) ** 2, "Work with `covariance` and the band's vectors.")
        vectors = self.band.vectors if self.band else np.zeros((len(self.signal), 0))
        return np.real_if_close(vectors @ self.covariance @ adjoint(vectors))


def recover(band: Band, plan: Plan, samples: Any, noise: Any = None) -> Estimate:
    """Estimate a signal in the `band` from its `samples`: the best linear unbiased estimate.

    With K samples this is the paper's interpolator V_K (C Ψ_i)⁻¹ ȳ. With more, it weighs them
    by the `noise`: a model or a covariance matrix, which may be singular. With no noise given,
    it is ordinary least squares. `samples` may hold many trials as columns.

    Clean samples of a bandlimited signal give it back to a relative error of 1e-6, or else
    there is a `ConditioningWarning` or a `RecoveryError` that names the cause.

    Examples
    --------
    >>> import networkx as nx, gsp
    >>> shift = gsp.Shift(nx.path_graph(3))
    >>> plan = gsp.aggregation(0, 3)
    >>> recover(shift.band(3), plan, gsp.sample(shift, [5, 7, 2], plan)).signal.round(9)
    array([5., 7., 2.])
    """
    estimate, doubt = _estimate(System.of(band, as_plan(plan)), samples, noise)
    if doubt:
        warnings.warn(doubt, ConditioningWarning, stacklevel=2)
    return estimate


def explained_by_rounding(residual: Array, coefficients: Array, unit: float) -> Array:
    """For each column, whether its `residual` is no more than rounding leaves."""
    allowed = (
        tol.MISFIT_MARGIN * unit * np.sqrt(len(residual)) * np.linalg.norm(coefficients, axis=0)
    )
    return np.linalg.norm(residual, axis=0) <= allowed


def _estimate(system: System, samples: Any, noise: Any) -> tuple[Estimate, str]:
    """Return the estimate, and the reason to doubt it if there is one."""
    band, plan = system.band, system.plan
    given = columns(samples, "The samples", len(plan), "pair of the plan")
    parts = None if noise is None else parts_of(noise, band.shift, len(band), len(plan))
    bound = system.error_bound
    if bound >= 1:
        raise RecoveryError(explain(system))

    scaled = given.reshape(len(plan), -1) / system.scale[:, None]
    size = np.abs(scaled).max(axis=0)  # worked at size 1, so that squares cannot overflow
    scaled = scaled / np.where(size > 0, size, 1)
    coefficients = system.gain @ scaled
    misfit = scaled - system.rows @ coefficients
    noisy = ~explained_by_rounding(misfit, coefficients, band.rounding.unit)
    gain, spread = system.blue(parts) if parts else (None, np.zeros((len(band), 1)))
    tolerated = tol.ACCURACY
    # Unbiased estimators all agree on samples that fit exactly, so those keep the steadiest.
    if noisy.any():
        if gain is None:
            gain = blue(system.rows, 1 / system.scale, np.zeros((len(plan), 0)), 0)[0]
        coefficients = coefficients + gain @ (misfit * noisy)
        bound = max(bound, system.bound(gain))
        if noisy.all():  # rounding that is small beside the noise deserves no warning
            length = (np.linalg.norm(coefficients, axis=0) * size).max()
            tolerated = max(
                tol.ACCURACY, tol.BESIDE_NOISE * float(np.linalg.norm(spread)) / (length or 1)
            )

    weights = system.scale[:, None] / system.scale.max()
    misfits = np.linalg.norm((scaled - system.rows @ coefficients) * weights, axis=0)
    residual = (misfits / np.where(size > 0, np.linalg.norm(scaled * weights, axis=0), 1)).max()
    coefficients = (coefficients * size).reshape(len(band), *given.shape[1:])
    signal = real_if_due(band, band.vectors @ coefficients, given)
    covariance = frozen(spread @ adjoint(spread))
    estimate = Estimate(
        frozen(signal), frozen(coefficients), band.support, covariance, bound, float(residual), band
    )
    if bound > tolerated:
        return estimate, f"Rounding may cause a relative error of {bound:.1e}. {explain(system)}"
    return estimate, cut_warning(band)
