"""Signal, plan and samples files."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import numpy as np
import pandas as pd

from gsp import limits
from gsp._numerics.arrays import Array, Node
from gsp._numerics.checks import columns, listed
from gsp.files._cells import FilePath, problem, read_bytes
from gsp.files._output import write_whole
from gsp.files._table import Table, require_table
from gsp.files._values import cell_of, look_of
from gsp.plans import Plan, as_plan
from gsp.shift import Shift
from gsp.shift._nodes import node_index

_BASIS_COLUMNS = ("basis", "lower", "upper")


def read_signal(path: FilePath, shift: Shift | None = None) -> pd.Series:
    """Read a ``node,value`` file.

    Parameters
    ----------
    path
        A CSV or Excel file.
    shift
        If given, the labels are matched to its nodes.

    Returns
    -------
    Series
        The values by node; with a `shift`, in the order of its nodes.

    Raises
    ------
    FileFormatError
        If the file cannot be read safely. The message names the line and the cause.
    """
    table = require_table(path, read_bytes(path), ("node", "value"))
    nodes, values = _nodes(table, shift), table.numbers("value")
    seen: dict[Node, int] = {}
    for row, node in enumerate(nodes):
        if (earlier := seen.setdefault(node, row)) != row:
            raise table.problem(row, f"node {node!r} was given on line {table.lines[earlier]} too.")
    if shift is not None:
        if missing := [node for node in shift.nodes if node not in seen]:
            raise problem(path, None, f"there is no value for node {listed(missing)}.")
        nodes, values = list(shift.nodes), values[[seen[node] for node in shift.nodes]]
    return pd.Series(values, node_index(nodes), name="value")


def read_plan(path: FilePath, shift: Shift | None = None) -> Plan:
    """Read a ``node,shift`` file.

    Parameters
    ----------
    path
        A CSV or Excel file.
    shift
        If given, the labels are matched to its nodes.

    Returns
    -------
    Plan
        With its basis and interval.

    Raises
    ------
    FileFormatError
        If the file cannot be read safely. The message names the line and the cause.
    """
    return _plan(require_table(path, read_bytes(path), ("node", "shift"), _BASIS_COLUMNS), shift)


def read_samples(path: FilePath, shift: Shift | None = None) -> tuple[Plan, Array]:
    """Read a ``node,shift,value`` file.

    Parameters
    ----------
    path
        A CSV or Excel file.
    shift
        If given, the labels are matched to its nodes.

    Returns
    -------
    plan, samples
        As `recover` takes them.

    Raises
    ------
    FileFormatError
        If the file cannot be read safely. The message names the line and the cause.
    """
    table = require_table(path, read_bytes(path), ("node", "shift", "value"), _BASIS_COLUMNS)
    return _plan(table, shift), table.numbers("value")


def write_signal(target: FilePath | TextIO, shift: Shift, x: Any) -> None:
    """Write a ``node,value`` file, with every digit.

    Parameters
    ----------
    target
        A path or an open text stream. A file appears whole or not at all.
    shift
        Gives the nodes.
    x
        One real signal.
    """
    values = _real(shift.align(x))
    _write(target, ["node", "value"], zip(_cells(shift.nodes), values, strict=True))


def write_plan(target: FilePath | TextIO, shift: Shift, plan: Plan) -> None:
    """Write a ``node,shift`` file.

    Parameters
    ----------
    target
        A path or an open text stream. A file appears whole or not at all.
    shift
        Gives the nodes.
    plan
        One in the Chebyshev basis carries its interval, from `shift` if need be.
    """
    _write_pairs(target, shift, as_plan(plan), None)


def write_samples(target: FilePath | TextIO, shift: Shift, plan: Plan, samples: Any) -> None:
    """Write a ``node,shift,value`` file, with every digit.

    Parameters
    ----------
    target
        A path or an open text stream. A file appears whole or not at all.
    shift
        Gives the nodes.
    plan, samples
        The pairs, and one real value for each.
    """
    plan = as_plan(plan)
    values = _real(columns(samples, "The samples", len(plan), "pair of the plan"))
    _write_pairs(target, shift, plan, values)


def _nodes(table: Table, shift: Shift | None) -> list[Node]:
    labels = table.labels("node")
    if shift is None:
        return list(labels)
    known = {str(node): node for node in shift.nodes}
    if len(known) < len(shift.nodes):
        raise ValueError("Two nodes of the graph have the same label as text. Rename one.")
    alike = {look_of(label): node for label, node in known.items()}
    for row, label in enumerate(labels):
        if look_of(label) not in alike:
            raise table.problem(row, f"unknown node {label!r}. The graph has {listed(known)}.")
    return [known.get(label, alike[look_of(label)]) for label in labels]


def _plan(table: Table, shift: Shift | None) -> Plan:
    nodes, powers = _nodes(table, shift), table.numbers("shift")
    for row in np.flatnonzero((powers < 0) | (powers % 1 != 0) | (powers > limits.MAX_SHIFT))[:1]:
        power = powers[row]
        fault = "negative" if power < 0 else "fractional" if power % 1 else "too large"
        allowed = f"A shift is a whole number from 0 to the limit of {limits.MAX_SHIFT:,}."
        raise table.problem(
            int(row), f"the shift {table.columns['shift'][row]} is {fault}. {allowed}"
        )
    pairs = tuple(zip(nodes, powers.astype(int).tolist(), strict=True))

    present = [name for name in _BASIS_COLUMNS if name in table.columns]
    bases = [basis.casefold() for basis in table.labels("basis")] if "basis" in present else []
    if not present or set(bases) == {"power"}:
        return Plan(pairs)
    if bases and bases[0] not in ("power", "chebyshev"):
        raise table.problem(0, f"unknown basis {bases[0]!r}. It is 'power' or 'chebyshev'.")
    if len(present) < len(_BASIS_COLUMNS):
        raise table.problem(0, "the Chebyshev basis needs all the columns basis, lower and upper.")
    settings = list(zip(bases, table.numbers("lower"), table.numbers("upper"), strict=True))
    for row, setting in enumerate(settings):
        if setting != settings[0] or not setting[1] < setting[2]:
            raise table.problem(row, "all rows need the same basis, and the same lower < upper.")
    return Plan(pairs, "chebyshev", settings[0][1:])


def _real(values: Array) -> list[float]:
    if values.ndim != 1 or values.imag.any():
        raise ValueError("A file holds one column of real values.")
    return values.real.tolist()


def _cells(nodes: Sequence[Node]) -> list[str]:
    cells = [cell_of(node) for node in nodes]
    if len(set(cells)) < len(set(nodes)):
        raise ValueError("Two nodes have the same label as text, so the file would be ambiguous.")
    return cells


def _write_pairs(
    target: FilePath | TextIO, shift: Shift, plan: Plan, values: list[float] | None
) -> None:
    shift.positions(plan.nodes)
    table: dict[str, Sequence[Any]] = {"node": _cells(plan.nodes), "shift": plan.shifts}
    if values is not None:
        table["value"] = values
    if plan.basis != "power":
        settings = (plan.basis, *(plan.interval or shift.interval))
        table |= {n: [value] * len(plan) for n, value in zip(_BASIS_COLUMNS, settings, strict=True)}
    _write(target, list(table), zip(*table.values(), strict=True))


def _write(target: FilePath | TextIO, header: list[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    # A spreadsheet may split at semicolons or tabs too, and find a formula after one.
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in (header, *rows):
        (quoted if {";", "\t"} & set(row[0]) else plain).writerow(row)
    if hasattr(target, "write"):
        target.write(text.getvalue())
    else:
        write_whole(target, text.getvalue().encode())
