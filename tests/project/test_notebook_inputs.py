"""The notebooks that take a user's files, run on such files."""

import networkx as nx
import numpy as np
import pytest
from support import NOTEBOOKS

import gsp
from gsp.compendium._execute import side_by_side

pytestmark = pytest.mark.slow


def prose(notebook, folder, **parameters):
    given = {name: str(value) for name, value in parameters.items()}
    [(_, executed)] = side_by_side([notebook], folder, given, 1)
    outputs = (output for cell in executed.cells for output in cell.get("outputs", []))
    return " ".join(" ".join(o.get("data", {}).get("text/markdown", "") for o in outputs).split())


def test_ingestion_from_a_real_workbook(workbook, tmp_path):
    text = prose(NOTEBOOKS[3], tmp_path, bea_path=workbook("Use*1997-2020"))
    assert "built from your workbook" in text and "**0.0032**" in text


@pytest.mark.parametrize(("smooth", "verdict"), [(True, "method suits"), (False, "does not suit")])
def test_the_verdict_on_your_own_graph(tmp_path, rng, smooth, verdict):
    graph = nx.relabel_nodes(nx.path_graph(24), lambda n: f"${n}_<")
    nx.to_pandas_edgelist(graph).to_csv(edges := tmp_path / "edges.csv", index=False)
    x = np.linspace(-1, 1, 24) if smooth else (-1) ** np.arange(24) + rng.random(24) / 9
    gsp.files.write_signal(signal := tmp_path / "signal.csv", gsp.Shift(graph), x)
    assert verdict in prose(NOTEBOOKS[7], tmp_path, edges_path=edges, signal_path=signal)
