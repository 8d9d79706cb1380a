"""The parts of a map: arrows, nodes and labels. Nodes are array positions here."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from mtpp.plots import style
from mtpp.plots.layout import label_offsets, positions, remark
from mtpp.problem.instance import Instance

Arc = tuple[int, int]
Units = Mapping[int, Mapping[int, int]]

_LABEL_ALL = 30
_LABEL_VISITED = 45
SKIPPED = "#BBBBBB"
# The outlines around markets: the marker, and its width as a multiple of the market's.
OUTLINES: dict[str, tuple[Any, float]] = {"required": ("D", 1.0), "has returns": ((3, 0, 180), 1.9)}


class Look(NamedTuple):
    """How one route is drawn."""

    colour: str
    dashes: Any


class Map:
    """One instance on one axes, with the arcs of each vehicle and the units that it buys at each market.

    Without `units`, all visited markets are drawn alike. With `focus`, the map frames only those nodes.
    `looks` holds each vehicle's colour and line style.
    """

    def __init__(
        self,
        ax: Axes,
        instance: Instance,
        trips: Sequence[Sequence[Arc]],
        units: Units | None = None,
        focus: Sequence[int] = (),
        *,
        looks: Sequence[Look] = (),
    ) -> None:
        self.ax, self.instance, self.trips, self.units = ax, instance, trips, units
        self.points = positions(instance)
        self.depots: list[int] = instance.depot_positions.tolist()
        self.looks = looks or [Look(style.colour(k), style.dashes(k)) for k in range(len(trips))]
        self.outlined = self._outlined()
        self.visitors: dict[int, list[int]] = {}
        for vehicle, arcs in enumerate(trips):
            for node in sorted({node for arc in arcs for node in arc} - set(self.depots)):
                self.visitors.setdefault(node, []).append(vehicle)
        self.scale = self._frame(self.points[list(focus)] if len(focus) > 1 else self.points)
        self.areas = self._areas()
        # Arrows and labels stay outside a node's outline and ring.
        self._outer_areas = self.areas.copy()
        # Labels avoid these nodes. On a large map they may cover the small dots of skipped markets.
        size = len(self.points)
        self._obstacles = list(range(size)) if size <= 100 else [*self.depots, *self.visitors]
        self._occupied = [self.points[self._obstacles] * self.scale]

    def draw(self, *, ring: int | None = None) -> None:
        """Draw everything, with a ring around the node `ring`."""
        self._outlines()
        self._arrows()
        self._nodes()
        if ring is not None:
            self._outer_areas[ring] = (np.sqrt(self._outer_areas[ring]) + 8) ** 2
            self._dot(
                [ring], self._outer_areas, facecolors="none", edgecolors=style.VERMILION, linewidths=1.8
            )
        self._labels(ring)
        self._fit()
        if text := remark(self.instance):
            corner: Any = {"transform": self.ax.transAxes, "ha": "right", "va": "bottom"}
            self.ax.text(0.99, 0.01, text, size=7, color=style.MUTED, **corner)

    def _outlined(self) -> dict[str, list[int]]:
        """Return the markets that get each outline. On a large map, a rule for all markets marks none."""
        places, markets = self.instance.places, len(self.instance.markets)
        marks = {"required": places.required & (places.returns == 0), "has returns": places.returns > 0}
        most = markets if markets <= _LABEL_ALL else markets - 1
        return {name: np.flatnonzero(mask).tolist() for name, mask in marks.items() if 0 < mask.sum() <= most}

    def _frame(self, framed: np.ndarray) -> float:
        """Choose what is in view, and return the approximate scale, in points for one unit of the map."""
        low, high = framed.min(axis=0), framed.max(axis=0)
        span = (high - low).max()
        named = max(len(str(node)) for node in self.instance.nodes) > 4
        half = np.maximum(high - low, 0.5 * span) / 2 + span * np.array([0.2 if named else 0.09, 0.09])
        self.corners = np.array([(low + high) / 2 - half, (low + high) / 2 + half])
        room = 72 * style.inches(self.ax)
        self.width = span
        return float((room / (2 * half)).min())

    def _fit(self) -> None:
        """Fill the axes at equal scales. The limits change, since resizing the axes breaks the layout."""
        ax = self.ax
        tied = all(
            len(axes.get_siblings(ax)) > 1 for axes in (ax.get_shared_x_axes(), ax.get_shared_y_axes())
        )
        ax.dataLim.set_points(self.corners)
        ax.margins(0)
        ax.autoscale()
        ax.set_aspect("equal", adjustable="box" if tied else "datalim")
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set(visible=True, color=style.FAINT)

    def _areas(self) -> np.ndarray:
        """Return each node's marker area. Markers are smaller where there are many."""
        size = len(self.points)
        width = self.width * self.scale
        full = np.clip(0.3 * width**2 / max(len(self.visitors), size / 4, 1) / 8, 50, 330)
        legs = [
            np.hypot(*(self.points[i] - self.points[j])) for arcs in self.trips for i, j in arcs if i != j
        ]
        full = min(full, max((min(legs, default=np.inf) * self.scale) ** 2, 130))
        areas = np.full(size, np.clip(width**2 / size / 40, 5, 28 if self.trips else 50))
        areas[list(self.visitors)] = full / 3 if self.units is None else max(full / 8, 14)
        bought = {node: sum(shares.values()) for node, shares in (self.units or {}).items()}
        for node, amount in bought.items():
            areas[node] += full * 7 / 8 * amount / max(bought.values())
        areas[self.depots] = np.clip(full / 3, 45, 90)
        return areas

    def _arrows(self) -> None:
        uses = Counter(frozenset(arc) for arcs in self.trips for arc in arcs)
        drawn: Counter[Arc] = Counter()
        many = sum(uses.values()) > 60
        for vehicle, arcs in enumerate(self.trips):
            by_bend: dict[float, list[Arc]] = {}
            for arc in arcs:
                if arc[0] == arc[1]:
                    self._loop(arc[0], vehicle)
                    continue
                # Trips along one road bend away from each other; opposite ones bend to opposite sides.
                shared = uses[frozenset(arc)]
                bend = 0.12 + min(0.22, 2 / shared) * drawn[arc] if shared > 1 else 0.0
                bend = bend or (0.0 if many else self._bend_past_stops(arc))
                drawn[arc] += 1
                by_bend.setdefault(bend, []).append(arc)
                self._occupied.append(
                    self.scale * _curve(self.points[arc[0]], self.points[arc[1]], bend, self.scale)
                )
            for bend, group in by_bend.items():
                self._edges(group, vehicle, bend, many)

    def _bend_past_stops(self, arc: Arc) -> float:
        """Return the bend that keeps an arc clear of other stops, at which it would seem to call."""
        others = [node for node in (*self.depots, *self.visitors) if node not in arc]
        way = (self.points[arc[1]] - self.points[arc[0]]) * self.scale
        spots, length = (self.points[others] - self.points[arc[0]]) * self.scale, float(np.hypot(*way))
        along, left = spots @ way / length, spots @ [-way[1], way[0]] / length
        passed = left[(along > 8) & (along < length - 8) & (np.abs(left) < 4)]
        return float(np.copysign(min(20 / length, 0.25), passed.sum()).round(2)) if len(passed) else 0.0

    def _edges(self, arcs: list[Arc], vehicle: int, bend: float, many: bool) -> None:
        graph, spots, colour = nx.DiGraph(arcs), dict(enumerate(self.points)), self.looks[vehicle].colour
        look = {"ax": self.ax, "edge_color": colour, "style": self.looks[vehicle].dashes}
        if bend or not many:
            ends = {
                "nodelist": list(spots),
                "node_size": self._outer_areas * 0.8,
                "arrowsize": 7 if many else 11,
            }
            curve = {"width": 1.0 if many else 1.5, "connectionstyle": f"arc3,rad={bend}"}
            for arrow in nx.draw_networkx_edges(graph, spots, **look, **ends, **curve):
                arrow.set_in_layout(False)
            return
        # Hundreds of single arrows take seconds to draw. Plain lines with a head halfway are fast.
        nx.draw_networkx_edges(graph, spots, arrows=False, width=1.1, **look)
        tails, heads = self.points[np.transpose(arcs)]
        lengths = np.linalg.norm(heads - tails, axis=1)
        long = lengths * self.scale > 9
        middles, ways = ((tails + heads) / 2)[long], (heads - tails)[long] / lengths[long, None]
        shape: Any = {"width": 0.01, "headwidth": 6, "headlength": 8, "headaxislength": 7, "scale": 12.5}
        self.ax.quiver(*middles.T, *ways.T, color=colour, units="inches", pivot="mid", **shape)

    def _loop(self, node: int, vehicle: int) -> None:
        radius = 11 + 3 * vehicle
        turn = np.linspace(0, 2 * np.pi, 40)
        loop = self.points[node] * self.scale + radius * np.column_stack([np.sin(turn), 1 - np.cos(turn)])
        self.ax.plot(
            *(loop / self.scale).T, color=self.looks[vehicle].colour, lw=1.5, zorder=1, clip_on=False
        )
        self._occupied.append(loop)

    def _nodes(self) -> None:
        skipped = [node for node in self.instance.market_positions.tolist() if node not in self.visitors]
        self._dot(skipped, c=SKIPPED, linewidths=0, zorder=0.5)
        dots: dict[tuple[int, float, float], list[int]] = {}
        # Large ones first, so that they hide no small neighbour.
        for node, vehicles in sorted(self.visitors.items(), key=lambda item: -self.areas[item[0]]):
            shares = dict.fromkeys(vehicles, 1) if self.units is None else self.units.get(node, {})
            if not shares:
                self._dot(
                    [node], facecolors="white", edgecolors=self.looks[vehicles[0]].colour, linewidths=1.2
                )
            # A market that several vehicles buy at is a pie of their shares.
            ends = 90 + 360 * np.cumsum([0, *shares.values()]) / max(sum(shares.values()), 1)
            for vehicle, start, end in zip(shares, ends, ends[1:], strict=False):
                dots.setdefault((vehicle, start, end), []).append(node)
        for (vehicle, start, end), nodes in dots.items():
            shape = "o" if end - start == 360 else _slice(start, end)
            self._dot(nodes, marker=shape, c=self.looks[vehicle].colour, edgecolors="white", linewidths=0.6)
        self._dot(self.depots, marker="s", c=style.INK, edgecolors="white", linewidths=0.6)

    def _outlines(self) -> None:
        widths, gap = np.sqrt(self.areas), 4 if len(self.points) <= 100 else 2
        for name, nodes in self.outlined.items():
            marker, factor = OUTLINES[name]
            areas = (factor * widths + gap) ** 2
            look: Any = {"facecolors": "none", "edgecolors": style.INK, "linewidths": 0.8, "zorder": 2.5}
            self._dot(nodes, areas, marker=marker, **look)
            self._outer_areas[nodes] = (widths[nodes] + 2 * gap) ** 2

    def _dot(self, nodes: list[int], areas: np.ndarray | None = None, zorder: float = 3, **look: Any) -> None:
        x, y = self.points[nodes].T
        self.ax.scatter(x, y, (self.areas if areas is None else areas)[nodes], zorder=zorder, **look)

    def _labels(self, ring: int | None) -> None:
        most = min(_LABEL_VISITED, self.width * self.scale / 6)
        main = [*self.depots, *(self.visitors if len(self.visitors) <= most else ())]
        main += [] if ring is None or ring in main else [ring]
        everything = range(len(self.points) if len(self.points) <= _LABEL_ALL else 0)
        in_view = (
            np.abs(self.points - self.corners.mean(axis=0)) <= 0.46 * np.ptp(self.corners, axis=0)
        ).all(axis=1)
        nodes = main + [node for node in everything if node not in main and in_view[node]]
        texts = [style.short(self.instance.nodes[node]) for node in nodes]
        size = 9 if len(main) <= 15 and sum(map(len, texts[: len(main)])) <= 200 else 7.5
        # Letters of East Asian scripts are about twice as wide as Latin ones.
        widths = [sum(0.62 if letter < "\u1100" else 1.0 for letter in text) * size for text in texts]
        boxes = np.column_stack([widths, np.full(len(nodes), size)])
        radii = np.sqrt(self._outer_areas) / 2
        spots = self.points * self.scale
        rims = [
            (spots + radii[:, None] * side)[self._obstacles] for side in ((1, 0), (-1, 0), (0, 1), (0, -1))
        ]
        offsets = label_offsets(
            spots[nodes], radii[nodes], boxes, self._occupied + rims, self.corners * self.scale
        )
        for node, text, offset in zip(nodes, texts, offsets, strict=True):
            self.ax.annotate(
                text,
                self.points[node],
                offset,
                textcoords="offset points",
                ha="center",
                va="center_baseline",
                fontsize=size if node in main else size - 1,
                color=style.INK if node in main or not self.trips else style.MUTED,
                zorder=4,
            )


def _slice(start: float, end: float) -> Path:
    """Return a slice of a pie. matplotlib scales a marker to its extent, so two unseen points fix that."""
    wedge = Path.wedge(start, end)
    extent = Path([(-1, -1), (1, 1)], [Path.MOVETO, Path.MOVETO])
    return Path.make_compound_path(wedge, extent)


def _curve(start: np.ndarray, end: np.ndarray, bend: float, scale: float) -> np.ndarray:
    """Return points along the arc that matplotlib draws with this bend."""
    (dx, dy), along = (
        end - start,
        np.linspace(0, 1, int(np.clip(np.hypot(*(end - start)) * scale / 3, 3, 150)))[:, None],
    )
    control = (start + end) / 2 + bend * np.array([dy, -dx])
    return (1 - along) ** 2 * start + 2 * along * (1 - along) * control + along**2 * end
