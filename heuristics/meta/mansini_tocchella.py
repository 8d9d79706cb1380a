"""Mansini and Tocchella's two heuristics for the least travel within a budget. Both also work without one."""

from typing import TYPE_CHECKING

import numpy as np

from heuristics.meta.common import (
    FLEET_CHOICE,
    WALK_CHOICE,
    Walk,
    add_and_prune,
    beats,
    compiled_moves,
    first_plan,
    improve,
    in_time,
    iterations,
    outside,
    random_plan,
    reroute,
    sample,
    with_markets,
)
from heuristics.meta.local_search import PATIENCE, exchange_paths, from_all_markets, shake
from mtpp.errors import real_number, whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Plan

SOURCE = "Mansini and Tocchella (2009), Computers and Operations Research 36, 2263-2274"
_BUDGET_CHOICE = "overspending has a penalty, and is repaired by the markets that save most for their detour"


@method(
    "enhanced-local-search",
    title="Enhanced local search, for a budget",
    source=SOURCE,
    fidelity="after Mansini and Tocchella",
    choices=[
        "the start, the path exchanges and the shake are those of local-search",
        WALK_CHOICE,
        "the enhancement is ours: insert a market at a loss, and spend the money that it frees on drops",
        _BUDGET_CHOICE,
        FLEET_CHOICE,
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def enhanced_local_search(
    instance: Instance,
    run: Run,
    *,
    length: int = 3,
    growth: float = 0.35,
    tolerance: float = 0.05,
    stall: int | None = None,
) -> Routes | None:
    """Alternate path exchanges with insertions that pay only through the drops that they allow.

    The options are those of `local-search`.
    """
    whole_number("The option length of enhanced-local-search", length, minimum=1)
    real_number("The option growth of enhanced-local-search", growth)
    real_number("The option tolerance of enhanced-local-search", tolerance)
    walk = Walk(from_all_markets(compiled_moves(run)), tolerance, PATIENCE)
    for iteration in iterations(run, stall=stall, default_stall=60):
        trial = exchange_paths(shake(walk.plan, growth) if iteration else walk.plan, length)
        while beats(traded := trade_slack(trial), trial):
            trial = exchange_paths(traded, 1)
        walk.consider(reroute(trial.repair()))
    return run.best


def trade_slack(plan: "Plan") -> "Plan":
    """Try each outside market with the drops that its prices allow, and keep every such trade that saves."""
    for market in in_time(plan.moves.run, outside(plan)):
        if beats(other := add_and_prune(plan, [market]), plan):
            plan = other
    return plan


@method(
    "vns",
    title="Variable neighbourhood search, for a budget",
    source=SOURCE,
    fidelity="after Mansini and Tocchella",
    choices=[
        "neighbourhood k takes out a path of k twentieths of the stops, and at least k",
        "it puts in up to k random markets, and the shared descent follows",
        "the multi-start form begins again from a random plan after some passes over all k with no gain",
        _BUDGET_CHOICE,
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def vns(
    instance: Instance,
    run: Run,
    *,
    neighbourhoods: int = 8,
    restart: int | None = 15,
    stall: int | None = None,
) -> Routes | None:
    """Shake in neighbourhood k and descend. Return to k = 1 after a success, and otherwise widen.

    Parameters
    ----------
    neighbourhoods
        The largest k.
    restart
        The passes over all neighbourhoods without a gain before a new start; none for a single start.
    stall
        Stop after this many shakes without a better plan.
    """
    whole_number("The option neighbourhoods of vns", neighbourhoods, minimum=1)
    if restart is not None:
        whole_number("The option restart of vns", restart, minimum=1)
    moves = compiled_moves(run)
    plan, failures = improve(first_plan(moves)), 0
    for _ in iterations(run, stall=stall, default_stall=500):
        trial = improve(random_neighbour(plan, 1 + failures % neighbourhoods))
        plan, failures = (trial, 0) if beats(trial, plan) else (plan, failures + 1)
        if restart is not None and failures >= restart * neighbourhoods:
            plan, failures = improve(random_plan(moves)), 0
    return run.best


def random_neighbour(plan: "Plan", k: int) -> "Plan":
    """Take out a path of `k` twentieths of the stops, and at least `k`; put in up to `k` others; repair."""
    run, markets = plan.moves.run, plan.markets
    leaving = np.roll(markets, run.rng.integers(len(markets) or 1))[: max(k, k * len(markets) // 20)]
    entering = sample(run, outside(plan), int(run.rng.integers(k + 1)))
    return with_markets(plan.drop(*leaving), entering).repair(barred=leaving, noise=0.5)
