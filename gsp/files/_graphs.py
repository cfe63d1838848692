"""Graph files: edge tables, bare edge lists, adjacency matrices, GraphML and Matrix Market."""

import io
import re
import warnings
from collections.abc import Sequence
from itertools import chain
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import scipy.io
from scipy import sparse

from gsp import limits
from gsp._numerics.arrays import Array
from gsp._numerics.checks import listed
from gsp.files._cells import (
    WHITESPACE,
    FilePath,
    Row,
    decode,
    is_workbook,
    problem,
    read_bytes,
    readings,
)
from gsp.files._table import Table, preview, read_table, table_of
from gsp.files._values import is_number, label_of, look_of, numbers
from gsp.shift import Shift
from gsp.shift._graphs import is_hermitian

Graph = tuple[sparse.csr_array, list[str]]


def read_graph(path: FilePath, kind: str = "adjacency", directed: bool = False) -> Shift:
    """Read a graph as a `Shift` of that `kind`. Labels are text, in order of first appearance.

    The format is told from the content. Edges are undirected unless `directed`, or the file
    itself says so. A matrix is A itself, with ``A[j, i]`` for i → j, and must be symmetric
    unless `directed`.
    """
    data = read_bytes(path)
    start = "" if is_workbook(path, data) else decode(path, data).lstrip()[:2000]
    if start.lower().startswith("%%matrixmarket"):
        matrix, nodes = _matrix_market(path, decode(path, data).lstrip(), directed)
    elif start.startswith("<") and re.search(r"<\?xml|<graphml", start):
        matrix, nodes = _graphml(path, data, directed)
    else:
        matrix, nodes = _tabular(path, data, directed)
    looks: dict[str, str] = {}
    for node in nodes:
        if (other := looks.setdefault(look_of(node), node)) != node:
            cause = f"the labels {other!a} and {node!a} look the same but are not."
            raise problem(path, None, f"{cause} Spell the node one way.")
    return Shift(matrix, kind, nodes=nodes)


def _tabular(path: FilePath, data: bytes, directed: bool) -> Graph:
    if graph := _adjacency(path, data, directed):
        return graph
    table = read_table(path, data, ("source", "target"), ("weight",)) or _bare(path, data)
    weights = table.numbers("weight") if "weight" in table.columns else np.ones(len(table.lines))
    unused = [name for name, cell in table.ignored.items() if is_number(cell)]
    if unused and "weight" not in table.columns:
        raise problem(
            path,
            table.lines[0],
            f"the column {listed(unused)} holds numbers, but none is called 'weight'. Rename the "
            "one with the weights, or remove it to give every edge the weight 1.",
        )
    ends = list(zip(table.labels("source"), table.labels("target"), strict=True))
    return _from_edges(path, [], ends, weights, table.lines, directed)


def _bare(path: FilePath, data: bytes) -> Table:
    """An edge list with no header. Its first row must not look like a header unknown to us."""
    best: tuple[str, list[Row]] | None = None
    for delimiter, rows in readings(path, data):
        head = [row for row in preview(rows) if not row[1][0].startswith("#")]
        # A delimiter inside a comment is none; nor is a space beside a delimiter.
        stray = "[,;]" if delimiter == WHITESPACE else r"\S\s+\S+\s+[#{]"
        if head and len(head[0][1]) in (2, 3) and not re.search(stray, head[0][1][0]):
            best = delimiter, [*head, *rows]
            break
    if best is not None:
        delimiter, found = best
        first = found[0][1]
        others = {cell for _, cells in found[1:] for cell in cells[:2]}
        numbered = bool(others) and all(map(is_number, others))
        is_edge = is_number(first[-1]) or bool(others & set(first[:2]))
        if len(first) == 3:
            is_edge = is_number(first[2])
        elif delimiter in (WHITESPACE, "\t") and not numbered:
            is_edge = True
        if is_edge:
            header = ["source", "target", "weight"][: len(first)]
            return table_of(path, delimiter, header, {n: i for i, n in enumerate(header)}, found)
    raise problem(
        path,
        best[1][0][0] if best else 1,
        "found no graph. Start an edge list with the header source,target or "
        "source,target,weight. A matrix needs the same labels on its rows and columns.",
    )


def _from_edges(
    path: FilePath,
    nodes: list[str],
    ends: Sequence[tuple[str, str]],
    weights: Array,
    lines: Sequence[int] | None,
    directed: bool,
) -> Graph:
    nodes = list(dict.fromkeys(chain(nodes, chain.from_iterable(ends))))
    index, size = {node: i for i, node in enumerate(nodes)}, len(nodes)
    pairs = np.array([index[node] for pair in ends for node in pair], dtype=int).reshape(-1, 2)
    if not directed:
        pairs.sort(axis=1)
    _, first, twin = np.unique(pairs @ [size, 1], return_index=True, return_inverse=True)
    for row in np.flatnonzero(weights != weights[first[twin]])[:1]:
        earlier = first[twin[row]]
        where = f" on line {lines[earlier]}" if lines else ""
        hint = (
            "" if ends[row] == ends[earlier] else " If the graph is directed, say so (--directed)."
        )
        raise problem(
            path,
            lines[row] if lines else None,
            f"the edge {ends[row][0]!r}–{ends[row][1]!r} is given twice with different weights: "
            f"{weights[earlier]}{where}, then {weights[row]}.{hint}",
        )
    sources, targets = pairs[first].T
    matrix = sparse.csr_array((weights[first], (targets, sources)), shape=(size, size))
    return (matrix if directed else matrix + sparse.tril(matrix, -1).T), nodes


def _adjacency(path: FilePath, data: bytes, directed: bool) -> Graph | None:
    """A labelled matrix: a header row whose labels are those of the rows below it."""
    for delimiter, rows in readings(path, data):
        head = list(preview(rows))
        for start, (_, header) in enumerate(head[:-1]):
            while header and not header[-1]:
                header = header[:-1]
            following = head[start + 1][1]
            corner = header[:1] == [""]
            labels = header if len(following) > len(header) and following[-1] else header[1:]
            below = [cells[0] for _, cells in head[start + 1 :]]
            # "1 2 3 / 2 1 5 / 3 1 4" is an edge list, though it also reads as a matrix.
            edge_like = not corner and len(header) <= 3 and is_number(header[-1])
            distinct = len(set(below)) == len(below) >= min(len(labels), 2)
            # With an empty corner above numbers it is a matrix, even if a label is mistyped.
            known = {*map(look_of, below)} & {*map(look_of, labels)}
            matching = len(known) == len(below) or (corner and known and is_number(following[-1]))
            if len(labels) > 1 and not edge_like and distinct and matching:
                return _from_rows(path, delimiter, labels, [*head[start + 1 :], *rows], directed)
    return None


def _from_rows(
    path: FilePath, delimiter: str, labels: list[str], rows: list[Row], directed: bool
) -> Graph:
    size = len(labels)
    place, wanted = (
        {look_of(cells[0]): i for i, (_, cells) in enumerate(rows)},
        [*map(look_of, labels)],
    )
    if sorted(place) != sorted(wanted) or len(rows) != size:
        odd = sorted({*place} ^ {*wanted})
        line = next((line for line, cells in rows if look_of(cells[0]) in odd), rows[-1][0])
        cause = "a matrix needs each label on one row and one column"
        raise problem(path, line, f"{cause}, but {listed(odd) or 'a repeated one'} breaks that.")
    for line, cells in rows:
        if len(cells) <= size or any(cells[size + 1 :]):
            raise problem(path, line, f"the row must have a label and {size} numbers.")
    entries = [cell for _, cells in rows for cell in cells[1 : size + 1]]
    lines = np.repeat([line for line, _ in rows], size).tolist()
    matrix = numbers(path, entries, lines, "weight", delimiter).reshape(size, size)
    ordered = sparse.csr_array(matrix[[place[label] for label in wanted]])
    return _symmetric_unless(directed, path, ordered, [label_of(label) for label in labels])


def _symmetric_unless(
    directed: bool, path: FilePath, matrix: sparse.csr_array, nodes: list[str]
) -> Graph:
    if not directed and not is_hermitian(matrix):
        gaps = abs(matrix - matrix.T).tocoo()
        i, j = (int(axis[gaps.data.argmax()]) for axis in gaps.coords)
        raise problem(
            path,
            None,
            f"the matrix is not symmetric: it has {matrix[i, j]} in row {nodes[i]!r}, column "
            f"{nodes[j]!r}, but {matrix[j, i]} opposite. If it is directed, say so (--directed).",
        )
    return matrix, nodes


def _matrix_market(path: FilePath, text: str, directed: bool) -> Graph:
    """Nodes are "0" … "N−1", like the rows of any other matrix without labels."""
    data = (re.sub(r"\r\n?", "\n", text).rstrip() + "\n").encode()
    try:
        rows, columns, entries, _, field, _ = scipy.io.mminfo(io.BytesIO(data))
        if rows > limits.MAX_NODES:
            raise ValueError(f"it declares {rows:,} nodes, and the limit is {limits.MAX_NODES:,}")
        if entries > len(data):
            raise ValueError(f"it declares {entries:,} entries, too many for its size")
        if rows != columns or not rows or field == "complex":
            raise ValueError("a graph needs a real, square matrix")
        body = re.sub(rb"(?m)^\s*%.*", lambda comment: b"\n" * comment[0].count(b"\n"), data)
        if stray := re.search(rb"[^\s\d+-]" if field == "integer" else rb"[^\s\d.eE+-]", body):
            line = body.count(b"\n", 0, stray.start()) + 1  # SciPy would read "1,5" as 1
            raise ValueError(f"line {line} holds something other than finite {field} numbers")
        read = sparse.coo_array(scipy.io.mmread(io.BytesIO(data)), dtype=float)
    except (ValueError, OverflowError) as error:
        raise problem(path, None, f"cannot read this Matrix Market file: {error}.") from None
    nodes = [str(i) for i in range(rows)]
    ends = [(nodes[j], nodes[i]) for i, j in zip(*read.coords, strict=True)]
    matrix = _from_edges(path, nodes, ends, read.data, None, directed=True)[0]
    return _symmetric_unless(directed, path, matrix, nodes)


def _graphml(path: FilePath, data: bytes, directed: bool) -> Graph:
    text = re.sub(r"^<\?xml.*?\?>", "", decode(path, data).lstrip())
    if "<!ENTITY" in text:
        raise problem(path, None, "the file declares XML entities, which can unpack without limit.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about keys without a type, which are read as text
            graph = nx.parse_graphml(text, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise problem(path, None, f"cannot read this GraphML file: {error}.") from None
    if not graph or (directed and not graph.is_directed()):
        raise problem(
            path, None, "the graph has no nodes, or is undirected though asked as directed."
        )
    default = graph.graph.get("edge_default", {})
    edges = [
        (u, v, {k.lower(): x for k, x in (default | d).items()}) for u, v, d in graph.edges.data()
    ]
    weighted = any("weight" in attributes for *_, attributes in edges)
    cells = [str(attributes.get("weight", "" if weighted else 1)) for *_, attributes in edges]
    weights = numbers(path, cells, [0] * len(cells), "weight of an edge", ",")
    ends = [(u.strip(), v.strip()) for u, v, _ in edges]
    return _from_edges(path, [n.strip() for n in graph], ends, weights, None, graph.is_directed())
