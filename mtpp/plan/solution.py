"""A checked and costed plan, in the user's labels."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import accumulate, zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

from mtpp.problem.clock import clock_time, exceeds
from mtpp.problem.validation import Label

if TYPE_CHECKING:
    import pandas as pd


def plain_number(value: float) -> float:
    """Return a whole float as an int, so that 165.0 is written 165."""
    return int(value) if float(value).is_integer() else float(value)


def shown(value: float) -> str:
    """Format a cost for people: no trailing zeros and no rounding errors."""
    return f"{value:.4f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.4g}"


class Purchase(NamedTuple):
    """Units of one product bought at one market, at a unit price."""

    market: Label
    product: Label
    quantity: int
    price: float


class Call(NamedTuple):
    """One line of a driver's list: a stop at a market or a depot.

    `start` is the start of service, or at a depot the departure or the return. `unloaded` counts returns,
    `loaded` purchases, and `load` all that is on board afterwards.
    """

    place: Label
    arrival: float
    wait: float
    start: float
    unloaded: int
    loaded: int
    load: int
    charge: float
    purchases: tuple[Purchase, ...]

    @property
    def purchase_cost(self) -> float:
        return math.fsum(item.quantity * item.price for item in self.purchases)


@dataclass(frozen=True)
class Route:
    """One vehicle's trip. Iterating over it gives its stops, from depot to depot or to its last market.

    Attributes
    ----------
    travel_cost, distance
        The travel after and before the vehicle's rate.
    vehicle
        The name of its type; None where the fleet lists no types.
    fixed_cost, visit_cost
        The vehicle's fixed cost, and the charges for its calls.
    times, arrivals, services
        For each stop: the departure, start of service or return; the arrival; and the service time.
        Of all valid schedules this is the shortest, and then the earliest.
    unloaded, charges
        The returns that are left at each stop, and the charge for each.
    is_open
        Whether it ends at its last market.
    is_timed, clock
        Whether the instance says anything about time, and whether it uses clock times.
    """

    stops: tuple[Label, ...]
    purchases: tuple[Purchase, ...]
    travel_cost: float
    _: KW_ONLY
    vehicle: Label | None = None
    is_open: bool = False
    # These follow from the fields above and the instance. Routes of an earlier release lack them.
    distance: float = field(default=0.0, compare=False)
    fixed_cost: float = field(default=0.0, compare=False)
    visit_cost: float = field(default=0.0, compare=False)
    times: tuple[float, ...] = field(default=(), compare=False)
    arrivals: tuple[float, ...] = field(default=(), compare=False)
    services: tuple[float, ...] = field(default=(), compare=False)
    unloaded: tuple[int, ...] = field(default=(), compare=False)
    charges: tuple[float, ...] = field(default=(), compare=False)
    is_timed: bool = field(default=False, compare=False)
    clock: bool = field(default=False, compare=False)

    @cached_property
    def calls(self) -> tuple[Call, ...]:
        """The driver's list: what happens at each stop, depots included."""
        bought: dict[Label, list[Purchase]] = {stop: [] for stop in self.stops}
        for purchase in self.purchases:
            bought[purchase.market].append(purchase)
        waits = (
            start - arrival if exceeds(start, arrival) else 0.0
            for arrival, start in zip(self.arrivals, self.times, strict=True)
        )
        amounts = (self.arrivals, waits, self.times, self.unloaded, self.loaded, self.loads, self.charges)
        rows = zip(self.stops, zip_longest(*amounts, fillvalue=0), strict=True)
        return tuple(Call._make((stop, *row, tuple(bought[stop]))) for stop, row in rows)

    def shown_time(self, time: float) -> str:
        """Write a time of day as the opening hours were written."""
        return clock_time(time) if self.clock else shown(time)

    @property
    def duration(self) -> float:
        """The time from departure to return, waiting included."""
        return self.times[-1] + self.services[-1] - self.times[0] if self.times else 0.0

    @cached_property
    def loaded(self) -> tuple[int, ...]:
        """The units that are bought at each stop."""
        units: Counter[Label] = Counter()
        for purchase in self.purchases:
            units[purchase.market] += purchase.quantity
        return tuple(units[stop] for stop in self.stops)

    @property
    def loads(self) -> tuple[int, ...]:
        """Returns plus purchases on board on leaving each stop; at the last depot, on arriving."""
        changes = (taken - left for taken, left in zip_longest(self.loaded, self.unloaded, fillvalue=0))
        return tuple(accumulate(changes, initial=sum(self.unloaded)))[1:]

    @property
    def load(self) -> int:
        return sum(purchase.quantity for purchase in self.purchases)

    @cached_property
    def purchase_cost(self) -> float:
        return math.fsum(purchase.quantity * purchase.price for purchase in self.purchases)

    def shown_hours(self) -> str:
        """Write when the route begins and ends."""
        begins, ends = map(self.shown_time, (self.times[0], self.times[0] + self.duration))
        return f"{'time ' * (not self.clock)}{begins} to {ends}"

    def to_dict(self) -> dict[str, Any]:
        purchases = [item._asdict() | {"price": plain_number(item.price)} for item in self.purchases]
        times = [plain_number(time) for time in self.times]
        return {"vehicle": self.vehicle, "stops": list(self.stops), "times": times, "purchases": purchases}

    def __iter__(self) -> Iterator[Label]:
        return iter(self.stops)

    def __repr__(self) -> str:
        costs = f"travel {shown(self.travel_cost)}, purchases {shown(self.purchase_cost)}"
        if self.visit_cost:
            costs += f", charges {shown(self.visit_cost)}"
        returns = f"returns {sum(self.unloaded)}, " if any(self.unloaded) else ""
        vehicle = "" if self.vehicle is None else f"{self.vehicle}, "
        hours = f"{self.shown_hours()}, " if self.is_timed else ""
        return f"{vehicle}{' -> '.join(map(str, self.stops))} ({hours}{returns}load {self.load}, {costs})"


@dataclass(frozen=True)
class Solution:
    """The routes of the vehicles that go out, with their purchases. `mtpp.evaluate` makes one.

    `objective` is what is minimised: the cost, or under a budget the cost without the purchases.
    `free_travel` says that every road of the instance costs nothing.
    """

    routes: tuple[Route, ...]
    fixed_cost: float
    budget: float | None = None
    free_travel: bool = field(default=False, compare=False, kw_only=True)

    @property
    def travel_cost(self) -> float:
        return math.fsum(route.travel_cost for route in self.routes)

    @property
    def visit_cost(self) -> float:
        """The charges for all calls."""
        return math.fsum(route.visit_cost for route in self.routes)

    @cached_property
    def purchase_cost(self) -> float:
        return math.fsum(item.quantity * item.price for route in self.routes for item in route.purchases)

    @property
    def cost(self) -> float:
        return self.travel_cost + self.purchase_cost + self.fixed_cost + self.visit_cost

    @property
    def objective(self) -> float:
        return self.cost if self.budget is None else self.travel_cost + self.fixed_cost + self.visit_cost

    def purchases(self) -> "pd.DataFrame":
        """Return the purchase list of each vehicle, in the order of its stops, as one table."""
        import pandas as pd

        rows = [
            (vehicle, *item, item.quantity * item.price)
            for vehicle, route in enumerate(self.routes, start=1)
            for item in route.purchases
        ]
        return pd.DataFrame(rows, columns=["vehicle", *Purchase._fields, "cost"])

    def stops(self) -> "pd.DataFrame":
        """Return the drivers' lists as one table, with a row for each stop.

        It has the vehicle's type, times, returns and charges only where the plan has any.
        Times are text such as ``08:30`` where the opening hours were.
        """
        import pandas as pd

        from mtpp.plan.listing import stop_table

        columns, rows = stop_table(self)
        return pd.DataFrame(rows, columns=columns)

    def stop_columns(self) -> tuple[str, ...]:
        """Name the fields of `Call` that the further rules add to this plan's lists."""
        timed = any(route.is_timed for route in self.routes)
        returns = any(any(route.unloaded) for route in self.routes)
        charges = self.visit_cost > 0
        return ("arrival", "wait", "start") * timed + ("unloaded", "loaded") * returns + ("charge",) * charges

    def cost_parts(self) -> dict[str, float]:
        """Return the amounts that add up to the cost, without those that the plan has no use for."""
        travel = {} if self.free_travel else {"travel": self.travel_cost}
        further = {"fixed": self.fixed_cost, "charges": self.visit_cost}
        return travel | {"purchases": self.purchase_cost} | {name: x for name, x in further.items() if x}

    def __repr__(self) -> str:
        from mtpp.plan.listing import solution_text

        return solution_text(self)

    def _repr_html_(self) -> str:
        from mtpp.plots.html import solution_html

        return solution_html(self)
