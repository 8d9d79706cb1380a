"""The purchasers: how many there are, where they start, what they carry and what they cost."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Self, get_args

import numpy as np

from mtpp.errors import InputError, real_number, suggestion, whole_number
from mtpp.problem.clock import checked_time
from mtpp.problem.limits import MAX_COST, MAX_VEHICLES
from mtpp.problem.validation import Label, plain_label

Destination = Literal["own", "any", "open"]
# What a fleet of one type sets for itself, and a table of vehicles sets for each type.
TYPE_FIELDS = ("capacity", "fixed_cost", "rate", "max_duration", "max_distance")
# These are always stored and hashed. Any other field is left out while it has its default.
BASIC_FIELDS = ("vehicles", "capacity", "fixed_cost", "max_visits", "allow_idle")


@dataclass(frozen=True)
class VehicleType:
    """Identical vehicles that start from one depot.

    Attributes
    ----------
    name
        What plans call this type. It is None only for the one type of a fleet that lists none.
    count
        How many there are.
    depot
        The label of the place where they start; the instance's depot by default.
    capacity, fixed_cost, rate, max_duration, max_distance
        As for a `Fleet`.
    """

    name: Label | None
    _: KW_ONLY
    count: int = 1
    depot: Label | None = None
    capacity: int | None = None
    fixed_cost: float = 0.0
    rate: float = 1.0
    max_duration: float | None = None
    max_distance: float | None = None

    def __post_init__(self) -> None:
        try:
            checked = _checked_type_fields(self)
            checked["count"] = whole_number("count", self.count, minimum=1, maximum=MAX_VEHICLES)
        except InputError as error:
            raise InputError(f"In the vehicle type {self.name!r}, {error}") from None
        for field in ("name", "depot"):
            label = getattr(self, field)
            checked[field] = None if label is None else plain_label(label)
        vars(self).update(checked)

    def __str__(self) -> str:
        words = f"{self.count} x {self.name}" + ("" if self.depot is None else f" at {self.depot}")
        return _described(words, self)


@dataclass(frozen=True, kw_only=True, repr=False)
class Fleet:
    """The vehicles, and the rules that hold for all of them.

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
    rate
        The cost of one unit of travel.
    max_duration, max_distance
        Limits for one route: from departure to return, and on its travel before `rate`.
    min_vehicles
        With `allow_idle`, the fewest that go out, unless there is nothing to do and this is 1.
    destination
        ``own``: a vehicle returns to its depot. ``any``: it ends at any depot, and each depot gets back
        as many as it sent. ``open``: it ends at its last market.
    types
        The `VehicleType` objects of a mixed fleet, or of one with several depots. They replace `vehicles`,
        which then holds their total, and the fields from `capacity` to `max_distance` that describe one
        type, which then hold the most favourable value of any type.
    """

    vehicles: int = 1
    capacity: int | None = None
    fixed_cost: float = 0.0
    max_visits: int = 1
    allow_idle: bool = False
    rate: float = 1.0
    max_duration: float | None = None
    max_distance: float | None = None
    min_vehicles: int = 1
    destination: Destination = "own"
    types: tuple[VehicleType, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.allow_idle, bool | np.bool_):
            raise InputError(f"allow_idle must be True or False, not {self.allow_idle!r}.")
        if self.destination not in (known := get_args(Destination)):
            hint = suggestion(self.destination, known)
            raise InputError(f"destination must be own, any or open, not {self.destination!r}.{hint}")
        checked: dict[str, Any] = _checked_type_fields(self) | {
            "vehicles": whole_number("vehicles", self.vehicles, minimum=1, maximum=MAX_VEHICLES),
            "max_visits": whole_number("max_visits", self.max_visits, minimum=1),
            "allow_idle": bool(self.allow_idle),
            "min_vehicles": max(whole_number("min_vehicles", self.min_vehicles), 1),
            "types": _checked_types(self.types),
        }
        for name, value in _summary(checked["types"]).items():
            if checked[name] not in (value, getattr(Fleet, name)):
                raise _single_type_refusal(name)
            checked[name] = value
        vars(self).update(checked)
        if self.min_vehicles > self.vehicles:
            raise InputError(
                f"min_vehicles is {self.min_vehicles}, and the fleet has only {self.vehicles} vehicle(s)."
            )

    @property
    def fewest_out(self) -> int:
        """How many vehicles must go out even with nothing to buy."""
        if not self.allow_idle:
            return self.vehicles
        return self.min_vehicles if self.min_vehicles > 1 else 0

    def settings(self) -> dict[str, Any]:
        """Return the keywords that make this fleet, without the further rules that it does not use."""
        left_out = ("vehicles", *TYPE_FIELDS) if self.types else ()
        return {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if field.name not in left_out
            and (field.name in BASIC_FIELDS or getattr(self, field.name) != field.default)
        }

    def changed(self, changes: dict[str, Any]) -> Self:
        """Return a copy with these fields changed. New types replace all that described the old ones."""
        known = [field.name for field in dataclasses.fields(self)]
        for key in changes:
            if key not in known:
                raise InputError(
                    f"A fleet has no {key!r}.{suggestion(key, known)} It has {', '.join(known)}."
                )
        if isinstance(changes.get("vehicles"), Iterable) and not isinstance(changes["vehicles"], str):
            raise InputError("vehicles is the number of vehicles. Give a list of vehicle types as types=.")
        settings = self.settings() | changes
        if types := _checked_types(settings.pop("types", ())):
            for name in ("vehicles", *TYPE_FIELDS):
                if name in changes:
                    raise _single_type_refusal(name)
                settings.pop(name, None)
        return type(self)(**settings, types=types)

    def __repr__(self) -> str:
        return f"Fleet({', '.join(f'{name}={value!r}' for name, value in self.settings().items())})"

    def __str__(self) -> str:
        number = f"{'up to ' * self.allow_idle}{self.vehicles} vehicle{'s' * (self.vehicles > 1)}"
        words = [f"{number} ({'; '.join(map(str, self.types))})" if self.types else _described(number, self)]
        if self.allow_idle and self.min_vehicles > 1:
            words.append(f"at least {self.min_vehicles} out")
        if self.max_visits > 1:
            words.append(f"up to {self.max_visits} visits to a market")
        if self.destination != "own":
            words.append("open routes" if self.destination == "open" else "ending at any depot")
        return ", ".join(words)


def _checked_type_fields(given: "Fleet | VehicleType") -> dict[str, Any]:
    checked: dict[str, Any] = dict.fromkeys(TYPE_FIELDS)
    for name in ("fixed_cost", "rate"):
        checked[name] = real_number(name, getattr(given, name))
        if checked[name] > MAX_COST:
            raise InputError(f"{name} must be at most {MAX_COST:g}, not {checked[name]:g}.")
    if given.capacity is not None:
        checked["capacity"] = whole_number("capacity", given.capacity, minimum=1)
    if given.max_duration not in (None, math.inf):
        checked["max_duration"] = checked_time("max_duration", given.max_duration)
    if given.max_distance not in (None, math.inf):
        checked["max_distance"] = real_number("max_distance", given.max_distance)
    return checked


def _checked_types(given: Any) -> tuple[VehicleType, ...]:
    types = () if given is None else tuple(given) if isinstance(given, Iterable) else (given,)
    for kind in types:
        if not isinstance(kind, VehicleType):
            raise InputError(f"types must be a list of mtpp.VehicleType, not {given!r:.80}.")
        if kind.name in (None, ""):
            raise InputError("Each vehicle type needs a name.")
    for name, count in Counter(str(kind.name) for kind in types).most_common(1):
        if count > 1:
            raise InputError(f"{count} vehicle types have the name {name!r}. Give each its own.")
    return types


def _summary(types: tuple[VehicleType, ...]) -> dict[str, Any]:
    """Return the number of vehicles, and the most favourable value of each field of a type."""
    if not types:
        return {}
    total = sum(kind.count for kind in types)
    summary: dict[str, Any] = {"vehicles": whole_number("The sum of the counts", total, maximum=MAX_VEHICLES)}
    for name in TYPE_FIELDS:
        values = [getattr(kind, name) for kind in types]
        summary[name] = (
            min(values) if name in ("fixed_cost", "rate") else None if None in values else max(values)
        )
    return summary


def _single_type_refusal(name: str) -> InputError:
    column = "count" if name == "vehicles" else name
    return InputError(
        f"{name} is for a fleet of one type, and this fleet lists its vehicle types. "
        f"Set {column} for each type in the vehicles table."
    )


def _described(words: str, kind: "Fleet | VehicleType") -> str:
    parts = [words if kind.capacity is None else f"{words} of capacity {kind.capacity}"]
    if kind.fixed_cost:
        parts.append(f"fixed cost {kind.fixed_cost:g} each")
    if kind.rate != 1:
        parts.append(f"rate {kind.rate:g}")
    if kind.max_duration is not None:
        parts.append(f"duration at most {kind.max_duration:g}")
    if kind.max_distance is not None:
        parts.append(f"distance at most {kind.max_distance:g}")
    return ", ".join(parts)
