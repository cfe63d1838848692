"""Sparse shifts that are too large for a dense decomposition to be used."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from support import distance

import gsp


def path(size):
    return sparse.diags_array([np.ones(size - 1)] * 2, offsets=[-1, 1])


def expander(size, directed=False):
    rng = np.random.default_rng(size)
    ends = np.tile(np.arange(size), 4), rng.integers(size, size=4 * size)
    links = sparse.csr_array((rng.lognormal(size=4 * size), ends), shape=(size, size))
    return links if directed else links + links.T


@pytest.mark.parametrize("kind", ["adjacency", "laplacian", "normalized_laplacian", "random_walk"])
@pytest.mark.parametrize("name", ["mesh", "expander"])
def test_partial_equals_dense(name, kind):
    weights = sparse.kronsum(path(30), path(37)) if name == "mesh" else expander(1100)
    ours, dense = (gsp.Shift(w, kind).band(5) for w in (weights, weights.toarray()))
    assert_allclose(ours.eigenvalues, dense.eigenvalues, atol=1e-11)
    assert_allclose(ours.vectors, dense.vectors, atol=1e-8)


def test_a_directed_graph():
    weights = expander(1050, directed=True)
    band = gsp.Shift(weights).band(3)
    assert_allclose(
        np.abs(band.eigenvalues), np.sort(np.abs(np.linalg.eigvals(weights.toarray())))[:-4:-1]
    )
    x, plan = band.vectors @ [1, 2, 2], gsp.aggregation(int(band.vectors[:, 1].real.argmax()), 3)
    assert distance(gsp.recover(band, plan, gsp.sample(band.shift, x, plan)).signal, x) < 1e-8


def test_a_long_path_matches_the_closed_form():
    band = gsp.Shift(path(20_000), "laplacian").band(4)
    assert_allclose(band.eigenvalues, 4 * np.sin(np.pi * np.arange(4) / 40_000) ** 2, atol=1e-14)


def test_every_copy_of_a_repeated_eigenvalue_is_found():
    part = expander(400)
    shift = gsp.Shift(sparse.block_diag([part] * 4))
    top = np.linalg.eigvalsh(part.toarray())[-1]
    assert_allclose(shift.band(4).eigenvalues, top)
    with pytest.warns(gsp.ConditioningWarning, match="repeated"):
        gsp.Shift(shift.matrix).band(2)


def test_a_band_that_reaches_a_vast_null_space():
    assert_allclose(gsp.Shift(nx.star_graph(1600)).band(2).eigenvalues, [40, -40])
    with pytest.warns(gsp.ConditioningWarning, match="repeated"):
        gsp.Shift(nx.star_graph(1600)).band(3)


def test_signal_noise_on_a_sparse_graph_equals_the_dense_answer():
    weights, noise = expander(1100), gsp.SignalNoise(np.linspace(1, 2, 1100))
    ours, dense = (
        gsp.rank_nodes(gsp.Shift(w).band(2), 3, noise) for w in (weights, weights.toarray())
    )
    assert_allclose(ours[:200], dense[ours.index[:200]], rtol=1e-6)


def test_nothing_is_n_by_n():
    size, blocks = 21_000, [scale * expander(7000).sign() for scale in (1, 1.2, 1.5)]
    weights = sparse.block_diag(blocks) + 0.1 * expander(size).sign()
    shift, noise = gsp.Shift(weights), gsp.SignalNoise(1) + gsp.ObservationNoise(1)
    tracemalloc.start()
    band = shift.band(3)
    x = band.vectors @ [1, 2, 3]
    best = gsp.rank_nodes(band, 3, noise).index[0]
    for plan in (gsp.best_plan(band, 5, noise, 1), gsp.aggregation(best, 9, basis="chebyshev")):
        assert noise.draw(band, plan, 0).shape == (len(plan),)
        assert distance(gsp.recover(band, plan, gsp.sample(shift, x, plan), noise).signal, x) < 1e-6
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size**2  # bytes: an eighth of one dense matrix


def test_a_dense_decomposition_that_cannot_fit_is_refused():
    with pytest.raises(gsp.RecoveryError, match="GB of memory"):
        gsp.identify(gsp.Shift(path(300_000)), gsp.aggregation(0, 4), np.ones(4))
