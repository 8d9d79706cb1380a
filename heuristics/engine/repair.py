"""From a plan that breaks rules to one that keeps them. This loads no compiler until it is used."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heuristics.engine.plan import Plan

_PENALTY_SHARES = (0.003, 0.01, 0.03, 0.1, 0.3)
_MOST_CHANGES = 8
# A try takes time in proportion to the square of the stops, so a long plan gets few tries.
_TRIES_PER_MARKET, _WORK, _FEWEST_TRIES = 50, 1_000_000, 5


def descend_under_rising_penalties(plan: "Plan") -> "Plan":
    """Descend at low penalties, and raise them until no rule is broken. The result may still break one.

    At the full penalties, stops can hardly change vehicle where little capacity or time is spare.
    """
    moves, relaxed = plan.moves, plan
    for share in _PENALTY_SHARES:
        if moves.run.should_stop():
            break
        with moves.penalties(share):
            relaxed = relaxed.drop().descend()  # dropping nothing values the plan afresh
        if relaxed.feasible:
            break
    relaxed = relaxed.drop()
    return relaxed if relaxed.value < plan.value else plan


def repair(plan: "Plan") -> "Plan":
    """Repeat `Plan.repair` after random changes, until no rule is broken or the tries are used up.

    The tries are counted, not timed, so that one seed gives one plan.
    """
    moves, plan = plan.moves, plan.repair()
    tries = min(_TRIES_PER_MARKET * len(moves.markets), _WORK // (len(plan.markets) + 1) ** 2)
    for _ in range(max(tries, _FEWEST_TRIES)):
        if plan.feasible or moves.run.should_stop():
            break
        plan = plan.nudge(1 + moves.run.rng.integers(_MOST_CHANGES)).repair(noise=0.5)
    return plan
