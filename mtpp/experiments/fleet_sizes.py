"""From one purchaser to a fleet: the same shopping, shared by more and smaller vehicles."""

from collections.abc import Iterable, Mapping

import pandas as pd

from mtpp.analysis.tables import tabulate
from mtpp.errors import whole_number
from mtpp.plan.solution import shown
from mtpp.problem.instance import Instance
from mtpp.solving.result import Result


def why_not(instance: Instance) -> str | None:
    """Say why the size of this instance's fleet cannot be varied, if it cannot."""
    if instance.fleet.types:
        return "This instance lists its vehicle types, so the size of its fleet is not varied."
    return None if instance.travel.any() else "Travel is free here, so the size of the fleet is not varied."


def fleets(instance: Instance, sizes: Iterable[int]) -> dict[str, Instance]:
    """Return the instance with each number of vehicles. All go out, and each carries an equal share."""
    units, named = max(instance.total_demand, instance.total_returns, 1), {}
    for size in sorted({whole_number("A fleet size", size, minimum=1) for size in sizes}):
        capacity = -(-units // size) if size > 1 else None
        name = f"{size} vehicles of capacity {capacity}" if size > 1 else "one purchaser"
        named[name] = instance.with_fleet(vehicles=size, capacity=capacity, allow_idle=False, min_vehicles=1)
    return named


def gap_table(results: Mapping[str, list[Result]]) -> pd.DataFrame:
    """Return each method's objective and gap, with a column for each fleet."""
    columns = {}
    for name, group in results.items():
        rows = tabulate(group).set_index("method")
        cells = rows["objective"].map(shown) + rows["gap"].map(" ({:+.1%})".format)
        columns[name] = cells.where(rows["cost"].notna(), "no plan").mask(rows["refused"], "refused")
        columns[name]["gaps are to the"] = next(iter(rows["gap_to"].dropna()), "–")
    return pd.DataFrame(columns).rename_axis(index=None)


def changes(best: Mapping[str, Result]) -> list[str]:
    """Say how the best plan of each fleet differs from the first fleet's."""
    sentences, first = [], None
    for name, result in best.items():
        if (plan := result.solution) is None:
            sentences.append(f"With {name} there is no plan. {result.reason}")
            continue
        sentence = f"With {name}, the {'optimum' if result.status == 'optimal' else 'best plan found'} "
        sentence += f"costs {shown(plan.cost)}"
        if first is not None and first.cost:
            before, after = first.cost_parts(), plan.cost_parts()
            parts = (f"{part} {after.get(part, 0) - before.get(part, 0):+.6g}" for part in before | after)
            sentence += f", or {plan.cost / first.cost - 1:+.1%}: {', '.join(parts)}"
        sentences.append(f"{sentence}.")
        first = first or plan
    return sentences
