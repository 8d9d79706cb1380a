"""What a vehicle earns by its purchases, given the duals.

A product's demand is cut into slots of equal width, such that every offer fills whole slots. A basket holds,
for each slot, the best profit that the markets of a path offer, with the slots of a product in falling order.
The vehicle fills its room with the best slots. So the gain depends on the set of markets alone. That is exact
unless returns take up room on some legs, and then it is an upper limit.
"""

import numpy as np

from mtpp._numba.bundle import Bundle, Reals, RealTable, Wholes, WholeTable
from mtpp._numba.kernels import inner, lesser


class Offers(Bundle):
    """The slots on which some market makes a profit."""

    slots: int
    # Whether some product has several slots.
    stacked: bool
    width: Reals
    # The place of each slot among those of its product.
    rank: Wholes
    # By market and slot: the profit on a unit, and how many slots the offer fills.
    profit: RealTable
    filled: WholeTable
    # Room to work in.
    some_profits: Reals
    some_widths: Reals


@inner
def empty_basket(offers: Offers, baskets: Reals, at: int) -> None:
    for slot in range(offers.slots):
        baskets[at + slot] = 0.0


@inner
def add_market(offers: Offers, baskets: Reals, old: int, new: int, market: int) -> None:
    """Merge a market's offers into the basket that starts at `old`, and write the result from `new` on."""
    profit = offers.profit[market]
    if not offers.stacked:
        for slot in range(offers.slots):
            baskets[new + slot] = -lesser(-baskets[old + slot], -profit[slot])
        return
    filled = offers.filled[market]
    # From the last slot up, so that the old and the new basket may be the same.
    for slot in range(offers.slots - 1, -1, -1):
        pushed_down = baskets[old + slot - filled[slot]] if offers.rank[slot] >= filled[slot] else np.inf
        baskets[new + slot] = max(baskets[old + slot], lesser(profit[slot], pushed_down))


@inner
def fill(offers: Offers, baskets: Reals, at: int, room: float, floor: float) -> tuple[float, float]:
    """Return the gain of a basket, and the margin: the profit that a slot must beat to be worth its room.

    `floor` is known to be at most the margin.
    """
    profits, widths = offers.some_profits, offers.some_widths
    count = 0
    for slot in range(offers.slots):
        profits[count], widths[count] = baskets[at + slot], offers.width[slot]
        count += baskets[at + slot] > floor
    gain, margin = 0.0, floor
    # Quickselect. The slots above a pivot are all taken, or hold all that is taken.
    while count:
        pivot = profits[count // 2]
        above = level = earned = 0.0
        for index in range(count):
            width = widths[index] if profits[index] > pivot else 0.0
            above += width
            earned += width * profits[index]
            level += widths[index] if profits[index] == pivot else 0.0
        if above > room:
            count = _keep_side(offers, count, pivot, 1.0)
        elif above + level >= room:
            return gain + earned + (room - above) * pivot, pivot
        else:
            gain += earned + level * pivot
            room -= above + level
            count = _keep_side(offers, count, pivot, -1.0)
    return gain + room * margin, margin


@inner
def _keep_side(offers: Offers, count: int, pivot: float, sign: float) -> int:
    profits, widths = offers.some_profits, offers.some_widths
    kept = 0
    for index in range(count):
        profit = profits[index]
        profits[kept], widths[kept] = profit, widths[index]
        kept += sign * (profit - pivot) > 0
    return kept


@inner
def can_catch_up(offers: Offers, baskets: Reals, ahead: int, margin: float, behind: int, lead: float) -> bool:
    """Whether the basket `behind` could ever gain more than `lead` on the one `ahead`, which has `margin`.

    Further markets only raise both baskets and the margin, and so only narrow the differences.
    """
    for slot in range(offers.slots):
        better = baskets[behind + slot] - max(baskets[ahead + slot], margin)
        lead -= offers.width[slot] * max(better, 0.0)
        if lead < 0:
            return True
    return False
