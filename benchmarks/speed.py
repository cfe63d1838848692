"""The two large experiments against their plain versions, and the whole run."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import cvxpy as cp
import numpy as np

import gsp
from benchmarks.common import Result, timed
from gsp.experiments import connected_graph, l1_samples_needed, orthonormal_sensing, subset_errors

SIZE = 20


def _fresh_problems(shift: gsp.Shift, signals: Any) -> Any:
    successes = np.zeros((SIZE, signals.shape[1], SIZE), bool)
    for node in range(SIZE):
        rows = orthonormal_sensing(shift, node, SIZE)
        for signal, count in np.ndindex(successes.shape[1:]):
            unknown, truth, taken = cp.Variable(SIZE), signals[:, signal], rows[: count + 1]
            cp.Problem(cp.Minimize(cp.norm1(unknown)), [taken @ unknown == taken @ truth]).solve()
            error = np.linalg.norm(unknown.value - truth) / np.linalg.norm(truth)
            successes[node, signal, count] = error < 1e-4
    return successes


def figure_5() -> Iterator[Result]:
    rng, cases = np.random.default_rng(0), []
    for p in (0.15, 0.2, 0.25):
        adjacency, signals = gsp.Shift(connected_graph(SIZE, p, rng)), np.zeros((SIZE, 5))
        signals[:3] = rng.standard_normal((3, 5))
        cases += [(adjacency.polynomial(c), signals) for c in ([0, 1], [1, -1], [0, 0, 0.5])]
    needed, fast = timed(lambda: np.array([l1_samples_needed(*case, SIZE) for case in cases]))
    reference, slow = timed(lambda: np.array([_fresh_problems(*case) for case in cases]))
    different = int(((needed[..., None] <= np.arange(1, SIZE + 1)) != reference).sum())
    yield Result(
        "Fig. 5 sweep: speed-up",
        "50, same successes",
        f"{slow / fast:.0f}; {different} of {reference.size:,} cases differ",
        f"fresh cvxpy problems: {slow:.0f} s",
        slow / fast >= 50 and not different,
    )


def table_1() -> Iterator[Result]:
    data = gsp.bea.economy()
    band, x = data.shift.band(4), data.signal
    strategies = [[0, 1, 2, 3], [0], [1], [2], [3], [0, 1]]

    def loop() -> None:
        truth = band.vectors.T @ x
        for shifts in strategies:
            plan = gsp.space_shift((node, power) for node in data.sectors for power in shifts)
            rows = gsp.measurement_matrix(band, plan).reshape(-1, len(shifts), 4)
            samples, errors = gsp.sample(data.shift, x, plan).reshape(-1, len(shifts)), []
            for nodes in map(list, combinations(range(len(rows)), 4 // len(shifts))):
                try:
                    miss = (
                        np.linalg.solve(rows[nodes].reshape(4, 4), samples[nodes].ravel()) - truth
                    )
                    errors.append(miss @ miss)
                except np.linalg.LinAlgError:
                    errors.append(np.inf)

    def ours() -> None:
        for shifts in strategies:
            subset_errors(band, x, data.sectors, shifts)

    fast, slow = timed(ours)[1], timed(loop)[1]
    tracemalloc.start()
    ours()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    measured, baseline = f"{slow / fast:.0f}, in {peak:.0f} MB", f"loop over `solve`: {slow:.0f} s"
    yield Result("Table I: speed-up", "15", measured, baseline, slow / fast >= 15)


def whole_run() -> Iterator[Result]:
    for what, options, target in (("Full run", [], 180), ("Quick run", ["--quick"], 60)):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "gsp", "reproduce", "--out", folder, *options]
            seconds = timed(lambda c=command: subprocess.run(c, check=True, capture_output=True))[1]  # type: ignore[misc]
        yield Result(what, f"under {target} s", f"{seconds:.0f} s", "", seconds < target)
