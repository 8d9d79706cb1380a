"""From a sweep file to its checked list of runs, each named by a hash of all that decides its outcome."""

import hashlib
import itertools
import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtpp.errors import InputError, whole_number
from mtpp.experiments.comparison import expanded
from mtpp.experiments.sweep.inputs import InputFile, InputFinder
from mtpp.experiments.sweep.parameters import (
    COMPUTED,
    Notebook,
    check_names,
    declared_parameters,
    read_notebook,
)
from mtpp.experiments.sweep.sweep_file import SweepFile, read_sweep_file
from mtpp.experiments.sweep.validation import Validator
from mtpp.problem.benchmark_recipes import after_prefix

MAX_RUNS = 10_000
RUN_COLUMNS = ("run_id", "run_status", "run_seconds", "run_error")


@dataclass(frozen=True, kw_only=True)
class PlannedRun:
    """One combination. `parameters` are as the user wrote them; `injected` point to the run's own files."""

    id: str
    parameters: dict[str, Any]
    injected: dict[str, Any]
    files: list[InputFile]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A checked sweep. `varied` names the parameters that get a column."""

    name: str
    notebook_name: str
    notebook_text: str
    notebook_hash: str
    varied: list[str]
    runs: list[PlannedRun]
    threads: int
    timeout: float


def plan_sweep(path: Path, out: Path, outputs: set[str]) -> Plan:
    """Read and check the whole sweep, and list its runs. The files in `outputs` are not taken for inputs."""
    sweep = read_sweep_file(path)
    try:
        return _Planner(sweep, out, outputs).plan()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Planner:
    def __init__(self, sweep: SweepFile, out: Path, outputs: set[str]) -> None:
        self.sweep, self.outputs = sweep, outputs
        self.finder = InputFinder(sweep.path.parent, out)
        self.notebook_path = self.finder.path(sweep.notebook)
        self.notebook = read_notebook(self.notebook_path)
        self.declared = declared_parameters(self.notebook, self.notebook_path.name)
        self.defaults = {name: value for name, value in self.declared.items() if _is_plain(value)}
        self.notebook_hash = cells_hash(self.notebook)
        self.first_hash, self.first_parameters = _first_edition(self.notebook, self.declared)
        self.common_files = self.finder.beside(sweep.inputs)
        self.staged: dict[tuple[str, str], tuple[str, list[InputFile]]] = {}

    def plan(self) -> Plan:
        sweep = self.sweep
        written = [*sweep.grid.items()]
        written += [
            (name, [value]) for part in (sweep.parameters, *sweep.cases) for name, value in part.items()
        ]
        check_names((name for name, _ in written), self.declared, self.notebook_path.name)
        if taken := [name for name, _ in written if name in ("output_dir", *RUN_COLUMNS)]:
            raise InputError(f"{taken[0]} is set by the sweep for each run. Leave it out.")
        blocks = [self._axes(case) for case in sweep.cases]
        size = sum(math.prod(map(len, axes.values())) for axes in blocks)
        if size > MAX_RUNS:
            raise InputError(f"the grid has {size:,} runs, and the most is {MAX_RUNS:,}. Split the sweep.")
        validator = self._validator()
        for name, values in written:
            for value in values:
                validator.check(name, value)

        varied = dict.fromkeys(name for case in sweep.cases for name in case)
        varied |= dict.fromkeys(name for axes in blocks for name in axes if len(axes[name]) > 1)
        varied |= dict.fromkeys(sweep.grid)
        runs: dict[str, PlannedRun] = {}
        for axes in blocks:
            for combination in itertools.product(*axes.values()):
                validator.check_together(given := dict(zip(axes, combination, strict=True)))
                run = self._run(given)
                runs.setdefault(run.id, run)
        return Plan(
            name=sweep.path.name,
            notebook_name=self.notebook_path.name,
            notebook_text=json.dumps(self.notebook),
            notebook_hash=self.notebook_hash,
            varied=list(varied),
            runs=list(runs.values()),
            threads=max(
                whole_number("threads", run.injected.get("threads") or 1, minimum=1) for run in runs.values()
            ),
            timeout=sweep.timeout,
        )

    def _axes(self, case: dict[str, Any]) -> dict[str, list[Any]]:
        axes = {name: [value] for name, value in (self.sweep.parameters | case).items()} | self.sweep.grid
        if "instance" in axes:
            axes["instance"] = [
                match
                for value in expanded(axes["instance"])
                for match in (self.finder.matches(value) if _may_be_path(value) else [value])
            ]
        return axes

    def _validator(self) -> Validator:
        code = [cell["source"] for cell in self.notebook["cells"] if cell["cell_type"] == "code"]
        code += [
            file.read().decode(errors="replace") for file in self.common_files if file.place.endswith(".py")
        ]
        return Validator("\n".join(code), self.declared)

    def _run(self, given: dict[str, Any]) -> PlannedRun:
        if "threads" in self.declared and given.get("threads") is None:
            given["threads"] = 1
        files = list(self.common_files)
        injected = {name: self._localised(name, value, files) for name, value in given.items()}
        for name, value in self.defaults.items():
            if name not in given and isinstance(value, str):
                # A default that names a file means one beside the notebook.
                beside = os.path.abspath(self.notebook_path.parent / value)
                is_file = Path(value).suffix and name != "output_dir" and os.path.isfile(beside)
                if is_file or (name == "instance" and value and os.path.exists(beside)):
                    injected[name] = self._localised(name, beside, files)
        if "output_dir" in self.declared:
            injected["output_dir"] = "."
        # With the defaults filled in, a new axis of the grid finds the runs that were done without it.
        values = {
            name: value
            for name, value in (self.defaults | injected).items()
            if name in self.first_parameters or value != self.declared[name]
        }
        identity = [self.first_hash, values, sorted(file[1:] for file in files)]
        parameters = {name: value for name, value in self.defaults.items() if name != "output_dir"} | given
        return PlannedRun(id=_digest(identity)[:16], parameters=parameters, injected=injected, files=files)

    def _localised(self, name: str, value: Any, files: list[InputFile]) -> Any:
        """Point a value that names a file to the run's copy, and add that file to `files`."""
        if name == "ignore" and "free_travel" in self.declared:
            return value  # as in mtpp.read, it names files within the instance's folder
        if isinstance(value, list | dict):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            inner = {
                key: self._localised(f"{name}.{place}", item, files)
                for place, (key, item) in enumerate(items)
            }
            return inner if isinstance(value, dict) else list(inner.values())
        if not _may_be_path(value):
            return value
        if (name, value) not in self.staged:
            self.staged[name, value] = value, []
            if name == "instance" or (self.finder.names_a_file(value) and value not in self.outputs):
                place = f"inputs/{name}/{Path(os.path.abspath(self.finder.path(value))).name}"
                self.staged[name, value] = place, self.finder.files(value, place)
        place, found = self.staged[name, value]
        files += found
        return place


def cells_hash(notebook: Notebook) -> str:
    """Hash what a notebook says, without its outputs."""
    return _digest(
        [(cell["cell_type"], cell["source"], cell["metadata"]["tags"]) for cell in notebook["cells"]]
    )


def _first_edition(notebook: Notebook, declared: dict[str, Any]) -> tuple[str, list[str]]:
    """Return the hash and the parameters of the earliest notebook that gives the same results.

    A bundled notebook names that one in its metadata, so that finished runs outlast an upgrade. The claim
    holds only for the cells that it was made for: after any edit, the notebook stands for itself.
    """
    own = cells_hash(notebook)
    match notebook["metadata"].get("mtpp"):
        case {"cells": cells, "resumes": {"cells": str(first), "parameters": list(names)}} if cells == own:
            return first, names
    return own, list(declared)


def _may_be_path(value: Any) -> bool:
    return bool(value) and isinstance(value, str) and after_prefix(value) is None


def _is_plain(value: Any) -> bool:
    try:
        return value is not COMPUTED and bool(json.dumps(value, sort_keys=True))
    except TypeError:
        return False


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
