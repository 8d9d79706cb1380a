"""From results to one tidy table, with each gap measured from the best available reference."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import pandas as pd

from mtpp.analysis.references import Reference, References
from mtpp.errors import InputError
from mtpp.plan.checker import rounding_slack
from mtpp.plan.solution import shown
from mtpp.problem.instance import Instance
from mtpp.solving.result import Result

_AMOUNTS = ("cost", "objective", "travel_cost", "purchase_cost", "fixed_cost", "visit_cost", "bound")
_COLUMNS = {
    "instance": object,
    "method": object,
    "seed": object,
    "status": object,
    **dict.fromkeys((*_AMOUNTS, "gap"), float),
    "gap_to": object,
    **dict.fromkeys(("reference", "seconds", "compile_seconds"), float),
    "solver": object,
    **dict.fromkeys(("nodes", "products", "vehicles"), int),
    **dict.fromkeys(("capacity", "vehicles_used"), float),
    **dict.fromkeys(("reason", "error", "fingerprint"), object),
    "refused": bool,
    "warnings": object,
}


def tabulate(results: Iterable[Result], references: Any = None) -> pd.DataFrame:
    """Return a row for each result, as `mtpp.compare` does.

    Parameters
    ----------
    references
        A CSV file or DataFrame of listed values; see `mtpp.compare`.
    """
    results = [results] if isinstance(results, Result) else list(results)
    groups: dict[Instance, list[Result]] = defaultdict(list)
    for result in results:
        if not isinstance(result, Result):
            raise InputError(f"tabulate takes results of mtpp.solve, not {result!r:.80}.")
        groups[result.instance].append(result)
    listed = references if isinstance(references, References) else References(references)
    chosen = {instance: _reference(group, listed.find(instance)) for instance, group in groups.items()}
    labels = _labels([result.instance for result in results])
    rows = [
        _row(result, label, chosen[result.instance]) for result, label in zip(results, labels, strict=True)
    ]
    numbers = {column: kind for column, kind in _COLUMNS.items() if kind is not object}
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(numbers)
    table.attrs["interrupted"] = any(result.interrupted for result in results)
    return table


def _reference(results: list[Result], listed: Reference | None) -> Reference | None:
    best = min((result.objective for result in results if result.objective is not None), default=math.inf)
    bound = max((result.bound for result in results if result.bound is not None), default=-math.inf)
    if listed and not bound - rounding_slack(listed.value) <= listed.value <= best + rounding_slack(best):
        finding = f"a checked plan of {shown(best)}" if best < listed.value else f"a bound of {shown(bound)}"
        name = results[0].instance.name
        warnings.warn(f"{name} is listed at {shown(listed.value)}, but has {finding}.", stacklevel=4)
    return choose_reference(best, bound, listed)


def choose_reference(best: float, bound: float, listed: Reference | None) -> Reference | None:
    """Choose among a proved optimum, a listed value, the best bound and the best plan, in that order."""
    if math.isfinite(best) and bound >= best - rounding_slack(best):
        return Reference(best, "optimum")
    if listed:
        return listed
    if bound > 0:
        return Reference(bound, "bound")
    return Reference(best, "best found") if math.isfinite(best) else None


def _labels(instances: list[Instance]) -> list[str]:
    """Return the names, told apart by fleet, or else by a number, where different problems share one."""
    by_name: dict[str, dict[Instance, str]] = defaultdict(dict)
    for instance in instances:
        by_name[instance.name][instance] = instance.name
    for name, labels in by_name.items():
        if len({(instance.fleet, instance.budget) for instance in labels}) > 1:
            for instance in labels:
                budget = "" if instance.budget is None else f", budget {shown(instance.budget)}"
                labels[instance] = f"{name} ({instance.fleet}{budget})"
        uses, seen = Counter(labels.values()), Counter[str]()
        for instance, label in labels.items():
            if uses[label] > 1:
                seen[label] += 1
                labels[instance] = f"{label} #{seen[label]}"
    return [by_name[instance.name][instance] for instance in instances]


def gap_from(objective: float | None, reference: Reference | None) -> float | None:
    """Return the share by which a plan exceeds the reference; None without either."""
    if objective is None or math.isnan(objective) or reference is None:
        return None
    if abs(objective - reference.value) <= rounding_slack(reference.value):
        return 0.0
    return (objective - reference.value) / reference.value if reference.value else math.inf


def _row(result: Result, label: str, reference: Reference | None) -> dict[str, Any]:
    instance = result.instance
    copied = ("method", "seed", "status", *_AMOUNTS, "seconds", "compile_seconds", "solver", "reason")
    return {name: getattr(result, name) for name in copied} | {
        "instance": label,
        "gap": gap_from(result.objective, reference),
        "gap_to": reference.kind if reference else None,
        "reference": reference.value if reference else None,
        "nodes": len(instance.nodes),
        "products": len(instance.products),
        "vehicles": instance.fleet.vehicles,
        "capacity": instance.fleet.capacity,
        "vehicles_used": len(result.solution.routes) if result.solution else None,
        "error": result.details.get("error"),
        "fingerprint": instance.fingerprint[:16],
        "refused": result.details.get("refused", False),
        "warnings": " ".join(instance.warnings) or None,
    }
