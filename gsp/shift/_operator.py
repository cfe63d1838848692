"""The matrix of a shift, and the choice of eigensolver for it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import sparse

from gsp._numerics import tolerances as tol
from gsp._numerics.arrays import Array, frozen
from gsp.errors import RecoveryError
from gsp.shift._graphs import Matrix, diagonal
from gsp.shift._partial import partial_spectrum, spectral_ends
from gsp.shift._spectrum import Spectrum, dense_spectrum


def is_large(matrix: Matrix) -> bool:
    """Whether to avoid everything of size N × N for this shift."""
    return sparse.issparse(matrix) and matrix.shape[0] > tol.SMALL_GRAPH


@dataclass(frozen=True, eq=False)
class Operator:
    """A matrix, what is known of its eigenvalues in advance, and the spectra computed so far."""

    matrix: Matrix
    balance: Array | None  # d, if diag(d) S diag(1/d) is Hermitian
    rising: bool = False  # whether frequencies are ordered by rising eigenvalue
    floor: float | None = None  # a lower bound on the eigenvalues
    parent: tuple["Operator", Array] | None = None  # of which it is this polynomial
    _spectra: dict[int, Spectrum] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if sparse.issparse(self.matrix):
            self.matrix.sum_duplicates()  # or SciPy would later try to, on read-only buffers

    def polynomial(self, terms: Array) -> "Operator":
        identity = diagonal(np.ones(self.matrix.shape[0]), self.matrix)
        matrix = terms[-1] * identity
        for term in terms[-2::-1]:
            matrix = matrix @ self.matrix + term * identity
        if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
            raise ValueError("That polynomial of the shift overflows. Scale its coefficients down.")
        balance = None if np.iscomplexobj(terms) else self.balance
        return Operator(matrix, balance, parent=(self, terms))

    def spectrum(self, count: int | None = None) -> Spectrum:
        """At least the first `count` eigenpairs; all of them by default."""
        size = self.matrix.shape[0]
        if count is None or not is_large(self.matrix) or count > size * tol.PARTIAL_SHARE:
            count = size
        known = min((known for known in self._spectra if known >= count), default=None)
        if known is not None:
            return self._spectra[known]
        spectrum = self._inherited(*self.parent, count) if self.parent else self._solved(count)
        self._spectra[size if len(spectrum.values) == size else count] = spectrum
        return spectrum

    def _solved(self, count: int) -> Spectrum:
        if count == self.matrix.shape[0]:
            return dense_spectrum(self.matrix, self.balance, self.rising)
        return partial_spectrum(self.matrix, self.balance, self.rising, count, self.floor)

    def _inherited(self, parent: "Operator", terms: Array, count: int) -> Spectrum:
        base = parent.spectrum(count)
        values = polyval(base.values, terms)
        ceiling = float(polyval(base.radius, np.abs(terms))) or 1.0
        complete = len(values) == self.matrix.shape[0]
        radius = (float(np.abs(values).max()) if complete else 0) or ceiling
        reach = base.reach * max(len(terms) - 1, 1) * ceiling / radius
        return replace(base, values=frozen(values), radius=radius, reach=reach)

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The smallest and the largest eigenvalue, if all are real."""
        if self.balance is not None and is_large(self.matrix):
            return spectral_ends(self.matrix, self.balance)
        if not is_large(self.matrix):
            spectrum = self.spectrum()
            if np.abs(spectrum.values.imag).max() <= tol.TIE * spectrum.radius:
                return float(spectrum.values.real.min()), float(spectrum.values.real.max())
        raise RecoveryError(
            "The Chebyshev basis needs a real spectrum, and this directed shift has, or may "
            "have, complex eigenvalues. Use basis='power', or the undirected graph."
        )
