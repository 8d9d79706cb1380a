"""HTML views of instances, plans and results, for Jupyter. All text passes through `escaped`."""

import html
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from mtpp.plan.solution import Route, Solution, shown
from mtpp.problem.instance import Instance
from mtpp.solving.result import Result

_MOST_ROUTES = 30
_MOST_ITEMS = 40
_LEFT = 'style="text-align:left;vertical-align:top"'


def escaped(text: object) -> str:
    """Return HTML that shows `text` as it stands: no tags, and no formula for MathJax to find."""
    # MathJax finds no delimiter that stands in an element of its own, whichever front end runs it.
    return html.escape(str(text)).replace("\\", "<span>\\</span>").replace("$", "<span>$</span>")


def instance_html(instance: Instance) -> str:
    """Return a table of an instance's size, kind and fleet."""
    roads = ["symmetric" if instance.is_symmetric else "asymmetric"]
    roads += ["some roads missing"] * instance.has_missing_roads
    prices = instance.prices[instance.stock > 0]
    offers = [f"{len(prices):,}"]
    if len(prices):
        low, high = shown(prices.min()), shown(prices.max())
        offers[0] += f" at the price {low}" if low == high else f" at prices from {low} to {high}"
    offers += ["limited stocks"] * instance.has_limited_stock
    facts = {
        "depot": instance.depot,
        "markets": f"{len(instance.markets):,}",
        "products": f"{len(instance.products):,}, with a demand of {instance.total_demand:,} in all",
        "offers": ", ".join(offers),
        "travel": ", ".join(roads),
        "fleet": instance.fleet,
        "budget": None if instance.budget is None else shown(instance.budget),
    }
    return _view(instance.name, _facts(facts))


def solution_html(solution: Solution) -> str:
    """Return a plan's costs, and a row for each vehicle."""
    return _view(f"Cost {_sum(solution)}", _routes(solution))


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
        "cost": solution and _sum(solution),
        "objective": objective,
        "bound": bound,
        "reason": result.reason,
        "solver": solver,
        "seconds": f"{result.seconds:.3g}",
    }
    return _view(f"{result.method}: {result.status}", _facts(facts) + (_routes(solution) if solution else ""))


def _view(heading: str, body: str) -> str:
    return f"<div><p><strong>{escaped(heading)}</strong></p>{body}</div>"


def _sum(solution: Solution) -> str:
    parts = f"travel {shown(solution.travel_cost)} + purchases {shown(solution.purchase_cost)}"
    fixed = f" + fixed {shown(solution.fixed_cost)}" if solution.fixed_cost else ""
    return f"{shown(solution.cost)} = {parts}{fixed}"


def _facts(facts: Mapping[str, object]) -> str:
    rows = (
        f"<tr><th {_LEFT}>{name}</th><td {_LEFT}>{escaped(value)}</td></tr>"
        for name, value in facts.items()
        if value is not None
    )
    return f'<table style="margin-left:0"><tbody>{"".join(rows)}</tbody></table>'


def _routes(solution: Solution) -> str:
    rows = [
        _row(
            "td",
            (
                k,
                _stops(route),
                route.load,
                shown(route.travel_cost),
                shown(route.purchase_cost),
                _buys(route),
            ),
        )
        for k, route in enumerate(solution.routes[:_MOST_ROUTES], start=1)
    ]
    if (more := len(solution.routes) - _MOST_ROUTES) > 0:
        rows.append(f'<tr><td colspan="6" {_LEFT}>… and {more} more</td></tr>')
    head = _row("th", ("vehicle", "route", "load", "travel", "purchases", "buys"))
    return f'<table style="margin-left:0"><thead>{head}</thead><tbody>{"".join(rows)}</tbody></table>'


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag} {_LEFT}>{escaped(cell)}</{tag}>" for cell in cells) + "</tr>"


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
