"""Has the static methods find routes, for an instance whose demand may be out of reach."""

import dataclasses
import math
from typing import Any

import numpy as np

from mtpp.dynamic.checker import relaxed
from mtpp.errors import MtppError, UnsupportedError
from mtpp.plan.reach import reachable_markets
from mtpp.plan.routes import Routes, Trip, routes_of
from mtpp.problem.fleet import VehicleType
from mtpp.problem.instance import Instance
from mtpp.problem.limits import MAX_COST
from mtpp.solving.chains import Recipe, Stage
from mtpp.solving.registry import Method, method_for
from mtpp.solving.run import Run
from mtpp.solving.runner import conduct


class NoPlan(MtppError):
    """No routes were found that make the required calls and bring the returns."""


def within_reach(instance: Instance) -> Instance:
    """Return the instance with no more demand than the markets within reach hold."""
    held = instance.supply[reachable_markets(instance)].sum(axis=0)
    return instance._copy(demand=np.minimum(instance.demand, held))


def solved(method: Method, instance: Instance, run: Run, start: list[Trip] | None, **limits: Any) -> Run:
    """Run a method on another instance than that of `run`, within its time, and return that run."""
    child = Run(instance, seed=run.seed, threads=run.threads, solver=run.solver, **limits)
    child.time_cap = run.remaining
    if start is not None and child.objective(routes := routes_of(instance, start)) < math.inf:
        child.start = routes
    conduct(Recipe((Stage(method, {}),)), child)
    run.compile_seconds += child.compile_seconds
    run.interrupted |= child.interrupted
    return child


def search_trips(
    instance: Instance, run: Run, start: list[Trip] | None = None, *, iterations: int | None = None
) -> list[Trip] | None:
    """Search for the trips that leave the fewest units unmet, and then cost least. None if it finds none."""
    instance = within_reach(instance)
    routes = _search(instance, run, start, iterations)
    if routes is not None:
        return routes.trips(instance)
    if not instance.total_demand or run.interrupted:
        return None
    size, wider = len(instance.nodes), _with_outside_supplier(instance)
    end = None if instance.fleet.destination == "open" else size
    outside = Trip(len(instance.vehicle_types), size, (size + 1,), end)
    routes = _search(wider, run, [*(start or ()), outside], iterations)
    return None if routes is None else [trip for trip in routes.trips(wider) if trip.type != outside.type]


def duties(instance: Instance, run: Run) -> list[Trip]:
    """Return trips that make the required calls and bring the returns, and no others."""
    if not instance.must_visit.any():
        return []
    trips = search_trips(relaxed(instance, np.zeros_like(instance.demand)), run, iterations=run.iterations)
    if trips is None:
        raise NoPlan
    return trips


def _search(instance: Instance, run: Run, start: list[Trip] | None, iterations: int | None) -> Routes | None:
    if (search := method_for("search", instance)) is None:
        raise UnsupportedError(f"No installed search handles {', '.join(sorted(instance.features))}.")
    return solved(search, instance, run, start, iterations=iterations).best


def _with_outside_supplier(instance: Instance) -> Instance:
    """Add a vehicle, its depot and a market that only it can reach, which sells everything at a high price.

    What is bought there stands for the unmet units. The places are renamed to their positions.
    """
    size, types, places = len(instance.nodes), instance.vehicle_types, instance.places

    def padded(matrix: Any) -> Any:
        wider = np.pad(matrix, (0, 2), constant_values=np.inf)
        wider[size:, size:] = 0
        return wider

    longest = instance.travel[np.isfinite(instance.travel)].max()
    dearest_call = max(kind.fixed_cost + 2 * kind.rate * longest for kind in types) + places.charge.max()
    price = min(2 * (dearest_call + instance.prices[instance.stock > 0].max()) + 1, MAX_COST)
    extra = np.array([[np.inf], [price]]).repeat(len(instance.products), axis=1)
    kinds = [
        dataclasses.replace(kind, name=index, depot=depot)
        for index, (kind, depot) in enumerate(zip(types, instance.type_depots, strict=True))
    ]
    return Instance(
        padded(instance.travel),
        np.vstack([instance.prices, extra]),
        stock=np.vstack([instance.stock, instance.demand, instance.demand]),
        demand=instance.demand,
        nodes=range(size + 2),
        fleet=instance.fleet.changed(
            {"types": [*kinds, VehicleType(len(kinds), depot=size)], "allow_idle": True}
        ),
        places={name: dict(enumerate(column.tolist())) for name, column in places.used().items()},
        times=padded(instance.times) if instance.has_own_times else None,
    )
