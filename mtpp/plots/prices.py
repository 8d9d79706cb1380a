"""The price matrix, with a plan's purchases marked."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch, Rectangle

from mtpp.plan.listing import vehicle_name
from mtpp.plan.solution import shown
from mtpp.plots import style
from mtpp.plots.maps import instance_and_plan
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Label
from mtpp.solving.result import Result

_WRITTEN_OUT = 30
_ALL_MARKETS = 40
# Prices are grey, since the colours stand for vehicles.
_SHADES = LinearSegmentedColormap.from_list("prices", ["#F1F1F1", "#8C8C8C"]).with_extremes(bad="white")


def price_matrix(
    subject: Result | Instance, ax: Axes | None = None, *, plan: Any = None, title: str | None = None
) -> Axes:
    """Draw the prices by market and product, and mark each purchase in its vehicle's colour.

    A white cell is no offer, and a market's charge for a call follows its name. Of more than 40 markets,
    only the ones that the plan visits are shown.
    """
    instance, solution = instance_and_plan(subject, plan)
    routes = solution.routes if solution else ()
    markets, heading = list(instance.markets), "Unit prices" + " and purchases" * bool(routes)
    if routes and len(markets) > _ALL_MARKETS:
        visited = {stop for route in routes for stop in route.stops}
        markets = [market for market in markets if market in visited]
        heading += ", at the visited markets"
    prices = np.ma.masked_invalid(instance.prices[[instance.position[market] for market in markets]])
    rows, columns = prices.shape
    written = max(rows, columns) <= _WRITTEN_OUT
    size = (np.clip(2.6 + 0.36 * columns, 5.6, 11), np.clip(1.4 + 0.27 * rows, 3, 7.5))
    row_of = {market: row for row, market in enumerate(markets)}
    column_of = {product: column for column, product in enumerate(instance.products)}
    buyers: dict[tuple[int, int], list[int]] = {}
    for vehicle, route in enumerate(routes):
        for item in route.purchases:
            buyers.setdefault((row_of[item.market], column_of[item.product]), []).append(vehicle)
    with style.canvas(ax, size, grid=None) as ax:
        image = ax.imshow(prices, cmap=_SHADES, aspect="auto", interpolation="nearest")
        for (row, column), vehicles in buyers.items():
            for place, vehicle in enumerate(vehicles):
                corner = (column - 0.5 + place / len(vehicles), row - 0.5)
                ax.add_patch(Rectangle(corner, 1 / len(vehicles), 1, color=style.colour(vehicle), lw=0))
        if written:
            _write_prices(ax, prices, buyers)
        else:
            bar = ax.inset_axes((1.015, 0, 0.018, 0.4))
            ax.figure.colorbar(image, cax=bar, label="price").outline.set_visible(False)
        width, height = np.maximum(style.inches(ax), 1)
        places, names = _ticks(instance.products, _WRITTEN_OUT if written else int(2.5 * width))
        slant: Any = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(places, names, **(slant if max(map(len, names)) * len(names) > 10 * width else {}))
        places, names = _ticks(markets, int(7 * height))
        charges = instance.places.charge[[instance.position[markets[place]] for place in places]]
        notes = [f" (+{shown(charge)})" if charge else "" for charge in charges]
        ax.set_yticks(places, [name + note for name, note in zip(names, notes, strict=True)])
        ax.set_ylabel("market (+ charge for a call)" if charges.any() else "market")
        ax.set(xlabel="product", title=heading if title is None else style.literal(title))
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        keyed = enumerate(routes if len(routes) <= len(style.COLOURS) else (), start=1)
        names = ["bought"] if len(routes) == 1 else [style.short(vehicle_name(*pair)) for pair in keyed]
        style.legend(ax, {name: Patch(color=style.colour(k)) for k, name in enumerate(names)})
    return ax


def _write_prices(ax: Axes, prices: np.ma.MaskedArray, buyers: dict[tuple[int, int], list[int]]) -> None:
    rows, columns = prices.shape
    ax.hlines(np.arange(rows - 1) + 0.5, -0.5, columns - 0.5, color="white", linewidth=1.5)
    ax.vlines(np.arange(columns - 1) + 0.5, -0.5, rows - 0.5, color="white", linewidth=1.5)
    ax.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5))
    texts = {(row, column): shown(prices[row, column]) for row, column in np.argwhere(~prices.mask)}
    cell = 72 * style.inches(ax)[0] / columns
    size = min(9, 1.4 * cell / max(map(len, texts.values()), default=1))
    for (row, column), text in texts.items():
        vehicles = buyers.get((row, column))
        dark = vehicles and sum(mpl.colors.to_rgb(style.colour(vehicles[0]))) < 1.4
        look: Any = {"color": "white" if dark else "black", "weight": "bold" if vehicles else "normal"}
        ax.text(column, row, text, ha="center", va="center_baseline", size=size, clip_on=True, **look)


def _ticks(labels: Sequence[Label], most: int) -> tuple[range, list[str]]:
    places = range(0, len(labels), -(-len(labels) // most))
    return places, [style.short(labels[place]) for place in places]
