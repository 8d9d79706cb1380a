"""The two tables of a sweep, rebuilt from its stored runs: a row for each run, and all their results."""

import json
from typing import Any

from mtpp.experiments.sweep.csv_files import csv_bytes
from mtpp.experiments.sweep.folder import StoredRun
from mtpp.experiments.sweep.planning import Plan, PlannedRun

Stored = list[tuple[PlannedRun, StoredRun | None]]


def runs_csv(plan: Plan, stored: Stored) -> bytes:
    """Return each run with its parameters and its state: done, failed or to do."""
    rows = []
    for run, kept in stored:
        record = kept.record if kept else {"status": "to do"}
        state = {f"run_{key}": record.get(key) for key in ("status", "seconds", "error")}
        rows.append({"run_id": run.id} | grid_cells(plan, run) | state)
    return csv_bytes(list(rows[0]), rows)


def results_csv(plan: Plan, stored: Stored) -> bytes:
    """Return the rows of the finished runs, each behind its run's grid parameters.

    A result column named like a parameter is dropped where it only repeats it, and otherwise kept as
    ``result_NAME``: the parameter fixed_cost is for one vehicle, the column is for all of them.
    """
    pairs = [
        ({"run_id": run.id} | grid_cells(plan, run), row) for run, kept in stored if kept for row in kept.rows
    ]
    front = ["run_id", *plan.varied]
    columns = {name: name for _, row in pairs for name in row}
    for name in [name for name in front if name in columns]:
        if all(_same(cells[name], row[name]) for cells, row in pairs if name in row):
            del columns[name]
            continue
        while columns[name] in (*front, *columns):
            columns[name] = f"result_{columns[name]}"
    rows = [cells | {new: row.get(old) for old, new in columns.items()} for cells, row in pairs]
    return csv_bytes([*front, *columns.values()], rows)


def grid_cells(plan: Plan, run: PlannedRun) -> dict[str, str]:
    """Return the run's value of each varied parameter, as text."""
    return {name: _cell(run.parameters.get(name)) for name in plan.varied}


def _cell(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else str(value)


def _same(first: str, second: str) -> bool:
    try:
        return first == second or float(first) == float(second)
    except ValueError:
        return False
