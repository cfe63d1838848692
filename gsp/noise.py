"""The noise models of Section IV-B. One definition serves theory and simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from gsp._numerics import tolerances as tol
from gsp._numerics.arrays import Array, adjoint, frozen
from gsp._numerics.checks import finite, fits_in_array, whole
from gsp.plans import Plan, as_plan
from gsp.sampling._basis import basis_of
from gsp.sampling._sample import measurement_matrix, operator_rows
from gsp.shift import Band, Shift


@dataclass(frozen=True, eq=False)
class _Parts:
    """Any sum of models, as variances of each kind and a factor of the rest."""

    observation: Array  # by node
    signal: Array  # by node
    frequency: Array  # by frequency of the band
    factor: Array  # a row for each sample
    cutoff: float = tol.NOISE_CUTOFF

    def on_samples(self, shift: Shift, plan: Plan) -> tuple[Array, Array]:
        """Return each sample's own deviation, and a factor of the noise that samples share.

        Frequency noise is left out: it looks exactly like signal, so it changes no estimator.
        """
        positions, shifts = shift.positions(plan.nodes), np.array(plan.shifts)
        variance, shared = self.observation[positions], self.factor
        if self.signal.any() and not shifts.any() and len(set(plan.nodes)) == len(plan):
            variance = variance + self.signal[positions]
        elif self.signal.any():
            rows = operator_rows(shift, basis_of(shift, plan), positions, shifts)
            heard = np.unique(rows.indices) if sparse.issparse(rows) else np.arange(rows.shape[1])
            fits_in_array(len(plan) * len(heard), "Take fewer samples with signal noise.")
            rows = rows[:, heard].toarray() if sparse.issparse(rows) else rows
            shared = np.hstack([shared, rows * np.sqrt(self.signal[heard])])
        return np.sqrt(variance), shared


class Noise:
    """What the noise models share. They add with ``+``, to each other and to a covariance.

    The methods take a `Band`, or just a `Shift` if there is no frequency noise.
    """

    __array_ufunc__ = None  # so that `matrix + noise` comes here, not to NumPy

    def _add_to(self, parts: _Parts, shift: Shift) -> _Parts:
        raise NotImplementedError

    def __add__(self, other: Any) -> "Noise":
        return _Sum(self, _as_noise(other))

    def __radd__(self, other: Any) -> "Noise":
        return self if isinstance(other, int) and other == 0 else self + other  # for sum()

    def factor(self, band: Band | Shift, plan: Plan) -> Array:
        """A matrix F with a row for each sample, such that the covariance is F F^H."""
        plan, shift = as_plan(plan), band.shift if isinstance(band, Band) else band
        parts = _parts(self, shift, len(band) if isinstance(band, Band) else None, len(plan))
        factor = joined(*parts.on_samples(shift, plan))
        if not parts.frequency.any():
            return factor
        if not isinstance(band, Band):
            raise ValueError("Frequency noise lives in a band. Pass the band, not the shift.")
        return np.hstack([factor, measurement_matrix(band, plan) * np.sqrt(parts.frequency)])

    def covariance(self, band: Band | Shift, plan: Plan) -> Array:
        """The covariance of the noise in the samples of `plan`: the paper's R̄_w."""
        factor = self.factor(band, plan)
        fits_in_array(len(factor) ** 2, "Use `factor` instead.")
        return factor @ adjoint(factor)

    def draw(
        self,
        band: Band | Shift,
        plan: Plan,
        rng: np.random.Generator | int,
        trials: int | None = None,
    ) -> Array:
        """Draw Gaussian noise to add to the samples: a vector, or a column for each trial."""
        factor = self.factor(band, plan)
        if np.iscomplexobj(factor):
            covariance = factor @ adjoint(factor)
            scale = np.sqrt(np.outer(covariance.diagonal().real, covariance.diagonal().real))
            if (
                np.abs(covariance.imag) <= tol.REAL_RESULT * scale
            ).all():  # then real samples stay real
                factor = np.hstack([factor.real, factor.imag])
        shape = factor.shape[1:] + (() if trials is None else (whole(trials, "trials", 1),))
        return factor @ np.random.default_rng(rng).standard_normal(shape)


@dataclass(frozen=True, eq=False)
class _White(Noise):
    variance: Any

    def __post_init__(self) -> None:
        given = self.variance
        labelled = isinstance(given, Mapping | pd.Series)
        values = finite(list(dict(given).values()) if labelled else given, "The variance")
        if np.iscomplexobj(values) or values.ndim > 1 or (values < 0).any():
            raise ValueError("A variance is a real number, or a list of them, and not negative.")
        kept = given.copy() if isinstance(given, pd.Series) else dict(given) if labelled else None
        plain = float(values) if values.ndim == 0 else frozen(values)
        object.__setattr__(self, "variance", plain if kept is None else kept)

    @classmethod
    def from_snr(cls, snr: float, reference: Any) -> Self:
        """The model whose variance is the mean power of `reference` over the linear `snr`.

        `reference` is what the noise is added to: the signal or the samples, and for
        `FrequencyNoise` the K coefficients.

        Examples
        --------
        >>> SignalNoise.from_snr(100, [3, 4])
        SignalNoise(variance=0.125)
        """
        if not snr > 0:
            raise ValueError(f"The SNR is a positive ratio of powers (not decibels), not {snr}.")
        values = list(reference.values()) if isinstance(reference, Mapping) else reference
        return cls(float(np.mean(np.abs(finite(values, "The reference")) ** 2)) / snr)

    def _by_node(self, shift: Shift) -> Array | float:
        scalar = isinstance(self.variance, float)
        return self.variance if scalar else shift.align(self.variance, "The variance")


class ObservationNoise(_White):
    """Independent noise on every sample: a noisy meter.

    `variance` is one number, or one for each node as an array, Series or dict. For the
    paper's degree-dependent case, pass ``dict(graph.degree)``, scaled.

    Examples
    --------
    >>> import gsp
    >>> ObservationNoise([1, 4]).covariance(gsp.Shift([[0, 1], [1, 0]]), gsp.aggregation(1, 2))
    array([[4., 0.],
           [0., 4.]])
    """

    def _add_to(self, parts: _Parts, shift: Shift) -> _Parts:
        return replace(parts, observation=parts.observation + self._by_node(shift))


class SignalNoise(_White):
    """Independent noise on the signal at every node, which then diffuses with it.

    `variance` is one number, or one for each node. The covariance is built from the rows of
    S^l, so it is right for shifts that are not normal too.
    """

    def _add_to(self, parts: _Parts, shift: Shift) -> _Parts:
        return replace(parts, signal=parts.signal + self._by_node(shift))


class FrequencyNoise(_White):
    """Independent noise on the K active coefficients.

    `variance` is one number, or an array with one for each frequency of the band.
    """

    def _add_to(self, parts: _Parts, shift: Shift) -> _Parts:
        if not isinstance(self.variance, float) and np.shape(self.variance) != (
            parts.frequency.shape
        ):
            raise ValueError(
                "FrequencyNoise takes one variance, or an array with one for each frequency of "
                "a known band."
            )
        return replace(parts, frequency=parts.frequency + np.asarray(self.variance))


@dataclass(frozen=True, eq=False)
class _Sum(Noise):
    left: Noise
    right: Noise

    def _add_to(self, parts: _Parts, shift: Shift) -> _Parts:
        return self.right._add_to(self.left._add_to(parts, shift), shift)

    def __repr__(self) -> str:
        return f"{self.left!r} + {self.right!r}"


class _Covariance(Noise):
    def __init__(self, matrix: Any) -> None:
        matrix = finite(matrix.toarray() if sparse.issparse(matrix) else matrix, "The noise")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
            raise ValueError(
                "The noise must be a model, such as ObservationNoise(0.1), or the square "
                f"covariance matrix of the samples. This has shape {matrix.shape}."
            )
        scale = np.sqrt(np.abs(matrix.diagonal()))
        scale[scale == 0] = scale.max() or 1
        correlation = matrix / np.outer(scale, scale)  # variances may span many decades
        values, vectors = np.linalg.eigh(correlation)
        if (
            np.abs(correlation - adjoint(correlation)).max() > tol.NOT_COVARIANCE
            or values[0] < -tol.NOT_COVARIANCE
        ):
            raise ValueError("A noise covariance must be symmetric and positive semidefinite.")
        kept = values > len(values) * tol.LAST_BITS
        self._factor = scale[:, None] * vectors[:, kept] * np.sqrt(values[kept])
        self._cutoff = 0.0 if kept.all() else tol.MATRIX_CUTOFF

    def _add_to(self, parts: _Parts, shift: Shift) -> _Parts:
        if len(self._factor) != len(parts.factor):
            raise ValueError(
                f"The noise covariance is for {len(self._factor)} samples, but there are "
                f"{len(parts.factor)}."
            )
        factor = np.hstack([parts.factor, self._factor])
        return replace(parts, factor=factor, cutoff=max(parts.cutoff, self._cutoff))

    def __repr__(self) -> str:
        return f"<covariance of {len(self._factor)} samples>"


def _as_noise(noise: Any) -> Noise:
    if noise is None:
        raise ValueError("This needs a noise model, such as ObservationNoise(1.0).")
    return noise if isinstance(noise, Noise) else _Covariance(noise)


def _parts(noise: Any, shift: Shift, bandwidth: int | None, samples: int) -> _Parts:
    none = np.zeros(len(shift.nodes))
    empty = _Parts(none, none, np.zeros(bandwidth or 1), np.zeros((samples, 0)))
    return _as_noise(noise)._add_to(empty, shift)


def joined(deviations: Array, shared: Array) -> Array:
    """One factor for the samples' own noise and the noise that they share. Works on stacks."""
    if shared.shape[-1] and not deviations.any():
        return shared
    fits_in_array(deviations.size * deviations.shape[-1], "Take fewer samples.")
    return np.concatenate([deviations[..., None] * np.eye(deviations.shape[-1]), shared], axis=-1)
