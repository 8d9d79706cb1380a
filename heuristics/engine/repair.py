"""From a plan that breaks rules to one that keeps them. This loads no compiler until it is used."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heuristics.engine.plan import Plan

# Multiples of the usual penalties. A route can be late by very little, so the last is very high.
_PENALTY_FACTORS = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 10.0, 100.0, 10_000.0)
_REPAIR_FACTOR = 100.0
_MOST_CHANGES = 8
# A try takes time in proportion to the square of the stops, so a long plan gets few tries.
_TRIES_PER_MARKET, _WORK, _FEWEST_TRIES = 50, 1_000_000, 5


def by_validity(plan: "Plan") -> tuple[bool, float]:
    """Rank the plans that keep every rule first, and then by value."""
    return not plan.feasible, plan.value


def descend_under_rising_penalties(plan: "Plan", *, least: float = 0.0) -> "Plan":
    """Descend at `least` times the penalties, and raise them until no rule is broken or they are very high.

    Low penalties let stops change vehicle where little capacity or time is spare. The result is never worse
    than `plan`, and may still break a rule.
    """
    moves, trial = plan.moves, plan
    for factor in _PENALTY_FACTORS:
        if factor >= least and not moves.run.should_stop():
            with moves.penalties(factor):
                trial = _revalued(trial).descend()
            if trial.feasible:
                break
    return min(plan, _revalued(trial), key=by_validity)


def repair(plan: "Plan") -> "Plan":
    """Repeat `Plan.repair` after random changes, until no rule is broken or the tries are used up.

    The tries are counted, not timed, so that one seed gives one plan.
    """
    moves = plan.moves
    with moves.penalties(_REPAIR_FACTOR):
        plan = plan.repair()
        tries = min(_TRIES_PER_MARKET * len(moves.markets), _WORK // (len(plan.markets) + 1) ** 2)
        for _ in range(max(tries, _FEWEST_TRIES)):
            if plan.feasible or moves.run.should_stop():
                break
            plan = plan.nudge(1 + int(moves.run.rng.integers(_MOST_CHANGES))).repair(noise=0.5)
    return _revalued(plan)


def _revalued(plan: "Plan") -> "Plan":
    """Return the plan with its value at the present penalties."""
    return plan.moves.plan(plan.lists)
