"""One column of a table against another, with intervals where rows repeat."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from mtpp import analysis
from mtpp.plan.solution import shown
from mtpp.plots import style


def trend(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    x: str,
    y: str,
    hue: str | None = None,
    log: bool = False,
    title: str | None = None,
) -> Axes:
    """Draw the mean of column `y` by column `x`, for each value of `hue`: lines, or bars where `x` is text.

    Where a point has several rows, a whisker shows the 95% interval of its mean. `log` scales the y axis.
    On it, positive values get geometric means, whose intervals stay above zero.
    """
    analysis.require(table, x, y, *([hue] if hue else []))
    numeric = pd.api.types.is_any_real_numeric_dtype(table[x])
    ticks = list(np.sort(table[x].dropna().unique()) if numeric else table[x].dropna().unique())
    places = {tick: float(tick if numeric else place) for place, tick in enumerate(ticks)}
    geometric = log and bool((table[y].dropna() > 0).all())
    series = [(y, table)]
    if hue:
        # Categories keep their colours from chart to chart, whichever of them have rows.
        names = table[hue].cat.categories if table[hue].dtype == "category" else table[hue].dropna().unique()
        series = [(name, table[table[hue] == name]) for name in names]
    with style.canvas(ax) as ax:
        entries: dict[str, object] = {}
        repeated = False
        for index, (name, rows) in enumerate(series):
            if rows.empty:
                continue
            means = _means(rows, x, y, geometric).rename(places).sort_index()
            repeated |= bool((means["count"] > 1).any())
            spots, colour = means.index.to_numpy(float), style.colour(index)
            if numeric:
                look = {"linestyle": style.dashes(index), "marker": style.marker(index), "markersize": 5}
                (entries[style.short(name)],) = ax.plot(spots, means["mean"], color=colour, **look)
            else:
                width = 0.8 / len(series)
                spots = spots - 0.4 + width * (index + 0.5)
                bars = entries[style.short(name)] = ax.bar(spots, means["mean"], width, color=colour)
                if len(ticks) * len(series) <= 20 and not repeated:
                    ax.bar_label(bars, fmt="{:.1f}", fontsize=8.5, padding=2)
                    ax.margins(y=0.1)
            whiskers = [means["mean"] - means["low"], means["high"] - means["mean"]]
            ax.errorbar(
                spots, means["mean"], whiskers, fmt="none", ecolor=colour if numeric else style.INK, capsize=3
            )
        if not numeric:
            ax.set_xticks(
                list(places.values()), [style.short(tick) for tick in ticks], rotation=30, ha="right"
            )
        elif len(ticks) < 2 or np.diff(ticks).min() > np.ptp(ticks) / 13:
            ax.set_xticks(list(places.values()), [shown(place) for place in places.values()])
        if log and (table[y] > 0).any():
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
            low, high = ax.get_ylim()
            if high > 5 * low:
                ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
            ax.yaxis.set_minor_formatter(
                NullFormatter() if high > 5 * low else ax.yaxis.get_major_formatter()
            )
        across, up = (style.literal(column).replace("_", " ") for column in (x, y))
        heading = f"{up[:1].upper()}{up[1:]} by {across}"
        heading += f": {'geometric ' * geometric}mean and 95% interval" * repeated
        ax.set(xlabel=across, ylabel=up, title=heading if title is None else style.literal(title))
        style.legend(ax, entries if hue else {})
    return ax


def _means(rows: pd.DataFrame, x: str, y: str, geometric: bool) -> pd.DataFrame:
    if not geometric:
        return analysis.intervals(rows, y, by=x)
    logs = analysis.intervals(rows.assign(logarithm=np.log(rows[y].astype(float))), "logarithm", by=x)
    return logs.assign(**{name: np.exp(logs[name]) for name in ("mean", "low", "high")})
