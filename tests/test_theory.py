import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import operator_rows

import gsp
from gsp import theory


def test_the_transform_and_lemma_1(shift, rng):
    x, whole = rng.standard_normal(7), shift.band(7)
    x_hat = theory.gft(shift, x)
    assert_allclose(theory.inverse_gft(shift, x_hat), x)
    assert theory.inverse_gft(shift, x_hat).dtype == float
    psi = theory.vandermonde(whole.eigenvalues, 7)
    assert_allclose(theory.all_shifts(shift, x), (whole.vectors * x_hat) @ psi.T, atol=1e-12)


@pytest.mark.parametrize(("first", "step"), [*theory.schemes(7, 3), (9, 2)])
def test_the_closed_form_interpolator_equals_recover(shift, first, step):
    band, plan = shift.band(3), gsp.aggregation(2, 3, first, step)
    literal = band.vectors @ np.linalg.inv(operator_rows(shift, plan) @ band.vectors)
    assert_allclose(theory.interpolator(band, 2, first, step), literal, atol=1e-8)
    assert_allclose(gsp.recover(band, plan, np.eye(3)).signal, literal, atol=1e-8)


def test_proposition_1_is_exactly_invertibility():
    verdicts = set()
    for graph in filter(nx.is_connected, nx.graph_atlas_g()[3:53]):
        shift = gsp.Shift(graph)
        for node in graph:
            plan = gsp.aggregation(node, len(graph))
            holds = bool(gsp.check_recovery(shift.band(len(graph)), plan))
            assert holds == (np.linalg.matrix_rank(operator_rows(shift, plan)) == len(graph))
            verdicts.add(holds)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("plan", "failure"),
    [
        (gsp.aggregation(0, 2), "count"),
        (gsp.aggregation(1, 3), "blind"),
        (gsp.aggregation(0, 3, step=2), "repeated"),
        (gsp.aggregation(0, 3, first=1), "zero"),
        (gsp.space_shift([(0, 0), (2, 0), (1, 1)]), "rank"),
    ],
)
def test_each_failure_is_named_and_refused(plan, failure):
    band = gsp.Shift(nx.path_graph(3)).band(3)
    conditions = gsp.check_recovery(band, plan)
    assert list(conditions.failures) == [failure]
    with pytest.raises(gsp.RecoveryError) as refusal:
        gsp.recover(band, plan, np.ones(len(plan)))
    assert str(refusal.value) == str(conditions)


def test_proposition_2():
    path = gsp.Shift(nx.path_graph(6))
    assert gsp.check_identification(path, gsp.aggregation(0, 4), 2)
    assert "count" in gsp.check_identification(path, gsp.aggregation(0, 3), 2).failures
    assert "pattern" in gsp.check_identification(path, gsp.selection(range(4)), 2).failures
    squared = path.polynomial([0, 0, 1])
    assert "repeated" in gsp.check_identification(squared, gsp.aggregation(0, 4), 2).failures


@pytest.mark.parametrize(("first", "step"), [(0, 1), (2, 3)])
def test_node_scores_give_e4_even_on_the_unit_circle(shift, first, step):
    for band in (shift.band(3), gsp.Shift(nx.cycle_graph(7, nx.DiGraph)).band(3)):
        scores = theory.node_scores(band, first, step)
        for node in range(7):
            rows = operator_rows(band.shift, gsp.aggregation(node, 3, first, step)) @ band.vectors
            assert scores[node] == pytest.approx(np.linalg.norm(rows) ** 2)


@pytest.mark.parametrize("scale", [0.3, 3])
def test_the_rule_for_the_first_shift(shift, scale):
    band = shift.polynomial([0, scale]).band(3)
    plans = [gsp.aggregation(0, 3, first) for first in range(5)]
    e3 = [gsp.expected_error(band, plan, gsp.ObservationNoise(1), "logdet") for plan in plans]
    assert theory.best_first_shift(band, 4) == np.argmin(e3) == (4 if scale > 1 else 0)
    assert_allclose(-np.diff(e3), np.log(np.prod(np.abs(band.eigenvalues) ** 2)))


def literal_noise(name, band, selector):
    return {
        "observation": theory.observation_noise_covariance(selector, 0.3),
        "signal": theory.signal_noise_covariance(band.shift, 2, selector, 0.3),
        "frequency": theory.frequency_noise_covariance(band, 2, selector, 0.3),
    }[name]


@pytest.mark.parametrize(
    ("name", "noise", "shifts"),
    [
        ("observation", gsp.ObservationNoise(0.3), [0, 1, 3, 4, 8]),
        ("signal", gsp.SignalNoise(0.3), [0, 1, 2, 4]),
        ("frequency", gsp.FrequencyNoise(0.3), [0, 1, 3]),
    ],
)
def test_the_literal_estimator_equals_the_stable_one(shift, name, noise, shifts, rng):
    band, plan = shift.band(3), gsp.space_shift((2, power) for power in shifts)
    selector, samples = theory.selection_matrix(9, shifts), rng.standard_normal(len(shifts))
    rows, covariance = (
        selector @ theory.node_matrix(band, 2, 9),
        literal_noise(name, band, selector),
    )
    assert_allclose(covariance, noise.covariance(band, plan), atol=1e-12)

    estimate = gsp.recover(band, plan, samples, noise)
    assert_allclose(theory.blue(rows, covariance, samples), estimate.coefficients, rtol=1e-7)
    small = theory.coefficient_covariance(rows, covariance)
    large = theory.signal_covariance(band, small)
    assert_allclose(small, estimate.covariance, rtol=1e-7, atol=1e-9)
    assert_allclose(large, estimate.signal_covariance(), rtol=1e-7, atol=1e-9)
    metrics = ["trace", "max_eigenvalue", "logdet", "inverse_trace"]
    assert_allclose(
        [theory.e1(large), theory.e2(large), theory.e3(small), theory.e4(small)],
        [gsp.expected_error(band, plan, noise, metric) for metric in metrics],
        rtol=1e-7,
    )


def test_the_literal_estimator_says_when_its_inverse_fails():
    rows, samples = np.ones((2, 1)), np.ones(2)
    with pytest.raises(gsp.RecoveryError, match="singular"):
        theory.blue(rows, np.ones((2, 2)), samples)
    with pytest.warns(gsp.ConditioningWarning, match="Inverting"):
        theory.blue(rows, np.ones((2, 2)) + 1e-12 * np.eye(2), samples)


def test_the_kronecker_form_holds_every_plan(shift):
    band, pairs = shift.band(3), [(0, 2), (6, 0), (3, 6), (3, 1)]
    selector = theory.selection_matrix(49, [7 * node + power for node, power in pairs])
    rows = selector @ theory.kronecker_form(band)
    assert_allclose(rows, gsp.measurement_matrix(band, pairs))
    assert_allclose(rows, operator_rows(shift, pairs) @ band.vectors, atol=1e-12)
