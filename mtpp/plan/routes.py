"""Routes as array positions, and the way there from the user's labels."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from mtpp.errors import PlanError, suggestion
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Label, plain_label


class Routes(tuple[tuple[int, ...], ...]):
    """For each vehicle that goes out, the array positions of its markets in order, without the depot.

    Methods that work on the arrays of an instance wrap their answer in this type.
    Routes of any other type are read as the user's labels.
    """

    def __new__(cls, routes: Iterable[Iterable[int]] = ()) -> Self:
        plain = (tuple(map(int, route)) for route in routes)
        return super().__new__(cls, (route for route in plain if route))

    def stops(self, instance: Instance) -> tuple[tuple[Label, ...], ...]:
        """Return each route in labels, with the depot at both ends."""
        return tuple(tuple(instance.nodes[node] for node in (DEPOT, *route, DEPOT)) for route in self)


def as_routes(instance: Instance, plan: Any) -> Routes:
    """Read a plan: `Routes`, a result, a solution, or a list of labels for each vehicle.

    A list of labels may name the depot at its ends or leave it out.
    """
    if isinstance(plan, Routes):
        return plan
    if hasattr(plan, "solution"):
        if plan.solution is None:
            raise PlanError(f"The result of {plan.method} holds no plan.")
        plan = plan.solution
    routes = getattr(plan, "routes", plan)
    if isinstance(routes, Routes):
        return routes
    if _is_list(routes):
        routes = list(routes)
        if all(map(_is_list, routes)):
            return Routes(_markets(instance, route) for route in routes)
    example = [[instance.depot, instance.markets[0], instance.depot]]
    raise PlanError(f"A plan is a list of stops for each vehicle, such as {example}, not {plan!r:.80}.")


def travel_cost(instance: Instance, route: Iterable[int]) -> float:
    """Return the cost of driving from the depot through the markets at these positions and back."""
    stops = np.array([DEPOT, *route, DEPOT])
    return float(instance.travel[stops[:-1], stops[1:]].sum())


def position_of(instance: Instance, label: Any) -> int:
    """Return the array position of a node, or refuse a label that the instance does not have."""
    label = plain_label(label)
    if label not in instance.position:
        raise PlanError(
            f"There is no market {label!r} in {instance.name}.{suggestion(label, instance.nodes)}"
        )
    return instance.position[label]


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)


def _markets(instance: Instance, stops: Iterable[Any]) -> list[int]:
    positions = [position_of(instance, label) for label in stops]
    if positions and positions[0] == DEPOT:
        positions.pop(0)
    if positions and positions[-1] == DEPOT:
        positions.pop()
    return positions
