"""The Pareto front of travel against purchases."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from mtpp.plan.solution import shown
from mtpp.plots import style

if TYPE_CHECKING:
    from mtpp.solving.front import Front


def pareto_front(front: "Front", ax: Axes | None = None, *, title: str | None = None) -> Axes:
    """Draw the purchases of each plan of a front against its travel, and mark the least-total plan."""
    with style.canvas(ax, (6.8, 4.5), grid="both") as ax:
        best = front.least_total.solution if front.least_total else None
        if best is None:
            style.say_instead(ax, front.reason or "The front has no plan.")
            return ax
        travel, purchases = np.array(front.points, dtype=float).T
        spot = (best.travel_cost + best.fixed_cost + best.visit_cost, best.purchase_cost)
        dot = 5 if len(front) <= 60 else 3
        (plans,) = ax.step(travel, purchases, "o-", where="post", color=style.BLUE, linewidth=1, ms=dot)
        (star,) = ax.plot(*spot, "*", color=style.VERMILION, markersize=16, markeredgecolor="white")
        level = ax.axline(spot, slope=-1, color=style.MUTED, linestyle="--", linewidth=0.9, zorder=1)
        caveat = "" if front.complete else ", not proved complete"
        entries = {
            f"{len(front)} plan{'s' * (len(front) > 1)}{caveat}": plans,
            f"least total, {shown(best.cost)}": star,
            "the same total": level,
        }
        style.legend(ax, entries, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, borderpad=0)
        parts = ["travel"] * bool(front.instance.travel.any())
        parts += ["fixed charges"] * any(result.fixed_cost for result in front)
        parts += ["charges for calls"] * any(result.visit_cost for result in front)
        against = "travel" if "travel" in parts else "charges"
        heading = f"{style.short(front.instance.name)}: {against} against purchases"
        ax.set(
            xlabel=" + ".join(parts) or "travel",
            ylabel="purchases",
            title=heading if title is None else style.literal(title),
        )
    return ax
