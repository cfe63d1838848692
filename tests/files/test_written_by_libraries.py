"""What a library wrote reads back equal or draws a message; it never differs in silence."""

import gzip
import warnings
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from gsp import files

LABELS = {
    "from 0": lambda i: i,
    "from 1": lambda i: i + 1,
    "scattered": lambda i: 7 * i + 100,
    "words": lambda i: f"n{i}",
    "accents": lambda i: f"Zü{i}",
}
WEIGHTS = {
    "none": lambda rng: {},
    "whole": lambda rng: {"weight": int(rng.integers(1, 6))},
    "real": lambda rng: {"weight": float(rng.uniform(0.1, 3))},
    "any size": lambda rng: {"weight": float(rng.standard_normal() * 10.0 ** rng.integers(-7, 7))},
}


def random_graph(rng):
    size, directed = int(rng.choice([2, 3, 4, 5, 8, 20])), bool(rng.integers(2))
    label, weight = (list(own.values())[rng.integers(len(own))] for own in (LABELS, WEIGHTS))
    graph = nx.DiGraph() if directed else nx.Graph()
    ring = rng.permutation(size).tolist()
    pairs = [*nx.utils.pairwise(ring), *np.argwhere(rng.random((size, size)) < 0.15).tolist()]
    graph.add_edges_from((label(u), label(v), weight(rng)) for u, v in pairs)
    return graph


def table(graph):
    return nx.to_pandas_edgelist(graph)


def matrix(graph):
    return nx.to_numpy_array(graph).T


def frame(graph):
    return nx.to_pandas_adjacency(graph).T


def edgelist(graph, path, data, **options):
    nx.write_edgelist(
        graph, path, data=data if nx.is_weighted(graph) else bool(data is True), **options
    )


def of_matrix(save, form=np.asarray, **options):
    return lambda graph, path: save(path, form(matrix(graph)), **options)


def savemat(path, array, **options):
    scipy.io.savemat(path, {"A": array, "xy": np.ones((array.shape[0], 2))}, **options)


LABELLED = {
    "nx.graphml": nx.write_graphml_xml,
    "nx.gexf": nx.write_gexf,
    "old.gexf": partial(nx.write_gexf, version="1.1draft"),
    "nx.gml": nx.write_gml,
    "nx.net": nx.write_pajek,
    **{
        f"nx {name} {data}.txt": partial(edgelist, data=data, delimiter=delimiter)
        for name, delimiter in {"space": " ", "tab": "\t", "comma": ","}.items()
        for data in (True, ["weight"])
    },
    **{
        f"{make.__name__} {number}.csv": lambda g, p, make=make, own=own: make(g).to_csv(p, **own)
        for make in (table, frame)
        for number, own in enumerate(
            [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 1}, {"sep": " "}]
        )
    },
    "no index.csv": lambda g, p: table(g).to_csv(p, index=False),
    "no header.csv": lambda g, p: table(g).to_csv(p, index=False, header=False),
    "only an index.csv": lambda g, p: table(g).to_csv(p, header=False),
    "default names.csv": lambda g, p: pd.DataFrame(table(g).astype(str).values).to_csv(
        p, index=False
    ),
    "only columns.csv": lambda g, p: frame(g).to_csv(p, index=False),
    "only rows.csv": lambda g, p: frame(g).to_csv(p, header=False),
    "table.xlsx": lambda g, p: table(g).to_excel(p, index=False),
    "frame.xlsx": lambda g, p: frame(g).to_excel(p),
}
NUMBERED = {
    "savetxt.txt": of_matrix(np.savetxt),
    "savetxt.csv": of_matrix(np.savetxt, delimiter=",", fmt="%.17g"),
    "commented.txt": of_matrix(np.savetxt, header="A graph", delimiter="\t", fmt="%.17g"),
    "dense.npy": of_matrix(np.save),
    "dense.npz": of_matrix(np.savez_compressed),
    "dense.mtx": of_matrix(scipy.io.mmwrite),
    "sparse.mtx": of_matrix(scipy.io.mmwrite, sparse.coo_array),
    "general.mtx": of_matrix(scipy.io.mmwrite, sparse.coo_array, symmetry="general"),
    "dense.mat": of_matrix(savemat),
    "sparse.mat": of_matrix(savemat, sparse.csc_array, do_compression=True),
    **{
        f"{form}.npz": of_matrix(sparse.save_npz, getattr(sparse, f"{form}_array"))
        for form in ("csr", "csc", "coo", "dia", "bsr")
    },
}
VAGUE = ("default names.csv", "only rows.csv", "only an index.csv")  # mostly draw a message
SELF_EVIDENT = (".graphml", ".gexf", ".gml", ".net", ".npy", ".npz", ".mtx", ".mat", ".xlsx")


@pytest.mark.parametrize(("name", "write"), (LABELLED | NUMBERED).items(), ids=LABELLED | NUMBERED)
def test_reading_back(tmp_path, name, write, cases=25):
    path, silent = tmp_path / name, 0
    for seed in range(cases):
        graph = random_graph(np.random.default_rng([seed, *name.encode()]))
        if name == "default names.csv" and not nx.is_weighted(graph) and graph.has_node(1):
            continue  # the header 0,1 is then as good an edge as any; docs/files.md says so
        write(graph, path)
        if seed % 4 == 0:
            path.write_bytes(gzip.compress(path.read_bytes()))
        try:
            with warnings.catch_warnings(action="error", category=files.FileFormatWarning):
                shift = files.read_graph(path, directed=graph.is_directed())
        except (files.FileFormatError, files.FileFormatWarning):
            assert not name.endswith(SELF_EVIDENT), seed
            continue
        nodes = [*map(str, range(len(graph)) if name in NUMBERED else graph)]
        assert sorted(shift.nodes) == sorted(nodes), seed
        order = shift.positions(nodes)
        found = shift.matrix.toarray()[np.ix_(order, order)]
        assert np.allclose(found, matrix(graph), rtol=1e-12, atol=0), seed
        silent += 1
    assert silent >= cases / 5 or name in VAGUE
