"""The patterns that priors are made of: the frequencies of the graph's own Laplacian.

Smoothness is a property of the graph, so the kind of shift plays no part. Nor does the direction
of an edge, or its sign.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp._numerics import tolerances as tol
from gsp._numerics.arrays import Array
from gsp.sampling._basis import Chebyshev
from gsp.shift import Shift
from gsp.shift._graphs import Matrix, links_of
from gsp.shift._spectrum import dense_spectrum


def modes(shift: Shift) -> tuple[Array, Array]:
    """Rising eigenvalues, in units of the mean degree, and orthonormal eigenvectors.

    On a large graph they are only the smoothest few, and only roughly. A prior needs no more,
    and unlike an eigensolver this takes a time that is known in advance.
    """
    links, size = abs(links_of(shift.weights)), len(shift.nodes)
    laplacian = sparse.csr_array(csgraph.laplacian(links + links.T))
    laplacian = laplacian / (laplacian.diagonal().mean() or 1)
    if size <= tol.ALL_MODES:
        spectrum = dense_spectrum(laplacian, np.ones(size), rising=True)
        return spectrum.values, spectrum.vectors
    return _smoothest(laplacian, int(np.clip(tol.MODE_NUMBERS / size, *tol.MODE_RANGE)))


def _smoothest(laplacian: Matrix, count: int) -> tuple[Array, Array]:
    """Subspace iteration, with Chebyshev rounds that damp all above the roughest pattern so far."""
    vectors = np.random.default_rng(0).standard_normal((laplacian.shape[0], count))
    values, top = np.ones(count), 2 * laplacian.diagonal().max() + 2  # above the whole spectrum
    for _ in range(tol.FILTER_PASSES):
        damping = Chebyshev((top + values[-1]) / 2, (top - values[-1]) / 2, extent=1)
        for _, state in zip(
            range(tol.FILTER_DEGREE + 1), damping.rounds(laplacian, vectors), strict=False
        ):
            vectors = state
        vectors = np.linalg.qr(vectors)[0]
        values, turn = np.linalg.eigh(vectors.T @ (laplacian @ vectors))
    return np.maximum(values, 0), vectors @ turn
