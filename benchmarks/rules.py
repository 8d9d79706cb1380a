"""`search` on the public routing files, with PyVRP beside it: one thread, one set of parameters for all.

A solve stops on reaching the listed value, except on the school buses, whose values can be beaten.
"""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd

import mtpp
from benchmarks.common import OUT, peak_megabytes, run_parts, save
from benchmarks.peer import register_pyvrp
from benchmarks.rule_files import rule_instances

# The listed values are rounded to two decimals.
ROUNDING = 0.005
FILES = {
    "solomon25": r"solomon/.*\.25\.",
    "solomon100": r"solomon/.*\.100\.",
    "cmt": "cmt/",
    "cordeau": r"cordeau/(?:p0[1-7]|p1[2-7]|pr0[1-478])",  # up to 200 customers
    "mixed": "mixed/",
    "vrpspd": "vrpspd/",
}


def beside_pyvrp(name: str, pattern: str, seconds: float = 10, seeds: tuple[int, ...] = (1,)) -> pd.DataFrame:
    """The two programs take turns on each file, so that they share any drift in the machine's speed."""
    register_pyvrp()
    rows = []
    for instance, value in rule_instances(pattern):
        for seed in seeds:
            for method in ("search", "pyvrp"):
                result = mtpp.solve(
                    instance, method, time_limit=seconds, seed=seed, target=value + ROUNDING, progress=False
                )
                rows.append(_row(result, value) | {"method": method, "seed": seed})
                save(pd.DataFrame(rows), f"rules_{name}")
    return _summary(pd.DataFrame(rows))


def buses() -> pd.DataFrame:
    """Plans that beat a listed value are kept under out/bench/better/."""
    rows = []
    for instance, value in rule_instances("school_bus/"):
        result = mtpp.solve(instance, "search", time_limit=10, seed=1, progress=False)
        if result.cost is not None and result.cost < value - ROUNDING:
            mtpp.write(result, OUT / "better" / f"{instance.name}.{result.cost:.2f}.json")
        rows.append(_row(result, value) | {"method": "search"})
        save(pd.DataFrame(rows), "rules_buses")
    return _summary(pd.DataFrame(rows))


def large() -> pd.DataFrame:
    """A thousand markets with windows. The memory is the peak of a process that also makes the instance."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pd.DataFrame([pool.submit(_search_large).result()])


def _search_large() -> dict[str, object]:
    instance = mtpp.generate(nodes=1001, vehicles=50, capacity=25, windows=True, service=True, seed=1)
    result = mtpp.solve(instance, "search", time_limit=10, seed=1, progress=False)
    first = result.trace[0]
    return {"first plan s": first.seconds, "cost at 10 s": result.cost, "peak MB": peak_megabytes()}


def _row(result: mtpp.Result, value: float) -> dict[str, object]:
    cost = math.inf if result.cost is None else result.cost
    return {"file": result.instance.name, "listed": value, "cost": cost, "seconds": result.seconds}


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    # A better plan counts as no gap, so that it cannot hide a miss elsewhere.
    reached = table["cost"] <= table["listed"] + ROUNDING
    gap = (100 * (table["cost"] / table["listed"] - 1)).mask(reached, 0.0)
    table = table.assign(reached=reached, below=table["cost"] < table["listed"] - ROUNDING, gap=gap)
    columns = {
        "runs": ("reached", "size"),
        "reach the value": ("reached", "sum"),
        "below it": ("below", "sum"),
        "mean gap %": ("gap", "mean"),
        "worst gap %": ("gap", "max"),
        "median s": ("seconds", "median"),
    }
    return table.groupby("method", sort=False).agg(**columns).reset_index()


if __name__ == "__main__":
    parts = {name: partial(beside_pyvrp, name, pattern) for name, pattern in FILES.items()}
    set_x = partial(beside_pyvrp, "set_x", "cvrp_x/", 20, (1, 2, 3))
    run_parts({**parts, "set_x": set_x, "buses": buses, "large": large})
