"""HTML views of instances, plans and results, for Jupyter. All text passes through `escaped`."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby

import numpy as np

from mtpp.plan import listing
from mtpp.plan.solution import Route, Solution, shown
from mtpp.problem.fleet import TYPE_FIELDS, VehicleType
from mtpp.problem.instance import Instance
from mtpp.problem.places import DEFAULTS
from mtpp.solving.result import Result

_MOST_ROUTES = 30
_MOST_ITEMS = 40
_MOST_PLACES = 15
_LEFT = 'style="text-align:left;vertical-align:top"'


def escaped(text: object) -> str:
    """Return HTML that shows `text` as it stands: no tags, and no formula for MathJax to find."""
    # MathJax finds no delimiter that stands in an element of its own, whichever front end runs it.
    return html.escape(str(text)).replace("\\", "<span>\\</span>").replace("$", "<span>$</span>")


def instance_html(instance: Instance) -> str:
    """Return a table of an instance's size, kind and fleet, with its vehicle types, places and warnings."""
    roads = ["symmetric" if instance.is_symmetric else "asymmetric"] if instance.travel.any() else ["free"]
    roads += ["some roads missing"] * instance.has_missing_roads
    roads += ["with travel times of its own"] * instance.has_own_times
    prices = instance.prices[instance.stock > 0]
    offers = [f"{len(prices):,}"]
    if len(prices):
        low, high = shown(prices.min()), shown(prices.max())
        offers[0] += f" at the price {low}" if low == high else f" at prices from {low} to {high}"
    offers += ["limited stocks"] * instance.has_limited_stock
    facts = {
        "depot" + "s" * (len(instance.depots) > 1): ", ".join(map(str, instance.depots)),
        "markets": f"{len(instance.markets):,}",
        "products": f"{len(instance.products):,}, with a demand of {instance.total_demand:,} in all",
        "offers": ", ".join(offers),
        "travel": ", ".join(roads),
        "fleet": _fleet_in_brief(instance),
        "budget": None if instance.budget is None else shown(instance.budget),
    }
    return _view(instance.name, _facts(facts) + _vehicle_types(instance) + _places(instance), instance)


def solution_html(solution: Solution) -> str:
    """Return a plan's costs, and its routes or orders."""
    return _view(f"Cost {listing.cost_sum(solution)}", _plan(solution))


def result_html(result: Result) -> str:
    """Return what a method found, how sure that is, and its plan."""
    solution = result.solution
    bound = None
    if result.bound is not None and result.status != "optimal":
        bound = shown(result.bound) + (
            "" if result.gap is None else f", gap {result.gap:.2%} of the objective"
        )
    objective = None
    if solution and solution.budget is not None:
        objective = f"{shown(solution.objective)}, the cost without the purchases"
    solver = result.solver and result.solver + (f" ({result.solver_reason})" if result.solver_reason else "")
    facts = {
        "instance": repr(result.instance),
        "cost": solution and listing.cost_sum(solution),
        "objective": objective,
        "bound": bound,
        "reason": result.reason,
        "solver": solver,
        "seconds": f"{result.seconds:.3g}",
    }
    body = _facts(facts) + (_plan(solution) if solution else "")
    return _view(f"{result.method}: {result.status}", body, result.instance)


def _view(heading: str, body: str, instance: Instance | None = None) -> str:
    """Put a heading over a body, and the warnings about the instance's input under it."""
    look = 'style="border-left:4px solid #E69F00;padding:0.1em 0.8em"'
    warnings = (f"<p {look}>Warning: {escaped(text)}</p>" for text in (instance.warnings if instance else ()))
    return f"<div>{_heading(heading)}{body}{''.join(warnings)}</div>"


def _heading(text: str) -> str:
    return f"<p><strong>{escaped(text)}</strong></p>"


def _facts(facts: Mapping[str, object]) -> str:
    rows = (
        f"<tr><th {_LEFT}>{name}</th><td {_LEFT}>{escaped(value)}</td></tr>"
        for name, value in facts.items()
        if value is not None
    )
    return f'<table style="margin-left:0"><tbody>{"".join(rows)}</tbody></table>'


def _table(headings: Sequence[object], rows: Sequence[Sequence[object]], total: int = 0) -> str:
    """Return a table that says how many of `total` rows it leaves out."""
    body = [_row("td", row) for row in rows]
    if (more := total - len(rows)) > 0:
        body.append(f'<tr><td colspan="{len(headings)}" {_LEFT}>… and {more} more</td></tr>')
    head = _row("th", headings)
    return f'<table style="margin-left:0"><thead>{head}</thead><tbody>{"".join(body)}</tbody></table>'


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag} {_LEFT}>{escaped(cell)}</{tag}>" for cell in cells) + "</tr>"


def _fleet_in_brief(instance: Instance) -> str:
    """Describe the fleet without its types, which have a table of their own."""
    fleet = instance.fleet
    return str(fleet.changed({"types": (), "vehicles": fleet.vehicles}) if fleet.types else fleet)


def _vehicle_types(instance: Instance) -> str:
    if not instance.fleet.types:
        return ""
    kinds = instance.vehicle_types
    used = [
        name for name in TYPE_FIELDS if any(getattr(k, name) != getattr(VehicleType, name) for k in kinds)
    ]
    rows = [
        [kind.name, kind.count, kind.depot]
        + ["" if (value := getattr(kind, name)) is None else shown(value) for name in used]
        for kind in kinds[:_MOST_ROUTES]
    ]
    return _table(["vehicle type", "count", "depot", *used], rows, len(kinds))


def _places(instance: Instance) -> str:
    """List the places at which some rule holds."""
    places = instance.places
    if not (used := places.used()):
        return ""

    def cell(name: str, value: float) -> str:
        if value == DEFAULTS[name]:
            return ""
        if name in ("opens", "closes") and places.clock:
            return places.shown(value)
        return "yes" if name == "required" else shown(value)

    listed = np.flatnonzero(np.any([column != DEFAULTS[name] for name, column in used.items()], axis=0))
    rows = [
        [instance.nodes[node], *(cell(name, column[node]) for name, column in used.items())]
        for node in listed[:_MOST_PLACES]
    ]
    return _table(["place", *used], rows, len(listed))


def _plan(solution: Solution) -> str:
    if listing.reads_as_orders(solution):
        return _orders(solution)
    if not listing.shows_stops(solution):
        return _routes(solution, buys=True) + "<p>See solution.stops() for each stop.</p>" * bool(
            solution.stop_columns()
        )
    parts = [_routes(solution, buys=False)]
    for number, route in enumerate(solution.routes, start=1):
        headings, *rows = listing.stop_lines(route, solution.stop_columns())
        parts += [_heading("V" + listing.vehicle_name(number, route)[1:]), _table(headings, rows)]
    return "".join(parts)


def _orders(solution: Solution) -> str:
    orders = list(listing.orders(solution))
    rows = [
        (
            shop,
            listing.items(call, _MOST_ITEMS),
            *map(shown, (call.purchase_cost, call.charge, call.purchase_cost + call.charge)),
        )
        for shop, call in orders[: listing.MOST_STOPS]
    ]
    return _table(("order from", "items", "subtotal", "fee", "total"), rows, len(orders))


def _routes(solution: Solution, *, buys: bool) -> str:
    """Return a row for each vehicle, with the columns that the plan has use for."""
    routes, further = solution.routes, solution.stop_columns()
    columns: list[tuple[str, bool, Callable[[Route], object]]] = [
        ("type", any(route.vehicle is not None for route in routes), lambda route: route.vehicle),
        ("route", True, _stops),
        ("on the road", "start" in further, lambda route: route.shown_hours().removeprefix("time ")),
        ("returns", "unloaded" in further, lambda route: sum(route.unloaded)),
        ("load", True, lambda route: route.load),
        ("travel", True, lambda route: shown(route.travel_cost)),
        ("purchases", True, lambda route: shown(route.purchase_cost)),
        ("fixed", len({route.fixed_cost for route in routes}) > 1, lambda route: shown(route.fixed_cost)),
        ("charges", "charge" in further, lambda route: shown(route.visit_cost)),
        ("buys", buys, _buys),
    ]
    cells = {heading: cell for heading, used, cell in columns if used}
    rows = [
        [number, *(cell(route) for cell in cells.values())]
        for number, route in enumerate(routes[:_MOST_ROUTES], start=1)
    ]
    return _table(["vehicle", *cells], rows, len(routes))


def _stops(route: Route) -> str:
    stops: Sequence[object] = route.stops
    if len(stops) > _MOST_ITEMS:
        stops = [*stops[: _MOST_ITEMS - 2], f"… {len(stops) - _MOST_ITEMS + 1} more …", stops[-1]]
    return " → ".join(map(str, stops))


def _buys(route: Route) -> str:
    by_market = groupby(route.purchases, key=lambda item: item.market)
    if len(route.purchases) > _MOST_ITEMS:
        products = len({item.product for item in route.purchases})
        return f"{products} product(s) at {len(list(by_market))} market(s): see solution.purchases()"
    lists = (
        ", ".join(f"{item.quantity} × " * (item.quantity > 1) + str(item.product) for item in items)
        + f" at {market}"
        for market, items in by_market
    )
    return "; ".join(lists) or "nothing"
