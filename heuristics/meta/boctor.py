"""The perturbation heuristics of Boctor, Laporte and Renaud: disturb a local optimum, and improve again."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from heuristics.meta.common import (
    SUPPORTED,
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
from mtpp.solving.registry import method
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Plan

Procedure = Callable[["Plan"], "Plan"]

SOURCE = "Boctor, Laporte and Renaud (2003), Computers and Operations Research 30, 491-504"
_PATIENCE = 80
_CHOICES = (
    "the paper's perturbation rules were not available, so what separates uph1, uph2 and cph is our choice",
    "it starts from the CAH plan; drop, add, exchange and the TSP heuristic are the shared descent",
    WALK_CHOICE,
    "each fruitless round perturbs once more than the last, up to a limit, and then once again",
)


@method(
    "uph1",
    title="Perturbation by double drops",
    source=SOURCE,
    fidelity="after Boctor, Laporte and Renaud",
    choices=[*_CHOICES, "a perturbation drops two random markets, and cheapest insertion of others repairs"],
    takes_start=True,
    supports=SUPPORTED,
)
def uph1(
    instance: Instance, run: Run, *, strength: int = 5, tolerance: float = 0.05, stall: int | None = None
) -> Routes | None:
    """Perturb by double drops, and improve. `perturb_and_improve` explains the options."""
    return perturb_and_improve(run, "uph1", [double_drop], improve, strength, tolerance, stall)


@method(
    "uph2",
    title="Perturbation by double exchanges",
    source=SOURCE,
    fidelity="after Boctor, Laporte and Renaud",
    choices=[*_CHOICES, "a perturbation replaces two consecutive markets by a random one from outside"],
    takes_start=True,
    supports=SUPPORTED,
)
def uph2(
    instance: Instance, run: Run, *, strength: int = 5, tolerance: float = 0.05, stall: int | None = None
) -> Routes | None:
    """Perturb by double exchanges, and improve. `perturb_and_improve` explains the options."""
    return perturb_and_improve(run, "uph2", [double_exchange], improve, strength, tolerance, stall)


@method(
    "cph",
    title="Perturbation for limited stocks",
    source=SOURCE,
    fidelity="after Boctor, Laporte and Renaud",
    choices=[
        *_CHOICES,
        "it uses both perturbations, and its improvement also replaces each pair of consecutive markets",
    ],
    takes_start=True,
    supports=SUPPORTED,
)
def cph(
    instance: Instance, run: Run, *, strength: int = 5, tolerance: float = 0.05, stall: int | None = None
) -> Routes | None:
    """Perturb in both ways, and improve by pairs too. `perturb_and_improve` explains the options."""
    both = [double_drop, double_exchange]
    return perturb_and_improve(run, "cph", both, descend_by_pairs, strength, tolerance, stall)


def perturb_and_improve(
    run: Run,
    name: str,
    perturbations: Sequence[Procedure],
    improvement: Procedure,
    strength: int,
    tolerance: float,
    stall: int | None,
) -> Routes | None:
    """Run the loop that the three heuristics share.

    Parameters
    ----------
    strength
        The most perturbations in one iteration.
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
        trial = walk.plan
        for _ in in_time(run, range(1 + walk.failures % strength)):
            trial = perturbations[int(run.rng.integers(len(perturbations)))](trial)
        walk.consider(improvement(trial.repair()))
    return run.best


def double_drop(plan: "Plan") -> "Plan":
    """Drop two random markets, and insert others in their stead."""
    leaving = sample(plan.moves.run, plan.markets, 2)
    return plan.drop(*leaving).fill(barred=leaving, noise=0.5)


def double_exchange(plan: "Plan") -> "Plan":
    """Replace two consecutive markets by a random one, and by more if something still lacks."""
    run, markets = plan.moves.run, plan.markets
    place = run.rng.integers(max(len(markets) - 1, 1))
    leaving = markets[place : place + 2]
    return with_markets(plan.drop(*leaving), sample(run, outside(plan), 1)).fill(barred=leaving, noise=0.5)


def descend_by_pairs(plan: "Plan") -> "Plan":
    """Descend, and again after each double drop or double exchange of consecutive markets that helps."""
    plan = improve(plan)
    for place in in_time(plan.moves.run, range(len(plan.markets) - 1)):
        if beats(other := drop_and_refill(plan, plan.markets[place : place + 2]), plan):
            plan = improve(other)
    return plan
