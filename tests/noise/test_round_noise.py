"""Noise in every round, against the rounds simulated literally."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import distance, textbook_blue

import gsp

VARIANCES = np.linspace(0.5, 2, 7)
PAIRS = ((2, 0), (2, 1), (2, 4), (5, 2), (5, 5), (0, 3))


def run_rounds(shift, plan, errors):
    """The samples of the zero signal, when round l adds errors[l − 1] at the nodes."""
    matrix = shift.matrix
    if plan.basis == "chebyshev":
        low, high = shift.interval
        matrix = (2 * matrix - (low + high) * np.eye(7)) / (high - low)
    states = [0 * errors[0]]
    for error in errors:
        new = matrix @ states[-1]
        recurs = plan.basis == "chebyshev" and len(states) > 1
        states.append((2 * new - states[-2] if recurs else new) + error)
    return np.array([states[power][node] for node, power in plan])


@pytest.mark.parametrize("basis", ["power", "chebyshev"])
def test_the_covariance_is_that_of_the_rounds(shift, basis, rng):
    if basis == "chebyshev" and shift.directed:
        shift = gsp.Shift(np.abs(shift.matrix + shift.matrix.T), "random_walk")
    plan, deviations = gsp.Plan(PAIRS, basis), np.sqrt(VARIANCES)[:, None]
    covariance = gsp.RoundNoise(VARIANCES).covariance(shift, plan)
    responses = run_rounds(shift, plan, np.eye(35).reshape(5, 7, 35) * deviations)
    assert_allclose(covariance, responses @ responses.T, atol=1e-10)
    draws = run_rounds(shift, plan, rng.standard_normal((5, 7, 40_000)) * deviations)
    assert distance(draws @ draws.T / 40_000, covariance) < 0.03


def test_it_adds_to_other_noise_in_recovery_ranking_and_design(shift):
    band, plan = shift.band(3), gsp.Plan(PAIRS)
    terms = gsp.RoundNoise(VARIANCES), gsp.ObservationNoise(0.2), gsp.SignalNoise(0.1)
    noise, covariance = sum(terms), sum(term.covariance(band, plan) for term in terms)
    error = textbook_blue(gsp.measurement_matrix(band, plan), covariance)[1]
    assert_allclose(gsp.recover(band, plan, np.ones(6), noise).covariance, error, atol=1e-9)
    for model in (noise, terms[0]):
        ranking = gsp.rank_nodes(band, 5, model)
        loop = [gsp.expected_error(band, gsp.aggregation(i, 5), model) for i in ranking.index]
        assert_allclose(ranking, loop, rtol=1e-7)
    assert set(gsp.best_plan(band, 3, gsp.RoundNoise(1e4) + terms[1], max_power=2).shifts) == {0}


def test_a_large_sparse_graph_equals_the_dense_one():
    graph, plan = nx.path_graph(1200), gsp.Plan(PAIRS)
    large, dense = (gsp.Shift(g) for g in (graph, nx.to_numpy_array(graph)))
    assert_allclose(*(gsp.RoundNoise(2).covariance(s, plan) for s in (large, dense)), atol=1e-10)
