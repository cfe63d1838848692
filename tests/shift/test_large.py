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


def small_world(size, decades):
    graph = nx.watts_strogatz_graph(size, 4, 0.3, seed=0)
    upper = sparse.triu(nx.to_scipy_sparse_array(graph, dtype=float)).tocsr()
    upper.data = 10 ** np.random.default_rng(0).uniform(0, decades, upper.nnz)
    return upper + upper.T


@pytest.mark.filterwarnings("ignore::gsp.ConditioningWarning")
@pytest.mark.parametrize("decades", [6, 8])
def test_the_dense_solver_takes_over_when_the_sparse_one_stalls(decades):
    weights = small_world(1001, decades)
    band = gsp.Shift(weights, "laplacian").band(4)
    assert len(band.spectrum.values) == 1001
    expected = np.linalg.eigvalsh(sparse.csgraph.laplacian(weights).toarray())
    assert_allclose(band.eigenvalues, expected[:4], atol=1e-14 * expected[-1])


def test_the_sparse_solver_is_kept_where_it_works():
    assert len(gsp.Shift(expander(1100)).band(3).spectrum.values) < 20


@pytest.mark.slow
def test_a_large_directed_cycle():
    band = gsp.Shift(nx.cycle_graph(1001, nx.DiGraph)).band(3)
    assert_allclose(band.eigenvalues, np.exp(-2j * np.pi * np.array([0, 1, -1]) / 1001))


@pytest.mark.slow
def test_a_periodic_graph_keeps_the_order_of_its_equal_moduli():
    ring = nx.to_scipy_sparse_array(nx.cycle_graph(7, nx.DiGraph))
    band = gsp.Shift(sparse.kron(ring, expander(143))).band(3)
    assert_allclose(np.angle(band.eigenvalues), [0, -2 * np.pi / 7, 2 * np.pi / 7], atol=1e-9)


def test_what_neither_solver_can_do_is_refused(monkeypatch):
    with pytest.raises(gsp.RecoveryError, match="cannot be diagonalised"):
        gsp.Shift(nx.path_graph(30_000, nx.DiGraph)).band(2)
    monkeypatch.setattr(gsp.limits, "MAX_DENSE_NODES", 1000)
    with pytest.raises(gsp.RecoveryError, match="too large for a dense one"):
        gsp.Shift(nx.cycle_graph(1001, nx.DiGraph)).band(3)
