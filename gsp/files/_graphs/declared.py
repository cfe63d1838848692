"""What an edge list says of itself, in a banner or a line of counts, and whether it holds."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gsp import limits
from gsp.files._bytes import doubt, option, problem
from gsp.files._graphs.edges import Edges, Request
from gsp.files._grid import Grid

_MULTIPLE = ("positive", "multi")  # KONECT's kinds of network in which a pair may repeat


def _preamble(grid: Grid) -> list[str]:
    return [" ".join(cells) for line, cells in grid.comments if line < grid.lines[0]]


def konect_kind(grid: Grid) -> tuple[str, str] | None:
    """The structure and the kind of weights, from a banner such as "% asym positive"."""
    banner = re.match(r"%\s*(sym|asym|bip)\b\s*(\w*)", "".join(_preamble(grid)[:1]))
    return (banner[1], banner[2]) if banner else None


def without_counts(request: Request, grid: Grid) -> tuple[Grid, int | None]:
    """Take off a first line "nodes edges" or "nodes nodes edges". Return its count of nodes."""
    first, rest = grid.row(0), grid[1:]
    whole = all(re.fullmatch(r"[0-9]{1,15}", cell) for cell in first)
    if request.header is False or konect_kind(grid) or not whole or not len(rest):
        return grid, None
    *sizes, count = map(int, first)
    if len(sizes) > 2 or len(set(sizes)) > 1 or (sizes and count != len(rest)):
        if len(sizes) == 2 and count == len(rest) and ".mtx" in str(grid.path):
            raise problem(grid.path, grid.lines[0], "a graph needs a square matrix.")
        return grid, None
    size, labels = (sizes or [count])[0], pd.unique(rest.cells[:, :2].ravel())
    if len(labels) > size or (not sizes and len(labels) != size):
        return grid, None
    if len(first) == rest.width:  # so it could be an edge
        inside = all(
            label.isdecimal() and len(label) < 16 and int(label) <= size for label in labels
        )
        if not inside and len(labels) < size:
            return grid, None
        kept = len(first) == 2  # that happens by chance, but hardly a self-loop that also matches
        doubt(
            grid.path,
            grid.lines[0],
            f"this matches the counts of nodes and edges, {'but' if kept else 'and'} is taken as "
            f"{'an edge' if kept else 'such'}. Give {option('header', True)} to skip it, or "
            f"{option('header', False)} for an edge.",
        )
        if kept:
            return grid, None
    return rest, size


def checked(request: Request, grid: Grid, edges: Edges, size: int | None) -> Edges:
    """Apply the banner of KONECT or SNAP, and the declared number of nodes."""
    notes, declared = "\n".join(_preamble(grid)), None
    if kind := konect_kind(grid):
        edges = _konect(request, edges, *kind)
        declared = re.search(r"\n%\s*([0-9]{1,15})(?:\s+\d+){2}", notes)
    elif snap := re.search(r"(?im)^#\s*(un)?directed graph", notes):
        declared = re.search(r"Edges: ([0-9]{1,15})", notes)
        edges = edges if snap[1] else _snap_directed(edges)
    if declared and int(declared[1]) not in (
        len(edges.ends),
        len(edges.ends) / 2,
        edges.weights.sum(),
    ):
        cause = f"it declares {int(declared[1]):,} edges, but has {len(edges.ends):,}."
        doubt(request.path, None, f"{cause} Is the file cut short?")
    if size and len(edges.nodes) < size <= limits.MAX_NODES:
        first = 0 if "0" in edges.nodes else 1
        nodes = list(dict.fromkeys([*edges.nodes, *map(str, range(first, first + size))]))
        if len(nodes) == size:
            return replace(edges, nodes=nodes)
    if size and len(edges.nodes) != size:
        doubt(request.path, None, f"it declares {size:,} nodes, but has {len(edges.nodes):,}.")
    return edges


def _konect(request: Request, edges: Edges, structure: str, weights: str) -> Edges:
    if weights == "dynamic":
        cause = "in a dynamic KONECT network edges come and go. Save the graph of one moment."
        raise problem(request.path, None, cause)
    edges = replace(
        edges, format="KONECT", arrows=structure == "asym", adds=weights.startswith(_MULTIPLE)
    )
    if structure != "bip":
        return edges
    codes, sided = pd.factorize((2 * edges.ends + [0, 1]).ravel())  # each side counts from 1
    nodes = [f"{('left', 'right')[key % 2]}:{edges.nodes[key // 2]}" for key in sided]
    return replace(edges, format="bipartite KONECT", nodes=nodes, ends=codes.reshape(-1, 2))


def _snap_directed(edges: Edges) -> Edges:
    """SNAP also calls a graph directed if it merely lists each edge both ways."""
    pairs = edges.ends @ [[len(edges.nodes), 1], [1, len(edges.nodes)]]
    return edges if np.isin(*pairs.T).all() else replace(edges, arrows=True)
