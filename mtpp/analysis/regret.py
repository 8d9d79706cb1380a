"""From the outcomes of policies to a table with their regret, and its means."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mtpp.analysis.statistics import intervals, require
from mtpp.dynamic.outcome import Outcome

_AMOUNTS = ("unmet", "cost", "travel_cost", "purchase_cost", "fixed_cost", "visit_cost")
_MEASURES = ("unmet", "cost", "unmet_regret", "cost_regret")
_COLUMNS: tuple[str, ...] = ("instance", "scenario", "policy", "seed", "status", *_AMOUNTS)
_COLUMNS += ("unmet_regret", "cost_regret", "regret_to", "seconds", "reason")


def regret_table(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    """Return a row for each outcome, as `mtpp.compare_policies` does.

    Regret is measured from the best outcome with the same instance and the same falls.
    """
    outcomes = list(outcomes)
    cases = [(outcome.instance, outcome.scenario) for outcome in outcomes]
    best: dict[object, Outcome] = {}
    for case, outcome in zip(cases, outcomes, strict=True):
        best[case] = min(best.get(case, outcome), outcome, key=_rank)
    rows = [_row(outcome, best[case]) for case, outcome in zip(cases, outcomes, strict=True)]
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys((*_AMOUNTS, *_MEASURES), float))


def policy_summary(table: pd.DataFrame, *, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """Return the mean unmet units, cost and regret of each policy, with 95% intervals by Student's t.

    It has a row for each policy and measure, within each group of the columns `by`. `count` says how many
    scenarios are behind a mean. The regret in cost has only those with no regret in unmet units. No measure
    can be negative, so an interval is cut off at 0.
    """
    keys = [*([by] if isinstance(by, str) else by), "policy"]
    require(table, *keys, *_MEASURES)
    long = table.melt(keys, list(_MEASURES), var_name="measure", value_name="amount")
    keys.append("measure")
    # Groups keep the order in which they first appear.
    for key in keys:
        long[key] = pd.Categorical(long[key], long[key].dropna().unique())
    means = intervals(long, "amount", by=keys).reset_index().astype(dict.fromkeys(keys, object))
    return means.assign(low=means["low"].clip(lower=0))


def _rank(outcome: Outcome) -> tuple[float, float, bool]:
    if outcome.unmet is None or outcome.cost is None:
        return np.inf, np.inf, True
    # Twelve digits, so that the order of a sum does not put a policy before the proved optimum.
    return outcome.unmet, float(f"{outcome.cost:.12g}"), outcome.status != "optimal"


def _row(outcome: Outcome, best: Outcome) -> dict[str, object]:
    (unmet, cost, _), (least_unmet, least_cost, _) = _rank(outcome), _rank(best)
    has_plan = outcome.solution is not None
    return {
        "instance": outcome.instance.name,
        "scenario": outcome.scenario.name,
        "policy": outcome.policy,
        "seed": outcome.seed,
        "status": outcome.status,
        **{name: getattr(outcome, name) for name in _AMOUNTS},
        "unmet_regret": unmet - least_unmet if has_plan else None,
        "cost_regret": cost - least_cost if has_plan and unmet == least_unmet else None,
        "regret_to": None if not has_plan else "hindsight" if best.status == "optimal" else "best found",
        "seconds": outcome.seconds,
        "reason": outcome.reason,
    }
