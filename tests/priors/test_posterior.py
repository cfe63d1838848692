"""Recovery and design under a given prior, against the textbook, mpmath and simulation."""

from itertools import combinations

import mpmath
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import distance, operator_rows

import gsp

PLANS = [
    gsp.selection([0, 3, 5]),
    gsp.aggregation(2, 4),
    gsp.space_shift([(0, 0), (1, 2), (1, 1), (6, 3)]),
]
NOISES = [
    None,
    gsp.ObservationNoise(0.3),
    gsp.SignalNoise(0.2) + gsp.RoundNoise(0.1),
    gsp.FrequencyNoise(0.2),
]


@pytest.fixture
def prior(shift, rng):
    return gsp.Prior(shift, rng.standard_normal(7), rng.standard_normal((7, 3)), rng.random(7))


def textbook(prior, rows, noise):
    """The gain and the posterior covariance."""
    covariance = prior.covariance()
    gain = covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T + noise)
    return gain, covariance - gain @ rows @ covariance


@pytest.mark.parametrize("noise", NOISES, ids=str)
@pytest.mark.parametrize("plan", PLANS, ids=len)
def test_the_textbook_formula(prior, plan, noise, rng):
    rows, samples = operator_rows(prior.shift, plan), rng.standard_normal(len(plan))
    added = 0 if noise is None else noise.covariance(prior.shift.band(7), plan).real
    gain, error = textbook(prior, rows, added)
    found = gsp.recover(prior, plan, samples, noise)
    assert_allclose(found.signal, prior.mean + gain @ (samples - rows @ prior.mean), atol=1e-7)
    assert_allclose(found.std**2, error.diagonal(), atol=1e-7)
    assert_allclose(found.signal_covariance(), error, atol=1e-7)
    assert_allclose(gsp.expected_error(prior, plan, noise), error.trace())
    largest = gsp.expected_error(prior, plan, noise, "max_eigenvalue")
    assert_allclose(largest, np.linalg.eigvalsh(error)[-1])


def test_the_blue_is_the_limit(shift, rng):
    band, plan, noise = shift.band(7), gsp.aggregation(2, 9), gsp.ObservationNoise(0.1)
    if not shift.directed:
        band = shift.band(3)
    basis = np.linalg.svd(np.hstack([band.vectors.real, band.vectors.imag]))[0][:, : len(band)]
    samples = rng.standard_normal(9)
    blue = gsp.recover(band, plan, samples, noise)
    free = gsp.recover(gsp.Prior(shift, 0, None, free=basis), plan, samples, noise)
    assert_allclose(free.signal, blue.signal, rtol=1e-6)
    assert_allclose(free.std, blue.std, rtol=1e-6)
    gaps = [
        distance(
            gsp.recover(gsp.Prior(shift, 0, s * basis), plan, samples, noise).signal, blue.signal
        )
        for s in (1e1, 1e3)
    ]
    assert gaps[1] < min(1e-4, gaps[0] / 100)


def test_many_exact_rounds_against_mpmath(rng):
    """In double precision, the textbook's matrix is singular here."""
    shift = gsp.Shift(nx.path_graph(14), "laplacian")
    prior = gsp.Prior(shift, 10, rng.standard_normal((14, 4)), 0.1)
    x, plan = 10 + prior.factor.sum(axis=1) + rng.normal(0, 0.3, 14), gsp.aggregation(0, 9)
    rows = operator_rows(shift, plan)
    assert np.linalg.cond(rows @ prior.covariance() @ rows.T) > 1e12
    with mpmath.workdps(60):
        b, c = mpmath.matrix(rows), mpmath.matrix(prior.covariance())
        exact = c * b.T * mpmath.lu_solve(b * c * b.T, b * mpmath.matrix(x - 10))
    for basis in ("power", "chebyshev"):
        plan = gsp.aggregation(0, 9, basis=basis)
        found = gsp.recover(prior, plan, gsp.sample(shift, x, plan)).signal
        assert_allclose(found - 10, np.array(exact.tolist(), float)[:, 0], atol=1e-5)


@pytest.mark.parametrize("basis", ["power", "chebyshev"])
def test_signals_drawn_from_the_prior_have_the_predicted_error(basis, rng):
    shift = gsp.Shift(nx.karate_club_graph(), "laplacian")
    prior, trials = gsp.Prior(shift, 5, rng.standard_normal((34, 6)), 0.2), 20_000
    x = rng.multivariate_normal(prior.mean, prior.covariance(), trials).T
    plan, noise = gsp.aggregation(5, 6, basis=basis), gsp.RoundNoise(0.01)
    samples = gsp.sample(shift, x, plan) + noise.draw(shift, plan, rng, trials)
    found = gsp.recover(prior, plan, samples, noise)
    assert_allclose((found.signal - x).std(axis=1), found.std, rtol=0.03, atol=1e-6)


def test_repeated_and_surplus_exact_samples(prior, rng):
    x = prior.mean + rng.standard_normal(7)
    for plan in (gsp.selection([*range(7), 0, 0]), gsp.aggregation(0, 12)):
        found = gsp.recover(prior, plan, gsp.sample(prior.shift, x, plan))
        assert_allclose(found.signal, x, atol=1e-4)


def test_a_missing_sample_is_one_not_taken(prior):
    samples = [[1, 1, np.nan], [2, np.nan, np.nan], [0, 0, np.nan]]
    found = gsp.recover(prior, gsp.selection([0, 3, 5]), samples)
    fewer = gsp.recover(prior, gsp.selection([0, 5]), [1, 0])
    assert_allclose(found.signal[:, 1:].T, [fewer.signal, prior.mean])
    assert_allclose(found.std[:, 1:].T, [fewer.std, prior.std], atol=1e-8)


def test_samples_in_the_wrong_unit_draw_a_warning(prior):
    with pytest.warns(gsp.ConditioningWarning, match="units"):
        gsp.recover(prior, PLANS[0], [273, 274, 275])


@pytest.mark.parametrize("noise", NOISES, ids=str)
def test_ranking_and_design(prior, noise):
    ranking = gsp.rank_nodes(prior, 3, noise)
    direct = [gsp.expected_error(prior, gsp.aggregation(n, 3), noise) for n in ranking.index]
    assert_allclose(ranking, sorted(direct))
    pairs = [(node, power) for node in range(7) for power in (0, 1)]
    plans = map(gsp.space_shift, combinations(pairs, 2))
    best = min(gsp.expected_error(prior, plan, noise) for plan in plans)
    assert gsp.expected_error(prior, gsp.best_plan(prior, 2, noise, 1), noise) <= 1.05 * best


def test_a_bands_error_bars(shift):
    found = gsp.recover(shift.band(7), gsp.aggregation(0, 8), np.ones(8), gsp.ObservationNoise(2))
    rows = operator_rows(shift, gsp.aggregation(0, 8))
    assert_allclose(found.std**2, 2 * (np.linalg.pinv(rows) ** 2).sum(axis=1), rtol=1e-6)


def test_magnification_against_simulation(rng):
    band = gsp.Shift(nx.path_graph(20), "laplacian").band(3)
    outside = rng.standard_normal((20, 5000))
    outside -= band.project(outside)
    outside /= np.linalg.norm(outside, axis=0)
    for plan in (gsp.selection([0, 4, 9, 19]), gsp.aggregation(0, 4)):
        moved = gsp.recover(band, plan, gsp.sample(band.shift, outside, plan)).signal
        assert_allclose(gsp.magnification(band, plan) ** 2, (moved**2).sum(axis=0).mean(), rtol=0.1)


def test_a_large_sparse_graph_gives_what_its_dense_matrix_does(rng):
    matrix, factor = nx.to_scipy_sparse_array(nx.cycle_graph(1500)), rng.standard_normal((1500, 4))
    noise, results = gsp.SignalNoise(0.1) + gsp.RoundNoise(0.1), []
    for weights in (matrix, matrix.toarray()):
        prior = gsp.Prior(gsp.Shift(weights), 0, factor, 0.1)
        found = gsp.recover(prior, gsp.best_plan(prior, 3, max_power=1), [1, 2, 3], noise)
        results.append([found.signal, found.std])
    assert_allclose(*results, atol=1e-8)
