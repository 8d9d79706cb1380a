"""The transgenetic algorithm: plans never mate, and are changed by plasmids and transposons."""

from typing import TYPE_CHECKING

import numpy as np

from heuristics.meta.common import (
    FLEET_CHOICE,
    add_and_prune,
    beats,
    by_value,
    compiled_moves,
    drop_and_refill,
    first_plan,
    grand_tour,
    in_time,
    iterations,
    random_plan,
    reroute,
)
from mtpp.errors import whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Plan


@method(
    "transgenetic",
    title="Transgenetic algorithm",
    source="Goldbarg, Bagi and Goldbarg (2009), European Journal of Operational Research 199, 36-45",
    fidelity="after Goldbarg, Bagi and Goldbarg",
    choices=[
        "the first plans are built greedily, with noise; 2-opt and 3-opt stand for Lin-Kernighan",
        "the chance of a plasmid falls evenly over an epoch; then the plans are renewed and the host stays",
        "a plasmid's markets are inserted one by one, each at its cheapest place",
        FLEET_CHOICE,
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def transgenetic(
    instance: Instance,
    run: Run,
    *,
    population: int = 12,
    elite: int = 4,
    length: int = 5,
    epoch: int = 60,
    stall: int | None = None,
) -> Routes | None:
    """Change every plan by a plasmid or a transposon, and keep the changes that save.

    Parameters
    ----------
    population, elite
        The number of plans, and of the best plans that the host keeps beside a tour of all markets.
    length
        The most markets in a plasmid or a transposon.
    epoch
        The iterations over which transposons take over from plasmids.
    stall
        Stop after this many iterations without a better plan.
    """
    for name, value in {"population": population, "elite": elite, "length": length, "epoch": epoch}.items():
        whole_number(f"The option {name} of transgenetic", value, minimum=1)
    moves = compiled_moves(run)
    elites = [first_plan(moves)]
    plans, all_markets = elites.copy(), grand_tour(moves)
    for iteration in iterations(run, stall=stall, default_stall=2 * epoch):
        plans += [reroute(random_plan(moves)) for _ in in_time(run, range(population - len(plans)))]
        host, age = [all_markets, *(plan.markets for plan in elites)], iteration % epoch
        for number, plan in in_time(run, enumerate(plans)):
            if run.rng.random() >= age / epoch:
                other = plasmid(plan, _fragment(run, host[run.rng.integers(len(host))], length))
            else:
                other = transposon(plan, _fragment(run, plan.markets, length))
            if other.value != plan.value and beats(other := reroute(other), plan):
                plans[number] = other
        distinct = {plan.value: plan for plan in plans + elites}
        elites = sorted(distinct.values(), key=by_value)[:elite]
        if age == epoch - 1:
            plans = []
    return run.best


def plasmid(plan: "Plan", fragment: np.ndarray) -> "Plan":
    """Write a fragment from the host into the plan, drop the markets that it replaces, and descend."""
    return add_and_prune(plan, fragment).descend(exchanges=False)


def transposon(plan: "Plan", segment: np.ndarray) -> "Plan":
    """Take a segment of the plan's own markets out, and repair with others."""
    return drop_and_refill(plan, segment, noise=0.5)


def _fragment(run: Run, markets: np.ndarray, longest: int) -> np.ndarray:
    size = 1 + int(run.rng.integers(min(longest, len(markets)) or 1))
    begin = run.rng.integers(max(len(markets) - size, 0) + 1)
    return markets[begin : begin + size]
