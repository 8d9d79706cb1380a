"""The classic heuristics: their gaps for one vehicle and for fleets, the causes, and their times."""

import math

import pandas as pd

import mtpp
from benchmarks.common import data_folder, listed_cases, run_parts, save
from mtpp.analysis import intervals

CLASSICS = ["gsh", "trh", "cah", "mah"]
ALL_CLASSICS = [*CLASSICS, "ps-gsh", "ts-gsh", "near-neighbour", "add", "drop", "dropopt", "random"]
VARIANTS = ["cah(exchange=false)", "cah(order=scarcest)", "mah(exchange=false)", "mah(improve=false)"]
CHAINS = ["gsh+resequence", "gsh+trh+resequence", "cah+trh+resequence"]
CONTROL = "restart(stall=3)"
FOR_ONE_VEHICLE = [*ALL_CLASSICS, CONTROL, *VARIANTS, *CHAINS]


def gaps() -> pd.DataFrame:
    """Give the mean gaps for one vehicle on classes 1 and 3."""
    sets = {"class 1": listed_cases("class1/"), "class 3": listed_cases("class3/")}
    return _mean_gaps(_solve_all("classic_gaps", FOR_ONE_VEHICLE, sets)).reset_index()


def stocks() -> pd.DataFrame:
    """Give the mean gaps for one vehicle on every eighth file of class 4."""
    sets = {"class 4": listed_cases("class4/", step=8)}
    return _mean_gaps(_solve_all("classic_stocks", FOR_ONE_VEHICLE, sets)).reset_index()


def fleets() -> pd.DataFrame:
    """Give the mean gaps for fleets, with the finishing step and without it."""
    sets = {
        label: [case for case in listed_cases(pattern) if case[0].fleet.vehicles > 1]
        for label, pattern in {"recipe": "paper/recipe", "CVRP": "cvrplib/"}.items()
    }
    unfinished = {f"{method}(finish=false)": method for method in ALL_CLASSICS}
    table = _mean_gaps(_solve_all("classic_fleets", [*ALL_CLASSICS, CONTROL, *unfinished], sets))
    without = table.loc[list(unfinished)].rename(unfinished).add_suffix(", unfinished")
    return table.loc[[*ALL_CLASSICS, CONTROL]].join(without).fillna("").reset_index()


def _solve_all(
    name: str, methods: list[str], sets: dict[str, list[tuple[mtpp.Instance, float]]]
) -> pd.DataFrame:
    rows = []
    for label, cases in sets.items():
        for instance, value in cases:
            for method in methods:
                result = mtpp.solve(instance, method, progress=False)
                gap = math.nan if result.cost is None else 100 * (result.cost / value - 1)
                row = {"set": label, "instance": instance.name, "fleet": str(instance.fleet)}
                rows.append(row | {"method": method, "cost": result.cost, "gap": gap})
            save(pd.DataFrame(rows), name)
    return pd.DataFrame(rows)


def _mean_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each method's mean gap in percent on each set, with its 95% interval and any missing plans."""
    means = intervals(runs, "gap", by=["method", "set"])
    missing = runs["gap"].isna().groupby([runs["method"], runs["set"]]).sum()
    cells = means["mean"].map("{:.1f}".format) + (means["high"] - means["mean"]).map(" ± {:.1f}".format)
    cells += missing.map(lambda count: f" ({count} with no plan)" if count else "")
    return cells.unstack("set").loc[runs["method"].unique(), runs["set"].unique()]


def causes() -> pd.DataFrame:
    """Take the gaps on class 3 apart. All columns but the markets are in percent of the listed value."""
    rows = []
    for instance, value in listed_cases("class3/"):
        best = mtpp.solve(instance, "search", target=value, iterations=200_000, progress=False)
        for result in best, *(mtpp.solve(instance, method, progress=False) for method in CLASSICS):
            assert result.solution is not None
            ordered = mtpp.solve(instance, "resequence", start=result, progress=False)
            assert ordered.cost is not None
            money = {
                "travel": result.solution.travel_cost,
                "purchases": result.solution.purchase_cost,
                "saved by resequence": result.solution.cost - ordered.cost,
                "saved by add steps": sum(step.saving for step in result.steps if step.action == "add"),
            }
            row = {"method": result.method, "markets": len(result.solution.routes[0].stops) - 2}
            rows.append(row | {name: 100 * amount / value for name, amount in money.items()})
        save(pd.DataFrame(rows), "classic_causes")
    return pd.DataFrame(rows).groupby("method", sort=False).mean().reset_index()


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
    return _seconds(cases, "classic_times")


def large() -> pd.DataFrame:
    """Time each heuristic far past the size of the published files."""
    fleet = mtpp.generate(nodes=1000, products=1000).with_fleet(vehicles=50, capacity=20)
    cases = {
        "class 3 recipe, 3,500 x 2,000": mtpp.generate("class3", nodes=3500, products=2000),
        "paper's recipe, 1,000 x 1,000, 50 vehicles of 20": fleet,
    }
    return _seconds(cases, "classic_large")


def _seconds(cases: dict[str, mtpp.Instance], name: str) -> pd.DataFrame:
    rows = []
    for label, instance in cases.items():
        results = {method: mtpp.solve(instance, method, progress=False) for method in CLASSICS}
        seconds = {
            f"{method} s": result.seconds if result.solution else "no plan"
            for method, result in results.items()
        }
        rows.append({"instance": label} | seconds)
        save(pd.DataFrame(rows), name)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (gaps, stocks, fleets, causes, times, large)})
