"""A million nodes: the whole pipeline against a bare call of the eigensolver."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

import gsp
from benchmarks.common import Result, alone, peak_memory, timed
from gsp.experiments import relative_error

BANDWIDTH = 8


def communities(size: int) -> Any:
    """Eight random communities with mean degrees from 7 to 14, loosely joined."""
    rng, part = np.random.default_rng(0), size // 8
    ends = [rng.integers(part, size=(2, part * (7 + c) // 2)) + c * part for c in range(8)]
    i, j = np.hstack([*ends, rng.integers(size, size=(2, size // 2))]).astype(np.int32)
    links = sparse.csr_array((np.ones(len(i)), (i, j)), shape=(size, size))
    return links + links.T


def mesh(size: int) -> Any:
    """A rectangular grid."""
    rows = round(0.88 * size**0.5)
    paths = (
        sparse.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1]) for n in (rows, size // rows)
    )
    return sparse.csr_array(sparse.kronsum(*paths))


def _pipeline(name: str, size: int) -> tuple[float, float, float, float]:
    warnings.simplefilter("ignore", gsp.ConditioningWarning)  # the error is measured instead
    weights = (communities if name == "communities" else mesh)(size)
    kind = "adjacency" if name == "communities" else "laplacian"
    shift = gsp.Shift(weights, kind)
    band, solving = timed(lambda: shift.band(BANDWIDTH))
    x = band.vectors @ np.arange(1.0, BANDWIDTH + 1)

    def rest() -> float:
        best = gsp.rank_nodes(band, BANDWIDTH, gsp.ObservationNoise(1)).index[0]
        plan = gsp.aggregation(best, BANDWIDTH)
        if name == "mesh":  # its low frequencies are too close together for any one node
            plan = gsp.selection(np.random.default_rng(0).integers(len(x), size=4 * BANDWIDTH))
        return float(relative_error(gsp.recover(band, plan, gsp.sample(shift, x, plan)).signal, x))

    error, others = timed(rest)
    return solving, others, peak_memory(), error


def _bare(name: str, size: int) -> float:
    if name == "communities":
        matrix = communities(size)
        return timed(lambda: eigsh(matrix, BANDWIDTH, rng=0))[1]
    laplacian = sparse.csgraph.laplacian(mesh(size)).tocsc()
    return timed(lambda: eigsh(laplacian, BANDWIDTH, sigma=-1e-8, rng=0))[1]


def million_nodes() -> Iterator[Result]:
    for name in ("communities", "mesh"):
        solving, others, peak, error = alone(_pipeline, name, 10**6)
        bare, tenth = alone(_bare, name, 10**6), alone(_pipeline, name, 10**5)[1]
        ratio, what = (solving + others) / bare, f"A million nodes ({name})"
        measured = f"{ratio:.2f}, with an error of {error:.0e}"
        met = ratio <= 1.5 and error < 1e-6
        yield Result(f"{what}: time over `eigsh`", "at most 1.5", measured, f"{bare:.1f} s", met)
        yield Result(f"{what}: peak memory", "under 2 GB", f"{peak:.2f} GB", "", peak < 2)
        growth = others / tenth
        yield Result(
            f"{what}: time outside the eigensolver, over a tenth of the nodes",
            "about 10 (read as: at most 15)",
            f"{growth:.1f}",
            f"{tenth:.2f} s",
            growth <= 15,
        )
