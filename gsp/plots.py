"""One style for all figures, and the few drawings that recur."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib as mpl
import matplotlib.style
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from scipy import sparse

from gsp._numerics.arrays import Array, Node
from gsp._numerics.checks import affordable
from gsp.shift import Shift
from gsp.shift._band import band_of
from gsp.shift._neighbours import flat, located

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#666666"

_MOST_NODES = 5000
_BRIGHTNESS = np.array([0.3, 0.59, 0.11])  # of red, green and blue to the eye


def use_style() -> None:
    """Set Matplotlib's defaults, whatever the user's were. Lines differ in colour and marker."""
    mpl.style.use("default")
    colours = [BLUE, RED, GREEN, ORANGE, PURPLE, SKY]
    settings: dict[Any, Any] = {
        "axes.prop_cycle": mpl.cycler(color=colours, marker=list("os^Dv*")),  # type: ignore[attr-defined]
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10.5,
        "figure.constrained_layout.use": True,
        "figure.figsize": (7.5, 3.4),
        "figure.dpi": 110,
        "font.size": 9.5,
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "lines.markersize": 4,
        "pdf.fonttype": 42,
    }
    mpl.rcParams.update(settings)


def layout(shift: Shift, coordinates: Any = None) -> Array:
    """Positions for drawing the nodes, of shape (N, 2). The same on every run.

    With `coordinates`, as `nearest_neighbours` takes them, the drawing is a map.
    """
    if coordinates is not None:
        labels, points, geographic = located(coordinates)
        places = flat(points, geographic)
        labelled = isinstance(coordinates, pd.DataFrame)
        return shift.align(pd.DataFrame(places, labels) if labelled else places, "The coordinates")
    affordable(len(shift.nodes), _MOST_NODES, "nodes to draw", "Leave out the plot.")
    graph = nx.empty_graph(len(shift.nodes))
    graph.add_edges_from(_edges(shift).tolist())
    if 3 <= len(graph) <= 200 and nx.is_connected(graph):
        # Starting from the two smoothest frequencies avoids twists; the ring parts twin nodes.
        smooth = band_of(Shift(graph, "laplacian"), (1, 2)).vectors.round(6)
        start = {
            node: smooth[node] + place / 50 for node, place in nx.circular_layout(graph).items()
        }
        found = nx.kamada_kawai_layout(graph, pos=start)
    else:
        found = nx.spring_layout(graph, seed=0)
    return np.array([found[node] for node in graph]).round(3)


def draw_signal(
    ax: Axes,
    shift: Shift,
    x: Any,
    sampled: Iterable[Node] = (),
    *,
    positions: Array | None = None,
    labels: Iterable[object] | None = None,
    limit: float | None = None,
) -> PathCollection:
    """Draw the graph, coloured by a signal.

    Parameters
    ----------
    ax
        Where to draw.
    shift, x
        The graph and the signal.
    sampled
        The nodes to ring.
    positions
        Of shape (N, 2); by default, from `layout`.
    labels
        One for each node; by default their own, on small graphs.
    limit
        The colours run from −`limit` to `limit`.

    Returns
    -------
    PathCollection
        The nodes' artist, for a colour bar.
    """
    values = shift.align(x).real
    positions = layout(shift) if positions is None else np.asarray(positions)
    limit = limit or float(np.abs(values).max()) or 1.0
    size = float(np.clip(7000 / len(values), 6, 260))
    edges = _edges(shift)
    if shift.directed and len(edges) <= 500:
        arrow = {"arrowstyle": "->", "color": "0.6", "shrinkA": 0, "shrinkB": size**0.5 / 2 + 2}
        for target, source in positions[edges]:
            ax.annotate("", tuple(target), tuple(source), arrowprops=arrow, zorder=1)
    else:
        ax.add_collection(LineCollection(list(positions[edges]), colors="0.75", lw=0.8, zorder=1))
    across, up = positions.T
    nodes = ax.scatter(
        across,
        up,
        size,
        values,
        marker="o",
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
        edgecolors="0.3",
        lw=0.6,
    )
    rings = shift.positions(dict.fromkeys(sampled))
    ax.scatter(
        across[rings], up[rings], 2.1 * size + 20, "none", marker="o", edgecolors="k", lw=1.8
    )
    labels = shift.nodes * (len(values) <= 80) if labels is None else labels
    for (u, v), value, label in zip(positions, values, map(str, labels), strict=False):
        inside = len(label) <= 2
        ax.annotate(
            label,
            (u, v),
            (0, 0 if inside else size**0.5 / 2 + 7),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7.5,
            color="w" if inside and abs(value) > 0.6 * limit else "k",
            parse_math=False,  # a label with $ in it is no formula
        )
    ax.margins(0.12)
    ax.set_axis_off()
    return nodes


def draw_maps(
    figure: Figure,
    shift: Shift,
    signals: Mapping[str, Any],
    std: Any = None,
    sampled: Mapping[str, Iterable[Node]] | None = None,
    *,
    positions: Array | None = None,
    unit: str = "Value",
) -> None:
    """Draw signals side by side on one colour scale, and then their uncertainty on another.

    Parameters
    ----------
    figure
        An empty figure to draw on. More than two panels go in two rows.
    shift, signals
        The graph, and the signals by their titles.
    std
        The error bar at each node, if there is to be a panel for it.
    sampled
        The nodes to ring, by the title of their signal.
    positions
        As for `draw_signal`.
    unit
        The label of the colour bars.
    """
    positions = layout(shift) if positions is None else positions
    values = np.array([shift.align(x).real for x in signals.values()])
    panels = [(title, x, values, "viridis") for title, x in zip(signals, values, strict=True)]
    if std is not None:
        panels.append(("Standard deviation of the error", std, np.append(std, 0), "Oranges"))
    count, named = len(panels), None if len(shift.nodes) <= 40 else ()
    for number, (title, x, scale, colours) in enumerate(panels, 1):
        ax = figure.add_subplot(-(-count // 2), min(count, 2), number)
        dots = draw_signal(
            ax, shift, x, (sampled or {}).get(title, ()), positions=positions, labels=named
        )
        dots.set(cmap=colours, clim=(np.min(scale), np.max(scale)))
        for text, shade in zip(ax.texts[-len(x) :], dots.to_rgba(x), strict=False):
            if isinstance(text, Annotation) and not any(text.xyann):  # it is inside its node
                text.set_color("w" if shade[:3] @ _BRIGHTNESS < 0.5 else "k")
        ax.set_title(title, parse_math=False)
        ax.set_aspect(1, adjustable="datalim")
        ax.margins(0.05)
        figure.colorbar(dots, ax=ax, label=unit, shrink=0.8)


def draw_by_name(ax: Axes, bars: pd.Series, points: Mapping[str, Any]) -> None:
    """Draw values of nodes that have no order of their own: sorted, named, and joined by no line.

    Parameters
    ----------
    ax
        Where to draw.
    bars
        The reference. Its index gives the names, and its name the legend's entry.
    points
        Values to set beside it, in the same order, by their entries in the legend.
    """
    order, places = np.argsort(-bars.to_numpy(), kind="stable"), range(len(bars))
    ax.bar(places, bars.iloc[order], color="0.8", label=bars.name)
    for name, values in points.items():
        ax.plot(places, np.asarray(values)[order], ls="", ms=3.5, label=name)
    names = [textwrap.shorten(str(name), 26, placeholder="…") for name in bars.index[order]]
    ax.set_xticks(places, names, rotation=90, fontsize=7, parse_math=False)
    ax.set_xlim(-1, len(bars))


def name_points(ax: Axes, points: Mapping[str, tuple[float, float]], below: bool = False) -> None:
    """Write each name next to its point, as plain text, towards the middle of the axes."""
    for name, point in points.items():
        right = point[0] > np.mean(ax.get_xlim())
        ax.annotate(
            name,
            point,
            (-4 if right else 4, -7 if below else 4),
            textcoords="offset points",
            ha="right" if right else "left",
            va="top" if below else "bottom",
            fontsize=8,
            parse_math=False,
        )


def _edges(shift: Shift) -> Array:
    """A row (target, source) for each edge between different nodes."""
    pairs = np.column_stack(sparse.coo_array(shift.matrix).nonzero())
    return pairs[pairs[:, 0] != pairs[:, 1]]
