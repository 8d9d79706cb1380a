"""Reading a sweep's folder back, and the tables of its report."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mtpp.analysis.references import Reference
from mtpp.analysis.tables import choose_reference, gap_from
from mtpp.errors import InputError
from mtpp.experiments.sweep.csv_files import read_table
from mtpp.experiments.sweep.folder import RECORD, RUNS, newest, read_manifest
from mtpp.experiments.sweep.running import RESULTS

_COMPARISON = {"instance", "method", "status", "cost", "gap", "seconds"}
_BEHIND_GAPS = {"fingerprint", "objective", "bound", "reference", "gap_to"}
_MEANS = (
    "cost",
    "travel_cost",
    "purchase_cost",
    "fixed_cost",
    "visit_cost",
    "vehicles_used",
    "gap",
    "seconds",
)


class SweepReport(NamedTuple):
    """A sweep as stored: its grid's names, its joined results, its runs, and the machines that ran them."""

    name: str
    grid: list[str]
    table: pd.DataFrame
    runs: pd.DataFrame
    machines: pd.DataFrame

    @property
    def is_comparison(self) -> bool:
        """Whether the results have the columns of `mtpp.compare`."""
        return _COMPARISON.issubset(self.table.columns)

    @property
    def has_policies(self) -> bool:
        """Whether the results have the columns of `mtpp.compare_policies`."""
        return {"policy", "unmet"}.issubset(self.table.columns) and "policy" not in self.grid

    @property
    def settings(self) -> list[str]:
        """The parameters that vary, without the seed and the instance, over which means are taken."""
        repeats = ("seed", "instance", "method", "methods") if self.is_comparison else ("seed",)
        return [
            name for name in self.grid if name not in repeats and self.table[name].nunique(dropna=False) > 1
        ]

    @property
    def measures(self) -> list[str]:
        """The numeric columns that are results."""
        numeric = [name for name in self.table.select_dtypes("number") if name not in self.grid]
        if self.has_policies:
            return [name for name in numeric if name.removeprefix("result_") != "seed"]
        if not self.is_comparison:
            return numeric
        return [name for name in numeric if name.removeprefix("result_") in _MEANS and self.table[name].any()]

    def input_warnings(self) -> pd.DataFrame:
        """Return each instance's warnings about its input, with the number of runs that gave them."""
        return self._runs_with(["instance", "warnings"], self.table.get("warnings", pd.Series()).notna())

    def refusals(self) -> pd.DataFrame:
        """Return why each method refused an instance, with the number of runs in which it did."""
        return self._runs_with(["method", "error"], self.table.get("refused", pd.Series()).eq(True))

    def _runs_with(self, keys: list[str], chosen: pd.Series) -> pd.DataFrame:
        if not chosen.any():
            return pd.DataFrame(columns=[*keys, "runs"])
        groups = self.table[chosen].groupby(
            [key for key in keys if key in self.table], dropna=False, sort=False
        )
        return groups["run_id"].nunique().reset_index(name="runs")

    def means(self) -> pd.DataFrame:
        """Return the mean of each measure for each setting and method or policy, with the rows behind it."""
        keys = [*self.settings, *["method"] * self.is_comparison, *["policy"] * self.has_policies]
        groups = self.table.groupby(keys or (lambda _: "all"), dropna=False, sort=False)
        counts = {"rows": groups.size()}
        if self.is_comparison:
            counts["plans"] = groups["cost"].count()
            counts["optimal"] = groups["status"].agg(lambda status: (status == "optimal").sum())
        means = pd.concat([pd.DataFrame(counts), groups[self.measures].mean()], axis=1)
        return means.reset_index(drop=not keys)


def read_sweep(folder: str | os.PathLike[str]) -> SweepReport:
    """Read the folder of a sweep, finished or not.

    Each run measured its gaps alone. Here all runs on one problem share the best reference among them.
    """
    folder = Path(folder).expanduser()
    manifest = read_manifest(folder)
    try:
        table, runs = (read_table(newest(folder / name).read_bytes()) for name in (RESULTS, RUNS))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the tables in {folder} ({error}). Run the sweep again.") from None
    if _BEHIND_GAPS.issubset(table.columns):
        table = _with_shared_references(table)
    if {"visit_cost", "cost"}.issubset(table.columns):
        # Runs of release 0.1.0 have no such column, and no charges.
        table["visit_cost"] = table["visit_cost"].fillna(0 * table["cost"])
    machines = _machines(folder, runs["run_id"][runs["run_status"] == "done"])
    return SweepReport(manifest["sweep"], manifest["grid"], table, runs, machines)


def _with_shared_references(table: pd.DataFrame) -> pd.DataFrame:
    shared = {}
    for problem, rows in table.groupby("fingerprint"):
        known = rows[rows["gap_to"].isin(["optimum", "best known"])].sort_values("reference")
        listed = Reference(*known[["reference", "gap_to"]].iloc[0]) if len(known) else None
        best, bound = rows["objective"].fillna(np.inf).min(), rows["bound"].fillna(-np.inf).max()
        shared[problem] = choose_reference(best, bound, listed)
    references = [shared.get(problem) for problem in table["fingerprint"]]
    return table.assign(
        gap=np.array(list(map(gap_from, table["objective"], references)), dtype=float),
        gap_to=[reference and reference.kind for reference in references],
        reference=[reference.value if reference else np.nan for reference in references],
    )


def _machines(folder: Path, run_ids: pd.Series) -> pd.DataFrame:
    rows = []
    for run_id in run_ids:
        with suppress(OSError, ValueError, KeyError):
            record = json.loads((folder / "runs" / run_id / RECORD).read_bytes())
            rows.append({key: record["hardware"][key] for key in ("processor", "cores")} | record["versions"])
    return pd.DataFrame(rows).value_counts(dropna=False).reset_index(name="runs") if rows else pd.DataFrame()
