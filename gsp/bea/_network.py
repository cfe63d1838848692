"""From Use tables to the paper's network of the US economy, one step to a function."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gsp import files
from gsp._numerics.arrays import Array, frozen
from gsp._paths import DATA
from gsp.bea._use_table import UseTable, read_years
from gsp.files._bytes import FilePath
from gsp.files._output import write_whole
from gsp.shift import Shift

_DEFAULTS = (2008, 2009, 2010), 2011, 0.01
_MARKERS = {"AV": "Value added", "FU": "Final uses"}
_MERGED = {  # BEA split these in 2013, after the paper's data came out
    "44RT": ("Retail trade", ["441", "445", "452", "4A0"]),
    "531": ("Real estate", ["HS", "ORE"]),
    "622HO": ("Hospitals and nursing and residential care facilities", ["622", "623"]),
    "GFG": ("Federal general government", ["GFGD", "GFGN"]),
}


@dataclass(frozen=True, eq=False)
class Economy:
    """The network of Section VII-B, in trillions of dollars a year.

    Attributes
    ----------
    shift
        The symmetrised flows. Its nodes are BEA codes, then ``"AV"`` and ``"FU"``.
    signal
        Each node's output, in the order of the nodes.
    names
        What each node stands for.
    earlier
        The output in the last of the graph's years: a guess that takes no samples.
    """

    shift: Shift
    signal: Array
    names: pd.Series
    earlier: Array | None = None

    @property
    def sectors(self) -> tuple[str, ...]:
        """The real sectors: all nodes but AV and FU."""
        return tuple(str(node) for node in self.shift.nodes if node not in _MARKERS)


def economy(
    path: FilePath | None = None,
    graph_years: Sequence[int] = _DEFAULTS[0],
    signal_year: int = _DEFAULTS[1],
    threshold: float = _DEFAULTS[2],
) -> Economy:
    """The economic network of Section VII-B, and its signal.

    Parameters
    ----------
    path
        A Use workbook. By default, the network that ships with the package is loaded.
    graph_years
        The years whose flows are averaged.
    signal_year
        The year of the output.
    threshold
        Flows below this many trillions are dropped.

    Returns
    -------
    Economy
        The shift, the signal and the names.

    Raises
    ------
    ValueError
        If other years or another threshold are asked for with no workbook.

    Examples
    --------
    >>> economy().shift.nodes[-3:]
    ('GSLE', 'AV', 'FU')
    """
    if path is None:
        if (tuple(graph_years), signal_year, threshold) != _DEFAULTS:
            raise ValueError("Other years or thresholds need a workbook. Give its `path`.")
        return _load()
    if not len(graph_years):
        raise ValueError("`graph_years` needs at least one year.")
    *past, present = map(merge_sectors, read_years(path, [*graph_years, signal_year]))
    shift = network([flow_matrix(table) for table in past], threshold)
    nodes = list(shift.nodes)
    names = pd.concat([present.names, pd.Series(_MARKERS)])
    signal, earlier = (frozen(production(year)[nodes].to_numpy()) for year in (present, past[-1]))
    return Economy(shift, signal, names[nodes], earlier)


def merge_sectors(table: UseTable) -> UseTable:
    """Drop the rows that are no industry, such as scrap, and undo BEA's splits of 2013."""
    parent = {part: code for code, (_, parts) in _MERGED.items() for part in parts}
    industries = table.flows.columns

    def merged(values: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
        own = values.reindex(industries, fill_value=0.0)
        return own.groupby(lambda code: parent.get(code, code), sort=False).sum()

    flows = merged(merged(table.flows).T).T
    names = {code: name for code, (name, _) in _MERGED.items()} | table.names.to_dict()
    added, final, output = map(merged, (table.value_added, table.final_use, table.output))
    return UseTable(flows, added, final, output, pd.Series(names)[flows.columns])


def flow_matrix(table: UseTable) -> pd.DataFrame:
    """W in trillions, from a merged table: the flows, a row AV and a column FU."""
    if not table.flows.index.equals(table.flows.columns):
        raise ValueError("The flows are not square. Apply `merge_sectors` first.")
    nodes = [*table.flows.columns, *_MARKERS]
    flows = table.flows.astype(float).reindex(index=nodes, columns=nodes, fill_value=0.0)
    flows.loc["AV", table.flows.columns] = table.value_added
    flows.loc[table.flows.index, "FU"] = table.final_use
    return flows / 1e6


def network(flows: Sequence[pd.DataFrame], threshold: float = _DEFAULTS[2]) -> Shift:
    """Average the `flows`, symmetrise, zero what is below `threshold`, and drop lone nodes.

    Parameters
    ----------
    flows
        A `flow_matrix` for each year.
    threshold
        In trillions of dollars.

    Raises
    ------
    ValueError
        If no flow reaches the threshold.
    """
    mean = sum(flows[1:], flows[0]) / len(flows)
    weights = (mean + mean.T) / 2
    weights = weights.mask(weights < threshold, 0.0)
    linked = weights.index[weights.any(axis=1)]
    if np.isnan(threshold) or linked.empty:
        raise ValueError(f"No flow reaches the threshold of {threshold} trillion. Lower it.")
    return Shift(weights.loc[linked, linked])


def production(table: UseTable) -> pd.Series:
    """The signal, in trillions: each industry's output, and the totals for AV and FU."""
    markers = pd.Series({"AV": table.value_added.sum(), "FU": table.final_use.sum()})
    return pd.concat([table.output, markers]) / 1e6


def _load() -> Economy:
    names = pd.read_csv(DATA / "sectors.csv", dtype=str).set_index("node")["name"]
    stored = files.read_graph(DATA / "network.csv")
    order = stored.positions(names.index)
    shift = Shift(stored.matrix.toarray()[np.ix_(order, order)], nodes=names.index)
    signal, earlier = (
        frozen(files.read_signal(DATA / f"{name}.csv", shift).to_numpy())
        for name in ("signal", "earlier_signal")
    )
    return Economy(shift, signal, names.rename_axis(None).rename(None), earlier)


def save(built: Economy, folder: FilePath) -> None:
    """Write the files of `data/`."""
    nodes, matrix = np.array(built.shift.nodes), built.shift.matrix
    i, j = np.nonzero(np.triu(matrix))
    tables = {
        "network": pd.DataFrame({"source": nodes[i], "target": nodes[j], "weight": matrix[i, j]}),
        "sectors": pd.DataFrame({"node": nodes, "name": built.names.to_numpy()}),
    }
    for name, table in tables.items():
        write_whole(f"{folder}/{name}.csv", table.to_csv(index=False, lineterminator="\n").encode())
    files.write_signal(f"{folder}/signal.csv", built.shift, built.signal)
    if built.earlier is not None:
        files.write_signal(f"{folder}/earlier_signal.csv", built.shift, built.earlier)
