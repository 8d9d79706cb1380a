"""Voß's tabu search and simulated annealing. A move drops a market and adds others, or the reverse."""

import math
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np

from heuristics.classic.voss_construction import SOURCE
from heuristics.meta.common import (
    add_and_prune,
    beats,
    by_value,
    compiled_moves,
    drop_and_refill,
    first_plan,
    fraction,
    improve,
    in_time,
    iterations,
    outside,
    sample,
)
from mtpp.errors import real_number, whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Plan

Flips = frozenset[int]  # the markets that enter or leave in one move

_TRACED_MOVES = 200
_FINAL_TEMPERATURE = 0.03  # of the first temperature


class ReverseElimination:
    """Forbids exactly the moves that lead back to an earlier set of markets."""

    def __init__(self) -> None:
        self.running_list: deque[Flips] = deque(maxlen=_TRACED_MOVES)
        self.residuals: set[Flips] = set()

    def note(self, flips: Flips) -> None:
        """Trace the moves backwards. The flips that have not cancelled lead to the plan of that time."""
        self.running_list.append(flips)
        self.residuals, residual = set(), Flips()
        for earlier in reversed(self.running_list):
            residual ^= earlier
            self.residuals.add(residual)

    def forbids(self, flips: Flips) -> bool:
        return flips in self.residuals


class CancellationSequences:
    """Keeps the flips between a flip and its reversal as a sequence, which must not be undone entirely."""

    def __init__(self, tenure: int) -> None:
        self.tenure = tenure
        self.active: list[int] = []
        self.sequences: list[Flips] = []
        self.latest = Flips()

    def note(self, flips: Flips) -> None:
        for market in flips.intersection(self.active):
            self.sequences.append(Flips(self.active[self.active.index(market) + 1 :]))
        self.active = [market for market in self.active if market not in flips] + sorted(flips)
        self.active = self.active[-self.tenure :]
        shrunk = [sequence - flips for sequence in self.sequences]
        self.sequences = [sequence for sequence in shrunk if sequence and sequence.issubset(self.active)]
        self.latest = flips

    def forbids(self, flips: Flips) -> bool:
        return flips == self.latest or any(sequence <= flips for sequence in self.sequences)


@method(
    "tabu",
    title="Dynamic tabu search",
    source=SOURCE,
    fidelity="after Voß",
    choices=[
        "a move flips several markets, so the memories judge all its flips at once; a new best is never tabu",
        f"reverse elimination traces the last {_TRACED_MOVES} moves",
        "each iteration looks at a random sample of drops and of adds",
        "the strategic oscillation adds random markets and drops back, or the reverse, after a stall",
        "each plan visited is also improved by the shared descent, which moves stops between vehicles",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def tabu(
    instance: Instance,
    run: Run,
    *,
    memory: Literal["rem", "csm", "both"] = "both",
    tenure: int = 30,
    candidates: int = 12,
    oscillation: int = 15,
    stall: int | None = None,
) -> Routes | None:
    """Make the best move that the memory allows, even if it costs more.

    Parameters
    ----------
    memory
        Reverse elimination, cancellation sequences, or both.
    tenure
        The flips that the cancellation sequences remember.
    candidates
        The drops, and the adds, that one iteration tries.
    oscillation
        The iterations without progress after which the search moves to a far larger or smaller tour.
    stall
        Stop after this many iterations without a better plan.
    """
    whole_number("The option tenure of tabu", tenure, minimum=1)
    whole_number("The option candidates of tabu", candidates, minimum=1)
    whole_number("The option oscillation of tabu", oscillation, minimum=1)
    memories: list[ReverseElimination | CancellationSequences] = []
    memories += [ReverseElimination()] if memory != "csm" else []
    memories += [CancellationSequences(tenure)] if memory != "rem" else []
    plan = phase_best = first_plan(compiled_moves(run))
    idle = 0
    for _ in iterations(run, stall=stall, default_stall=150):
        allowed = [
            other
            for other in _neighbours(plan, candidates)
            if other.objective < run.best_objective
            or ((flips := flipped(plan, other)) and not any(kept.forbids(flips) for kept in memories))
        ]
        if allowed and idle < oscillation:
            chosen = _intensified(min(allowed, key=by_value))
            phase_best, idle = (chosen, 0) if beats(chosen, phase_best) else (phase_best, idle + 1)
        else:
            chosen = _intensified(_oscillate(plan))
            phase_best, idle = chosen, 0
        for kept in memories:
            kept.note(flipped(plan, chosen))
        plan = chosen
    return run.best


def flipped(plan: "Plan", other: "Plan") -> Flips:
    """Return the markets that only one of the two plans visits."""
    return Flips(plan.stops.tolist()).symmetric_difference(other.stops.tolist())


def _neighbours(plan: "Plan", count: int) -> Iterator["Plan"]:
    run = plan.moves.run
    for market in in_time(run, sample(run, plan.markets, count)):
        yield drop_and_refill(plan, [market])
    for market in in_time(run, sample(run, outside(plan), count)):
        yield add_and_prune(plan, [market])


def _oscillate(plan: "Plan") -> "Plan":
    run, depth = plan.moves.run, len(plan.markets) // 2 + 1
    if run.rng.random() < 0.5:
        return add_and_prune(plan, sample(run, outside(plan), depth)).repair()
    return drop_and_refill(plan, sample(run, plan.markets, depth), noise=0.5).repair()


def _intensified(plan: "Plan") -> "Plan":
    """Record the local optimum below the plan. Go on from it if that undoes no move, or is a new best."""
    best_before = plan.moves.run.best_objective
    optimum = improve(plan)
    return optimum if optimum.objective < best_before or not flipped(plan, optimum) else plan


@method(
    "annealing",
    title="Simulated annealing",
    source=SOURCE,
    fidelity="after Voß",
    choices=[
        "the first temperature is a share of the median rise among random moves from the first local optimum",
        f"cooling is geometric, and starts again below {_FINAL_TEMPERATURE:.0%} of the first temperature",
        "in a fleet, half of the moves are small random changes, such as moves and swaps between vehicles",
        "the best plan at each temperature is also improved by the shared descent, outside the walk",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def annealing(
    instance: Instance,
    run: Run,
    *,
    heat: float = 0.7,
    cooling: float = 0.9,
    trials: int = 50,
    stall: int | None = None,
) -> Routes | None:
    """Make random moves, and accept a rise in cost with probability exp(-rise / temperature).

    Parameters
    ----------
    heat
        The first temperature, as a multiple of a typical rise.
    cooling
        The factor from one temperature to the next.
    trials
        The moves tried at each temperature, which make one iteration.
    stall
        Stop after this many iterations without a better plan.
    """
    real_number("The option heat of annealing", heat)
    fraction("The option cooling of annealing", cooling)
    whole_number("The option trials of annealing", trials, minimum=1)
    plan = improve(first_plan(compiled_moves(run)))
    temperature = initial = heat * _typical_rise(plan)
    for _ in iterations(run, stall=stall, default_stall=100):
        walk = [plan := metropolis(plan, temperature) for _ in in_time(run, range(trials))]
        improve(min(walk, key=by_value, default=plan))
        temperature = temperature * cooling if temperature > _FINAL_TEMPERATURE * initial else initial
    return run.best


def metropolis(plan: "Plan", temperature: float) -> "Plan":
    """Return a random neighbour if it is accepted at this temperature, and otherwise the plan."""
    other = _random_neighbour(plan)
    allowance = -temperature * math.log(1 - plan.moves.run.rng.random())
    return other if other.value <= plan.value + allowance else plan


def _random_neighbour(plan: "Plan") -> "Plan":
    moves, rng = plan.moves, plan.moves.run.rng
    if moves.vehicles > 1 and rng.random() < 0.5:
        return plan.nudge().resequence()
    if len(visited := plan.markets) and rng.random() < 0.5:
        return drop_and_refill(plan, [visited[rng.integers(len(visited))]], noise=0.3)
    return add_and_prune(plan, [moves.markets[rng.integers(len(moves.markets))]])


def _typical_rise(plan: "Plan") -> float:
    others = [_random_neighbour(plan) for _ in in_time(plan.moves.run, range(50))]
    rises = [other.value - plan.value for other in others if other.feasible and beats(plan, other)]
    return float(np.median(rises)) if rises else 0.0
