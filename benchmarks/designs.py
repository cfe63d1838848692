"""Designed plans, against exhaustive search and against PySensors."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

import gsp
from benchmarks.common import Result
from gsp.experiments import connected_graph


def against_exhaustive() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    noises = {
        "observation": gsp.ObservationNoise(1),
        "signal": gsp.SignalNoise(1),
        "mixed": gsp.SignalNoise(1) + gsp.ObservationNoise(0.1) + gsp.FrequencyNoise(0.1),
    }
    for name, noise in noises.items():
        ratios = []
        for metric in ["trace", "max_eigenvalue", "logdet", "inverse_trace"] * 15:
            size, depth = [(12, 1), (7, 2), (5, 3)][rng.integers(3)]
            weights = connected_graph(size, 0.4, rng) * rng.uniform(0.5, 1.5, (size, size))
            band, budget = gsp.Shift((weights + weights.T) / 2).band(3), int(rng.integers(3, 5))
            pairs = [(node, power) for node in range(size) for power in range(depth)]
            plans = map(gsp.space_shift, combinations(pairs, budget))
            best = min(gsp.expected_error(band, plan, noise, metric) for plan in plans)
            plan = gsp.best_plan(band, budget, noise, depth - 1, metric=metric)
            ours = gsp.expected_error(band, plan, noise, metric)
            ratios.append(np.exp(ours - best) if metric == "logdet" else ours / best)
        share = float(np.mean(np.array(ratios) <= 1.05))
        what = f"`best_plan`, {name} noise: small cases within 5 % of the optimum"
        measured = f"{share:.0%} of {len(ratios)}; worst ratio {max(ratios):.3f}"
        yield Result(what, "95%", measured, "every plan tried", share >= 0.95)


def against_pysensors() -> Iterator[Result]:
    from pygsp import graphs
    from pysensors.optimizers import QR

    noise = gsp.ObservationNoise(1)
    for name in ("Minnesota", "Bunny", "Airfoil"):
        shift = gsp.Shift(getattr(graphs, name)(), kind="laplacian")
        for bandwidth in (10, 30):
            band = shift.band(bandwidth)
            ranking = QR().fit(np.array(band.vectors)).get_sensors()
            for budget, target in ((bandwidth, 1.0), (2 * bandwidth, 0.85)):
                theirs = gsp.expected_error(band, gsp.selection(ranking[:budget]), noise)
                ours = gsp.expected_error(band, gsp.best_plan(band, budget, noise), noise)
                yield Result(
                    f"`best_plan`, {name}, K = {bandwidth}, {budget} samples: error ratio",
                    f"at most {target:g}",
                    f"{ours / theirs:.2f}",
                    f"PySensors QR: {theirs:.0f}",
                    ours <= target * theirs,
                )
