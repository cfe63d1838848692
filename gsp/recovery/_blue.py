"""The best linear unbiased estimator, from factors of the noise covariance.

The functions work on stacks of problems along leading axes.
"""

import numpy as np

from gsp._numerics.arrays import Array, adjoint, least_squares, narrowed
from gsp._numerics.checks import fits_in_array
from gsp.noise._parts import joined


def blue(rows: Array, deviations: Array, shared: Array, cutoff: float) -> tuple[Array, Array]:
    """Return the gain G of the estimate G y, and a factor T of its error covariance T T^H.

    The model is y = `rows` c + noise, and `rows` must have full column rank.
    """
    if not shared.shape[-1] and deviations.all():
        return _weighted(rows, deviations)
    gain = least_squares(rows)
    if not shared.shape[-1] and not deviations.any():
        return gain, np.zeros((*gain.shape[:-1], 1))
    factor = narrowed(joined(deviations, shared))
    count, bandwidth = rows.shape[-2:]
    spread = gain @ factor
    if count == bandwidth:
        return gain, spread

    # Paige's method. What is orthogonal to the columns holds noise alone. Learn as much of the
    # noise as it reveals, and subtract that. No inverse of the covariance is needed.
    fits_in_array(rows.size // bandwidth * count, "Take fewer samples with correlated noise.")
    others = adjoint(np.linalg.qr(rows, mode="complete")[0][..., bandwidth:])
    left, strengths, right = np.linalg.svd(others @ factor, full_matrices=False)
    revealed = strengths > cutoff * np.linalg.norm(factor, axis=(-2, -1))[..., None]
    leaks = spread @ adjoint(right) * revealed[..., None, :]
    correction = leaks / np.where(revealed, strengths, 1)[..., None, :] @ adjoint(left) @ others
    return gain - correction, spread - leaks @ right


def _weighted(rows: Array, deviations: Array) -> tuple[Array, Array]:
    """Weighted least squares. Heavy rows go first, or QR loses the light ones."""
    whitened = rows / deviations[..., None]
    order = np.argsort(-np.abs(whitened).max(axis=-1), axis=-1)
    spread = least_squares(np.take_along_axis(whitened, order[..., None], axis=-2))
    spread = np.take_along_axis(spread, np.argsort(order, axis=-1)[..., None, :], axis=-1)
    return spread / deviations[..., None, :], spread


def with_frequency_noise(spread: Array, variances: Array) -> Array:
    """Frequency noise passes through every unbiased estimator unchanged, so it just adds."""
    if not variances.any():
        return spread
    own = np.broadcast_to(np.diag(np.sqrt(variances)), (*spread.shape[:-1], len(variances)))
    return np.concatenate([spread, own], axis=-1)
