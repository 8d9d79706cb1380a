"""What a sweep returns, and its summary for people."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from mtpp.experiments.sweep.csv_files import read_table
from mtpp.experiments.sweep.folder import RUNS, newest
from mtpp.experiments.sweep.merge import Stored, grid_cells, results_csv, runs_csv
from mtpp.experiments.sweep.planning import Plan, PlannedRun
from mtpp.experiments.sweep.running import RESULTS

if TYPE_CHECKING:
    import pandas as pd

_FAILURES_SHOWN = 5


@dataclass(frozen=True, repr=False)
class SweepOutcome:
    """The state of a sweep. Printing it gives a summary, and for a dry run the list of runs.

    Attributes
    ----------
    skipped
        How many runs were done before.
    interrupted
        Whether Ctrl-C ended the sweep.
    error
        What else ended it early, such as a full disk.
    """

    _plan: Plan
    _stored: Stored
    folder: Path
    skipped: int
    dry_run: bool = False
    interrupted: bool = False
    error: str | None = None

    @property
    def done(self) -> int:
        return sum(kept.done for _, kept in self._stored if kept)

    @property
    def failed(self) -> int:
        return sum(not kept.done for _, kept in self._stored if kept)

    @property
    def ok(self) -> bool:
        """Whether every run is done and stored; always true of a dry run."""
        return self.dry_run or (self.done == len(self._stored) and not self.error and not self.interrupted)

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """A row for each run, as in ``runs.csv``."""
        return read_table(runs_csv(self._plan, self._stored))

    @cached_property
    def table(self) -> "pd.DataFrame":
        """The joined results, as in ``results.csv``."""
        return read_table(results_csv(self._plan, self._stored))

    def __repr__(self) -> str:
        return "\n".join(self._listing() if self.dry_run else self._summary())

    def _listing(self) -> Iterator[str]:
        for run, kept in self._stored:
            state = "to do" if not kept else "done" if kept.done else "retry"
            yield f"{state:5}  {self._named(run)}"
        total = len(self._stored)
        yield f"{_count(total, 'run')}: {self.done} done, {total - self.done} to do. Nothing was run."

    def _summary(self) -> Iterator[str]:
        total = len(self._stored)
        left = total - self.done - self.failed
        counts = [f"{self.done} done" + f" ({self.skipped} of them before)" * bool(self.skipped)]
        counts += [f"{self.failed} failed"] * bool(self.failed)
        counts += [f"{left} to do"] * bool(left)
        yield f"{_count(total, 'run')}: {', '.join(counts)}."
        failures = [(run, kept) for run, kept in self._stored if kept and not kept.done]
        for run, kept in failures[:_FAILURES_SHOWN]:
            yield f"  {self._named(run)}: {kept.record['error'].splitlines()[0]:.300}"
        if len(failures) > _FAILURES_SHOWN:
            yield f"  The other failures are in {newest(self.folder / RUNS)}."
        if self.interrupted or self.error:
            yield f"{self.error or 'Interrupted.'} Run the sweep again to go on."
        finished = [kept for _, kept in self._stored if kept and kept.done]
        rows = [row for kept in finished for row in kept.rows]
        if not self.error:
            yield f"{_count(len(rows), 'row')} in {newest(self.folder / RESULTS)}"
        for path in (self.folder / RESULTS, self.folder / RUNS):
            if newest(path) != path:
                yield (
                    f"{path.name} is open in another program, so the new table is {newest(path).name}. "
                    "Close it and run the sweep again to replace it."
                )
        if warned := sum(any(row.get("warnings") for row in kept.rows) for kept in finished):
            yield f"The input gave warnings in {_count(warned, 'run')}; see the column warnings."
        if silent := sum(RESULTS not in kept.record["files"] for kept in finished):
            yield f"{_count(silent, 'run')} wrote no {RESULTS}."
        errors = [row for row in rows if row.get("status") == "unknown" and row.get("error")]
        if refused := sum(row.get("refused") == "True" for row in errors):
            yield f"A method cannot handle the instance in {_count(refused, 'row')}; see the column error."
        if failed := len(errors) - refused:
            yield f"A method failed in {_count(failed, 'row')}; see the column error."
        if len(versions := {kept.record.get("versions", {}).get("mtpp", "?") for kept in finished}) > 1:
            yield f"The runs come from several versions of mtpp: {', '.join(sorted(versions))}."

    def _named(self, run: PlannedRun) -> str:
        return " ".join([run.id, *(f"{name}={cell}" for name, cell in grid_cells(self._plan, run).items())])


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
