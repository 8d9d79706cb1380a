"""A checked and costed plan, in the user's labels."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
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
    """One vehicle's trip. Iterating over it gives its stops, with the depot at both ends."""

    stops: tuple[Label, ...]
    purchases: tuple[Purchase, ...]
    travel_cost: float

    @property
    def load(self) -> int:
        return sum(purchase.quantity for purchase in self.purchases)

    @cached_property
    def purchase_cost(self) -> float:
        return math.fsum(purchase.quantity * purchase.price for purchase in self.purchases)

    def to_dict(self) -> dict[str, Any]:
        purchases = [item._asdict() | {"price": plain_number(item.price)} for item in self.purchases]
        return {"stops": list(self.stops), "purchases": purchases}

    def __iter__(self) -> Iterator[Label]:
        return iter(self.stops)

    def __repr__(self) -> str:
        costs = f"travel {shown(self.travel_cost)}, purchases {shown(self.purchase_cost)}"
        return f"{' -> '.join(map(str, self.stops))} (load {self.load}, {costs})"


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

    @cached_property
    def purchase_cost(self) -> float:
        return math.fsum(item.quantity * item.price for route in self.routes for item in route.purchases)

    @property
    def cost(self) -> float:
        return self.travel_cost + self.purchase_cost + self.fixed_cost

    @property
    def objective(self) -> float:
        return self.cost if self.budget is None else self.travel_cost + self.fixed_cost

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
        return "\n".join([total, *(f"vehicle {k}: {route}" for k, route in enumerate(self.routes, start=1))])

    def _repr_html_(self) -> str:
        from mtpp.plots.html import solution_html

        return solution_html(self)
