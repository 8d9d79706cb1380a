"""What happens along each route: the times, and the load on board."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from mtpp.errors import InputError, whole_number
from mtpp.plan.listing import vehicle_name
from mtpp.plan.solution import Route
from mtpp.plots import style
from mtpp.plots.maps import instance_and_plan
from mtpp.problem.clock import clock_time
from mtpp.problem.instance import Instance
from mtpp.solving.result import Result

_WINDOW = "#DDDDDD"
_RETURNS, _PURCHASES = style.BLUE, style.ORANGE
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720)
_NAME_HEIGHT = 0.13  # inches


def timeline(
    subject: Result | Instance,
    ax: Axes | None = None,
    *,
    plan: Any = None,
    vehicles: Iterable[int] | int | None = None,
    title: str | None = None,
) -> Axes:
    """Draw each route against time, with a row for each stop: its window, and driving, waiting and service.

    Parameters
    ----------
    plan
        Routes to draw on an instance, as for `route_map`.
    vehicles
        The numbers of the routes to draw, from 1; all by default. Stops are named where there is room.
    """
    instance, routes = _chosen_routes(subject, plan, vehicles)
    rows = _places_on_axis(routes)
    count = sum(len(route.stops) + 1 for route in routes.values())
    with style.canvas(ax, (8.4, float(np.clip(1.3 + 0.21 * count, 2.8, 11))), grid="x") as ax:
        ax.set_title(f"{style.short(instance.name)}: timeline" if title is None else style.literal(title))
        if not routes:
            style.say_instead(ax, _why_empty(subject))
            return ax
        row_height = style.inches(ax)[1] * 1.1 / count
        limits = _time_limits(instance, routes.values())
        for number, route in routes.items():
            _draw_windows(ax, instance, route, rows[number], limits)
            _draw_schedule(ax, route, rows[number], style.colour(number - 1), min(8, 50 * row_height))
        _name_rows(ax, routes, rows, row_height)
        ax.set(xlim=limits, ylim=(count - 1.3, -0.7), xlabel="time")
        # Without this edge, a window that goes on would seem to close there.
        ax.spines["right"].set(visible=True, color=style.MUTED)
        if instance.places.clock:
            _show_clock_times(ax)
        entries = {
            "window for the start of service": Patch(color=_WINDOW),
            "driving": Line2D([], [], color=style.MUTED, linewidth=1.3),
            "waiting": Line2D([], [], color=style.INK, linestyle=":", linewidth=1.8),
            "service": Line2D([], [], color=style.MUTED, linewidth=7, solid_capstyle="butt"),
        }
        _legend_on_top(ax, entries)
    return ax


def loads(
    subject: Result | Instance,
    ax: Axes | None = None,
    *,
    plan: Any = None,
    vehicles: Iterable[int] | int | None = None,
    title: str | None = None,
) -> Axes:
    """Draw the load on each leg, with returns and purchases stacked under the vehicle's capacity.

    The routes stand side by side. `plan` and `vehicles` are as for `timeline`.
    """
    instance, routes = _chosen_routes(subject, plan, vehicles)
    columns = _places_on_axis(routes)
    count = sum(len(route.stops) + 1 for route in routes.values())
    with style.canvas(ax, (float(np.clip(1.5 + 0.3 * count, 6.8, 13)), 4)) as ax:
        ax.set_title(
            f"{style.short(instance.name)}: load on board" if title is None else style.literal(title)
        )
        if not routes:
            style.say_instead(ax, _why_empty(subject))
            return ax
        leg_width = style.inches(ax)[0] * 1.1 / count
        capacities = {kind.name: kind.capacity for kind in instance.vehicle_types}
        limits = [capacities[route.vehicle] or 0 for route in routes.values()]
        highest = max(1, *(max(route.loads) for route in routes.values()))
        # A capacity far above every load would leave the loads too flat to read.
        top = max([highest, *(limit for limit in limits if limit <= 4 * highest)])
        for (number, route), limit in zip(routes.items(), limits, strict=True):
            _draw_loads(ax, route, columns[number], limit, top, leg_width)
        _name_columns(ax, routes, columns, leg_width)
        ax.set(xlim=(-0.5, count - 1.3), ylim=(0, 1.12 * top), ylabel="units")
        ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        ax.yaxis.set_major_formatter("{x:,.0f}")
        entries: dict[str, Any] = {"returns": Patch(color=_RETURNS)} if instance.total_returns else {}
        entries["purchases"] = Patch(color=_PURCHASES)
        if any(limits):
            name = "capacity" if max(limits) <= top else f"capacity (up to {max(limits):,}, above the chart)"
            entries[name] = Line2D([], [], color=style.INK, linestyle="--", linewidth=1.2)
        _legend_on_top(ax, entries)
    return ax


def _chosen_routes(
    subject: Result | Instance, plan: Any, vehicles: Iterable[int] | int | None
) -> tuple[Instance, dict[int, Route]]:
    instance, solution = instance_and_plan(subject, plan)
    if solution is None and isinstance(subject, Instance):
        raise InputError("This picture needs a plan. Give a result, or an instance and plan=.")
    routes = dict(enumerate(solution.routes if solution else (), start=1))
    if vehicles is None or not routes:
        return instance, routes
    given = vehicles if isinstance(vehicles, Iterable) else [vehicles]
    numbers = [whole_number("A vehicle's number", item, minimum=1, maximum=len(routes)) for item in given]
    return instance, {number: routes[number] for number in numbers}


def _why_empty(subject: Result | Instance) -> str:
    if isinstance(subject, Result) and subject.solution is None:
        return subject.reason or "No plan was found."
    return "No vehicle goes out."


def _places_on_axis(routes: dict[int, Route]) -> dict[int, np.ndarray]:
    """Number the stops of all routes in order, and leave one number out between two routes."""
    firsts = accumulate((len(route.stops) + 1 for route in routes.values()), initial=0)
    return {
        number: first + np.arange(len(route.stops))
        for (number, route), first in zip(routes.items(), firsts, strict=False)
    }


def _time_limits(instance: Instance, routes: Iterable[Route]) -> tuple[float, float]:
    """Return a span that holds all routes, and the ends of those windows that are near."""
    spans, stops = [], []
    for route in routes:
        spans += [route.times[0], route.times[0] + route.duration]
        stops += [instance.position[stop] for stop in route.stops]
    first, last = min(spans), max(spans)
    length = last - first or 1.0
    ends = np.concatenate([instance.places.opens[stops], instance.places.closes[stops]])
    near = [first, last, *ends[(ends >= first - 0.25 * length) & (ends <= last + 0.25 * length)]]
    return min(near) - 0.02 * length, max(near) + 0.02 * length


def _draw_windows(
    ax: Axes, instance: Instance, route: Route, rows: np.ndarray, limits: tuple[float, float]
) -> None:
    stops = [instance.position[stop] for stop in route.stops]
    opens, closes = instance.places.opens[stops], instance.places.closes[stops]
    given = (opens > 0) | np.isfinite(closes)
    left, right = np.clip([opens[given], closes[given]], *limits)
    # The edge keeps a window of no length visible.
    ax.barh(rows[given], right - left, 0.76, left, color=_WINDOW, edgecolor=_WINDOW, lw=0.8, zorder=0.8)


def _draw_schedule(ax: Axes, route: Route, rows: np.ndarray, colour: str, thickness: float) -> None:
    arrivals, starts = np.array(route.arrivals), np.array(route.times)
    ends = starts + route.services
    ax.plot([ends[:-1], arrivals[1:]], [rows[:-1], rows[1:]], color=colour, lw=1.3, label="driving")
    waits = np.array([call.wait > 0 for call in route.calls])
    ax.hlines(rows[waits], arrivals[waits], starts[waits], style.INK, ":", lw=1.8, label="waiting")
    served = ends > starts
    ax.hlines(rows[served], starts[served], ends[served], colour, lw=max(thickness, 1.5), label="service")
    ax.scatter(starts[~served], rows[~served], (0.6 * thickness) ** 2, color=colour, linewidths=0, zorder=3)


def _name_rows(ax: Axes, routes: dict[int, Route], rows: dict[int, np.ndarray], height: float) -> None:
    """Name the stops on the left and the vehicles on the right, as far as rows of this height allow."""
    ax.set_yticks(*_stop_ticks(routes, rows, height))
    ax.tick_params(axis="y", length=0)
    for number in _spaced(rows, _NAME_HEIGHT / height):
        ax.annotate(
            style.short(vehicle_name(number, routes[number])),
            (1, rows[number].mean()),
            (5, 0),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            va="center",
            color=style.colour(number - 1),
            size=9,
        )
    ax.hlines(
        [row[0] - 1 for row in rows.values()][1:], 0, 1, style.FAINT, transform=ax.get_yaxis_transform()
    )


def _show_clock_times(ax: Axes) -> None:
    wanted = np.ptp(ax.get_xlim()) / max(2, 1.4 * style.inches(ax)[0])
    step = next((step for step in _CLOCK_STEPS if step >= wanted), 1440 * np.ceil(wanted / 1440))
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: clock_time(time) if time >= 0 else ""))
    ax.set_xlabel("")


def _draw_loads(ax: Axes, route: Route, stops: np.ndarray, capacity: int, top: int, width: float) -> None:
    """Draw one route. An open one gets a short last step, for what is on board when it ends."""
    edges = np.append(stops, stops[-1] + 0.5) if route.is_open else stops
    total = np.array(route.loads[: len(edges) - 1])
    bought = np.cumsum(route.loaded)[: len(total)]
    returns = total - bought
    ax.stairs(returns, edges, fill=True, color=_RETURNS, lw=0, label="returns")
    ax.stairs(total, edges, baseline=returns, fill=True, color=_PURCHASES, lw=0, label="purchases")
    if 0 < capacity <= top:
        ax.hlines(capacity, edges[0], edges[-1], style.INK, "--", lw=1.2, label="capacity", zorder=3)
    if width >= _NAME_HEIGHT:
        ax.vlines(edges[1:-1], 0, np.minimum(total[:-1], total[1:]), "white", lw=0.8)
    if width < 0.1 + 0.08 * len(str(top)):
        return
    middles = (edges[:-1] + edges[1:]) / 2
    for units, bases, ink in ((returns, 0 * returns, "white"), (bought, returns, "black")):
        for x, amount, base in zip(middles, units, bases, strict=True):
            if amount > 0.06 * top:
                ax.text(x, base + amount / 2, str(amount), ha="center", va="center", color=ink, size=8.5)


def _name_columns(ax: Axes, routes: dict[int, Route], stops: dict[int, np.ndarray], width: float) -> None:
    """Name the stops below and the vehicles above, as far as legs of this width allow."""
    places, names = _stop_ticks(routes, stops, width)
    slant: Any = (
        {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if width > 0.2 else {"rotation": 90}
    )
    ax.set_xticks(places, names, **(slant if 0.08 * max(map(len, names), default=0) > width else {}))
    titles = {number: style.short(vehicle_name(number, route)) for number, route in routes.items()}
    if len(routes) > 1 and any(0.07 * len(titles[k]) > width * (len(stops[k]) + 1) for k in routes):
        titles = {number: str(number) for number in _spaced(stops, 0.3 / width)}
        ax.set_xlabel("vehicles, numbered above")
    for number, text in titles.items():
        where = ax.get_xaxis_transform()
        ax.text(stops[number].mean(), 0.99, text, transform=where, ha="center", va="top", size=9)


def _stop_ticks(
    routes: dict[int, Route], places: dict[int, np.ndarray], inches: float
) -> tuple[Sequence[float], list[str]]:
    """Return the place and name of every stop, or nothing where each has too few inches for its name."""
    if inches < _NAME_HEIGHT:
        return [], []
    names = [style.short(stop) for route in routes.values() for stop in route.stops]
    return np.concatenate(list(places.values())).tolist(), names


def _spaced(places: dict[int, np.ndarray], least: float) -> list[int]:
    """Return the numbers of routes whose middles are at least `least` apart."""
    kept: list[int] = []
    for number, stops in places.items():
        if not kept or stops.mean() - places[kept[-1]].mean() >= least:
            kept.append(number)
    return kept


def _legend_on_top(ax: Axes, entries: dict[str, Any]) -> None:
    fits = sum(len(name) + 9 for name in entries) <= 18 * style.inches(ax)[0]
    columns = len(entries) if fits else 2
    style.legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, borderpad=0)
    ax.set_title(ax.get_title(), pad=10 + 14 * -(-len(entries) // columns))
