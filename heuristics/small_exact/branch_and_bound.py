"""Branch and bound on arcs, with bounds from a plant location problem."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.small_exact.common import ONE_VEHICLE, TIME_LIMIT, conclude, offer_closed, refuse_more_markets
from mtpp.plan.feasibility import least_purchase_cost
from mtpp.plan.routes import Routes
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.registry import method
from mtpp.solving.run import Run

_MOST_MARKETS = 100
_DUAL_STEPS, _FIRST_DUAL_STEPS = 12, 100


class Part(NamedTuple):
    """The tours that begin with `path` and go on to a market that is not `barred`."""

    bound: float
    path: tuple[int, ...]
    barred: tuple[int, ...]
    spent: float  # the fixed charge and the travel along the path
    worth: Floats  # a dual price for each product, handed down as a warm start


@method(
    "branch-and-bound",
    title="Branch and bound with plant location bounds",
    source="Singh and van Oudheusden (1997), European Journal of Operational Research 97, 571-579",
    fidelity="after Singh and van Oudheusden",
    choices=[
        "it branches on an arc that extends the path from the depot, depth first, from the plan of MAH",
        "opening costs come from row and column reduction of the travel costs",
        "the location problem is bounded by subgradient steps on its dual, which also covers limited stocks",
        "the triangle inequality is not assumed",
    ],
    exact=True,
    supports=ONE_VEHICLE,
    time_limit=TIME_LIMIT,
)
def branch_and_bound(instance: Instance, run: Run) -> Routes | None:
    """Split the tours into those that use an arc and those that do not; discard parts by their bounds."""
    refuse_more_markets("branch-and-bound", instance, _MOST_MARKETS)
    run.delegate("mah")
    floor, lowest = least_purchase_cost(instance), np.where(instance.demand, instance.prices.min(axis=0), 0)
    waiting, parts = [Part(floor, (), (), instance.fleet.fixed_cost, lowest)], 0
    while waiting and not run.should_stop():
        if (part := waiting.pop()).bound >= run.best_objective:
            continue
        parts += 1
        part, market = bounded(instance, part, run.best_objective)
        if parts == 1:
            run.details["root_bound"] = min(part.bound, run.best_objective) if run.best else None
        if part.bound < run.best_objective:
            spent = part.spent + float(instance.travel[(DEPOT, *part.path)[-1], market])
            offer_closed(run, path := (*part.path, market), spent, floor)
            waiting.append(part._replace(barred=(*part.barred, market)))
            waiting.append(part._replace(path=path, barred=(), spent=spent))
    run.details["nodes"] = parts
    return conclude(run, [part.bound for part in waiting])


def bounded(instance: Instance, part: Part, ceiling: float) -> tuple[Part, int]:
    """Return the part with its own bound, and the market that is most promising as the next stop."""
    path = np.array(part.path, dtype=np.int64)
    free = np.delete(np.arange(len(instance.nodes)), [DEPOT, *part.path])
    onward = instance.travel[(DEPOT, *part.path)[-1]].copy()
    onward[list(part.barred)] = np.inf
    certain, opening = opening_costs(instance.travel, onward[free], free)
    free, opening = free[np.isfinite(opening)], opening[np.isfinite(opening)]
    markets = np.concatenate([path, free])
    is_stocked = (instance.supply[markets].sum(axis=0) >= instance.demand).all()
    if not (is_stocked and math.isfinite(certain) and np.isfinite(onward[free]).any()):
        return part._replace(bound=math.inf), DEPOT
    opening = np.concatenate([np.zeros(len(path)), opening])
    steps = _DUAL_STEPS if part.path or part.barred else _FIRST_DUAL_STEPS
    bound, worth, net = location_bound(
        instance, markets, opening, part.worth, ceiling - part.spent - certain, steps
    )
    best = free[(onward[free] + net[len(path) :]).argmin()]
    return part._replace(bound=max(part.bound, part.spent + certain + bound), worth=worth), int(best)


def opening_costs(travel: Floats, onward: Floats, free: Ints) -> tuple[float, Floats]:
    """Reduce rows and columns: each further stop must be left and entered, and costs at least both minima.

    Returns what leaving the path and entering the depot cost at least, and the cost of each `free` market.
    """
    rest = np.full((len(free) + 1,) * 2, np.inf)  # the path's end is row 0; the depot is column 0
    rest[0, 1:], rest[1:] = onward, travel[free[:, np.newaxis], np.append(DEPOT, free)]
    np.fill_diagonal(rest, np.inf)
    leaving = rest.min(axis=1)
    entering = (rest - np.where(np.isfinite(leaving), leaving, 0)[:, np.newaxis]).min(axis=0)
    return float(leaving[0] + entering[0]), (leaving + entering)[1:]


def location_bound(
    instance: Instance, markets: Ints, opening: Floats, worth: Floats, ceiling: float, steps: int
) -> tuple[float, Floats, Floats]:
    """Bound from below the cost of opening some `markets` and buying the demand at them.

    Pay `worth` for each unit wanted, and let each market open if its margins cover its opening cost. Every
    choice of `worth` gives a bound. Returns the best found, with its `worth` and each market's net cost.
    """
    prices, supply, demand = instance.prices[markets], instance.supply[markets], instance.demand
    best, stride = (-math.inf, worth, opening), 1.0
    for _ in range(steps):
        sold = supply * (prices < worth)
        net = opening - (sold * np.maximum(worth - prices, 0)).sum(axis=1)
        bound = float(demand @ worth + net[net < 0].sum())
        if bound > best[0]:
            best = bound, worth, net
        else:
            stride *= 0.7
        unmet = (demand - sold[net < 0].sum(axis=0)).astype(float)
        if bound >= ceiling or not unmet.any():
            break
        aim = ceiling if ceiling < math.inf else best[0] + opening.mean()
        worth = worth + stride * (aim - bound) / (unmet @ unmet) * unmet
    return best
