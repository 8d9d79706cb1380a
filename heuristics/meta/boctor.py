"""The perturbation heuristics of Boctor, Laporte and Renaud: disturb a local optimum, and improve again."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from heuristics.meta.common import (
    WALK_CHOICE,
    Walk,
    beats,
    compiled_moves,
    drop_and_refill,
    first_plan,
    improve,
    in_time,
    iterations,
    outside,
    sample,
    with_markets,
)
from mtpp.errors import real_number, whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Plan

Procedure = Callable[["Plan"], "Plan"]
Perturbation = Callable[["Plan", int], "Plan"]

SOURCE = "Boctor, Laporte and Renaud (2003), Computers and Operations Research 30, 491-504"
_PATIENCE = 25
_CHOICES = (
    "the paper's perturbation rules were not available, so what separates uph1, uph2 and cph is our choice",
    "it starts from the CAH plan; drop, add, exchange and the TSP heuristic are the shared descent",
    WALK_CHOICE,
    "each round without a better plan takes out one more pair, from 1 up to strength, in a cycle",
    "a perturbation ends with a noisy greedy insertion, while units are missing or money is saved",
)


@method(
    "uph1",
    title="Perturbation by double drops",
    source=SOURCE,
    fidelity="after Boctor, Laporte and Renaud",
    choices=[*_CHOICES, "a perturbation drops pairs of random markets, which need not be consecutive"],
    takes_start=True,
    supports=ALL_FEATURES,
)
def uph1(
    instance: Instance, run: Run, *, strength: int = 5, tolerance: float = 0.05, stall: int | None = None
) -> Routes | None:
    """Repeat: drop pairs of random markets, insert others greedily, and run the shared descent.

    `perturb_and_improve` explains the options.
    """
    return perturb_and_improve(run, "uph1", [double_drop], improve, strength, tolerance, stall)


@method(
    "uph2",
    title="Perturbation by double exchanges",
    source=SOURCE,
    fidelity="after Boctor, Laporte and Renaud",
    choices=[*_CHOICES, "a perturbation replaces pairs of consecutive markets, each by a random one"],
    takes_start=True,
    supports=ALL_FEATURES,
)
def uph2(
    instance: Instance, run: Run, *, strength: int = 5, tolerance: float = 0.05, stall: int | None = None
) -> Routes | None:
    """Repeat: swap consecutive pairs of markets for random ones, insert others greedily, and descend.

    `perturb_and_improve` explains the options.
    """
    return perturb_and_improve(run, "uph2", [double_exchange], improve, strength, tolerance, stall)


@method(
    "cph",
    title="Perturbation for limited stocks",
    source=SOURCE,
    fidelity="after Boctor, Laporte and Renaud",
    choices=[
        *_CHOICES,
        "it uses both perturbations, and its improvement also tries to replace each consecutive pair",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def cph(
    instance: Instance, run: Run, *, strength: int = 5, tolerance: float = 0.05, stall: int | None = None
) -> Routes | None:
    """Repeat: perturb as `uph1` or `uph2` does, at random, and run `descend_by_pairs`.

    `perturb_and_improve` explains the options.
    """
    both = [double_drop, double_exchange]
    return perturb_and_improve(run, "cph", both, descend_by_pairs, strength, tolerance, stall)


def perturb_and_improve(
    run: Run,
    name: str,
    perturbations: Sequence[Perturbation],
    improvement: Procedure,
    strength: int,
    tolerance: float,
    stall: int | None,
) -> Routes | None:
    """Run the loop that the three heuristics share.

    Parameters
    ----------
    strength
        The most pairs of markets that one perturbation takes out.
    tolerance
        How much worse than the best a plan to go on from may be, as a share of the best plan's travel.
    stall
        Stop after this many iterations without a better plan.
    """
    whole_number(f"The option strength of {name}", strength, minimum=1)
    real_number(f"The option tolerance of {name}", tolerance)
    start = run.start or run.delegate("cah", time_limit=run.remaining / 4)
    walk = Walk(improvement(first_plan(compiled_moves(run), start)), tolerance, _PATIENCE)
    for _ in iterations(run, stall=stall, default_stall=500):
        perturb = perturbations[int(run.rng.integers(len(perturbations)))]
        walk.consider(improvement(perturb(walk.plan, 1 + walk.failures % strength).repair()))
    return run.best


def double_drop(plan: "Plan", pairs: int = 1) -> "Plan":
    """Drop pairs of random markets, and insert others while units are missing or money is saved."""
    leaving = sample(plan.moves.run, plan.markets, 2 * pairs)
    return plan.drop(*leaving).fill(barred=leaving, noise=0.5)


def double_exchange(plan: "Plan", pairs: int = 1) -> "Plan":
    """Replace each pair on a path of markets by a random one, and insert more as `double_drop` does."""
    run, markets = plan.moves.run, plan.markets
    place = run.rng.integers(max(len(markets) - 2 * pairs + 1, 1))
    leaving, entering = markets[place : place + 2 * pairs], sample(run, outside(plan), pairs)
    return with_markets(plan.drop(*leaving), entering).fill(barred=leaving, noise=0.5)


def descend_by_pairs(plan: "Plan") -> "Plan":
    """Descend. Then try `drop_and_refill` once on each consecutive pair, and descend after each success."""
    plan = improve(plan)
    for place in in_time(plan.moves.run, range(len(plan.markets) - 1)):
        if beats(other := drop_and_refill(plan, plan.markets[place : place + 2]), plan):
            plan = improve(other)
    return plan
