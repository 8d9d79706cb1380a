"""A plan as a table to hand on: a row for each purchase, and for each stop that has none."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mtpp.errors import InputError
from mtpp.formats.files import check_version, split_name, write_files
from mtpp.formats.tables.cells import Table, as_labels, tidy
from mtpp.formats.tables.delimited import delimited_bytes
from mtpp.formats.tables.schema import MARKET, PRODUCT, Column, Schema
from mtpp.formats.tables.single import read_table
from mtpp.formats.tables.workbooks import workbook_bytes
from mtpp.plan.solution import Route, Solution
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Label
from mtpp.solving.result import Result

PLAN_FORMAT = 1
PLAN_COLUMNS = ("vehicle", "stop", "market", "product", "quantity")
AMOUNT_COLUMNS = ("price", "load", "purchase_cost", "travel_cost", "fixed_cost")
PLAN = Schema(
    "plan",
    (
        Column("vehicle", "units", required=True),
        Column("stop", "units", required=True),
        MARKET,
        PRODUCT,
        Column("quantity", "units", required=True),
        Column("format", "units"),
    ),
)
COSTS = ("cost", "travel_cost", "purchase_cost", "fixed_cost")


def write_plan(thing: Result | Solution, path: Path) -> None:
    solution = thing if isinstance(thing, Solution) else thing.solution
    if solution is None:
        raise InputError("The result holds no plan to write. A .json file keeps its status and reason.")
    plan: Table = [[*PLAN_COLUMNS, *AMOUNT_COLUMNS, "format"]]
    for vehicle, route in enumerate(solution.routes, start=1):
        fixed_cost = solution.fixed_cost / len(solution.routes)
        plan += [[vehicle, *row, PLAN_FORMAT] for row in _route_rows(route, fixed_cost)]
    for column in (2, 3):
        names = {row[column] for row in plan[1:]} - {None}
        if len({tidy(str(name)) for name in names} - {""}) < len(names):
            raise InputError(f"A table cannot tell the names of these {plan[0][column]}s apart. Use .json.")
    if split_name(path)[1] == ".csv":
        write_files({path: delimited_bytes(plan)})
        return
    summary: Table = [["item", "value"], *([name, getattr(solution, name)] for name in COSTS)]
    if isinstance(thing, Result):
        summary += [[name, getattr(thing, name)] for name in ("status", "bound", "method")]
        summary.append(["instance", thing.instance.name])
    write_files({path: workbook_bytes({"plan": plan, "summary": summary})})


def _route_rows(route: Route, fixed_cost: float) -> Iterator[list[Any]]:
    """The vehicle's travel and fixed cost stand on its return, so that each cost column adds up."""
    load = 0
    for stop, market in enumerate(route.stops[:-1]):
        purchases = [item for item in route.purchases if item.market == market]
        for _, product, quantity, price in purchases:
            load += quantity
            yield [stop, market, product, quantity, price, load, quantity * price, None, None]
        if not purchases:
            yield [stop, market, None, None, None, load, None, None, None]
    yield [len(route.stops) - 1, route.stops[-1], None, None, None, load, None, route.travel_cost, fixed_cost]


def read_plan_table(path: Path, encoding: str | None, instance: Instance | None) -> list[dict[str, Any]]:
    table = read_table(path, PLAN, encoding=encoding, expected=(*AMOUNT_COLUMNS, "summary"))
    stops: dict[int, dict[int, str]] = {}
    bought: dict[int, list[tuple[str, str, int]]] = {}
    for row in table.rows:
        check_version(table.value(row, "format") or 1, PLAN_FORMAT)
        vehicle, stop, market = (table.value(row, name) for name in ("vehicle", "stop", "market"))
        if (before := stops.setdefault(vehicle, {}).setdefault(stop, market)) != market:
            raise table.error(row, f"Stop {stop} of vehicle {vehicle} is both {before!r} and {market!r}.")
        if table.cell(row, "product") != "" or table.cell(row, "quantity") != "":
            product = table.value(row, "product")
            quantity = table.value(row, "quantity", f"quantity of {product!r}")
            bought.setdefault(vehicle, []).append((market, product, quantity))
    nodes = _labels(
        (name for route in stops.values() for name in route.values()), instance and instance.nodes
    )
    products = _labels(
        (item[1] for items in bought.values() for item in items), instance and instance.products
    )
    return [
        {
            "stops": [nodes[route[stop]] for stop in sorted(route)],
            "purchases": [
                {"market": nodes[market], "product": products[product], "quantity": quantity}
                for market, product, quantity in bought.get(vehicle, ())
            ],
        }
        for vehicle, route in sorted(stops.items())
    ]


def _labels(names: Iterable[str], known: Any) -> dict[str, Label]:
    """A table does not say whether 7 is a number or a name; the instance does."""
    distinct = list(set(names))
    guessed = dict(zip(distinct, as_labels(distinct), strict=True))
    return guessed | {tidy(str(label)): label for label in known or ()}
