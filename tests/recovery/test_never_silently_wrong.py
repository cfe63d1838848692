"""Accurate, or a warning, or a refusal. And no warning where all is well."""

import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import distance, operator_rows

import gsp
from gsp.experiments import connected_graph

FAMILIES = {
    "path": nx.path_graph,
    "cycle": nx.cycle_graph,
    "star": nx.star_graph,
    "grid": lambda n: nx.grid_2d_graph(3, n // 3 + 1),
    "complete": nx.complete_graph,
    "bipartite": lambda n: nx.complete_bipartite_graph(2, n),
    "directed cycle": lambda n: nx.cycle_graph(n, nx.DiGraph),
    "directed": lambda n: nx.gnp_random_graph(n, 0.5, seed=n, directed=True),
    "disconnected": lambda n: nx.disjoint_union(nx.path_graph(n), nx.empty_graph(1)),
    "loops": lambda n: nx.compose(nx.path_graph(n), nx.Graph([(0, 0)])),
}


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    graph = FAMILIES[draw(st.sampled_from(sorted(FAMILIES)))](draw(st.integers(3, 14)))
    decades, negative = draw(st.sampled_from([0, 0.3, 6])), draw(st.sampled_from([0, 0, 0.3]))
    for edge in graph.edges.values():
        edge["weight"] = 10 ** rng.uniform(-decades, decades) * (-1) ** int(rng.random() < negative)
    kind = draw(st.sampled_from(["adjacency", "laplacian", "normalized_laplacian", "random_walk"]))
    size, nodes = len(graph), list(graph)
    count = draw(st.integers(1, min(size, 6)))
    support = (
        range(count) if draw(st.booleans()) else sorted(rng.choice(size, count, replace=False))
    )
    try:
        with warnings.catch_warnings(record=True, action="always") as cut:
            band = gsp.Shift(graph, kind).band(support)
    except ValueError:
        assume(False)
    node, taken = nodes[rng.integers(size)], count * draw(st.integers(1, 3))
    plans = [
        gsp.aggregation(node, taken),
        gsp.aggregation(node, taken, first=2, step=2),
        gsp.aggregation(node, 4 * taken, basis="chebyshev"),
        gsp.selection(nodes[i] for i in rng.permutation(size)[:taken]),
        gsp.space_shift((nodes[rng.integers(size)], rng.integers(4)) for _ in range(taken)),
        gsp.neighbourhood(band.shift, node, 2),
    ]
    x = band.vectors @ rng.standard_normal(count) * 10.0 ** draw(st.sampled_from([0, -30, 30]))
    return band, draw(st.sampled_from(plans)), x, bool(cut)


def outcome(call):
    """The estimate, or None if refused, and whether we were told to doubt it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gsp.ConditioningWarning)
        try:
            return call(), bool(caught)
        except gsp.RecoveryError:
            return None, True


@settings(max_examples=500)
@given(problems(), st.sampled_from([None, gsp.SignalNoise(1), gsp.ObservationNoise(1)]))
def test_recover(problem, noise):
    band, plan, x, cut = problem
    estimate, told = outcome(
        lambda: gsp.recover(band, plan, gsp.sample(band.shift, x, plan), noise)
    )
    if estimate:
        assert distance(estimate.signal, x) <= (
            estimate.error_bound if told else min(estimate.error_bound, 1e-6)
        )
    if plan.basis == "power" and not cut and len(plan) >= len(band):
        matrix, values = band.shift.matrix.toarray(), band.shift.band(len(x)).eigenvalues
        norm = np.linalg.norm(matrix, 2) or 1
        rows = (
            operator_rows(band.shift, plan) @ band.vectors / norm ** np.array(plan.shifts)[:, None]
        )
        gap = np.abs(band.eigenvalues[:, None] - np.delete(values, band.support)).min(initial=norm)
        skew = np.linalg.cond(band.shift.band(len(x)).vectors)
        if np.linalg.svd(rows)[1][-1] > 1e-4 and gap > 1e-3 * norm and skew < 10:
            assert not told


@settings(max_examples=300)
@given(problems(), st.booleans())
def test_identify(problem, knows_sparsity):
    band, plan, x, _ = problem
    sparsity = len(band) if knows_sparsity else None
    estimate, told = outcome(
        lambda: gsp.identify(band.shift, plan, gsp.sample(band.shift, x, plan), sparsity)
    )
    assert told or distance(estimate.signal, x) <= 1e-6


def test_rounding_outside_the_band_is_counted():
    """The K × K system is harmless here, but 30 shifts amplify the other frequencies."""
    band, plan = gsp.Shift(nx.path_graph(20), "laplacian").band([5, 6]), gsp.aggregation(0, 2, 30)
    rows = gsp.measurement_matrix(band, plan)
    samples = gsp.sample(band.shift, band.vectors @ [1, 1], plan)
    assert np.linalg.cond(rows / np.linalg.norm(rows, axis=0)) < 100
    assert distance(np.linalg.solve(rows, samples), [1, 1]) > 1e-3
    assert outcome(lambda: gsp.recover(band, plan, samples))[1]


@pytest.mark.parametrize(("count", "rounds", "basis"), [(4, 4, "power"), (32, 256, "chebyshev")])
def test_what_works_on_200_nodes_draws_no_warning(count, rounds, basis, rng):
    band = gsp.Shift(connected_graph(200, 0.05, rng)).band(count)
    x = band.vectors @ rng.standard_normal(count)
    for plan in (gsp.aggregation(node, rounds, basis=basis) for node in range(0, 200, 10)):
        assert distance(gsp.recover(band, plan, gsp.sample(band.shift, x, plan)).signal, x) < 1e-8


def test_powers_fail_on_200_nodes_and_say_so(rng):
    band, plan = gsp.Shift(connected_graph(200, 0.05, rng)).band(16), gsp.aggregation(0, 16)
    with pytest.raises(gsp.RecoveryError, match=r"ill-conditioned.*chebyshev"):
        gsp.recover(band, plan, np.ones(16))


@pytest.mark.parametrize("seed", range(5))
def test_the_rounding_of_the_solve_does_not_pass_for_noise(seed):
    """If it did, the stated noise would excuse a large error in samples that are clean."""
    band, plan = gsp.Shift(nx.path_graph(200), "laplacian").band(4), gsp.selection(range(4))
    x = band.vectors @ np.random.default_rng(seed).standard_normal(4)
    assert outcome(lambda: gsp.recover(band, plan, x[:4], gsp.SignalNoise(1)))[1]
