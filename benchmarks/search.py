"""`search` on the purchaser files: one thread, seeds 1 to 3, one set of parameters for all files.

A solve stops on reaching the listed value, so its time is the time to reach it. Plans that beat a listed
value are kept under out/bench/better/.
"""

import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import mtpp
from benchmarks.common import OUT, data_folder, listed, listed_instances, peak_megabytes, run_parts, save
from benchmarks.peer import register_pyvrp
from mtpp.experiments.comparison import solve_all, tabulate

BETTER = OUT / "better"
SEEDS = (1, 2, 3)
CLASSICS = ("gsh", "ps-gsh", "ts-gsh", "trh", "cah", "mah", "add", "drop", "near-neighbour")
LARGE = {
    "class 3 recipe, 3,500 x 2,000": ("class3", 3500, 2000, 1),
    "paper's recipe, 1,000 x 1,000, 50 vehicles of 20": ("paper", 1000, 1000, 50),
}


def uncapacitated() -> pd.DataFrame:
    """Classes 3 and 1."""
    return pd.DataFrame(
        _summary(f"class {number}", _solve(listed_instances(f"class{number}/"), f"class{number}", 5))
        for number in (3, 1)
    )


def stocks() -> pd.DataFrame:
    """Class 4."""
    table = _solve(listed_instances("class4/"), "class4", 10)
    return pd.DataFrame([_summary("class 4", table)])


def fleets() -> pd.DataFrame:
    """The paper's recipe, with every listed fleet."""
    table = _solve(listed_instances("paper/recipe"), "recipe", 5)
    return pd.DataFrame([_summary("paper's recipe", table)])


def cvrp() -> pd.DataFrame:
    """CVRPLIB set A, with PyVRP under the same limits."""
    register_pyvrp()
    table = _solve(listed_instances("cvrplib/A-"), "cvrp", 10, methods="search,pyvrp")
    return pd.DataFrame(
        _summary(f"set A, {method}", rows) for method, rows in table.groupby("method", sort=False)
    )


def large() -> pd.DataFrame:
    """Ten times the published sizes. The memory is the peak of a process that also makes the instance."""
    rows = []
    for label, recipe in LARGE.items():
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
            costs, megabytes = pool.submit(_search_large, *recipe).result()
        classic = mtpp.compare(_generated(*recipe), CLASSICS, time_limit=30, progress=False)
        best = classic.loc[classic["cost"].idxmin()]
        rows.append(
            {
                "instance": label,
                "search, seeds 1 to 3": ", ".join(f"{cost:.0f}" for cost in costs),
                "best classic": f"{best['cost']:.0f} ({best['method']})",
                "peak MB": megabytes,
            }
        )
        save(pd.DataFrame(rows), "search_large")
    return pd.DataFrame(rows)


def growth() -> pd.DataFrame:
    """The time to the first plan, and for each later iteration, as the instances grow."""
    rows = []
    for kind, nodes, products, vehicles in (
        *(("class3", 35 * scale, 20 * scale, 1) for scale in (3, 10, 30, 100)),
        *(("class4", 35 * scale, 20 * scale, 1) for scale in (3, 10, 30)),
        *(("paper", 100 * scale, 100 * scale, 5 * scale) for scale in (1, 3, 10)),
    ):
        instance = _generated(kind, nodes, products, vehicles)
        result = mtpp.solve(instance, "search", iterations=3000, seed=1, progress=False)
        first = result.trace[0].seconds
        row = {"recipe": kind, "nodes": nodes, "products": products, "vehicles": vehicles}
        each = round(1e6 * (result.seconds - first) / result.details["iterations"])
        rows.append(row | {"first plan s": first, "µs per iteration": each})
        save(pd.DataFrame(rows), "search_growth")
    return pd.DataFrame(rows)


def records() -> pd.DataFrame:
    """Spend the whole 10 s, with one seed, on each class 4 file whose value is unproved or was beaten."""
    beaten = {path.stem.rpartition(".")[0] for path in BETTER.glob("*.json")}
    instances = [
        mtpp.read(data_folder() / case["file"])
        for case in listed("class4/").to_dict("records")
        if case["status"] != "optimal" or Path(case["file"]).stem in beaten
    ]
    table = _solve(instances, "records", 10, seeds=SEEDS[:1], stop=False)
    return table[["instance", "listed", "cost"]].astype({"listed": int, "cost": int})


def _solve(
    instances: list[mtpp.Instance],
    name: str,
    seconds: float,
    *,
    methods: str = "search",
    seeds: tuple[int, ...] = SEEDS,
    stop: bool = True,
) -> pd.DataFrame:
    """Run `mtpp.compare` in its two halves, which keeps the plans at hand."""
    references, tables = listed("."), []
    for instance in instances:
        results = solve_all(
            instance,
            methods,
            seeds=seeds,
            time_limit=seconds,
            references=references,
            stop_at_reference=stop,
            progress=False,
        )
        with warnings.catch_warnings(action="ignore"):  # of a plan below its listed value
            table = tabulate(results, references).assign(listed=_listed_value(instance, references))
        for result in results:
            if result.cost is not None and result.cost < table["listed"][0]:
                mtpp.write(result, BETTER / f"{instance.name}.{result.cost:.0f}.json")
        tables.append(table)
        save(pd.concat(tables), f"search_{name}")
    return pd.concat(tables, ignore_index=True)


def _listed_value(instance: mtpp.Instance, references: pd.DataFrame) -> float:
    same_file = references["file"].str.rpartition("/")[2].str.rpartition(".")[0] == instance.name
    same_capacity = references["capacity"].fillna(0) == (instance.fleet.capacity or 0)
    same_fleet = (references["vehicles"] == instance.fleet.vehicles) & same_capacity
    return float(references.loc[same_file & same_fleet, "value"].item())


def _summary(files: str, table: pd.DataFrame) -> dict[str, object]:
    # A better plan counts as no gap, so that it cannot hide a miss elsewhere.
    gap = (table["cost"] / table["listed"] - 1).clip(lower=0).fillna(float("inf"))
    return {
        "files": files,
        "runs that reach the listed value": f"{(gap == 0).sum()} of {len(gap)}",
        "below it": int((table["cost"] < table["listed"]).sum()),
        "mean gap %": 100 * gap.mean(),
        "median ms": round(1000 * table["seconds"].median(), 1),
        "worst s": round(table["seconds"].max(), 2),
    }


def _generated(kind: str, nodes: int, products: int, vehicles: int) -> mtpp.Instance:
    instance = mtpp.generate(kind, nodes=nodes, products=products)  # type: ignore[arg-type]
    return instance.with_fleet(vehicles=vehicles, capacity=products // vehicles) if vehicles > 1 else instance


def _search_large(kind: str, nodes: int, products: int, vehicles: int) -> tuple[list[float], int]:
    instance = _generated(kind, nodes, products, vehicles)
    results = (mtpp.solve(instance, "search", time_limit=10, seed=seed, progress=False) for seed in SEEDS)
    costs = [float("inf") if result.cost is None else result.cost for result in results]
    return costs, peak_megabytes()


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (uncapacitated, stocks, fleets, cvrp, large, growth, records)})
