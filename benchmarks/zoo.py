"""The whole zoo side by side: gap and time of every heuristic, the small exact methods, and budgets."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import mtpp
from benchmarks.common import data_folder, listed, listed_instances, run_parts, save

SECONDS, SEED = 3, 1
SMALL_EXACT = ("lexicographic", "dp", "branch-and-bound")
# The most that a metaheuristic may average, in percent.
TARGETS = {"class 3": 1, "fleets": 2}

Case = tuple[mtpp.Instance, float]


def heuristics() -> pd.DataFrame:
    """Run every heuristic on class 3 up to 100 nodes, and on the recipe's fleets up to 50 nodes."""
    sets = {
        "class 3": _cases(r"class3/EEuclideo\.(?:50|100)\."),
        "fleets": [case for case in _cases(r"recipe\.[1-5]0\.") if case[0].fleet.vehicles > 1],
    }
    entries = [entry for entry in mtpp.methods() if not entry.exact]
    entries.sort(key=lambda entry: "stall" in entry.options)
    runs = _solve_all("zoo", [entry.name for entry in entries], sets)
    rows = []
    for entry in entries:
        row: dict[str, Any] = {"method": entry.name}
        met = True
        for name, most in TARGETS.items():
            own = runs[(runs["method"] == entry.name) & (runs["set"] == name)]
            row |= {f"{name}: {column}": figure for column, figure in _figures(own).items()}
            met &= own["gap"].mean(skipna=False) <= most
        is_metaheuristic = "stall" in entry.options
        rows.append(row | {"within 1% and 2%": ("yes" if met else "NO") if is_metaheuristic else "no target"})
    return pd.DataFrame(rows)


def small_exact() -> pd.DataFrame:
    """Prove the recipe's optima for one vehicle, at the sizes that all three methods take."""
    rows = []
    for instance, optimum in _cases(r"recipe\.[12]0\."):
        for method in (*SMALL_EXACT, "exact") if instance.fleet.vehicles == 1 else ():
            result = mtpp.solve(instance, method, time_limit=10, solver="highs", progress=False)
            row = {"nodes": len(instance.nodes), "method": method, "proved": result.status == "optimal"}
            rows.append(row | _outcome(result, optimum))
            save(pd.DataFrame(rows), "zoo_small_exact")
    return pd.DataFrame(
        {"nodes": own["nodes"].iloc[0], "method": own["method"].iloc[0]}
        | {"proved in 10 s": f"{own['proved'].sum()}/{len(own)}"}
        | _figures(own)
        for _, own in pd.DataFrame(rows).groupby(["nodes", "method"], sort=False)
    )


def budgets() -> pd.DataFrame:
    """Compare the heuristics that take a budget with the optima that `exact` proves."""
    proofs = [mtpp.solve(case, time_limit=20, solver="highs", progress=False) for case in _budgeted()]
    proved = [result for result in proofs if result.status == "optimal"]
    cases = [(result.instance, result.objective) for result in proved if result.objective is not None]
    names = [entry.name for entry in mtpp.methods() if "budget" in entry.supports and not entry.exact]
    runs = _solve_all("zoo_budgets", names, {"budgets": cases})
    exact = {"method": "exact", "at optimum": f"{len(proved)}/{len(proofs)} proved in 20 s"}
    exact_row = exact | {"mean s": round(float(np.mean([result.seconds for result in proofs])), 3)}
    rows = [{"method": name} | _figures(runs[runs["method"] == name]) for name in names]
    return pd.DataFrame([*rows, exact_row]).astype(object).fillna("")


def _budgeted() -> Iterator[mtpp.Instance]:
    """Set budgets a quarter and a half of the way from the lowest purchases to those of the least total."""
    for name, vehicles, capacity in (("20.1", 1, None), ("20.2", 2, 10), ("30.1", 1, None), ("30.2", 3, 30)):
        instance = mtpp.read(data_folder() / f"paper/recipe.{name}.tpp")
        instance = instance.with_fleet(vehicles=vehicles, capacity=capacity)
        lowest = float(instance.prices.min(axis=0) @ instance.demand)
        usual = mtpp.solve(instance, "search", iterations=5000, progress=False).solution
        assert usual is not None
        for share in (0.25, 0.5):
            budget = round(lowest + share * (usual.purchase_cost - lowest))
            yield instance.with_budget(budget).with_name(f"{instance.name}, budget {budget}")


def _cases(pattern: str) -> list[Case]:
    return list(zip(listed_instances(pattern), map(float, listed(pattern)["value"]), strict=True))


def _solve_all(name: str, methods: list[str], sets: dict[str, list[Case]]) -> pd.DataFrame:
    """Solve each case with each method, which stops early on reaching the optimum."""
    rows = []
    for method in methods:
        for label, cases in sets.items():
            for instance, optimum in cases:
                result = mtpp.solve(
                    instance, method, time_limit=SECONDS, target=optimum, seed=SEED, progress=False
                )
                rows.append({"set": label, "method": method} | _outcome(result, optimum))
        save(pd.DataFrame(rows), name)
    return pd.DataFrame(rows)


def _outcome(result: mtpp.Result, optimum: float) -> dict[str, Any]:
    return {
        "instance": result.instance.name,
        "fleet": str(result.instance.fleet),
        "objective": result.objective,
        "gap": np.nan if result.objective is None else 100 * (result.objective / optimum - 1),
        "seconds": result.seconds,
    }


def _figures(runs: pd.DataFrame) -> dict[str, Any]:
    """Sum up some runs. One without a plan makes the gaps NaN, so that it cannot go unseen."""
    return {
        "mean gap %": round(runs["gap"].mean(skipna=False), 2),
        "worst gap %": round(runs["gap"].max(skipna=False), 2),
        "at optimum": f"{(runs['gap'] < 1e-9).sum()}/{len(runs)}",
        "mean s": round(runs["seconds"].mean(), 3),
    }


if __name__ == "__main__":
    run_parts({"heuristics": heuristics, "small-exact": small_exact, "budgets": budgets})
