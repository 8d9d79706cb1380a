"""The parts of a map: arrows, markets, labels and key. Nodes are array positions here."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path

from mtpp.plots import style
from mtpp.plots.layout import label_offsets, positions
from mtpp.problem.instance import DEPOT, Instance

Arc = tuple[int, int]
Units = Mapping[int, Mapping[int, int]]

_LABEL_ALL = 30
_LABEL_VISITED = 45
_SKIPPED = "#BBBBBB"


class Map:
    """One instance on one axes, with the arcs of each vehicle and the units that it buys at each market.

    Without `units`, all visited markets are drawn alike. With `focus`, the map frames only those nodes.
    """

    def __init__(
        self,
        ax: Axes,
        instance: Instance,
        trips: Sequence[Sequence[Arc]],
        units: Units | None = None,
        focus: Sequence[int] = (),
    ) -> None:
        self.ax, self.instance, self.trips, self.units = ax, instance, trips, units
        self.points = positions(instance)
        self.callers: dict[int, list[int]] = {}
        for vehicle, arcs in enumerate(trips):
            for node in sorted({node for arc in arcs for node in arc} - {DEPOT}):
                self.callers.setdefault(node, []).append(vehicle)
        self.scale = self._frame(self.points[list(focus)] if len(focus) > 1 else self.points)
        self.areas = self._areas()
        # What labels keep clear of. On a full map, the specks of skipped markets do not count.
        self._solid = list(range(len(self.points))) if len(self.points) <= 100 else [DEPOT, *self.callers]
        self._inked = [self.points[self._solid] * self.scale]

    def draw(self, *, ring: int | None = None) -> None:
        """Draw everything, with a ring around the node `ring`."""
        self._arrows()
        self._nodes()
        if ring is not None:
            self.areas[ring] = (np.sqrt(self.areas[ring]) + 8) ** 2
            self._dot([ring], facecolors="none", edgecolors=style.VERMILION, linewidths=1.8)
        self._labels(ring)
        self._fit()
        if self.instance.coordinates is None:
            corner: Any = {"transform": self.ax.transAxes, "ha": "right", "va": "bottom"}
            self.ax.text(0.99, 0.01, "laid out by travel costs", size=7, color=style.MUTED, **corner)

    def key(self, vehicles: Sequence[str]) -> None:
        """Add the legend under the map, with these labels for the vehicles."""
        entries = {
            label: Line2D([], [], color=style.colour(k), linestyle=style.dashes(k), linewidth=2)
            for k, label in enumerate(vehicles if len(vehicles) <= 12 else ())
        }
        entries["depot"] = _symbol("s", style.INK, style.INK, 7)
        if self.units:
            entries["size: units bought"] = _symbol("o", style.MUTED, style.MUTED, 9)
        if self.units is not None and self.callers.keys() - self.units.keys():
            entries["stop, no purchase"] = _symbol("o", "white", style.MUTED, 6)
        if len(self.callers) < len(self.instance.markets):
            entries["skipped market" if self.trips else "market"] = _symbol("o", _SKIPPED, _SKIPPED, 5)
        columns = 2 if len(entries) == 4 else 3
        style.legend(
            self.ax, entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, columnspacing=1.2
        )

    def _frame(self, framed: np.ndarray) -> float:
        """Choose what is in view, and return about how many points on paper one unit of the map takes."""
        low, high = framed.min(axis=0), framed.max(axis=0)
        span = (high - low).max()
        named = max(len(str(node)) for node in self.instance.nodes) > 4
        half = np.maximum(high - low, 0.5 * span) / 2 + span * np.array([0.2 if named else 0.09, 0.09])
        self.corners = np.array([(low + high) / 2 - half, (low + high) / 2 + half])
        room = 72 * style.inches(self.ax)
        self.width = span
        return float((room / (2 * half)).min())

    def _fit(self) -> None:
        """Fill the axes at equal scales. Shrinking the axes would confuse the figure's layout."""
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
        """Return each node's marker area. Markers shrink as the map fills."""
        size = len(self.points)
        width = self.width * self.scale
        full = np.clip(0.3 * width**2 / max(len(self.callers), size / 4, 1) / 8, 50, 330)
        legs = [
            np.hypot(*(self.points[i] - self.points[j])) for arcs in self.trips for i, j in arcs if i != j
        ]
        full = min(full, max((min(legs, default=np.inf) * self.scale) ** 2, 130))
        areas = np.full(size, np.clip(width**2 / size / 40, 5, 28 if self.trips else 50))
        areas[list(self.callers)] = full / 3 if self.units is None else max(full / 8, 14)
        bought = {node: sum(shares.values()) for node, shares in (self.units or {}).items()}
        for node, amount in bought.items():
            areas[node] += full * 7 / 8 * amount / max(bought.values())
        areas[DEPOT] = np.clip(full / 3, 45, 90)
        return areas

    def _arrows(self) -> None:
        uses = Counter(frozenset(arc) for arcs in self.trips for arc in arcs)
        drawn: Counter[Arc] = Counter()
        crowded = sum(uses.values()) > 60
        for vehicle, arcs in enumerate(self.trips):
            by_bend: dict[float, list[Arc]] = {}
            for arc in arcs:
                if arc[0] == arc[1]:
                    self._loop(arc[0], vehicle)
                    continue
                # Trips along one road bend away from each other; opposite ones bend to opposite sides.
                shared = uses[frozenset(arc)]
                bend = 0.12 + min(0.22, 2 / shared) * drawn[arc] if shared > 1 else 0.0
                bend = bend or (0.0 if crowded else self._swerve(arc))
                drawn[arc] += 1
                by_bend.setdefault(bend, []).append(arc)
                self._inked.append(
                    self.scale * _curve(self.points[arc[0]], self.points[arc[1]], bend, self.scale)
                )
            for bend, group in by_bend.items():
                self._edges(group, vehicle, bend, crowded)

    def _swerve(self, arc: Arc) -> float:
        """Return the bend that takes an arc round a stop on its way, where it would seem to call."""
        others = [node for node in (DEPOT, *self.callers) if node not in arc]
        way = (self.points[arc[1]] - self.points[arc[0]]) * self.scale
        spots, length = (self.points[others] - self.points[arc[0]]) * self.scale, float(np.hypot(*way))
        along, left = spots @ way / length, spots @ [-way[1], way[0]] / length
        passed = left[(along > 8) & (along < length - 8) & (np.abs(left) < 4)]
        return float(np.copysign(min(20 / length, 0.25), passed.sum()).round(2)) if len(passed) else 0.0

    def _edges(self, arcs: list[Arc], vehicle: int, bend: float, crowded: bool) -> None:
        graph, spots, colour = nx.DiGraph(arcs), dict(enumerate(self.points)), style.colour(vehicle)
        look = {"ax": self.ax, "edge_color": colour, "style": style.dashes(vehicle)}
        if bend or not crowded:
            ends = {"nodelist": list(spots), "node_size": self.areas * 0.8, "arrowsize": 7 if crowded else 11}
            curve = {"width": 1.0 if crowded else 1.5, "connectionstyle": f"arc3,rad={bend}"}
            for arrow in nx.draw_networkx_edges(graph, spots, **look, **ends, **curve):
                arrow.set_in_layout(False)
            return
        # Hundreds of single arrows take seconds to draw. Plain lines with heads halfway take no time.
        nx.draw_networkx_edges(graph, spots, arrows=False, width=1.1, **look)
        tails, heads = self.points[np.transpose(arcs)]
        lengths = np.linalg.norm(heads - tails, axis=1)
        roomy = lengths * self.scale > 9
        middles, ways = ((tails + heads) / 2)[roomy], (heads - tails)[roomy] / lengths[roomy, None]
        shape: Any = {"width": 0.01, "headwidth": 6, "headlength": 8, "headaxislength": 7, "scale": 12.5}
        self.ax.quiver(*middles.T, *ways.T, color=colour, units="inches", pivot="mid", **shape)

    def _loop(self, node: int, vehicle: int) -> None:
        radius = 11 + 3 * vehicle
        turn = np.linspace(0, 2 * np.pi, 40)
        loop = self.points[node] * self.scale + radius * np.column_stack([np.sin(turn), 1 - np.cos(turn)])
        self.ax.plot(*(loop / self.scale).T, color=style.colour(vehicle), lw=1.5, zorder=1, clip_on=False)
        self._inked.append(loop)

    def _nodes(self) -> None:
        skipped = [node for node in range(1, len(self.points)) if node not in self.callers]
        self._dot(skipped, c=_SKIPPED, linewidths=0, zorder=0.5)
        dots: dict[tuple[int, float, float], list[int]] = {}
        # Large ones first, so that they hide no small neighbour.
        for node, vehicles in sorted(self.callers.items(), key=lambda item: -self.areas[item[0]]):
            shares = dict.fromkeys(vehicles, 1) if self.units is None else self.units.get(node, {})
            if not shares:
                self._dot([node], facecolors="white", edgecolors=style.colour(vehicles[0]), linewidths=1.2)
            # A market that several vehicles buy at is a pie of their shares.
            ends = 90 + 360 * np.cumsum([0, *shares.values()]) / max(sum(shares.values()), 1)
            for vehicle, start, end in zip(shares, ends, ends[1:], strict=False):
                dots.setdefault((vehicle, start, end), []).append(node)
        for (vehicle, start, end), nodes in dots.items():
            shape = "o" if end - start == 360 else _slice(start, end)
            self._dot(nodes, marker=shape, c=style.colour(vehicle), edgecolors="white", linewidths=0.6)
        self._dot([DEPOT], marker="s", c=style.INK, edgecolors="white", linewidths=0.6)

    def _dot(self, nodes: list[int], zorder: float = 3, **look: Any) -> None:
        x, y = self.points[nodes].T
        self.ax.scatter(x, y, self.areas[nodes], zorder=zorder, **look)

    def _labels(self, ring: int | None) -> None:
        most = min(_LABEL_VISITED, self.width * self.scale / 6)
        main = [DEPOT, *(self.callers if len(self.callers) <= most else ())]
        main += [] if ring is None or ring in main else [ring]
        everything = range(len(self.points) if len(self.points) <= _LABEL_ALL else 0)
        in_view = (
            np.abs(self.points - self.corners.mean(axis=0)) <= 0.46 * np.ptp(self.corners, axis=0)
        ).all(axis=1)
        nodes = main + [node for node in everything if node not in main and in_view[node]]
        texts = [style.short(self.instance.nodes[node]) for node in nodes]
        size = 9 if len(main) <= 15 else 7.5
        # Letters of East Asian scripts are about twice as wide as Latin ones.
        widths = [sum(0.62 if letter < "\u1100" else 1.0 for letter in text) * size for text in texts]
        boxes = np.column_stack([widths, np.full(len(nodes), size)])
        radii = np.sqrt(self.areas) / 2
        spots = self.points * self.scale
        rims = [(spots + radii[:, None] * side)[self._solid] for side in ((1, 0), (-1, 0), (0, 1), (0, -1))]
        offsets = label_offsets(
            spots[nodes], radii[nodes], boxes, self._inked + rims, self.corners * self.scale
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


def _symbol(shape: str, face: str, edge: str, size: float) -> Line2D:
    return Line2D([], [], linestyle="", marker=shape, markerfacecolor=face, markeredgecolor=edge, ms=size)


def _slice(start: float, end: float) -> Path:
    """Return a slice of a pie. matplotlib scales a marker to its extent, so two unseen points pin that."""
    wedge = Path.wedge(start, end)
    pins = Path([(-1, -1), (1, 1)], [Path.MOVETO, Path.MOVETO])
    return Path.make_compound_path(wedge, pins)


def _curve(start: np.ndarray, end: np.ndarray, bend: float, scale: float) -> np.ndarray:
    """Return points along the arc that matplotlib draws with this bend."""
    (dx, dy), along = (
        end - start,
        np.linspace(0, 1, int(np.clip(np.hypot(*(end - start)) * scale / 3, 3, 150)))[:, None],
    )
    control = (start + end) / 2 + bend * np.array([dy, -dx])
    return (1 - along) ** 2 * start + 2 * along * (1 - along) * control + along**2 * end
