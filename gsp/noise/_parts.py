"""Any sum of noise models, in the one form that the estimators work with."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gsp._numerics import tolerances as tol
from gsp._numerics.arrays import Array
from gsp._numerics.checks import fits_in_array
from gsp.plans import Plan
from gsp.sampling._basis import basis_of
from gsp.sampling._sample import operator_rows
from gsp.shift import Shift


@dataclass(frozen=True, eq=False)
class Parts:
    """The variances of each kind of noise, and a factor of the rest."""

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


def joined(deviations: Array, shared: Array) -> Array:
    """One factor for the samples' own noise and the noise that they share. Works on stacks."""
    if shared.shape[-1] and not deviations.any():
        return shared
    fits_in_array(deviations.size * deviations.shape[-1], "Take fewer samples.")
    return np.concatenate([deviations[..., None] * np.eye(deviations.shape[-1]), shared], axis=-1)
