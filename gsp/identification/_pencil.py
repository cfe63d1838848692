"""The matrix pencil: read the active eigenvalues off one node's samples, with no search.

The samples are y_l = Σ_k a_k p_l(z_k). Arranged in a matrix of rank K, their column space is
spanned by the vectors (p_0(z_k), p_1(z_k), …). Multiplying by z maps that space to itself, and
the eigenvalues of that K × K map are the z_k (Prony, 1795; Hua and Sarkar, 1990).
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from gsp._numerics.arrays import Array
from gsp.identification._pursuit import Support


def pencil(
    samples: Array, roots: Array, chebyshev: bool, sizes: Iterable[int]
) -> Iterator[Support]:
    """For each of `sizes`, the indices of the `roots` that are closest to the estimated z_k."""
    height = len(samples) // 2 + 1
    i, j = np.arange(height)[:, None], np.arange(len(samples) - height + 1)
    # Powers obey z^i z^j = z^(i+j); Chebyshev polynomials, 2 T_i T_j = T_(i+j) + T_|i−j|.
    products = (samples[i + j] + samples[abs(i - j)]) / 2 if chebyshev else samples[i + j]
    space = np.linalg.svd(products, full_matrices=False)[0]
    times_z = (space[1:] + space[abs(np.arange(height - 1) - 1)]) / 2 if chebyshev else space[1:]
    for size in sizes:
        found = np.linalg.eigvals(np.linalg.lstsq(space[:-1, :size], times_z[:, :size])[0])
        matched = linear_sum_assignment(np.abs(found[:, None] - roots))[1]
        yield tuple(sorted(matched.tolist()))
