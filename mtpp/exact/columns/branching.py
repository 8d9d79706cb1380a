"""Chooses how to split a node of the route master: on vehicles, calls, entries into clusters or roads."""

import math
from typing import NamedTuple

import numpy as np

from mtpp.exact.columns.master import ZERO, Master, MasterRows
from mtpp.formulation import route_entries
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags, Linear

_TRIALS_OF_A_FAMILY = 8


class Split(NamedTuple):
    """Two rows of which every plan keeps one, the more promising last, and whether they count roads."""

    rows: tuple[MasterRows, MasterRows]
    on_roads: bool = False


def fractional_split(master: Master, clusters: Flags, cutoff: float) -> Split | None:
    """Try the most fractional sums of each family, and take the one that raises both sides most."""
    model, point = master.model, master.point
    trips = model.x.value(point)
    tail, head = np.nonzero(np.triu(trips + trips.T))
    families = [(model.v.sum()[np.newaxis], False), (model.calls, False)]
    if len(model.kinds) > 1:
        families += [(model.v, False), (model.y, False)]
    entries = clusters @ model.calls.value(point) - ((clusters @ trips) * clusters).sum(axis=1)
    families.append((route_entries(model, clusters[_most_fractional(entries)]), True))
    families.append((model.x[tail, head] + model.x[head, tail], True))
    splits = [split for sums, on_roads in families for split in _splits(master, sums, point, on_roads)]
    if not splits and not model.is_reversible:
        splits = _splits(master, model.x[np.nonzero(trips)], point, True)
    if len(splits) < 2:
        return splits[0] if splits else None
    room = min(cutoff - master.objective, master.penalty)
    best_score, best = -math.inf, splits[0]
    for split in splits:
        gains = [min(max(master.trial(row) - master.objective, 1e-4 * room), room) for row in split.rows]
        if gains[0] * gains[1] > best_score:
            best_score = gains[0] * gains[1]
            best = split if gains[1] <= gains[0] else split._replace(rows=split.rows[::-1])
    return best


def _splits(master: Master, sums: Linear, point: Floats, on_roads: bool) -> list[Split]:
    values = sums.value(point)
    splits = []
    for index in _most_fractional(values.ravel()):
        place = np.unravel_index(index, values.shape)
        sides = sums[place] <= math.floor(values[place]), sums[place] >= math.ceil(values[place])
        below, above = (MasterRows.of(master.model, side) for side in sides)
        splits.append(Split((below, above), on_roads))
    return splits


def _most_fractional(values: Floats) -> Ints:
    distance = np.abs(values - np.rint(values))
    order = np.argsort(-distance, kind="stable")[:_TRIALS_OF_A_FAMILY]
    return order[distance[order] > 10 * ZERO]
