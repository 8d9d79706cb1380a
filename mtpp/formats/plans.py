"""A plan as a table to hand on: a row for each purchase, and for each stop that has none."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mtpp.dynamic.outcome import Outcome
from mtpp.errors import InputError
from mtpp.formats.files import check_version, split_name, write_files
from mtpp.formats.tables.cells import Table, as_labels, tidy
from mtpp.formats.tables.delimited import delimited_bytes
from mtpp.formats.tables.schema import MARKET, PRODUCT, Column, Schema
from mtpp.formats.tables.single import read_table
from mtpp.formats.tables.workbooks import workbook_bytes
from mtpp.formats.versions import NEWEST_FORMAT, plan_version
from mtpp.plan.listing import reads_as_orders
from mtpp.plan.solution import Call, Route, Solution
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Label
from mtpp.solving.result import Result

PLAN_FORMAT = NEWEST_FORMAT
PLAN_COLUMNS = ("vehicle", "stop", "market", "product", "quantity")
AMOUNT_COLUMNS = ("price", "load", "purchase_cost", "travel_cost", "fixed_cost")
# The columns of the further rules, which a plan has only where it uses them.
STOP_COLUMNS = ("arrival", "wait", "start", "unloaded", "loaded")
ORDER_COLUMNS = ("order", *PLAN_COLUMNS[2:], "price", "purchase_cost", "charge", "order_total", "deliver_to")
COSTS = ("cost", "travel_cost", "purchase_cost", "fixed_cost")
# These follow from the stops and purchases, so the checker works them out again.
DERIVED_COLUMNS = (*AMOUNT_COLUMNS, *STOP_COLUMNS, "charge", "order_total")
PLAN = Schema(
    "plan",
    (
        Column("vehicle", "units"),
        Column("type", "name", ("vehicle type",)),
        Column("stop", "units", ("order",), required=True),
        MARKET,
        PRODUCT,
        Column("quantity", "units", required=True),
        Column("deliver_to", "name"),
        Column("format", "units"),
        *(Column(name, "name") for name in DERIVED_COLUMNS),
    ),
)

Record = dict[str, Any]


def write_plan(thing: Result | Solution, path: Path) -> None:
    solution = thing if isinstance(thing, Solution) else thing.solution
    if solution is None:
        raise InputError("The result holds no plan to write. A .json file keeps its status and reason.")
    columns, records = _orders(solution) if _is_one_buyer(solution) else _drivers_lists(solution)
    for column in ("market", "product", "type"):
        names = {record.get(column) for record in records} - {None}
        if len({tidy(str(name)) for name in names} - {""}) < len(names):
            raise InputError(f"A table cannot tell the names of these {column}s apart. Use .json.")
    version = plan_version(solution)
    plan: Table = [[*columns, "format"], *([*map(record.get, columns), version] for record in records)]
    if split_name(path)[1] == ".csv":
        write_files({path: delimited_bytes(plan)})
        return
    costs = [*COSTS, *["visit_cost"] * (solution.visit_cost > 0)]
    summary: Table = [["item", "value"], *([name, getattr(solution, name)] for name in costs)]
    if isinstance(thing, Result):
        summary += [[name, getattr(thing, name)] for name in ("status", "bound", "method")]
        summary.append(["instance", thing.instance.name])
        if isinstance(thing, Outcome):
            summary += [["scenario", thing.scenario.name], ["unmet", thing.unmet]]
        summary += [["warning", message] for message in thing.instance.warnings]
    write_files({path: workbook_bytes({"plan": plan, "summary": summary})})


def _is_one_buyer(solution: Solution) -> bool:
    """Whether the plan is no more than orders with delivery fees, sent to one place."""
    if not (reads_as_orders(solution) and solution.visit_cost and len(solution.routes) == 1):
        return False
    route = solution.routes[0]
    return route.vehicle is None and not route.is_open and not solution.fixed_cost


def _orders(solution: Solution) -> tuple[list[str], list[Record]]:
    home, *shops, _ = solution.routes[0].calls
    records = []
    for number, call in enumerate(shops, start=1):
        lines = [line | {"order": number, "deliver_to": home.place} for line in _purchase_lines(call)]
        lines[-1] |= {"charge": call.charge, "order_total": _rounded(call.purchase_cost + call.charge)}
        records += lines
    return list(ORDER_COLUMNS), records


def _drivers_lists(solution: Solution) -> tuple[list[str], list[Record]]:
    typed, used = any(route.vehicle is not None for route in solution.routes), solution.stop_columns()
    columns = [
        "vehicle",
        *["type"] * typed,
        "stop",
        "market",
        *(name for name in STOP_COLUMNS if name in used),
    ]
    columns += ["product", "quantity", *AMOUNT_COLUMNS, *["charge"] * ("charge" in used)]
    records = []
    for vehicle, route in enumerate(solution.routes, start=1):
        records += [line | {"vehicle": vehicle, "type": route.vehicle} for line in _route_lines(route)]
        fixed_cost = route.fixed_cost if typed else solution.fixed_cost / len(solution.routes)
        # Each amount stands on one row, so that the columns add up.
        records[-1] |= {"travel_cost": route.travel_cost, "fixed_cost": fixed_cost}
    return columns, records


def _route_lines(route: Route) -> Iterator[Record]:
    for stop, call in enumerate(route.calls):
        is_return = stop == len(route.stops) - 1 and not route.is_open
        times = {"arrival": call.arrival} if stop else {}
        times |= {} if is_return else {"start": call.start}
        shared = {name: route.shown_time(x) if route.clock else _rounded(x) for name, x in times.items()}
        lines = _purchase_lines(call)
        if stop and not is_return:
            amounts = {name: getattr(call, name) for name in ("unloaded", "loaded", "charge")}
            lines[0] |= amounts | {"wait": _rounded(call.wait)}
        yield from (line | shared | {"stop": stop} for line in lines)


def _purchase_lines(call: Call) -> list[Record]:
    load, lines = call.load - call.loaded, []
    for market, product, quantity, price in call.purchases:
        load += quantity
        amounts = {
            "quantity": quantity,
            "price": price,
            "load": load,
            "purchase_cost": _rounded(quantity * price),
        }
        lines.append({"market": market, "product": product, **amounts})
    return lines or [{"market": call.place, "load": load}]


def _rounded(value: float) -> float:
    """Round to the 15 digits that a spreadsheet keeps, so that 3 x 0.1 is 0.3."""
    return value if float(value).is_integer() else float(f"{value:.15g}")


def read_plan_table(path: Path, encoding: str | None, instance: Instance | None) -> list[dict[str, Any]]:
    table = read_table(path, PLAN, encoding=encoding, expected=("summary",))
    stops: dict[int, dict[int, str]] = {}
    bought: dict[int, list[tuple[str, str, int]]] = {}
    stated: dict[str, dict[int, str]] = {"type": {}, "deliver_to": {}}
    for row in table.rows:
        check_version(table.value(row, "format") or 1, PLAN_FORMAT)
        vehicle = table.value(row, "vehicle") if "vehicle" in table.columns else 1
        if vehicle is None:
            raise table.error(row, "The vehicle is missing.")
        stop, market = table.value(row, "stop"), table.value(row, "market")
        if (before := stops.setdefault(vehicle, {}).setdefault(stop, market)) != market:
            raise table.error(row, f"Stop {stop} of vehicle {vehicle} is both {before!r} and {market!r}.")
        for column, names in stated.items():
            if (name := table.value(row, column)) and names.setdefault(vehicle, name) != name:
                raise table.error(
                    row, f"For vehicle {vehicle}, {column} is both {names[vehicle]!r} and {name!r}."
                )
        if table.cell(row, "product") != "" or table.cell(row, "quantity") != "":
            product = table.value(row, "product")
            quantity = table.value(row, "quantity", f"quantity of {product!r}")
            bought.setdefault(vehicle, []).append((market, product, quantity))
    paths = {vehicle: [route[stop] for stop in sorted(route)] for vehicle, route in sorted(stops.items())}
    for vehicle, home in stated["deliver_to"].items():
        paths[vehicle] = [home, *paths[vehicle], home]
    return _routes(paths, bought, stated["type"], instance)


def _routes(
    paths: dict[int, list[str]],
    bought: dict[int, list[tuple[str, str, int]]],
    types: dict[int, str],
    instance: Instance | None,
) -> list[dict[str, Any]]:
    nodes = _labels((name for path in paths.values() for name in path), instance and instance.nodes)
    products = _labels(
        (item[1] for items in bought.values() for item in items), instance and instance.products
    )
    kinds = _labels(types.values(), instance and [kind.name for kind in instance.fleet.types])
    return [
        {
            **({"vehicle": kinds[types[vehicle]]} if vehicle in types else {}),
            "stops": [nodes[name] for name in path],
            "purchases": [
                {"market": nodes[market], "product": products[product], "quantity": quantity}
                for market, product, quantity in bought.get(vehicle, ())
            ],
        }
        for vehicle, path in paths.items()
    ]


def _labels(names: Iterable[str], known: Any) -> dict[str, Label]:
    """A table does not say whether 7 is a number or a name; the instance does."""
    distinct = list(set(names))
    guessed = dict(zip(distinct, as_labels(distinct), strict=True))
    return guessed | {tidy(str(label)): label for label in known or ()}
