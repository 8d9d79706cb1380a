"""The purchasers: how many there are, what they carry and what they cost."""

from dataclasses import dataclass

import numpy as np

from mtpp.errors import InputError, real_number, whole_number
from mtpp.problem.limits import MAX_COST, MAX_VEHICLES


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """Identical vehicles that leave from one depot.

    Attributes
    ----------
    vehicles
        Number of purchasers. All of them go out, unless `allow_idle`.
    capacity
        Units that one vehicle can carry; None for no limit.
    fixed_cost
        Charged for each vehicle that goes out.
    max_visits
        How many vehicles may call at one market (the paper's lambda).
    allow_idle
        Whether vehicles may stay at home, so that the method chooses the fleet size.
    """

    vehicles: int = 1
    capacity: int | None = None
    fixed_cost: float = 0.0
    max_visits: int = 1
    allow_idle: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.allow_idle, bool | np.bool_):
            raise InputError(f"allow_idle must be True or False, not {self.allow_idle!r}.")
        capacity = None if self.capacity is None else whole_number("capacity", self.capacity, minimum=1)
        checked = {
            "vehicles": whole_number("vehicles", self.vehicles, minimum=1, maximum=MAX_VEHICLES),
            "capacity": capacity,
            "fixed_cost": real_number("fixed_cost", self.fixed_cost),
            "max_visits": whole_number("max_visits", self.max_visits, minimum=1),
            "allow_idle": bool(self.allow_idle),
        }
        if self.fixed_cost > MAX_COST:
            raise InputError(f"fixed_cost must be at most {MAX_COST:g}, not {self.fixed_cost:g}.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        words = [f"{'up to ' * self.allow_idle}{self.vehicles} vehicle{'s' * (self.vehicles > 1)}"]
        if self.capacity is not None:
            words[0] += f" of capacity {self.capacity}"
        if self.fixed_cost:
            words.append(f"fixed cost {self.fixed_cost:g} each")
        if self.max_visits > 1:
            words.append(f"up to {self.max_visits} visits to a market")
        return ", ".join(words)
