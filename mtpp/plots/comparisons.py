"""Charts of the table that `mtpp.compare` returns."""

import textwrap
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from mtpp import analysis
from mtpp.plan.solution import shown
from mtpp.plots import style
from mtpp.plots.layout import label_offsets
from mtpp.plots.maps import named

_PARTS = {
    "travel_cost": ("travel", style.BLUE),
    "purchase_cost": ("purchases", style.ORANGE),
    "fixed_cost": ("fixed charges", style.GREEN),
    "visit_cost": ("charges for calls", style.PINK),
}
_ALWAYS_DRAWN = ("travel_cost", "purchase_cost")
_PLAIN = "{x:g}"
# Good methods all have gaps near zero. This scale is linear there, and logarithmic further out.
_NEAR_ZERO = {"linthresh": 0.1, "linscale": 0.6}
_NO_PLAN = "No method found a plan."


def gaps(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each method's gap as a bar: the mean, where it has several rows."""
    analysis.require(table, "method", "gap")
    means = (100 * table["gap"].astype(float)).groupby(table["method"], sort=False).mean()
    with style.canvas(ax, _tall(len(means)), grid="x") as ax:
        ends = means.where(np.isfinite(means), 0)
        _bars(ax, ends, style.BLUE)
        notes = ["no plan" if np.isnan(gap) else f"{gap:.2f}%" for gap in means]
        _name_bars(ax, ends, [note + rest for note, rest in zip(notes, _missing(table), strict=True)])
        ax.set(xlabel=_gap_label(table), title="Mean gap" if len(table) > len(means) else "Gap")
    return ax


def cost_split(table: Any, ax: Axes | None = None) -> Axes:
    """Draw each method's cost as a bar of travel, purchases and charges: the mean over its rows.

    `table` may also be results: a list, or a mapping whose keys name the bars.
    """
    if not isinstance(table, pd.DataFrame):
        titled = named(table)
        rows = [[name, *(getattr(result, part) for part in ("cost", *_PARTS))] for name, result in titled]
        table = pd.DataFrame(rows, columns=["method", "cost", *_PARTS])
    analysis.require(table, "method", *_ALWAYS_DRAWN, "fixed_cost")
    # A table from an earlier release has no visit_cost.
    parts = table.reindex(columns=list(_PARTS)).astype(float).groupby(table["method"], sort=False).mean()
    ends = parts.fillna(0).cumsum(axis=1)
    drawn = [part for part in _PARTS if part in _ALWAYS_DRAWN or parts[part].any()]
    with style.canvas(ax, _tall(len(parts)), grid="x") as ax:
        for part in reversed(drawn):
            _bars(ax, ends[part], _PARTS[part][1])
            for row, (length, end) in enumerate(zip(parts[part], ends[part], strict=True)):
                if length > 0.025 * (1 + len(text := _amount(length))) * ends.max(axis=None):
                    ink = "white" if part == "travel_cost" else "black"
                    ax.text(end - length / 2, row, text, ha="center", va="center_baseline", color=ink, size=9)
        totals = parts.sum(axis=1, min_count=1)
        notes = ["no plan" if np.isnan(total) else _amount(total) for total in totals]
        _name_bars(ax, totals.fillna(0), [a + b for a, b in zip(notes, _missing(table), strict=True)])
        ax.set(xlabel="cost", title="Mean cost by part" if len(table) > len(parts) else "Cost by part")
        style.legend(ax, {_PARTS[part][0]: Patch(color=_PARTS[part][1]) for part in drawn})
    return ax


def gap_distribution(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each method's gaps as a box, with a dot for each row, the best method on top."""
    order = list(analysis.summary(table).index)
    rows = pd.DataFrame({"method": table["method"], "gap": 100 * table["gap"].astype(float)})
    rows = rows[np.isfinite(rows["gap"])]
    with style.canvas(ax, _tall(len(order)), grid="x") as ax:
        if rows.empty:
            style.say_instead(ax, _NO_PLAN)
            return ax
        groups = [rows["gap"][rows["method"] == method] for method in order]
        ax.boxplot(
            groups,
            positions=range(len(order)),
            orientation="horizontal",
            widths=0.6,
            showfliers=False,
            patch_artist=True,
            boxprops={"facecolor": "#CFE6F5", "edgecolor": style.MUTED},
            whiskerprops={"color": style.MUTED},
            capprops={"color": style.MUTED},
            medianprops={"color": style.VERMILION, "linewidth": 2},
        )
        for row, group in enumerate(groups):
            heights = row + np.linspace(-0.2, 0.2, len(group) + 2)[1:-1]
            ax.scatter(group, heights, s=11, color=style.BLUE, alpha=0.7, linewidths=0, zorder=3)
        if rows["gap"].max() > 50:
            ax.set_xscale("symlog", **_NEAR_ZERO)
            ax.xaxis.set_major_formatter(_PLAIN)
            ax.set_xlim(min(rows["gap"].min(), 0) * 1.3 - 0.02, rows["gap"].max() * 1.3)
        _name_rows(ax, order, _missing(table).loc[order])
        ax.set(xlabel=_gap_label(table), title="Gaps over the instances")
    return ax


def gap_against_time(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each method's mean gap against its mean time, and join the methods that none beats on both."""
    rows = analysis.summary(table)
    rows = rows[np.isfinite(rows["mean gap %"])].sort_values("mean seconds")
    with style.canvas(ax, (7.6, 4.8) if len(rows) > 10 else (6.8, 3.8), grid="both") as ax:
        if rows.empty:
            style.say_instead(ax, _NO_PLAN)
            return ax
        points = np.column_stack([rows["mean seconds"].clip(lower=1e-5), rows["mean gap %"]])
        unbeaten = points[:, 1] < np.minimum.accumulate([np.inf, *points[:-1, 1]])
        (edge,) = ax.step(
            *points[unbeaten].T, "o-", where="post", color=style.VERMILION, linewidth=1, zorder=4
        )
        ax.scatter(*points[~unbeaten].T, color=style.BLUE, zorder=3)
        ax.set(xscale="log", xlabel="mean seconds", ylabel=f"mean {_gap_label(table)}")
        if points[:, 1].max() > 2:
            ax.set_yscale("symlog", **_NEAR_ZERO)
            ax.yaxis.set_major_formatter(_PLAIN)
        ax.set_title("Gap against time")
        ax.margins(0.12, 0.17)
        ax.xaxis.set_major_formatter(_PLAIN)
        ax.xaxis.set_minor_formatter(NullFormatter())
        low, high = ax.get_xlim()
        ax.set_xlim(min(low, high / 12), high * (high / low) ** 0.2)
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        _label_points(ax, points, [style.short(name) for name in rows.index])
        style.legend(
            ax,
            {"no method is both faster and better": edge},
            loc="upper center",
            bbox_to_anchor=(0.5, -0.13),
            borderpad=0,
        )
    return ax


def performance_profile(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    measure: str = "objective",
    methods: Iterable[str] | None = None,
) -> Axes:
    """Draw, for each method, the share of instances on which it is within a factor of the best.

    After Dolan and Moré (2002). `measure` is ``objective`` or ``seconds``. `methods` picks the curves
    to draw; the best is still taken over the whole table.
    """
    ratios = analysis.ratios(table, measure=measure)
    names = list(analysis.summary(table).index if methods is None else methods)
    analysis.require(ratios, *names)
    ratios = ratios[names]
    with style.canvas(ax, (7.4, 4.2), grid="both") as ax:
        if ratios.empty:
            style.say_instead(ax, _NO_PLAN)
            return ax
        end = 1 + max(0.01, ratios[np.isfinite(ratios)].max(axis=None) - 1) * 1.05
        entries = {}
        for index, method in enumerate(names):
            factors = np.unique([1, *ratios[method][np.isfinite(ratios[method])], end])
            shares = [(ratios[method] <= factor).mean() for factor in factors]
            look = {"color": style.colour(index), "linestyle": style.dashes(index), "markevery": [0]}
            (entries[style.short(method)],) = ax.step(
                factors, shares, where="post", marker=style.marker(index), markersize=5, **look
            )
        ax.set(xlabel=f"{measure} as a multiple of the best", ylabel="share of the instances")
        ax.set(xscale="log" if end > 10 else "linear", ylim=(-0.03, 1.03), title="Performance profile")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        style.legend(ax, entries)
    return ax


def wins(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw on how many instances each method has the best plan, alone or tied."""
    rows = analysis.summary(table).sort_values(["wins", "sole wins"], ascending=False)
    with style.canvas(ax, _tall(len(rows)), grid="x") as ax:
        colours = {"alone": style.VERMILION, "tied": style.BLUE}
        _bars(ax, rows["wins"], colours["tied"])
        _bars(ax, rows["sole wins"], colours["alone"])
        _name_bars(ax, rows["wins"], [str(count) for count in rows["wins"]])
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set(xlabel=f"instances with the best plan, of {len(analysis.ratios(table))}", title="Wins")
        style.legend(ax, {name: Patch(color=colour) for name, colour in colours.items()})
    return ax


def _tall(rows: int) -> tuple[float, float]:
    return 6.8, 1.3 + rows * (0.36 if rows <= 10 else 0.24)


def _amount(value: float) -> str:
    return shown(round(value, 1) if value >= 10 else round(value, 3))


def _gap_label(table: pd.DataFrame) -> str:
    kinds = table["gap_to"].dropna().unique() if "gap_to" in table else []
    return f"gap to the {style.literal(' or '.join(kinds)) or 'reference'} (%)"


def _missing(table: pd.DataFrame) -> pd.Series:
    """Note, for each method, where its figures cover only some of its rows."""
    counts = table.groupby("method", sort=False)["cost"].agg(["count", "size"])
    notes = [f" ({plans} of {rows})" if 0 < plans < rows else "" for plans, rows in counts.to_numpy()]
    return pd.Series(notes, index=counts.index)


def _bars(ax: Axes, lengths: pd.Series, colour: str) -> None:
    rows = np.arange(len(lengths))
    sns.barplot(x=lengths.to_numpy(float), y=rows, orient="h", color=colour, saturation=1, width=0.7, ax=ax)


def _name_rows(ax: Axes, names: Any, notes: Any = None) -> None:
    notes = [""] * len(names) if notes is None else notes
    ax.set_yticks(
        range(len(names)), [style.short(name) + note for name, note in zip(names, notes, strict=True)]
    )
    ax.set(ylabel="", ylim=(max(len(names), 1) - 0.5, -0.5))
    ax.tick_params(axis="y", length=0)


def _name_bars(ax: Axes, ends: pd.Series, notes: list[str]) -> None:
    for row, (end, note) in enumerate(zip(ends, notes, strict=True)):
        ax.annotate(
            note, (max(end, 0), row), (4, 0), textcoords="offset points", va="center_baseline", size=9
        )
    _name_rows(ax, ends.index)
    ax.set_xlim(1.1 * min([0, *ends]), 1.18 * max([0, *ends]) or 1)


def _label_points(ax: Axes, points: np.ndarray, names: list[str]) -> None:
    """Name the points of a chart, clear of its first line. Points that are close together share a label."""
    ax.get_ylim()  # updates the limits, which the transform needs
    spots, corners = (
        ax.transData.transform(places) * 72 / ax.figure.dpi
        for places in (points, ax.lines[0].get_path().vertices)
    )
    groups: dict[int, list[str]] = {}
    for index, name in enumerate(names):
        first = next((other for other in groups if np.hypot(*(spots[other] - spots[index])) < 7), index)
        groups.setdefault(first, []).append(name)
    labels = [textwrap.wrap(", ".join(group), 34, break_on_hyphens=False) for group in groups.values()]
    sizes = np.array([(4.8 * max(map(len, lines), default=0), 9.5 * len(lines)) for lines in labels])
    line = [np.linspace(start, end, 60) for start, end in pairwise(corners)]
    frame = ax.bbox.get_points() * 72 / ax.figure.dpi
    offsets = label_offsets(spots[list(groups)], np.full(len(groups), 5.0), sizes, [spots, *line], frame)
    for index, lines, offset in zip(groups, labels, offsets, strict=True):
        text = "\n".join(lines)
        ax.annotate(
            text, points[index], offset, textcoords="offset points", ha="center", va="center", size=8.5
        )
