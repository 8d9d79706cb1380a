"""Compares the proofs with enumeration on many tiny instances that draw every rule at once.

Run ``python -m benchmarks.enumeration [SEEDS]``. Each seed is saved in out/bench/enumeration.csv as it ends,
and a second run goes on where the first stopped. `exact` solves every seed on both solvers. `paper`, which is
slower, solves every tenth.
"""

import csv
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import mtpp
from benchmarks.common import OUT, markdown

SEEDS = 20_000
PAPER_EVERY = 10
COLUMNS = ("seed", "method", "solver", "optimum", "answer", "differs")


def compared(seed: int) -> Iterator[tuple[object, ...]]:
    """Yield a row for each method and solver. A bound above the optimum counts as a difference too."""
    oracle = importlib.import_module("rule_oracle")
    instance = oracle.random_instance(seed)
    optimum = oracle.optimum(instance)
    for method in ("exact", "paper") if seed % PAPER_EVERY == 0 else ("exact",):
        for solver in ("highs", "gurobi"):
            try:
                result = mtpp.solve(instance, method, solver=solver, progress=False)
            except Exception as error:  # a crash is a difference, and must not end the count
                yield seed, method, solver, optimum, repr(error), True
                continue
            if result.interrupted:
                sys.exit("Interrupted. Run the same command to go on.")
            yield (
                seed,
                method,
                solver,
                optimum,
                f"{result.status} {result.objective}",
                not agrees(result, optimum),
            )


def agrees(result: mtpp.Result, optimum: float | None) -> bool:
    if optimum is None:
        return result.status == "infeasible"
    if result.status != "optimal" or result.objective is None:
        return False
    highest_bound = max((point.bound or 0.0 for point in result.trace), default=0.0)
    return abs(result.objective - optimum) <= 1e-9 and highest_bound <= optimum + 1e-9


def main(seeds: int) -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
    OUT.mkdir(parents=True, exist_ok=True)
    path = OUT / "enumeration.csv"
    if not path.exists():
        path.write_text(",".join(COLUMNS) + "\n")
    with path.open("a", newline="") as file:
        for seed in range(pd.read_csv(path)["seed"].nunique(), seeds):
            csv.writer(file).writerows(list(compared(seed)))
            file.flush()
    counts = pd.read_csv(path).groupby(["method", "solver"], as_index=False)
    print(
        markdown(
            counts.agg(seeds=("seed", "size"), feasible=("optimum", "count"), differences=("differs", "sum"))
        )
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else SEEDS)
