"""How a map tells routes apart, and the legend that says so."""

from collections.abc import Sequence
from typing import Any

from matplotlib.lines import Line2D

from mtpp.plan import listing
from mtpp.plan.solution import Route, Solution
from mtpp.plots import style
from mtpp.plots.drawing import OUTLINES, SKIPPED, Look, Map
from mtpp.problem.instance import Instance

_MOST_LINES = 12


def looks_of(instance: Instance, routes: Sequence[Route]) -> list[Look]:
    """Give each type a line style and each vehicle a colour; where the colours run out, each type one."""
    names = [kind.name for kind in instance.vehicle_types]
    if len(names) == 1:
        return [Look(style.colour(k), style.dashes(k)) for k in range(len(routes))]
    kinds = [names.index(route.vehicle) for route in routes]
    colours = range(len(routes)) if len(routes) <= len(style.COLOURS) else kinds
    return [
        Look(style.colour(colour), style.DASHES[kind % len(style.DASHES)])
        for colour, kind in zip(colours, kinds, strict=True)
    ]


def add_legend(picture: Map, solution: Solution | None) -> None:
    """Name the vehicles, or their types where there are too many, and the symbols that the map uses."""
    entries = (_lines(picture, solution) if solution else {}) | _symbols(picture)
    letters = style.inches(picture.ax)[0] * 19
    columns = max(1, min(2 if len(entries) == 4 else 3, int(letters // (max(map(len, entries)) + 8))))
    placement: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "columnspacing": 1.2}
    style.legend(picture.ax, entries, ncols=columns, handlelength=2.6, **placement)


def _lines(picture: Map, solution: Solution) -> dict[str, Line2D]:
    routes, looks = solution.routes, picture.looks
    if len(routes) == 1 and listing.reads_as_orders(solution):
        return {"order": _line(*looks[0])}
    if len(set(looks)) == len(routes) <= _MOST_LINES:
        return {_name(number, route): _line(*looks[number - 1]) for number, route in enumerate(routes, 1)}
    if len(picture.instance.vehicle_types) == 1:
        return {}
    names = [route.vehicle for route in routes]
    by_type = list(dict(zip(names, looks, strict=True)).items())[:_MOST_LINES]
    return {f"{names.count(name)} x {style.short(name)}": _line(*look) for name, look in by_type}


def _name(number: int, route: Route) -> str:
    start, end = route.stops[0], route.stops[-1]
    elsewhere = "" if route.is_open or end == start else f", ends at {style.short(end)}"
    return f"{style.short(listing.vehicle_name(number, route))}, load {route.load}{elsewhere}"


def _symbols(picture: Map) -> dict[str, Line2D]:
    entries = {"depot": _symbol("s", style.INK, style.INK, 7)}
    if picture.units:
        entries["size: units bought"] = _symbol("o", style.MUTED, style.MUTED, 9)
    if picture.units is not None and picture.visitors.keys() - picture.units.keys():
        entries["stop, no purchase"] = _symbol("o", "white", style.MUTED, 6)
    if len(picture.visitors) < len(picture.instance.markets):
        entries["skipped market" if picture.trips else "market"] = _symbol("o", SKIPPED, SKIPPED, 5)
    for name in picture.outlined:
        marker, factor = OUTLINES[name]
        entries[name] = _symbol(marker, "none", style.INK, 4 + 3 * factor)
    return entries


def _line(colour: str, dashes: Any) -> Line2D:
    return Line2D([], [], color=colour, linestyle=dashes, linewidth=1.6)


def _symbol(shape: Any, face: str, edge: str, size: float) -> Line2D:
    return Line2D([], [], linestyle="", marker=shape, markerfacecolor=face, markeredgecolor=edge, ms=size)
