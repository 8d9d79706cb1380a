"""Route maps: of one plan, of several side by side, and of a heuristic's steps."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mtpp.dynamic.outcome import Outcome
from mtpp.errors import InputError
from mtpp.plan import listing
from mtpp.plan.checker import evaluate
from mtpp.plan.routes import position_of
from mtpp.plan.solution import Solution, shown
from mtpp.plots import style
from mtpp.plots.drawing import Arc, Map
from mtpp.plots.layout import positions
from mtpp.plots.map_legend import add_legend, looks_of
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Label
from mtpp.solving.result import Result, Step


def route_map(
    subject: Result | Instance,
    ax: Axes | None = None,
    *,
    plan: Any = None,
    title: str | None = None,
    legend: bool = True,
) -> Axes:
    """Draw a result's routes, or an instance's markets.

    Each vehicle has a colour and each vehicle type a line style; in a large mixed fleet the colours too go
    by type. A market grows with the units bought there. An instance with no coordinates is laid out by its
    travel costs. Where travel is free, each order is an arrow from its shop.

    Parameters
    ----------
    plan
        Routes to draw on an instance: a solution, or a list of stops for each vehicle.
    title
        Replaces the first line of the title; the costs stay in the second.
    """
    instance, solution = instance_and_plan(subject, plan)
    with style.canvas(ax, map_size(instance, 6.2, 1.3), grid=None) as ax:
        picture = _plan_map(ax, instance, solution)
        if legend:
            add_legend(picture, solution)
        map_title(ax, _headline(subject) if title is None else title, _details(subject, solution))
    return ax


def route_maps(
    results: Iterable[Result] | Mapping[Any, Result],
    ax: Sequence[Axes] | None = None,
    *,
    columns: int | None = None,
    zoom: bool = False,
) -> list[Axes]:
    """Draw results side by side, each under its method's name or under its key in a mapping.

    With `zoom`, all maps frame the nodes that any of the plans visits, and leave out the far ones.
    """
    titled = named(results)
    plans = [result.solution for _, result in titled if result.solution and zoom]
    visited = {stop for plan in plans for route in plan.routes for stop in route.stops}
    foci = [[i for i, node in enumerate(result.instance.nodes) if node in visited] for _, result in titled]
    width = 3.8 if len(titled) > 2 else 4.8
    sizes = [
        map_size(result.instance, width, 0.55, focus) for (_, result), focus in zip(titled, foci, strict=True)
    ]
    axes = style.panels(len(titled), ax, columns=columns, size=max(sizes, default=(1, 1)))
    for panel, (name, result), focus in zip(axes, titled, foci, strict=True):
        with style.canvas(panel, grid=None):
            _plan_map(panel, result.instance, result.solution, focus)
            status = "" if result.status == "feasible" else f" ({result.status})"
            map_title(panel, f"{name}{status}", _details(result, result.solution))
    return axes


def steps(result: Result, ax: Sequence[Axes] | None = None, *, most: int = 12) -> list[Axes]:
    """Draw the routes after each step of a heuristic, with the step's saving and a ring on its market.

    Of more than `most` steps, the first and the last ones are drawn.
    """
    if not result.steps:
        raise InputError(f"{result.method} recorded no steps. gsh, trh, cah and mah record theirs.")
    numbered = list(enumerate(result.steps, start=1))
    if len(numbered) > most:
        numbered = numbered[: most // 2] + numbered[most // 2 - most :]
    instance, columns = result.instance, 3 if len(numbered) in (5, 6, 9) else 4
    axes = style.panels(len(numbered), ax, columns=columns, size=map_size(instance, 2.8, 0.55))
    for panel, (number, step) in zip(axes, numbered, strict=True):
        with style.canvas(panel, grid=None):
            picture = Map(panel, instance, [_arcs(instance, pairwise(stops)) for stops in step.routes])
            picture.draw(ring=None if step.market is None else instance.position[step.market])
            market = "" if step.market is None else f": market {step.market}"
            map_title(panel, f"{number}. {step.action}{market}", _saving(step))
    return axes


def arc_map(
    instance: Instance,
    ax: Axes | None = None,
    *,
    arcs: Iterable[Iterable[tuple[Label, Label]]],
    title: str = "",
) -> Axes:
    """Draw each vehicle's `arcs`, pairs of labels, whether or not they make routes."""
    trips = [_arcs(instance, pairs) for pairs in arcs]
    with style.canvas(ax, map_size(instance, 6.2, 1.3), grid=None) as ax:
        Map(ax, instance, trips).draw()
        map_title(ax, *title.split("\n", 1))
    return ax


def instance_and_plan(subject: Result | Instance, plan: Any = None) -> tuple[Instance, Solution | None]:
    """Return the instance of `subject`, and `plan` or else the subject's own plan."""
    if not isinstance(subject, Result | Instance):
        hint = " Draw a plan with mtpp.plots.route_map(instance, plan=...)." * isinstance(subject, Solution)
        raise InputError(f"Give a result or an instance to draw, not a {type(subject).__name__}.{hint}")
    instance, own = (subject, None) if isinstance(subject, Instance) else (subject.instance, subject.solution)
    if plan is None:
        return instance, own
    return instance, plan if isinstance(plan, Solution) else evaluate(instance, plan)


def named(results: Result | Iterable[Result] | Mapping[Any, Result]) -> list[tuple[str, Result]]:
    """Pair each result with its key in a mapping, or else with its method's name."""
    if isinstance(results, Mapping):
        return [(str(name), result) for name, result in results.items()]
    return [(result.method, result) for result in ([results] if isinstance(results, Result) else results)]


def _plan_map(ax: Axes, instance: Instance, solution: Solution | None, focus: Sequence[int] = ()) -> Map:
    routes = solution.routes if solution else ()
    units: dict[int, Counter[int]] = {}
    for vehicle, route in enumerate(routes):
        for item in route.purchases:
            units.setdefault(instance.position[item.market], Counter())[vehicle] += item.quantity
    if solution and listing.reads_as_orders(solution):
        legs = [[(stop, route.stops[0]) for stop in route if stop not in instance.depots] for route in routes]
    else:
        legs = [list(pairwise(route.stops)) for route in routes]
    trips = [_arcs(instance, pairs) for pairs in legs]
    picture = Map(ax, instance, trips, units, focus, looks=looks_of(instance, routes))
    picture.draw()
    return picture


def map_size(instance: Instance, width: float, text: float, focus: Sequence[int] = ()) -> tuple[float, float]:
    """Return the inches for a map of this width, with room for `text` inches of title and legend."""
    across, up = np.ptp(positions(instance)[list(focus) if len(focus) > 1 else slice(None)], axis=0)
    return width, text + width * float(np.clip(up / max(across, up / 2), 0.55, 0.92))


def _arcs(instance: Instance, pairs: Iterable[tuple[Label, Label]]) -> list[Arc]:
    return [(position_of(instance, here), position_of(instance, there)) for here, there in pairs]


def _headline(subject: Result | Instance) -> str:
    if isinstance(subject, Instance):
        return subject.name
    return f"{subject.instance.name}: {subject.method}, {subject.status}"


def _details(subject: Result | Instance, solution: Solution | None) -> str:
    if solution is not None:
        unmet = subject.unmet if isinstance(subject, Outcome) and solution is subject.solution else 0
        return listing.cost_sum(solution) + f"; {unmet} unit(s) unmet" * bool(unmet)
    if isinstance(subject, Result):
        return subject.reason or "no plan"
    return f"{len(subject.markets)} markets, {len(subject.products)} products"


def _saving(step: Step) -> str:
    if step.saving == 0:
        return ""
    return f"saves {shown(step.saving)}" if step.saving > 0 else f"costs {shown(-step.saving)}"


def map_title(ax: Axes, headline: str, details: str = "") -> None:
    """Write a bold headline over plain details, wrapped to the width of the map."""
    letters = max(int(style.inches(ax)[0] * 19), 24)
    lines = textwrap.wrap(details, letters, max_lines=3, placeholder=" …") or [""]
    headline = textwrap.fill(headline, int(letters * 0.8), max_lines=2, placeholder=" …")
    ax.set_title(style.literal(headline), pad=8 + 11 * len(lines))
    ax.annotate(
        style.literal("\n".join(lines)),
        (0.5, 1),
        (0, 3),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="center",
        va="bottom",
        fontsize=9,
    )
