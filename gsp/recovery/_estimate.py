"""What recovery returns."""

from dataclasses import dataclass

import numpy as np

from gsp._numerics.arrays import Array, adjoint
from gsp._numerics.checks import fits_in_array
from gsp.shift import Band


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
        Of the error in the coefficients, K × K: equation (19). Zero if no noise was given.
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
        """R_e = V_K R̂_e V_K^H, equation (20). It is N × N, so it is formed only on request."""
        fits_in_array(len(self.signal) ** 2, "Work with `covariance` and the band's vectors.")
        vectors = self.band.vectors if self.band else np.zeros((len(self.signal), 0))
        return np.real_if_close(vectors @ self.covariance @ adjoint(vectors))
