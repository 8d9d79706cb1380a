"""The zoo side by side: rankings at equal time, the further rules, the small exact methods, and budgets."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mtpp
from benchmarks.common import data_folder, listed_cases, run_parts, save
from benchmarks.rule_files import rule_instances
from mtpp.analysis import intervals, paired_tests

SECONDS, SEEDS = 0.5, (1, 2, 3)
SMALL_EXACT = ("lexicographic", "dp", "branch-and-bound")
# On each of these files `restart` with seed 0 missed the listed value, so the rankings use other seeds.
HARD_FOR_ONE = (
    r"/EEuclideo\.(?:250\.200\.2|350\.150\.[13])\.|"
    r"CapEuclideo\.(?:100\.(?:150|200)\.95|150\.(?:50\.8|1[05]0\.95|200\.8)|200\.(?:50\.(?:8|95)|100\.8))\.1\."
)
HARD_CVRP = r"A-n(?:45-k7|53-k7|60-k9|63-k9|65-k9)"
HARD_WITH_RULES = r"RC105\.50|R107\.50|cordeau/p05|HVRP15|SCA8-1|inst83"

Case = tuple[mtpp.Instance, float]


def one_vehicle() -> pd.DataFrame:
    """Rank the metaheuristics on 12 files of classes 3 and 4."""
    return _ranking("zoo_one_vehicle", listed_cases(HARD_FOR_ONE))


def fleets() -> pd.DataFrame:
    """Rank the metaheuristics on 12 fleets, half of them with further rules or a choice of stops."""
    return _ranking("zoo_fleets", hard_fleets())


def hard_fleets() -> list[Case]:
    tight = [case for case in listed_cases(r"recipe\.100\.1") if case[0].fleet.capacity == 10]
    return tight + listed_cases(HARD_CVRP) + rule_instances(HARD_WITH_RULES)


def _ranking(name: str, cases: list[Case]) -> pd.DataFrame:
    """Give each mean gap with its 95% interval over the files, and a paired test against `restart`."""
    methods = ["random", *(entry.name for entry in mtpp.methods() if "stall" in entry.options)]
    runs = _solve_all(name, methods, cases, SEEDS, time_limit=SECONDS)
    by_file = runs.groupby(["method", "instance"], as_index=False)["gap"].mean()
    gaps, tests = intervals(by_file, "gap", by="method"), paired_tests(runs, baseline="restart")
    counts = tests[["better", "tied", "worse"]].astype(str).agg(" / ".join, axis=1)
    columns = {
        "mean gap %": gaps["mean"].round(2),
        "±": (gaps["high"] - gaps["mean"]).round(2),
        "values reached": (runs["gap"] < 1e-6).groupby(runs["method"]).sum(),
        "no plan": runs["gap"].isna().groupby(runs["method"]).sum(),
        "better / tied / worse": counts,
        "p": tests["p"],
        "p (Holm)": tests["p (Holm)"],
    }
    table = pd.DataFrame(columns).sort_values("mean gap %").rename_axis("method")
    return table.reset_index().astype(object).fillna("")


def rules() -> pd.DataFrame:
    """Count the plans that each heuristic finds in 3 iterations, on the tiny cases of the further rules."""
    methods = [entry.name for entry in mtpp.methods() if not entry.exact]
    runs = _solve_all("zoo_rules", methods, list(_tiny_rule_cases()), [0], iterations=3)
    return pd.DataFrame(
        {"method": method, "plans": f"{own['gap'].count()}/{len(own)}"} | _figures(own)
        for method, own in runs.groupby("method")
    )


def _tiny_rule_cases() -> Iterator[Case]:
    """Yield the cases that have a plan."""
    for number, line in enumerate((data_folder() / "rules/tiny.jsonl").read_text().splitlines()):
        if (case := json.loads(line))["optimum"] is not None:
            with tempfile.TemporaryDirectory() as folder:
                for name, text in case["files"].items():
                    Path(folder, name).write_text(text)
                yield mtpp.read(folder).with_name(f"{case['group']}-{number}"), case["optimum"]


def small_exact() -> pd.DataFrame:
    """Prove the recipe's optima for one vehicle, at the sizes that all three methods take."""
    rows = []
    for instance, optimum in listed_cases(r"recipe\.[12]0\."):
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
    """Compare the heuristics under a budget with the optima that `exact` proves."""
    proofs = [mtpp.solve(case, time_limit=20, solver="highs", progress=False) for case in _budgeted()]
    proved = [result for result in proofs if result.status == "optimal"]
    cases = [(result.instance, result.objective) for result in proved if result.objective is not None]
    names = [entry.name for entry in mtpp.methods() if not entry.exact]
    runs = _solve_all("zoo_budgets", names, cases, [1], time_limit=SECONDS)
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


def _solve_all(
    name: str, methods: list[str], cases: list[Case], seeds: Iterable[int], **limits: Any
) -> pd.DataFrame:
    """Solve each case with each seed and method. A run stops early on reaching the listed value."""
    rows = []
    for instance, value in cases:
        # The methods take turns, so that a change in the machine's speed affects all alike.
        for seed, method in product(seeds, methods):
            result = mtpp.solve(instance, method, target=value, seed=seed, progress=False, **limits)
            rows.append({"method": method, "seed": seed} | _outcome(result, value))
        save(pd.DataFrame(rows), name)
    return pd.DataFrame(rows)


def _outcome(result: mtpp.Result, value: float) -> dict[str, Any]:
    """Describe a run. It stops at the listed value, so a plan below that counts as equal to it."""
    objective = np.nan if result.objective is None else max(result.objective, value)
    return {
        "instance": result.instance.name,
        "fleet": str(result.instance.fleet),
        "cost": result.cost,
        "objective": objective,
        "gap": 100 * (objective / value - 1),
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
    rankings = {"one-vehicle": one_vehicle, "fleets": fleets}
    run_parts(rankings | {"rules": rules, "small-exact": small_exact, "budgets": budgets})
