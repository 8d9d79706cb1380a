"""What the metaheuristics share on top of the compiled moves. This loads no compiler until it is used."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from heuristics.engine import driver
from heuristics.engine.repair import descend_under_rising_penalties
from heuristics.engine.splitting import split
from mtpp.errors import InputError, real_number
from mtpp.problem.places import NO_MARKET
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Moves, Plan

Item = TypeVar("Item")

FLEET_CHOICE = "in a fleet, the shared descent also moves and swaps stops between the vehicles"
WALK_CHOICE = "it goes on from any plan within a tolerance of the best, and from a random plan after a stall"
_FIRST_TRIES = 10
_RECORD_KICKS = 20

by_value = attrgetter("value")


def compiled_moves(run: Run) -> "Moves":
    """Load the compiled moves, off the clock."""
    with run.off_the_clock():
        from heuristics.engine.plan import Moves
    return Moves(run)


def fraction(name: str, value: float) -> float:
    """Return `value`, or refuse it unless it lies between 0 and 1."""
    if real_number(name, value) > 1:
        raise InputError(f"{name} must be at most 1, not {value}.")
    return float(value)


def iterations(run: Run, *, stall: int | None, default_stall: int) -> Iterator[int]:
    """Count as `driver.rounds` does. Its default time becomes the run's limit, so `in_time` sees it."""
    if stall is None and run.time_limit is None and run.iterations is None:
        stall, run.time_limit = default_stall, run.seconds + driver.DEFAULT_SECONDS
    return driver.rounds(run, stall=stall, default_stall=default_stall)


def in_time(run: Run, items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items until the run should stop, so that no long iteration overruns a limit."""
    for item in items:
        if run.should_stop():
            return
        yield item


def beats(plan: "Plan", other: "Plan") -> bool:
    """Say whether `plan` is better by more than rounding."""
    return plan.value < other.value * (1 - 1e-12)


class Walk:
    """The plan from which an iterated local search goes on.

    It follows each trial that is worse than its best by at most a share `tolerance` of the latter's travel.
    After `patience` trials without a new best of its own, it starts afresh from a random plan.
    """

    def __init__(self, plan: "Plan", tolerance: float, patience: int) -> None:
        self.plan = self.best = plan
        self.tolerance, self.patience, self.failures = tolerance, patience, 0

    def consider(self, trial: "Plan") -> None:
        self.best, self.failures = (trial, 0) if beats(trial, self.best) else (self.best, self.failures + 1)
        if self.failures >= self.patience:
            self.plan = self.best = random_plan(trial.moves)
            self.failures = 0
        elif trial.value <= self.best.value + self.tolerance * self.best.driving:
            self.plan = trial


def record(plan: "Plan") -> "Plan":
    """Offer the plan to the run. A new best has its order improved further, and is returned so.

    A plan that would be a new best in spite of its penalties is first made to keep the rules, if it can be.
    """
    if not plan.feasible and plan.value < plan.moves.run.best_objective:
        plan = descend_under_rising_penalties(plan, least=10)
    if plan.offer() and not plan.moves.run.should_stop():
        plan = plan.resequence(kicks=_RECORD_KICKS)
        plan.offer()
    return plan


def improve(plan: "Plan") -> "Plan":
    """Descend to a local optimum, unless the run should stop, and record the plan."""
    return record(plan if plan.moves.run.should_stop() else plan.descend())


def reroute(plan: "Plan") -> "Plan":
    """Improve the order of one route, or the routes of a fleet, and record the plan."""
    return improve(plan) if plan.moves.vehicles > 1 else record(plan.resequence())


def first_plan(moves: "Moves", routes: Iterable[Iterable[int]] | None = None) -> "Plan":
    """Return the run's start, or else these routes, completed. If that fails, try a few random plans."""
    plan = moves.plan(moves.run.start or routes or ())
    if not plan.feasible:
        plan = _completed(plan, noise=0.0)
    for _ in in_time(moves.run, range(_FIRST_TRIES)):
        if plan.feasible:
            break
        plan = min(plan, random_plan(moves).descend(), key=by_value)
    return record(plan)


def random_plan(moves: "Moves") -> "Plan":
    """Send each vehicle that must go out to a random market, and add the rest greedily, with noise."""
    seeds = moves.run.rng.choice(moves.markets, max(moves.problem.fewest_routes, 1))
    return _completed(moves.plan(seeds[:, np.newaxis]), noise=0.8)


def _completed(plan: "Plan", noise: float) -> "Plan":
    moves, plan = plan.moves, plan.fill(noise=noise).resequence()
    if moves.run.instance.capacity_binds:
        # Greedy insertion gives most stops to a few vehicles, and a descent would move them one at a time.
        tour = moves.plan([plan.markets]).resequence().markets
        plan = min(plan, split(moves, tour), key=by_value)
    return plan.repair(noise=noise).resequence()


def grand_tour(moves: "Moves") -> np.ndarray:
    """Return all markets in the order of a short tour: nearest neighbour, then re-sequenced."""
    order, left = [NO_MARKET], moves.markets
    while len(left):
        nearest = moves.problem.travel[order[-1], left].argmin()
        order.append(left[nearest])
        left = np.delete(left, nearest)
    return moves.plan([order[1:]]).resequence().markets


def outside(plan: "Plan") -> np.ndarray:
    """Return the markets at which one more vehicle may call."""
    calls = np.bincount(plan.markets, minlength=plan.moves.problem.nodes)
    return np.flatnonzero(calls < plan.moves.problem.visit_limit)


def sample(run: Run, markets: np.ndarray, count: int) -> np.ndarray:
    """Draw up to `count` of the markets, none twice."""
    return run.rng.permutation(markets)[:count]


def with_markets(plan: "Plan", markets: Iterable[int]) -> "Plan":
    """Insert each market where that is cheapest."""
    for market in markets:
        plan = plan.add(market)
    return plan


def drop_and_refill(plan: "Plan", markets: Iterable[int], *, noise: float = 0.0) -> "Plan":
    """Take these markets out, add others while units are missing or money is saved, then drop what saves."""
    markets = list(markets)
    return _pruned(plan.drop(*markets).fill(barred=markets, noise=noise).resequence(), keep=[])


def add_and_prune(plan: "Plan", markets: Iterable[int]) -> "Plan":
    """Put these markets in, and drop others while that saves."""
    markets = list(markets)
    return _pruned(with_markets(plan, markets), keep=markets)


def _pruned(plan: "Plan", keep: list[int]) -> "Plan":
    # Pruning ignores capacity, so it can make the plan worse.
    return min(plan.prune(keep=keep), plan, key=by_value).resequence()
