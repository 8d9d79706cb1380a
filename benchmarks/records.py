"""Fill, improve and verify the stored plans and bounds of `mtpp.benchmark()`.

    python -m benchmarks.records improve [FILTER] --method search --seconds 10 --seed 1
    python -m benchmarks.records improve [FILTER] --method exact --seconds 60
    python -m benchmarks.records verify [FILTER] --method paper --seconds 60
    python -m benchmarks.records table

A record is saved as soon as it improves, and each solve is logged. The same command, run again, goes on
where it stopped.
"""

import argparse
import math
import sys
from pathlib import Path

import pandas as pd
from filelock import FileLock

import mtpp
from benchmarks.common import OUT, markdown
from mtpp.analysis import benchmark_table
from mtpp.analysis.benchmark import names_in
from mtpp.analysis.benchmark.records import RECORDS_FILE, Record, read_records, write_records
from mtpp.plan.solution import plain_number
from mtpp.problem.benchmark_recipes import FAMILIES, RECIPES, benchmark_instance

# Every cost in the benchmark is a multiple of this.
STEP = 0.5


def merged(record: Record | None, result: mtpp.Result) -> Record | None:
    """Return the better plan and the better bound of the two, or stop where they contradict each other."""
    instance, solution = result.instance, result.solution
    if result.status == "infeasible":
        sys.exit(f"{instance.name} has no plan, says {result.method}: {result.reason}")
    bound = max(STEP * math.floor((result.bound or 0) / STEP), record.bound if record else 0)
    if solution and (record is None or solution.objective < record.objective):
        routes = [
            list(route) if route.vehicle is None else {"vehicle": route.vehicle, "stops": list(route)}
            for route in solution.routes
        ]
        record = Record(instance.fingerprint, plain_number(solution.objective), 0, routes)
    if record and bound > record.objective:
        sys.exit(f"{instance.name} has a plan of {record.objective} and a bound of {bound}. One is false.")
    return record and record._replace(bound=plain_number(bound))


def improve(name: str, path: Path, method: str, seconds: float, seed: int) -> str:
    """Solve an open instance from its stored plan, and keep what is better."""
    instance, record = benchmark_instance(name), _record(name, path)
    if record and record.proved:
        return "proved before"
    result = _solve(instance, method, seconds, seed, start=record and record.routes)
    with FileLock(OUT / "records.lock"):
        if better := merged(_record(name, path), result):
            records = read_records(path) | {name: better}
            write_records({each: records[each] for each in RECIPES if each in records}, path)
    return _outcome(result)


def verify(name: str, path: Path, method: str, seconds: float, seed: int) -> str:
    """Solve afresh, with no sight of the record, and stop if the outcome contradicts it."""
    result = _solve(benchmark_instance(name), method, seconds, seed)
    merged(_record(name, path), result)
    return _outcome(result)


def table() -> pd.DataFrame:
    """Return the best known values by family and size, with the gap to the bound where one is left."""
    known = benchmark_table()
    known["cell"] = [
        f"**{row.objective:.10g}**" if row.proved else f"{row.objective:.10g} ({row.gap:.1%})"
        for row in known.itertuples()
    ]
    return known.pivot(index="family", columns="nodes", values="cell").loc[list(FAMILIES)].reset_index()


def _record(name: str, path: Path) -> Record | None:
    record = read_records(path).get(name)
    if record and record.fingerprint != benchmark_instance(name).fingerprint:
        sys.exit(f"{name} is no longer the instance of its record. A changed recipe needs a new name.")
    return record


def _solve(
    instance: mtpp.Instance, method: str, seconds: float, seed: int, start: object = None
) -> mtpp.Result:
    result = mtpp.solve(
        instance, method, time_limit=seconds, seed=seed, start=start, solver="highs", progress=False
    )
    if result.interrupted:
        sys.exit("Interrupted. Run the same command to go on.")
    return result


def _outcome(result: mtpp.Result) -> str:
    return f"{result.status}, objective {result.objective}, bound {result.bound}, {result.seconds:.1f} s"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["improve", "verify", "table"])
    parser.add_argument("filter", nargs="?", default="*", help="such as tight,loose,max_nodes=50")
    parser.add_argument("--method", default="exact")
    parser.add_argument("--seconds", type=float, default=10, help="for each instance")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--records", type=Path, default=RECORDS_FILE)
    given = parser.parse_intermixed_args(arguments)
    if given.action == "table":
        print(markdown(table()))
        return
    OUT.mkdir(parents=True, exist_ok=True)
    log = OUT / "records.log"
    log.touch()
    done = {line.partition(": ")[0] for line in log.read_text().splitlines()}
    action = improve if given.action == "improve" else verify
    for name in sorted(names_in(given.filter), key=lambda name: RECIPES[name][1]):
        if (
            job := f"{given.action} {name} by {given.method}, {given.seconds:g} s, seed {given.seed}"
        ) not in done:
            line = f"{job}: {action(name, given.records, given.method, given.seconds, given.seed)}"
            with log.open("a") as file:
                print(line, file=file)
            print(line, flush=True)


if __name__ == "__main__":
    try:
        main()
    except mtpp.InputError as error:
        sys.exit(str(error))
