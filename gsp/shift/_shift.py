"""The graph-shift operator S, and bands of its frequencies."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import sparse

from gsp._numerics.arrays import EPS, Array, Node, adjoint, frozen, squares, upper_triangle
from gsp._numerics.checks import finite, one_of, whole
from gsp.errors import ConditioningWarning, RecoveryError
from gsp.shift import _graphs
from gsp.shift._nodes import Nodes
from gsp.shift._partial import partial_spectrum, spectral_ends
from gsp.shift._spectrum import TIE, Spectrum, dense_spectrum

_SMALL = 1000  # up to this many nodes, a full decomposition is as fast as a partial one


class Shift:
    """The matrix S by which every node mixes its own value with its neighbours' (Section II).

    Parameters
    ----------
    graph
        A networkx or PyGSP graph, NumPy array, SciPy sparse matrix or square DataFrame.
        An edge i → j sets ``A[j, i]``, so values flow along the arrows. A matrix is A itself.
    kind
        ``"adjacency"`` (A), ``"laplacian"`` (D − A), ``"normalized_laplacian"``
        (I − D^-½ A D^-½) or ``"random_walk"`` (D⁻¹ A), where D holds the row sums of A.

    Examples
    --------
    >>> import networkx as nx
    >>> Shift(nx.path_graph("abc"), kind="laplacian").band(2).eigenvalues.round(12)
    array([0., 1.])
    """

    def __init__(self, graph: Any, kind: str = "adjacency") -> None:
        self._build(*_graphs.weights_and_nodes(graph), kind)

    @classmethod
    def _labelled(cls, matrix: Any, nodes: Iterable[Node], kind: str = "adjacency") -> "Shift":
        shift = cls.__new__(cls)
        shift._build(_graphs.weights_and_nodes(matrix)[0], tuple(nodes), kind)
        return shift

    def _build(self, weights: _graphs.Matrix, nodes: tuple[Node, ...], kind: str) -> None:
        one_of(kind, "kind", _graphs.KINDS)
        self._nodes = Nodes(nodes)
        self._matrix, self._balance = _graphs.operator(weights, nodes, kind)
        self._rising = kind.endswith("laplacian")
        self._floor = 0.0 if self._rising and weights.min() >= 0 else None
        self._parent: tuple[Shift, Array] | None = None
        self._spectra: dict[int, Spectrum] = {}
        frozen(self._matrix.data if sparse.issparse(self._matrix) else self._matrix)

    @property
    def matrix(self) -> _graphs.Matrix:
        """S, read-only: a CSR array for a graph or sparse matrix, else a NumPy array."""
        return self._matrix

    @property
    def nodes(self) -> tuple[Node, ...]:
        """The node labels, in the order of the rows of S and of every signal."""
        return self._nodes.labels

    def __repr__(self) -> str:
        return f"<Shift on {len(self.nodes):,} nodes>"

    def polynomial(self, coefficients: Iterable[complex]) -> "Shift":
        """The shift c0 I + c1 S + …, with the same eigenvectors in the same order.

        Examples
        --------
        >>> Shift([[0, 2], [2, 0]]).polynomial([1, -1]).band(2).eigenvalues
        array([-1.,  3.])
        """
        terms = finite(list(coefficients), "The coefficients")
        if terms.ndim != 1 or terms.size == 0:
            raise ValueError("The coefficients must be a flat list of at least one number.")
        identity = _graphs.diagonal(np.ones(len(self.nodes)), self.matrix)
        matrix = terms[-1] * identity
        for term in terms[-2::-1]:
            matrix = matrix @ self.matrix + term * identity
        child = Shift._labelled(matrix, self.nodes)
        child._parent = self, terms
        child._balance = None if np.iscomplexobj(terms) else self._balance
        return child

    def band(self, k: int | Iterable[int]) -> "Band":
        """The first `k` frequencies, or those at a list of indices counted from 0.

        Frequencies are ordered by falling modulus of λ, and for Laplacians by rising λ.
        Warns if the band holds only part of a repeated eigenvalue's eigenvectors.
        """
        size = len(self.nodes)
        if isinstance(k, Iterable) and not isinstance(k, str):
            support = tuple(whole(index, "A frequency index", 0, size - 1) for index in k)
            if not support or len(set(support)) < len(support):
                raise ValueError("A band needs at least one frequency, and none twice.")
        else:
            support = tuple(range(whole(k, f"The bandwidth on {size:,} nodes", 1, size)))
        band = self._band(support)
        if band._cut:
            warnings.warn(band._cut, ConditioningWarning, stacklevel=2)
        return band

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The interval that the Chebyshev basis maps onto [−1, 1].

        It holds the spectrum with a margin of about 1 % of its width on each side. Rounding
        errors grow quadratically with the rounds at the very ends, but only linearly inside.
        """
        low, high = self._ends
        width = (high - low) if high - low > TIE * abs(high) else abs(high) or 1.0
        grid = 2.0 ** np.floor(np.log2(width / 199))  # round numbers, alike on every machine
        return (
            float(np.floor((low - width / 101) / grid) * grid),
            float(np.ceil((high + width / 101) / grid) * grid),
        )

    @cached_property
    def _ends(self) -> tuple[float, float]:
        if self._balance is not None and self._is_large:
            return spectral_ends(self.matrix, self._balance)
        if not self._is_large:
            spectrum = self._spectrum()
            if np.abs(spectrum.values.imag).max() <= TIE * spectrum.radius:
                return float(spectrum.values.real.min()), float(spectrum.values.real.max())
        raise RecoveryError(
            "The Chebyshev basis needs a real spectrum, and this directed shift has, or may "
            "have, complex eigenvalues. Use basis='power', or the undirected graph."
        )

    @property
    def _is_large(self) -> bool:
        return sparse.issparse(self.matrix) and len(self.nodes) > _SMALL

    def _spectrum(self, count: int | None = None) -> Spectrum:
        """At least the first `count` eigenpairs; all of them by default."""
        size = len(self.nodes)
        if count is None or not self._is_large or count > size // 10:
            count = size
        count = min((known for known in self._spectra if known >= count), default=count)
        if count not in self._spectra:
            self._spectra[count] = self._decompose(count)
        return self._spectra[count]

    def _decompose(self, count: int) -> Spectrum:
        if self._parent is not None:
            parent, terms = self._parent
            base = parent._spectrum(count)
            values = polyval(base.values, terms)
            ceiling = float(polyval(base.radius, np.abs(terms))) or 1.0
            complete = len(values) == len(self.nodes)
            radius = (float(np.abs(values).max()) if complete else 0) or ceiling
            reach = base.reach * max(len(terms) - 1, 1) * ceiling / radius
            return replace(base, values=frozen(values), radius=radius, reach=reach)
        if count == len(self.nodes):
            return dense_spectrum(self.matrix, self._balance, self._rising)
        return partial_spectrum(self.matrix, self._balance, self._rising, count, self._floor)

    def _band(self, support: tuple[int, ...], spectrum: Spectrum | None = None) -> "Band":
        spectrum = spectrum or self._spectrum(max(support) + 1)
        values, vectors = spectrum.values[list(support)], spectrum.vectors.take(support, axis=1)
        if not np.iscomplexobj(self.matrix) and not spectrum.marks[list(support)].imag.any():
            values, vectors = values.real, vectors.real
        return Band(self, support, frozen(values), frozen(vectors), spectrum)

    def positions(self, nodes: Iterable[Node]) -> Array:
        """The row of S, and of every signal, that belongs to each of `nodes`.

        Raises
        ------
        ValueError
            If one is not a node of the graph.
        """
        return self._nodes.positions(nodes)

    def align(self, values: Any, name: str = "The signal") -> Array:
        """`values` as an array with a row for each node, in the order of `nodes`.

        Parameters
        ----------
        values
            An array in that order already, or a dict, Series or DataFrame by label.
        name
            What to call them in an error message.

        Raises
        ------
        ValueError
            If a node has no value or several, or a value is not finite.
        """
        return self._nodes.align(values, name)


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """The K frequencies that a bandlimited signal is made of. Get one from `Shift.band`.

    Attributes
    ----------
    shift
        The shift that the frequencies belong to.
    support
        Their indices in the shift's frequency order.
    eigenvalues
        λ_1 … λ_K.
    vectors
        V_K, of shape (N, K). Each column has length 1, and its largest entry is positive.
    """

    shift: Shift
    support: tuple[int, ...]
    eigenvalues: Array
    vectors: Array
    _spectrum: Spectrum = field(repr=False)

    def __len__(self) -> int:
        return len(self.support)

    def __repr__(self) -> str:
        return f"<Band of {len(self)} frequencies on {len(self.vectors):,} nodes>"

    def project(self, x: Any) -> Array:
        """The signal in the band that is closest to `x`. No plan can recover a better one."""
        signal = self.shift.align(x)
        basis = np.linalg.qr(self.vectors)[0]
        return self._real_if_due(basis @ (adjoint(basis) @ signal), signal)

    def _real_if_due(self, result: Array, source: Array) -> Array:
        """Drop the imaginary part where it can only be rounding."""
        if not np.iscomplexobj(result):
            return result
        size = np.abs(source).max()
        real_source = np.abs(source.imag).max() <= 16 * EPS * self._spectrum.skew * size
        negligible = np.abs(result.imag).max() <= 1e-9 * np.abs(result).max()
        return result.real if real_source and (self._is_real or negligible) else result

    @cached_property
    def _is_real(self) -> bool:
        """Whether the shift is real, and the band holds the conjugate of each frequency."""
        marks = self._spectrum.marks[list(self.support)]
        twins, conjugates = (np.abs(marks[:, None] - m) <= TIE for m in (marks, marks.conj()))
        paired = (twins.sum(axis=1) == conjugates.sum(axis=1)).all()
        return bool(paired) and not np.iscomplexobj(self.shift.matrix)

    @cached_property
    def _metric(self) -> Array:
        """R with ‖V_K c‖ = ‖R c‖: the identity for a normal shift."""
        if self._spectrum.skew == 1:
            return np.eye(len(self))
        return upper_triangle(self.vectors)

    @cached_property
    def _peak(self) -> float:
        """The largest entry that a signal with coefficients of length 1 can have."""
        return float(np.sqrt(squares(self.vectors).max()))

    @cached_property
    def _unit(self) -> float:
        """The rounding error in one entry of a signal, with the eigenvectors' own."""
        residual = float(np.linalg.norm(self._spectrum.residuals[list(self.support)]))
        return (4 * EPS * self._peak + 2 * residual) * self._spectrum.skew

    @cached_property
    def _distances(self) -> Array:
        """From each frequency of the band to each outside it, relative to the largest."""
        marks = self._spectrum.marks
        return np.abs(marks[list(self.support), None] - np.delete(marks, self.support))

    @cached_property
    def _drift(self) -> Array:
        """How far rounding can turn each eigenvector towards its neighbours outside the band."""
        gaps = np.where(self._distances > TIE, self._distances, np.inf)
        return self._unit / gaps.min(axis=1, initial=np.inf)

    @cached_property
    def _cut(self) -> str:
        """Why the band is not well defined, or nothing."""
        cut = np.flatnonzero((self._distances <= TIE).any(axis=1))
        if not cut.size:
            return ""
        return (
            f"The band cuts through a repeated eigenvalue: {self._name(cut[0])} has a twin "
            "outside it, so the choice between their eigenvectors is arbitrary. "
            "Widen or narrow the band to take all of them or none."
        )

    def _name(self, position: int) -> str:
        value = self.eigenvalues[position]
        shown = value if value.imag else value.real
        return f"frequency {self.support[position]} (eigenvalue {shown:.4g})"


def _require_shift(given: object) -> None:
    if not isinstance(given, Shift):
        advice = "band.shift" if isinstance(given, Band) else "gsp.Shift(graph)"
        raise ValueError(f"The first argument must be a shift: use `{advice}`.")


def _require_band(given: object) -> None:
    if not isinstance(given, Band):
        raise ValueError("The first argument must be a band: use `shift.band(k)`.")
