"""Choosing which samples to take (Section IV-C, and beyond it)."""

from collections.abc import Iterable
from math import comb
from typing import Any

import numpy as np

from gsp import limits
from gsp._numerics import tolerances as tol
from gsp._numerics.arrays import Node, rounded, subsets
from gsp._numerics.checks import affordable, one_of, whole
from gsp.design._measures import METRICS
from gsp.design._pool import Judge, Pool
from gsp.design._search import checked_plan, search
from gsp.plans import Plan
from gsp.shift import Band
from gsp.theory import schemes


def best_plan(
    band: Band,
    budget: int,
    noise: Any,
    max_power: int = 0,
    nodes: Iterable[Node] | None = None,
    metric: str = "trace",
) -> Plan:
    """A good plan of `budget` different samples, with shifts up to `max_power`, at `nodes`.

    It picks samples greedily, then exchanges one at a time until nothing helps, from several
    starts. That is not sure to be optimal: `error_lower_bound` tells how far off it can be.
    A covariance matrix as `noise` must cover all the allowed samples, node by node.

    Examples
    --------
    >>> import networkx as nx, gsp
    >>> band = gsp.Shift(nx.path_graph(7), kind="laplacian").band(2)
    >>> list(best_plan(band, 2, gsp.ObservationNoise(1)))
    [(0, 0), (6, 0)]
    """
    one_of(metric, "metric", METRICS)
    return search(Pool.of(band, budget, noise, max_power, nodes), budget, metric)


def best_shifts(
    band: Band,
    count: int,
    noise: Any,
    max_power: int,
    nodes: Iterable[Node] | None = None,
    metric: str = "trace",
    exhaustive: bool = False,
) -> Plan:
    """The best `count` shifts up to `max_power` at a single node, the best of `nodes`.

    It tries the evenly spaced schemes C_K(n0, N0) of Remark 1, or if `exhaustive`, every set
    of shifts. With one node in `nodes` it chooses only the shifts (Section IV-C2).

    Examples
    --------
    >>> import networkx as nx, gsp
    >>> band = gsp.Shift(nx.path_graph("abc")).band(2)
    >>> list(best_shifts(band, 2, gsp.ObservationNoise(1), max_power=3))
    [('b', 2), ('b', 3)]
    """
    one_of(metric, "metric", METRICS)
    pool = Pool.of(band, count, noise, max_power, nodes)
    depth = max_power + 1
    whole(count, "With that max_power, count", 1, depth)
    options = comb(depth, count) if exhaustive else len(schemes(depth, count))
    searched = (options + tol.NODE_COST) * (len(pool.rows) // depth)
    affordable(searched, limits.MAX_SEARCH, "plans to search", "Allow fewer nodes or shifts.")
    if exhaustive:
        plans = next(subsets(depth, count, options))
    else:
        plans = np.array([first + step * np.arange(count) for first, step in schemes(depth, count)])
    best = []
    for own in np.arange(len(pool.rows)).reshape(-1, depth):
        errors = rounded(Judge(pool.part(own), metric).errors(plans))
        best.append((errors.min(), own[plans[errors.argmin()]]))
    return checked_plan(pool.part(min(best, key=lambda entry: entry[0])[1]))
