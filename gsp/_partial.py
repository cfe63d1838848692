"""A few eigenpairs of a large sparse shift, with nothing of size N × N."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as arpack

from gsp._checks import Array, adjoint
from gsp._graphs import Matrix, rescaled
from gsp._spectrum import MAX_SKEW, TIE, Spectrum, not_diagonalisable, settle
from gsp.errors import RecoveryError

Map = Callable[[Array], Array]

_RESTARTS = 3000


def partial_spectrum(
    matrix: Matrix, balance: Array | None, rising: bool, count: int, floor: float | None
) -> Spectrum:
    """At least the first `count` eigenpairs. `floor` is a known lower bound on them."""
    try:
        if balance is None:
            return _directed(matrix, rising, count)
        symmetric = _symmetric(matrix, balance)
        radius = _radius_bound(symmetric, steps=8 if rising else 1)
        apply = _spotlight(symmetric, rising, radius, floor)
        vectors, following = _leading(apply, symmetric, count)
    except arpack.ArpackError as error:
        raise RecoveryError(
            f"The sparse eigensolver could not separate the first {count} frequencies: they lie "
            "too close together. Try another bandwidth or kind of shift, or a dense matrix."
        ) from error
    values = np.einsum("ij,ij->j", vectors.conj(), symmetric @ vectors).real
    image = symmetric @ following
    if rising:
        beyond = np.array([np.vdot(following, image).real])
    else:
        beyond, radius = np.linalg.norm(image) * np.array([1, -1]), float(np.abs(values).max())
    return settle(matrix, values, vectors / balance[:, None], balance, rising, radius, beyond)


def spectral_ends(matrix: Matrix, balance: Array) -> tuple[float, float]:
    """The smallest and the largest eigenvalue, to about a thousandth of their distance."""
    symmetric = _symmetric(matrix, balance)
    offset = 2 * _radius_bound(symmetric, steps=1)  # ARPACK's tolerance is relative to |λ|
    low, high = (
        sign * (_lanczos(lambda v, s=sign: s * (symmetric @ v) + offset * v, symmetric, 1, 1e-4)[0])  # type: ignore[misc]
        - sign * offset
        for sign in (-1, 1)
    )
    return float(low[0]), float(high[0])


def _symmetric(matrix: Matrix, balance: Array) -> Matrix:
    return matrix if (balance == 1).all() else rescaled(matrix, balance, 1 / balance)


def _radius_bound(matrix: Matrix, steps: int) -> float:
    """An upper bound on |λ|: Gershgorin's after one step, then tighter (Collatz–Wielandt)."""
    absolute, weights = abs(matrix), np.ones(matrix.shape[0])
    for _ in range(steps):
        image = absolute @ weights
        bound = float((image / weights).max()) or 1.0
        weights = image / bound + 0.1 * weights
    return bound


def _spotlight(matrix: Matrix, rising: bool, radius: float, floor: float | None) -> Map:
    """A function of S whose largest eigenvalues in modulus are the wanted frequencies.

    On a mesh those crowd together and Lanczos crawls, but factorising is cheap: there we
    shift and invert. On a well-connected graph it is the other way round.
    """
    size = matrix.shape[0]
    margin = radius * size**-1.5
    identity = sparse.eye_array(size, format="csr")
    if rising:
        if floor is None or not _is_mesh(matrix):
            return lambda v: radius * v - matrix @ v
        return _solver(matrix - (floor - margin) * identity)
    # Inverting helps only with poles next to the eigenvalues, as on a nearly regular graph.
    if np.abs(matrix.data).sum() / size < 0.95 * radius or not _is_mesh(matrix):
        return lambda v: matrix @ v
    above, below = (_solver((radius + margin) * identity + sign * matrix) for sign in (-1, 1))
    return lambda v: above(v) - below(v)


def _is_mesh(matrix: Matrix) -> bool:
    """Whether the graph has separators as small as a planar graph's, so factors stay sparse."""
    order = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    place = np.argsort(order)
    rows, columns = matrix.nonzero()
    width = np.abs(place[rows] - place[columns]).max(initial=0)
    return bool(width <= 8 * np.sqrt(matrix.shape[0]))


def _solver(definite: Matrix) -> Map:
    options = {"SymmetricMode": True}
    factors = arpack.splu(definite.tocsc(), "MMD_AT_PLUS_A", 0, panel_size=4, options=options)
    return factors.solve


def _start(matrix: Matrix, index: int = 0) -> Array:
    return np.random.default_rng(index).standard_normal(matrix.shape[0]).astype(matrix.dtype)


def _lanczos(
    apply: Map, like: Matrix, count: int, tolerance: float, start: Array | None = None
) -> tuple[Array, Array]:
    operator = arpack.LinearOperator(like.shape, apply, dtype=like.dtype)
    start = _start(like) if start is None else start
    width = 10 if tolerance >= 0.01 else None
    return arpack.eigsh(operator, count, v0=start, ncv=width, tol=tolerance, maxiter=_RESTARTS)


def _leading(apply: Map, like: Matrix, count: int) -> tuple[Array, Array]:
    """Return the leading eigenvectors, and a rough one for the eigenvalue after them.

    Lanczos can miss copies of a repeated eigenvalue. So we search what is left from a fresh
    start, until the best there falls clearly short of the band.
    """
    values, vectors = _lanczos(apply, like, count, 1e-15)
    if np.iscomplexobj(vectors):  # ARPACK has no Hermitian solver, so no promise of orthogonality
        vectors = np.linalg.qr(vectors)[0]
    sizes = list(np.abs(values))
    while True:
        edge = sorted(sizes)[-count]
        size, vector = _next_pair(apply, like, vectors, edge)
        ties = sum(abs(other - edge) <= TIE * edge for other in sizes)
        if size < edge * (1 - TIE) or (size <= edge * (1 + TIE) and ties > count + 4):
            return vectors, vector
        sizes.append(size)
        vectors = np.column_stack([vectors, vector])


def _next_pair(apply: Map, like: Matrix, known: Array, edge: float) -> tuple[float, Array]:
    """The largest |eigenvalue| outside `known`, just well enough to compare it with `edge`."""
    rows = np.ascontiguousarray(adjoint(known))

    def outside(v: Array) -> Array:
        return v - (rows @ v).conj().dot(rows).conj()

    vector = outside(_start(like, known.shape[1]))
    vector /= np.linalg.norm(vector)
    if np.linalg.norm(outside(apply(vector))) <= TIE * edge or edge == 0:
        return 0.0, vector
    tolerance = 0.05
    while True:
        values, vectors = _lanczos(lambda v: outside(apply(v)), like, 1, tolerance, vector)
        size, vector = float(abs(values[0])), outside(vectors[:, 0])
        enough = max(0.1 * (edge - size) / size, 1e-15)
        if tolerance <= enough:
            return size, vector / np.linalg.norm(vector)
        tolerance = max(enough / 2, 1e-15)


def _directed(matrix: Matrix, rising: bool, count: int) -> Spectrum:
    """The same for a shift that is not symmetric, where left eigenvectors tell the skew."""
    norm = np.sqrt(_radius_bound(matrix, 1) * _radius_bound(matrix.T, 1))

    def solve(side: Matrix, wanted: int) -> tuple[Array, Array]:
        which = "SR" if rising else "LM"
        width = min(max(3 * wanted, 40), side.shape[0])
        return arpack.eigs(side, wanted, which=which, v0=_start(side), ncv=width, maxiter=500)

    values, right = solve(matrix, count + 2)
    left = solve(matrix.T, count + 4)[1]
    overlap = np.linalg.qr(left)[0].T @ np.linalg.qr(right)[0]
    cosine = np.linalg.svd(overlap, compute_uv=False)[-1]
    if cosine < 1 / MAX_SKEW:
        raise not_diagonalisable()
    radius = _radius_bound(matrix, 8) if rising else float(np.abs(values).max())
    return settle(matrix, values, right, None, rising, min(radius, norm), np.empty(0), 1 / cosine)
