"""The four classic heuristics: their gaps on classes 3 and 4, and their times on large instances."""

import pandas as pd

import mtpp
from benchmarks.common import data_folder, listed, run_parts, save

CLASSICS = ["gsh", "trh", "cah", "mah"]


def gaps() -> pd.DataFrame:
    """Solve every listed file of classes 3 and 4. A gap is to the optimum, or to the best known value."""
    rows = []
    for case in listed("tpplib/class[34]/").to_dict("records"):
        instance = mtpp.read(data_folder() / case["file"])
        for method in CLASSICS:
            result = mtpp.solve(instance, method, progress=False)
            gap = None if result.cost is None else 100 * (result.cost / case["value"] - 1)
            row = {"class": case["file"].split("/")[1], "instance": instance.name, "method": method}
            rows.append(row | {"cost": result.cost, "gap": gap, "seconds": result.seconds})
        save(pd.DataFrame(rows), "classic_gaps")
    columns = {
        "plans": ("cost", "count"),
        "files": ("cost", "size"),
        "mean gap %": ("gap", "mean"),
        "worst gap %": ("gap", "max"),
        "mean s": ("seconds", "mean"),
        "worst s": ("seconds", "max"),
    }
    return pd.DataFrame(rows).groupby(["class", "method"], sort=False).agg(**columns).reset_index()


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
    run_parts({"gaps": gaps, "times": times, "large": large})
