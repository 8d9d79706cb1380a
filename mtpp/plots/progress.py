"""How the best plan and the bound changed during a solve."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mtpp.plots import style
from mtpp.plots.maps import named
from mtpp.solving.result import Result


def convergence(results: Result | Iterable[Result] | Mapping[Any, Result], ax: Axes | None = None) -> Axes:
    """Draw the best objective of each result against time, and its bound where it has one."""
    with style.canvas(ax) as ax:
        entries = {}
        for index, (name, result) in enumerate(named(results)):
            seconds, best, bound = np.array(result.trace, dtype=float).reshape(-1, 3).T
            for values, label, line in ((best, "best plan", style.dashes(index)), (bound, "bound", ":")):
                if np.isfinite(values).any():
                    (entries[f"{style.short(name)}: {label}"],) = ax.step(
                        seconds,
                        values,
                        where="post",
                        color=style.colour(index),
                        linestyle=line,
                        marker=style.marker(index),
                        markevery=[-1],
                    )
        if not entries:
            style.say_instead(ax, "No plan and no bound were found.")
        ax.set(xlabel="seconds", ylabel="objective", title="Best plan and bound during the solve")
        ax.set_xlim(left=0)
        style.legend(ax, entries)
    return ax
