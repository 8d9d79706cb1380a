"""The local search of Riera-Ledesma and Salazar-González: exchange whole paths, insert, and shake."""

from typing import TYPE_CHECKING

from heuristics.engine.splitting import split
from heuristics.meta.common import (
    FLEET_CHOICE,
    WALK_CHOICE,
    Walk,
    beats,
    by_value,
    compiled_moves,
    drop_and_refill,
    first_plan,
    grand_tour,
    in_time,
    iterations,
    outside,
    reroute,
)
from mtpp.errors import real_number, whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Moves, Plan

PATIENCE = 20


@method(
    "local-search",
    title="Local search by path exchanges",
    source="Riera-Ledesma and Salazar-González (2005), European Journal of Operational Research 162, 142-152",
    fidelity="after Riera-Ledesma and Salazar-González",
    choices=[
        "the tour of all markets is reduced by greedy drops first; 2-opt and 3-opt stand for Lin-Kernighan",
        "a path is replaced by a noisy greedy insertion, which also adds markets that only save money",
        "a shake inserts random markets, and drops the old ones whose removal then saves",
        "in a fleet, a shake also makes two small random changes, such as a swap between vehicles",
        WALK_CHOICE,
        FLEET_CHOICE,
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def local_search(
    instance: Instance,
    run: Run,
    *,
    length: int = 4,
    growth: float = 0.35,
    tolerance: float = 0.05,
    stall: int | None = None,
) -> Routes | None:
    """Replace paths of consecutive markets, from long to short; then shake the tour, and start again.

    Parameters
    ----------
    length
        The markets on the longest path that is replaced.
    growth
        The share by which a shake lengthens the tour.
    tolerance
        How much worse than the best a plan to go on from may be, as a share of the best plan's travel.
    stall
        Stop after this many shakes without a better plan.
    """
    whole_number("The option length of local-search", length, minimum=1)
    real_number("The option growth of local-search", growth)
    real_number("The option tolerance of local-search", tolerance)
    walk = Walk(from_all_markets(compiled_moves(run)), tolerance, PATIENCE)
    for iteration in iterations(run, stall=stall, default_stall=60):
        trial = exchange_paths(shake(walk.plan, growth) if iteration else walk.plan, length)
        walk.consider(reroute(trial.fill().repair()))
    return run.best


def from_all_markets(moves: "Moves") -> "Plan":
    """Return the run's start, or else a tour of all markets, shared among the vehicles and reduced."""
    if moves.run.start:
        return first_plan(moves)
    full = split(moves, grand_tour(moves))
    return first_plan(moves, min(full.prune(), full, key=by_value).lists)


def exchange_paths(plan: "Plan", length: int) -> "Plan":
    """Replace each path of `length` markets where that saves; at a local optimum, go on with shorter ones."""
    run, length = plan.moves.run, min(length, len(plan.markets))
    while length:
        before = plan
        for place in in_time(run, run.rng.permutation(max(len(plan.markets) - length + 1, 0))):
            if beats(other := drop_and_refill(plan, plan.markets[place : place + length], noise=0.3), plan):
                plan = other
        length -= plan is before
    return plan


def shake(plan: "Plan", growth: float) -> "Plan":
    """Insert random markets until travel has grown by this share, and drop the old ones that they replace."""
    run, limit, newcomers = plan.moves.run, plan.driving * (1 + growth), []
    for market in in_time(run, run.rng.permutation(outside(plan))):
        plan = plan.add(market)
        newcomers.append(market)
        if plan.driving > limit:
            break
    if plan.moves.vehicles > 1:
        plan = plan.nudge(2)
    return plan.resequence().prune(keep=newcomers)
