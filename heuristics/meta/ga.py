"""A genetic algorithm for fleets, in which a child inherits whole routes."""

from typing import TYPE_CHECKING

from heuristics.meta.common import (
    beats,
    by_value,
    compiled_moves,
    first_plan,
    fraction,
    improve,
    in_time,
    iterations,
    random_plan,
)
from mtpp.errors import whole_number
from mtpp.plan.routes import Routes, routes_of
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Plan


@method(
    "ga",
    title="Genetic algorithm for fleets",
    source="this package; proposed in the conclusion of Choi and Lee (2010)",
    fidelity="own design",
    choices=[
        "a chromosome is the list of routes, and parents are chosen by tournaments of two",
        "a child has some whole routes of one parent, and the other's routes that overlap them least",
        "parents with one route are crossed by a stretch of it",
        "each child is repaired and improved by the shared descent; the best of distinct cost survive",
        "a population that has stopped improving is replaced by a random one",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def ga(
    instance: Instance,
    run: Run,
    *,
    population: int = 20,
    mutation: float = 0.5,
    restart: int = 10,
    stall: int | None = None,
) -> Routes | None:
    """Breed a generation of plans by crossover and mutation, and let the best survive.

    Parameters
    ----------
    population
        The number of plans, and of children in a generation.
    mutation
        The chance that a child gets a few random changes.
    restart
        The generations without progress after which the population is replaced.
    stall
        Stop after this many generations without a better plan.
    """
    whole_number("The option population of ga", population, minimum=2)
    fraction("The option mutation of ga", mutation)
    whole_number("The option restart of ga", restart, minimum=1)
    moves = compiled_moves(run)
    plans, idle = [first_plan(moves)], 0
    for _ in iterations(run, stall=stall, default_stall=30):
        if len(plans) == 1:
            plans += [improve(random_plan(moves)) for _ in in_time(run, range(population - 1))]
        leader, children = min(plans, key=by_value), []
        for _ in in_time(run, range(population)):
            child = crossover(_tournament(run, plans), _tournament(run, plans))
            if run.rng.random() < mutation:
                child = child.nudge(3)
            children.append(improve(child.repair(noise=0.5)))
        plans = survivors(plans + children, population)
        idle = 0 if beats(plans[0], leader) else idle + 1
        if idle >= restart:
            plans, idle = [random_plan(moves)], 0
    return run.best


def crossover(mother: "Plan", father: "Plan") -> "Plan":
    """Return a child, which may need repair, with whole routes of the mother and the rest from the father."""
    moves, rng = mother.moves, mother.moves.run.rng
    hers, his = (parent.routes.trips(moves.run.instance) for parent in (mother, father))
    if len(hers) < 2:
        stops, others = mother.markets.tolist(), father.markets.tolist()
        begin, end = sorted(rng.integers(len(stops) + 1, size=2))
        rest = [market for market in others if market not in stops[begin:end]]
        crossed = rest[:begin] + stops[begin:end] + rest[end:]
        return moves.plan(Routes([crossed], types=[hers[0].type] if hers else None)).resequence()
    given = [hers[number] for number in rng.permutation(len(hers))[: rng.integers(1, len(hers))]]
    taken = {market for trip in given for market in trip.markets}
    by_overlap = sorted(his, key=lambda trip: len(taken.intersection(trip.markets)) / len(trip.markets))
    return moves.plan(routes_of(moves.run.instance, given + by_overlap[: max(len(his) - len(given), 0)]))


def survivors(plans: list["Plan"], count: int) -> list["Plan"]:
    """Return the best plans, best first. Plans of equal value count once, so that clones cannot take over."""
    return sorted({plan.value: plan for plan in plans}.values(), key=by_value)[:count]


def _tournament(run: Run, plans: list["Plan"]) -> "Plan":
    return min((plans[number] for number in run.rng.integers(len(plans), size=2)), key=by_value)
