"""A plan as people read it: a list of stops for each driver, or a list of orders where travel is free."""

from collections.abc import Iterator, Sequence
from typing import Any

from mtpp.plan.solution import Call, Route, Solution, plain_number, shown

# A longer plan is shown with a line for each route only.
MOST_STOPS = 60
MOST_ORDERED_ITEMS = 300
_MOST_NAMED_ITEMS = 12


def cost_sum(solution: Solution) -> str:
    """Write the cost as the sum of its parts."""
    parts = " + ".join(f"{name} {shown(amount)}" for name, amount in solution.cost_parts().items())
    return f"{shown(solution.cost)} = {parts}"


def reads_as_orders(solution: Solution) -> bool:
    """Whether the order of the stops does not matter: travel is free, with no times and no returns."""
    return solution.free_travel and set(solution.stop_columns()) <= {"charge"}


def orders(solution: Solution) -> Iterator[tuple[str, Call]]:
    """Yield each call at a market, with the shop's name and, in a fleet, the vehicle."""
    for number, route in enumerate(solution.routes, start=1):
        named = len(solution.routes) > 1 or route.vehicle is not None
        for call in route.calls[1 : None if route.is_open else -1]:
            yield f"{call.place}" + f" ({vehicle_name(number, route)})" * named, call


def vehicle_name(number: int, route: Route) -> str:
    return f"vehicle {number}" + ("" if route.vehicle is None else f", {route.vehicle}")


def items(call: Call, most: int | None = None) -> str:
    """Name what is bought at one stop; of more than `most` products, only count them."""
    if most is not None and len(call.purchases) > most:
        return f"{len(call.purchases)} products"
    return ", ".join(
        f"{item.quantity} x " * (item.quantity > 1) + str(item.product) for item in call.purchases
    )


def stop_table(solution: Solution) -> tuple[list[str], list[list[Any]]]:
    """Return the headings and rows of `Solution.stops`."""
    used = {*solution.stop_columns(), "place", "loaded", "load"}
    fields = [name for name in Call._fields if name in used]
    typed = any(route.vehicle is not None for route in solution.routes)
    rows = [
        [number, *[route.vehicle] * typed, stop]
        + [_value(route, call, name) for name in fields]
        + [plain_number(call.purchase_cost), items(call)]
        for number, route in enumerate(solution.routes, start=1)
        for stop, call in enumerate(route.calls)
    ]
    return ["vehicle", *["type"] * typed, "stop", *fields, "purchase_cost", "buys"], rows


def shows_stops(solution: Solution) -> bool:
    """Whether a row for each stop says more than a line for each route, and is short enough to show."""
    return bool(solution.stop_columns()) and sum(len(route.stops) for route in solution.routes) <= MOST_STOPS


def stop_lines(route: Route, columns: Sequence[str]) -> list[list[str]]:
    """Return one driver's list as cells of text, headings first. A cell that says nothing is empty."""
    fields = [*columns, "load"]
    lines = [["place", *fields, "buys"]]
    for stop, call in enumerate(route.calls):
        cells = {name: shown(getattr(call, name)) if getattr(call, name) else "" for name in fields}
        cells["load"] = str(call.load)
        if "start" in cells:
            is_return = stop == len(route.stops) - 1 and not route.is_open
            cells["arrival"] = route.shown_time(call.arrival) if stop else ""
            cells["start"] = "" if is_return else route.shown_time(call.start)
        lines.append([str(call.place), *cells.values(), items(call, _MOST_NAMED_ITEMS)])
    return lines


def solution_text(solution: Solution) -> str:
    lines = [f"cost {cost_sum(solution)}"]
    if reads_as_orders(solution):
        return "\n".join([*lines, *_order_lines(solution)])
    with_stops = shows_stops(solution)
    for number, route in enumerate(solution.routes, start=1):
        lines.append(f"vehicle {number}: {route}")
        if with_stops:
            lines += _aligned(stop_lines(route, solution.stop_columns()))
    return "\n".join(lines)


def _order_lines(solution: Solution) -> Iterator[str]:
    with_items = sum(len(route.purchases) for route in solution.routes) <= MOST_ORDERED_ITEMS
    for shop, call in orders(solution):
        subtotal, fee = call.purchase_cost, call.charge
        yield f"order from {shop}: subtotal {shown(subtotal)} + fee {shown(fee)} = {shown(subtotal + fee)}"
        if not with_items:
            yield f"  {items(call, _MOST_NAMED_ITEMS)}"
            continue
        for _, product, quantity, price in call.purchases:
            yield f"  {quantity} x {product} at {shown(price)} = {shown(quantity * price)}"


def _value(route: Route, call: Call, name: str) -> Any:
    value = getattr(call, name)
    if route.clock and name in ("arrival", "start"):
        return route.shown_time(value)
    return plain_number(value) if isinstance(value, float) else value


def _aligned(lines: list[list[str]]) -> list[str]:
    """Pad the cells into columns: the first and the last to the left, the numbers to the right."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [
        "  ".join(["", first.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), last]).rstrip()
        for first, *numbers, last in lines
    ]
