"""The classic heuristics: their gaps for one vehicle and for fleets, and their times on large instances.

To measure another release, run this file by its path, with that release's folder in PYTHONPATH.
"""

import math

import pandas as pd

import mtpp
from benchmarks.common import data_folder, listed, run_parts, save

CLASSICS = ["gsh", "trh", "cah", "mah"]
ALL_CLASSICS = [*CLASSICS, "ps-gsh", "ts-gsh", "near-neighbour", "add", "drop", "dropopt"]
FLEET_SETS = {"recipe fleets": "paper/recipe", "CVRP": "cvrplib/"}
SETS = {"class 3": "tpplib/class3/", "class 4": "tpplib/class4/"} | FLEET_SETS


def gaps() -> pd.DataFrame:
    """Solve every listed file with every classic. A gap is to the optimum, or to the best known value."""
    return _gaps(ALL_CLASSICS, list(SETS), "classic_gaps")


def fleets() -> pd.DataFrame:
    """Solve only the fleets of `gaps`."""
    return _gaps(ALL_CLASSICS, list(FLEET_SETS), "classic_fleets")


def _gaps(methods: list[str], sets: list[str], name: str) -> pd.DataFrame:
    """Return the mean gap of each method on each set, in percent, and the runs that gave no plan."""
    rows = []
    for label in sets:
        cases = listed(SETS[label])
        for case in cases[(cases["vehicles"] > 1) == (label in FLEET_SETS)].to_dict("records"):
            instance = mtpp.read(data_folder() / case["file"]).with_fleet(
                vehicles=int(case["vehicles"]),
                capacity=None if pd.isna(case["capacity"]) else int(case["capacity"]),
            )
            for method in methods:
                result = mtpp.solve(instance, method, progress=False)
                gap = math.nan if result.cost is None else 100 * (result.cost / case["value"] - 1)
                row = {
                    "set": label,
                    "instance": instance.name,
                    "fleet": str(instance.fleet),
                    "method": method,
                }
                rows.append(row | {"cost": result.cost, "gap": gap, "seconds": result.seconds})
        save(pd.DataFrame(rows), name)
    runs = pd.DataFrame(rows)
    table = runs.pivot_table("gap", "method", "set", sort=False).add_suffix(" gap %")
    table["no plan"] = runs["gap"].isna().groupby(runs["method"]).sum()
    table["mean s"] = runs.groupby("method")["seconds"].mean()
    return table.reset_index()


def times() -> pd.DataFrame:
    """Time each heuristic at 350 nodes x 200 products."""
    uncapacitated = mtpp.read(data_folder() / "tpplib/class3/EEuclideo.350.200.1.tpp")
    cases = {
        uncapacitated.name: uncapacitated,
        f"{uncapacitated.name}, 5 vehicles of 40": uncapacitated.with_fleet(vehicles=5, capacity=40),
    }
    for surplus in (0.1, 0.9):
        cases[f"class 4 recipe, lambda {surplus}"] = mtpp.generate(
            "class4", nodes=350, products=200, surplus=surplus
        )
    return _seconds(cases, "well under 1 s", "classic_times")


def large() -> pd.DataFrame:
    """Time each heuristic far past the size of the published files."""
    fleet = mtpp.generate(nodes=1000, products=1000).with_fleet(vehicles=50, capacity=20)
    cases = {
        "class 3 recipe, 3,500 x 2,000": mtpp.generate("class3", nodes=3500, products=2000),
        "paper's recipe, 1,000 x 1,000, 50 vehicles of 20": fleet,
    }
    return _seconds(cases, "a plan", "classic_large")


def _seconds(cases: dict[str, mtpp.Instance], target: str, name: str) -> pd.DataFrame:
    rows = []
    for label, instance in cases.items():
        results = {method: mtpp.solve(instance, method, progress=False) for method in CLASSICS}
        seconds = {
            f"{method} s": result.seconds if result.solution else "no plan"
            for method, result in results.items()
        }
        rows.append({"instance": label, "target": target} | seconds)
        save(pd.DataFrame(rows), name)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    run_parts({"gaps": gaps, "fleets": fleets, "times": times, "large": large})
