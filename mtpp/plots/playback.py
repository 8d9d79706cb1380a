"""A simulated run on a row of maps, with the stocks as they fall."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mtpp.dynamic.outcome import Outcome
from mtpp.errors import InputError, suggestion, whole_number
from mtpp.plan.solution import Route, shown
from mtpp.plots import style
from mtpp.plots.drawing import Arc, Map
from mtpp.plots.map_legend import looks_of
from mtpp.plots.maps import map_size, map_title
from mtpp.problem.clock import checked_time, clock_time, exceeds
from mtpp.problem.validation import Ints, Label

_LOOKS: dict[str, Any] = {
    "opening stock": {"facecolors": "white", "edgecolors": style.MUTED, "linewidths": 0.7},
    "stock left": {"facecolors": style.ORANGE, "edgecolors": "none", "linewidths": 0},
}


def playback(
    outcome: Outcome,
    ax: Sequence[Axes] | None = None,
    *,
    product: Label | None = None,
    times: Iterable[Any] | None = None,
    most: int = 6,
) -> list[Axes]:
    """Step through a simulation: draw the routes so far, and the stock that is left at each market.

    A circle's area is a market's opening stock, and the disc inside is what is left after all falls and
    purchases up to that moment.

    Parameters
    ----------
    product
        Count only this product's units; those of all products by default.
    times
        The moments to draw. By default the start, the calls and the end, of which `most` are spread evenly.
    """
    if not isinstance(outcome, Outcome):
        raise InputError(f"playback draws what mtpp.simulate returns, not a {type(outcome).__name__}.")
    instance, routes = outcome.instance, outcome.solution.routes if outcome.solution else ()
    if product is not None and product not in instance.products:
        raise InputError(f"There is no product {product!r}.{suggestion(product, instance.products)}")
    counted = np.array([product in (None, label) for label in instance.products])
    moments = _moments(outcome, routes, most) if times is None else [checked_time("A time", t) for t in times]
    axes = style.panels(len(moments), ax, size=map_size(instance, 3.6, 0.75))
    for panel, time in zip(axes, moments, strict=True):
        reached = [[stop for stop in route.calls if not exceeds(stop.start, time)] for route in routes]
        trips = [list(pairwise(instance.position[call.place] for call in calls)) for calls in reached]
        purchases = (item for calls in reached for call in calls for item in call.purchases)
        bought = sum(item.quantity for item in purchases if product in (None, item.product))
        with style.canvas(panel, grid=None):
            _StockMap(panel, outcome, trips, counted, time).draw()
            of = "units" if product is None else f"of product {product}"
            moment = clock_time(time) if instance.places.clock else f"time {shown(time)}"
            details = f"bought {bought} of {instance.demand[counted].sum()} {of}"
            map_title(panel, f"{outcome.policy}: {moment}", details)
    handles = {name: _symbol(look) for name, look in _LOOKS.items()}
    style.legend(axes[-1], handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)
    return axes


class _StockMap(Map):
    """A map on which each market shows its stock at one moment."""

    def __init__(self, ax: Axes, outcome: Outcome, trips: list[list[Arc]], counted: Any, time: float) -> None:
        instance, routes = outcome.instance, outcome.solution.routes if outcome.solution else ()
        self.opening: Ints = instance.stock[:, counted].sum(axis=1)
        self.left: Ints = outcome.stock_at(time)[:, counted].sum(axis=1)
        super().__init__(ax, instance, trips, looks=looks_of(instance, routes))

    def _areas(self) -> np.ndarray:
        largest = np.clip((self.width * self.scale) ** 2 / len(self.points) / 9, 20, 260)
        areas = np.maximum(largest * self.opening / max(self.opening.max(), 1), 3)
        areas[self.depots] = 45
        return areas

    def _nodes(self) -> None:
        markets = self.instance.market_positions.tolist()
        self._dot(markets, **_LOOKS["opening stock"])
        self._dot(markets, self.areas * self.left / np.maximum(self.opening, 1), **_LOOKS["stock left"])
        self._dot(self.depots, marker="s", c=style.INK, edgecolors="white", linewidths=0.6)


def _moments(outcome: Outcome, routes: Sequence[Route], most: int) -> list[float]:
    opening = outcome.instance.places.opens[outcome.instance.depot_positions].min()
    events = np.unique([opening, *(time for route in routes for time in route.times[1:])])
    count = min(whole_number("most", most, minimum=1), len(events))
    return events[np.linspace(len(events) - 1, 0, count).round().astype(int)[::-1]].tolist()


def _symbol(look: dict[str, Any]) -> Line2D:
    return Line2D([], [], linestyle="", marker="o", ms=9, mfc=look["facecolors"], mec=look["edgecolors"])
