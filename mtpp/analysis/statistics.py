"""Statistics over the table of `mtpp.compare`, and its export.

Several seeds of one method on one instance count as one observation, their mean.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mtpp.errors import InputError, suggestion
from mtpp.formats.files import blamed_on, write_files
from mtpp.formats.tables.delimited import delimited_bytes

__all__ = ["export", "intervals", "paired_tests", "ratios", "summary"]

_TIE = 1e-9
_LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these would be read as part of the line break before them.
    "[": "{[}",
    "*": "{*}",
}


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each method: plans found, gaps in percent, wins and time, the best method first.

    A win is an instance on which no method does better; a sole win, one on which all others do worse.
    Gaps are over the plans found, so a method with fewer plans stands lower whatever its gaps.
    """
    require(table, "gap", "seconds")
    best = ratios(table) <= 1 + _TIE
    scores = _per_instance(table, "objective")
    gaps = (100 * _per_instance(table, "gap")).where(np.isfinite(scores))
    columns = {
        "plans": np.isfinite(scores).sum(),
        "mean gap %": gaps.mean(),
        "median gap %": gaps.median(),
        "worst gap %": gaps.max(),
        "wins": best.sum(),
        "sole wins": best[best.sum(axis=1) == 1].sum(),
        "mean seconds": table.groupby("method")["seconds"].mean(),
    }
    rows = pd.DataFrame(columns).rename_axis("method")
    return rows.sort_values(["plans", "mean gap %", "mean seconds"], ascending=[False, True, True])


def ratios(table: pd.DataFrame, *, measure: str = "objective") -> pd.DataFrame:
    """Return each method's `measure` over the best one, by instance and method; inf with no plan.

    Instances on which no method has a plan are left out.
    """
    scores = _per_instance(table, measure)
    scores = scores[np.isfinite(scores).any(axis=1)]
    best = scores.min(axis=1)
    return scores.div(best, axis=0).mask(scores.eq(best, axis=0), 1.0)


def paired_tests(table: pd.DataFrame, *, baseline: str) -> pd.DataFrame:
    """Test each method against `baseline` with Wilcoxon's two-sided signed-rank test.

    The pairs are the relative differences in objective, on the instances where both have a plan; ties
    are dropped. ``p (Holm)`` is corrected for the number of methods tested.
    """
    from scipy.stats import wilcoxon

    scores = _per_instance(table, "objective")
    if baseline not in scores:
        raise InputError(f"The table has no method {baseline!r}.{suggestion(baseline, scores.columns)}")
    rows = {}
    for method in scores.columns.drop(baseline):
        pairs = scores[[method, baseline]].to_numpy()
        own, base = pairs[np.isfinite(pairs).all(axis=1)].T
        larger = np.maximum(own, base)
        # Rounded, so that floating-point error neither breaks a tie nor orders two equal differences.
        change = ((own - base) / np.where(larger > 0, larger, 1)).round(9)
        p = wilcoxon(change[change != 0]).pvalue if change.any() else 1.0
        rows[method] = ((change < 0).sum(), (change == 0).sum(), (change > 0).sum(), p)
    tests = pd.DataFrame.from_dict(rows, orient="index", columns=["better", "tied", "worse", "p"])
    tests = tests.rename_axis("method").sort_values("p", kind="stable")
    tests["p (Holm)"] = (tests["p"] * np.arange(len(tests), 0, -1)).cummax().clip(upper=1)
    return tests


def intervals(table: pd.DataFrame, value: str, *, by: str | Sequence[str]) -> pd.DataFrame:
    """Return the mean of `value` in each group, with its 95% confidence interval by Student's t."""
    from scipy.special import stdtrit

    keys = [by] if isinstance(by, str) else list(by)
    require(table, value, *keys)
    groups = table.groupby(keys)[value]
    mean, count = groups.mean(), groups.count()
    half = groups.sem() * stdtrit(count - 1, 0.975)
    return pd.DataFrame({"count": count, "mean": mean, "low": mean - half, "high": mean + half})


def export(table: pd.DataFrame, path: str | os.PathLike[str]) -> Path:
    """Write a table as ``.csv``, or as ``.tex`` for LaTeX's booktabs, and return the path.

    Names stay text. In CSV, an apostrophe stands before text that a spreadsheet would take for a formula.
    """
    path = Path(path)
    if path.suffix.lower() not in (".csv", ".tex"):
        raise InputError(f"A table is exported as .csv or .tex, not as {path.name!r}.")
    plain_index = table.index.names == [None] and pd.api.types.is_integer_dtype(table.index)
    flat = table if plain_index else table.reset_index()
    rows = [list(flat.columns), *flat.astype(object).where(flat.notna(), None).to_numpy().tolist()]
    content = delimited_bytes(rows) if path.suffix.lower() == ".csv" else _latex(rows, flat.dtypes).encode()
    with blamed_on(path):
        write_files({path: content})
    return path


def require(table: pd.DataFrame, *columns: str) -> None:
    """Refuse anything but a table with these columns."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Give a table, as mtpp.compare returns one, not a {type(table).__name__}.")
    for column in columns:
        if column not in table:
            raise InputError(f"The table has no column {column!r}.{suggestion(column, table.columns)}")


def _per_instance(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return the mean over seeds by instance and method, with inf unless every seed gave a plan."""
    require(table, "instance", "method", "cost", measure)
    values = table[measure].astype(float).where(table["cost"].notna(), np.inf)
    # Joined sweeps repeat a name for different fleets; the fingerprint tells those apart.
    keys = [table[key] for key in ("instance", "fingerprint", "method") if key in table]
    means = values.groupby(keys, sort=False, dropna=False).agg(lambda group: group.to_numpy().mean())
    scores = means.unstack("method", fill_value=np.inf).reindex(columns=table["method"].unique())
    return scores.droplevel("fingerprint") if "fingerprint" in table else scores


def _latex(rows: list[list[Any]], kinds: pd.Series) -> str:
    sides = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in kinds)
    head, *body = (" & ".join(map(_latex_cell, row)) + r" \\" for row in rows)
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _latex_cell(value: object) -> str:
    if value is None:
        return "--"
    if isinstance(value, float):
        return f"{value:.2g}" if 0 < abs(value) < 0.1 else f"{value:.2f}"
    return "".join(_LATEX.get(letter, letter) for letter in " ".join(str(value).split()))
