"""From a file of positions to a file of edges."""

from typing import TextIO

import numpy as np
import pandas as pd
from scipy import sparse

from gsp.files._bytes import FilePath, read_bytes
from gsp.files._grid import read_grid
from gsp.files._output import write_rows
from gsp.files._table import Column, Roles, completed, header_row, table_at
from gsp.files._values import cells_of
from gsp.shift import Shift


def read_stations(path: FilePath, *, node: Column | None = None) -> pd.DataFrame:
    """Read a ``node,latitude,longitude`` or ``node,x,y`` file, for `nearest_neighbours`.

    Parameters
    ----------
    path
        A CSV or Excel file. Other columns are skipped, but for a ``z``.
    node
        The column of labels, by name or by position from 1, if the header leaves a doubt.

    Returns
    -------
    DataFrame
        The coordinates by label.

    Raises
    ------
    FileFormatError
        If the file cannot be read safely. The message names the line and the cause.
    """
    globe, plane = Roles(("latitude", "longitude")), Roles(("x", "y"), ("z",))
    grid = read_grid(path, read_bytes(path), lambda c: globe.is_header(c) or plane.is_header(c))
    at, axes = header_row(grid, globe), globe
    if at is None and (at := header_row(grid, plane)) is not None:
        axes = plane
    roles = Roles(("station", *axes.required), axes.optional, {"station": node})
    table = completed(table_at(grid, grid.start if at is None else at, roles), roles)
    labels = table.labels("station")
    table.require_distinct(labels, "node")
    points = {axis: table.numbers(axis) for axis in table.places if axis != "station"}
    for axis, most in {"latitude": 90, "longitude": 360}.items():
        for row in np.flatnonzero(np.abs(points.get(axis, 0)) > most)[:1]:
            raise table.problem(int(row), f"the {axis} is beyond {most}°. Are the columns swapped?")
    return pd.DataFrame(points, pd.Index(labels, name="node"))


def write_graph(target: FilePath | TextIO, shift: Shift) -> None:
    """Write a ``source,target,weight`` file, with every digit.

    Parameters
    ----------
    target
        A path or an open text stream. A file appears whole or not at all.
    shift
        Gives the graph's real weights. A directed one gets a column ``type`` that says so, and
        an isolated node a self-loop of weight 0.
    """
    if np.iscomplexobj(shift.weights):
        raise ValueError("A file holds real weights.")
    labels, flows = np.array(cells_of(shift.nodes), dtype=object), sparse.csr_array(shift.weights.T)
    edges = sparse.coo_array(flows if shift.directed else sparse.triu(flows, format="csr"))
    alone = np.setdiff1d(np.arange(len(labels)), edges.coords)
    sources, targets = (labels[np.concatenate([ends, alone])].tolist() for ends in edges.coords)
    table = {"source": sources, "target": targets, "weight": edges.data.tolist() + [0] * len(alone)}
    write_rows(
        target, table | ({"type": ["Directed"] * len(sources)} if shift.directed else {}), "#%"
    )
