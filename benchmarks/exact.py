"""The targets of the exact method, on HiGHS with one thread, the search for a first plan included.

Run ``python -m benchmarks.exact [PART...]``. Each solve is saved under out/bench/ as it ends, and a part that
is run again goes on where it stopped. Delete its file to measure afresh.
"""

import math
import re
import sys
import time
from collections.abc import Iterable
from typing import Any

import pandas as pd

import mtpp
from benchmarks.common import OUT, data_folder, listed_cases, peak_megabytes, run_parts, save

MEMORY_TARGET_MB = 2000
# Listed values have at most two decimals.
LISTED_DIGITS = 0.0051
# The recipe's fleets of capacity 10 for which no value is listed.
UNLISTED_FLEETS = (("75.2", 8), ("100.2", 10), ("100.3", 10))
OPEN_FILES = (
    "class3/EEuclideo.250.100.1",
    "class3/EEuclideo.250.200.2",
    "class3/EEuclideo.250.200.3",
    "class3/EEuclideo.300.50.1",
    "class3/EEuclideo.300.100.1",
    "class3/EEuclideo.350.50.1",
    "class4/CapEuclideo.50.150.8.3",
    "class4/CapEuclideo.100.150.95.1",
)

Case = tuple[mtpp.Instance, float]


def measure(part: str, work: Iterable[Case], time_limit: float, method: str = "exact") -> pd.DataFrame:
    """Solve the cases that the part's file does not hold yet, and return the rows of all."""
    path = OUT / f"exact-{part}.csv"
    rows: list[Any] = pd.read_csv(path).to_dict("records") if path.exists() else []
    for instance, value in work:
        case = f"{instance.name}, {instance.fleet}"
        if any(row["case"] == case for row in rows):
            continue
        cpu = time.process_time()
        result = mtpp.solve(instance, method, solver="highs", time_limit=time_limit, progress=False)
        if result.interrupted:
            sys.exit("Interrupted. Run the same command to go on.")
        rows.append(
            {
                "case": case,
                "nodes": len(instance.nodes),
                "tight": instance.capacity_binds,
                "status": result.status,
                "cost": result.cost,
                "bound": result.bound,
                "listed": value,
                "seconds": result.seconds,
                "cpu_seconds": time.process_time() - cpu,
                "peak_mb": peak_megabytes(),
                "model": result.details.get("model"),
                "tree_nodes": result.details.get("nodes"),
            }
        )
        save(pd.DataFrame(rows), path.stem)
        print(f"{method}: {case}: {result.status}, {result.seconds:.1f} s", file=sys.stderr, flush=True)
    return pd.DataFrame(rows)


def summary(files: str, rows: pd.DataFrame, seconds: float, share: float = 1.0) -> dict[str, Any]:
    proved = rows["status"] == "optimal"
    in_time = int((proved & (rows["seconds"] <= seconds)).sum())
    differing = int(
        (proved & rows["listed"].notna() & ((rows["cost"] - rows["listed"]).abs() > LISTED_DIGITS)).sum()
    )
    peak = rows["peak_mb"].max()
    return {
        "files": files,
        "target": f"{'each' if share == 1 else f'{share:.0%}'} within {seconds:g} s",
        "proved in time": f"{in_time} of {len(rows)}",
        "median s": rows["seconds"].median(),
        "slowest s": rows["seconds"].max(),
        "largest gap %": 100 * (1 - rows["bound"] / rows["cost"]).max(),
        "differ from listed": differing,
        "peak MB": peak,
        "met": "yes" if in_time >= share * len(rows) and peak < MEMORY_TARGET_MB else "no",
    }


def recipe() -> pd.DataFrame:
    small = measure("recipe-small", listed_cases(r"recipe\.[1-5]0\."), 60)
    unlisted = [
        (
            mtpp.read(data_folder() / f"paper/recipe.{name}.tpp").with_fleet(vehicles=count, capacity=10),
            math.nan,
        )
        for name, count in UNLISTED_FLEETS
    ]
    large = measure("recipe-large", listed_cases(r"recipe\.(?:75|100)\.") + unlisted, 60)
    return pd.DataFrame(
        [
            summary("recipe up to 50 nodes", small, 10),
            summary("recipe 75 and 100, loose capacity", large[~large["tight"]], 10),
            summary("recipe 75 and 100, capacity 10", large[large["tight"]], 60),
        ]
    )


def against_paper() -> pd.DataFrame:
    """`paper` stops at 60 s, so wherever it is unproved the ratio is a lower bound."""
    work = listed_cases(r"recipe\.[2-5]0\.1\.")
    exact, paper = measure("versus-exact", work, 60), measure("versus-paper", work, 60, "paper")
    ratio = (paper["seconds"] / exact["seconds"]).median()
    row = {
        "files": f"recipe 20 to 50 nodes, seed 1 ({len(work)} cases)",
        "target": "median ratio 100",
        "paper proves": int((paper["status"] == "optimal").sum()),
        "paper median s": paper["seconds"].median(),
        "exact median s": exact["seconds"].median(),
        "median ratio, at least": ratio,
        "met": "yes" if ratio >= 100 else "no",
    }
    return pd.DataFrame([row])


def class3() -> pd.DataFrame:
    rows = measure("class3", listed_cases(r"class3/EEuclideo\.(?:50|100|150)\."), 60)
    hundred = summary("class 3, 100 nodes", rows[rows["nodes"] == 100], 60)
    hundred |= {"target": "median 5 s", "met": "yes" if hundred["median s"] <= 5 else "no"}
    return pd.DataFrame([summary("class 3 up to 150 nodes", rows, 60), hundred])


def class3_large() -> pd.DataFrame:
    rows = measure("class3-large", listed_cases(r"class3/EEuclideo\.(?:200|250)\.\d+\.1\.tpp"), 600)
    return pd.DataFrame([summary("class 3, 200 and 250 nodes, file 1", rows, 600)])


def class4() -> pd.DataFrame:
    fifty = measure("class4-50", listed_cases(r"CapEuclideo\.50\.\d+\.\d+\.1\.tpp"), 60)
    hundred = measure("class4-100", listed_cases(r"CapEuclideo\.100\.\d+\.\d+\.1\.tpp"), 120)
    return pd.DataFrame(
        [
            summary("class 4, 50 nodes, file 1", fifty, 60),
            summary("class 4, 100 nodes, file 1", hundred, 120, 0.8),
        ]
    )


def asymmetric() -> pd.DataFrame:
    instances = map(mtpp.read, sorted((data_folder() / "tpplib/asymmetric").glob("*.tpp")))
    rows = measure("asymmetric", [(each, math.nan) for each in instances if len(each.nodes) <= 100], 60)
    return pd.DataFrame([summary("asymmetric up to 100 nodes", rows, 60)])


def open_files() -> pd.DataFrame:
    """Files whose listed value is only the best known."""
    work = listed_cases("|".join(map(re.escape, OPEN_FILES)))
    return measure("open", work, 300)[["case", "status", "cost", "bound", "listed", "seconds", "peak_mb"]]


if __name__ == "__main__":
    run_parts(
        {
            "recipe": recipe,
            "class3": class3,
            "class3-large": class3_large,
            "class4": class4,
            "asymmetric": asymmetric,
            "open": open_files,
            "paper": against_paper,  # last, since its peak of memory would stand in every later row
        }
    )
