"""Reading a large edge list, against the least that pandas needs for it."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import gsp
from benchmarks.common import Result, timed

EDGES, NODES = 1_000_000, 200_000


def _parse_and_number(path: Path) -> None:
    table = pd.read_csv(path, dtype={"source": str, "target": str})  # labels are text: 007 is not 7
    pd.factorize(table[["source", "target"]].to_numpy().ravel())


def million_edges() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    ends = np.unique(np.sort(rng.integers(NODES, size=(EDGES + 1000, 2))), axis=0)
    edges = pd.DataFrame(rng.permutation(ends)[:EDGES], columns=["source", "target"])
    tables = {
        "numbered, with weights": edges.assign(weight=rng.random(EDGES)),
        "named, with none": "node" + edges.astype(str),
    }
    for name, table in tables.items():
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(path := Path(folder, "edges.csv"), index=False)
            ours, theirs = (
                min(timed(partial(read, path))[1] for _ in range(3))
                for read in (gsp.files.read_graph, _parse_and_number)
            )
        what, ratio = f"A million edges ({name}): time over pandas", ours / theirs
        yield Result(what, "at most 3", f"{ratio:.1f}", f"pandas: {theirs:.1f} s", ratio <= 3)
