"""A checked and costed plan, in the user's labels."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import accumulate, zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

from mtpp.problem.validation import Label

if TYPE_CHECKING:
    import pandas as pd


def plain_number(value: float) -> float:
    """Return a whole float as an int, so that 165.0 is written 165."""
    return int(value) if float(value).is_integer() else float(value)


def shown(value: float) -> str:
    """Format a cost for people: no trailing zeros and no floating-point dust."""
    return f"{value:.4f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.4g}"


class Purchase(NamedTuple):
    """Units of one product bought at one market, at a unit price."""

    market: Label
    product: Label
    quantity: int
    price: float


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
    unloaded
        The returns that are left at each stop.
    is_open
        Whether it ends at its last market.
    """

    stops: tuple[Label, ...]
    purchases: tuple[Purchase, ...]
    travel_cost: float
    _: KW_ONLY
    vehicle: Label | None = None
    distance: float = 0.0
    fixed_cost: float = 0.0
    visit_cost: float = 0.0
    times: tuple[float, ...] = ()
    arrivals: tuple[float, ...] = ()
    services: tuple[float, ...] = ()
    unloaded: tuple[int, ...] = ()
    is_open: bool = False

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
        return f"{vehicle}{' -> '.join(map(str, self.stops))} ({returns}load {self.load}, {costs})"


@dataclass(frozen=True)
class Solution:
    """The routes of the vehicles that go out, with their purchases. `mtpp.evaluate` makes one.

    `objective` is what is minimised: the cost, or under a budget the cost without the purchases.
    """

    routes: tuple[Route, ...]
    fixed_cost: float
    budget: float | None = None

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

    def __repr__(self) -> str:
        total = f"cost {shown(self.cost)} = travel {shown(self.travel_cost)}"
        total += f" + purchases {shown(self.purchase_cost)}"
        if self.fixed_cost:
            total += f" + fixed {shown(self.fixed_cost)}"
        if self.visit_cost:
            total += f" + charges {shown(self.visit_cost)}"
        return "\n".join([total, *(f"vehicle {k}: {route}" for k, route in enumerate(self.routes, start=1))])

    def _repr_html_(self) -> str:
        from mtpp.plots.html import solution_html

        return solution_html(self)
