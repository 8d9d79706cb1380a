"""Sweeps: overhead against bare papermill, speed-up with two workers, and resuming.

Run as ``python -m benchmarks.sweeps [overhead] [workers] [resume]``, on a quiet machine with two cores.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
import yaml

import mtpp
from benchmarks.common import run_parts, save
from benchmarks.loopback import dask_cluster
from mtpp.experiments.bundled import notebooks_folder
from mtpp.experiments.sweep.folder import SweepFolder
from mtpp.experiments.sweep.planning import plan_sweep
from mtpp.experiments.sweep.running import RunOutput

COMPARE = str(notebooks_folder() / "compare.ipynb")
LIGHT_RUNS, ROUNDS, SOLVER_RUNS, FINISHED_RUNS = 12, 8, 6, 1000
SOLVER_BOUND = {"nodes": 40, "vehicles": 2, "methods": ["search", "exact"], "iterations": 600_000}

_BARE = """import papermill, sys
notebook, folder, runs = sys.argv[1:]
for x in range(int(runs)):
    parameters = {"x": x, "output_dir": folder}
    papermill.execute_notebook(notebook, f"{folder}/{x}.ipynb", parameters, progress_bar=False)
"""
_SWEEP = """import mtpp, sys
file, out, skipped = sys.argv[1:]
outcome = mtpp.sweep(file, out, workers=1, progress=False)
assert outcome.ok and outcome.skipped == int(skipped), outcome
"""


def overhead() -> pd.DataFrame:
    """Time a notebook that does next to nothing, where any overhead shows most. Each side is one process."""
    cell = nbformat.v4.new_code_cell
    cells = [
        cell("x = 0\noutput_dir = '.'", metadata={"tags": ["parameters"]}),
        cell("with open(f'{output_dir}/results.csv', 'w') as file:\n    file.write(f'square\\n{x * x}\\n')"),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), folder / "a.ipynb"
        )
        file = _sweep_file(folder, notebook="a.ipynb", grid={"x": list(range(LIGHT_RUNS))})

        for round_ in range(ROUNDS):
            sides = {
                "papermill": partial(_process_seconds, _BARE, folder / "a.ipynb", folder, LIGHT_RUNS),
                "sweep": partial(_process_seconds, _SWEEP, file, folder / str(round_), 0),
            }
            # A kernel's start varies widely, so the sides take turns to go first.
            rows.append({side: sides[side]() for side in sorted(sides, reverse=round_ % 2 == 1)})
            save(pd.DataFrame(rows), "sweeps_overhead")
    each = pd.DataFrame(rows).mean() / LIGHT_RUNS
    ratio = each["sweep"] / each["papermill"]
    by_round = [row["sweep"] / row["papermill"] for row in rows]
    spread = f"rounds from {min(by_round):.2f} to {max(by_round):.2f}"
    measured = f"{ratio:.2f} ({each['sweep']:.2f} s against {each['papermill']:.2f} s; {spread})"
    return _report(("time for each run, over bare papermill", "at most 1.2", measured, ratio <= 1.2))


def workers() -> pd.DataFrame:
    """Run one solver-bound sweep serially, on two workers and on Dask, and compare times and costs."""
    parameters = SOLVER_BOUND | {"solver": "highs", "plot": False}
    mtpp.compare(
        mtpp.generate(nodes=10), "search,exact", iterations=10, solver="highs", progress=False
    )  # compiles
    seconds, tables = {}, {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        file = _sweep_file(
            folder, notebook=COMPARE, parameters=parameters, grid={"seed": [*range(SOLVER_RUNS)]}
        )

        def measure(mode: str, **where: Any) -> None:
            seconds[mode], tables[mode] = _timed(partial(_swept, file, folder / mode, **where))
            rows = [table.assign(mode=mode, sweep_seconds=seconds[mode]) for mode, table in tables.items()]
            save(pd.concat(rows), "sweeps_workers")

        measure("serial", workers=1)
        measure("parallel", workers=2)
        with dask_cluster(folder) as cluster:
            measure("dask", scheduler=cluster.address)
    serial, speed_up = tables["serial"], seconds["serial"] / seconds["parallel"]
    equal = (serial["cost"] == tables["parallel"]["cost"]) & (serial["cost"] == tables["dask"]["cost"])
    times = f"{seconds['serial']:.0f} s against {seconds['parallel']:.0f} s"
    solving = f"{serial['seconds'].sum() / seconds['serial']:.0%} of it solving"
    return _report(
        (
            "speed-up with two workers",
            "at least 1.7",
            f"{speed_up:.2f} ({times}, {solving})",
            speed_up >= 1.7,
        ),
        ("equal costs: serial, parallel, Dask", "all", f"{equal.sum()} of {len(equal)}", equal.all()),
    )


def resume() -> pd.DataFrame:
    """Time a new process that finds every run done. The runs are copies of one real run's files."""
    parameters = {"nodes": 10, "solver": "highs", "plot": False}
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), Path(name, "out")
        _swept(_sweep_file(folder, notebook=COMPARE, parameters=parameters), folder / "one")
        (real,) = folder.glob("one/runs/*")
        files = {name: (real / name).read_bytes() for name in ("compare.ipynb", "results.csv")}
        file = _sweep_file(
            folder, notebook=COMPARE, parameters=parameters, grid={"seed": [*range(FINISHED_RUNS)]}
        )
        plan = plan_sweep(file, out, set())
        stored = SweepFolder(out, plan)
        stored.write_manifest()
        for run in plan.runs:
            stored.store(run, RunOutput(files, None, {}))
        seconds = _process_seconds(_SWEEP, file, out, FINISHED_RUNS)
    save(pd.DataFrame([{"runs": FINISHED_RUNS, "seconds": seconds}]), "sweeps_resume")
    return _report(
        (f"resuming {FINISHED_RUNS:,} finished runs", "under 10 s", f"{seconds:.1f} s", seconds < 10)
    )


def _sweep_file(folder: Path, **content: Any) -> Path:
    (folder / "sweep.yaml").write_text(yaml.safe_dump(content))
    return folder / "sweep.yaml"


def _swept(file: Path, out: Path, **where: Any) -> pd.DataFrame:
    outcome = mtpp.sweep(file, out, progress=False, **where)
    if not outcome.ok:
        sys.exit(str(outcome))
    return outcome.table


def _process_seconds(code: str, *arguments: object) -> float:
    command = [sys.executable, "-c", code, *map(str, arguments)]
    seconds, process = _timed(partial(subprocess.run, command, capture_output=True, text=True))
    if process.returncode:
        sys.exit(process.stderr)
    return seconds


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    value = work()
    return time.perf_counter() - began, value


def _report(*rows: tuple[str, str, str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["measure", "target", "measured", "met"])
    return table.assign(met=table["met"].map({True: "yes", False: "no"}))


if __name__ == "__main__":
    run_parts({"overhead": overhead, "workers": workers, "resume": resume})
