"""Where the nodes and their labels go on a map."""

import functools
from collections.abc import Sequence

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from scipy.spatial import KDTree

from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats

_LANDMARKS = 200
_SPRING_NODES = 60
_ON_A_CIRCLE = 30
_GOLDEN_ANGLE = 2.4
_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def positions(instance: Instance) -> Floats:
    """Return an x and y for each node: its coordinates, or a layout that follows the travel costs."""
    if instance.coordinates is not None:
        return _apart(instance.coordinates)
    return _apart(_from_travel(instance) if _lengths(instance).any() else _around_the_depots(instance))


def remark(instance: Instance) -> str:
    """Say how a map is to be read where its lengths are not the travel costs."""
    if not instance.travel.any():
        return "travel is free"
    return "laid out by travel costs" if instance.coordinates is None else ""


def label_offsets(
    points: Floats, radii: Floats, sizes: Floats, obstacles: Sequence[Floats], frame: Floats
) -> list[tuple[float, float]]:
    """Put each label on the side of its node that has most room. All lengths are in points.

    `sizes` holds each label's width and height, `obstacles` the places that are drawn on, and `frame` the
    lower left and upper right corners that labels stay within where they can.
    """
    taken, offsets = np.vstack(obstacles), []
    for point, radius, half in zip(points, radii, sizes / 2, strict=True):
        candidates = _DIRECTIONS * (radius + 2) + np.sign(_DIRECTIONS.round(6)) * half
        centres = point + candidates
        clearance = (np.abs(taken[None] - centres[:, None]) - half).max(axis=2)
        crowding = np.exp(-clearance.clip(-2, 40) / 2).sum(axis=1).round(2)
        cut_off = ((centres - half < frame[0]) | (centres + half > frame[1])).any(axis=1)
        best = candidates[np.lexsort([crowding, cut_off])[0]]
        offsets.append((float(best[0]), float(best[1])))
        covered = np.array([(x, y) for x in np.linspace(-1, 1, 7) for y in (-1, 0, 1)]) * half
        taken = np.vstack([taken, point + best + covered])
    return offsets


def _lengths(instance: Instance) -> Floats:
    return instance.travel if instance.travel.any() else instance.times


def _around_the_depots(instance: Instance) -> Floats:
    """Put the depots in the middle, and the markets on a circle, or on a spiral if there are many."""
    points, markets = np.zeros((len(instance.nodes), 2)), instance.market_positions
    rank = np.arange(len(markets))
    if len(markets) <= _ON_A_CIRCLE:
        angles, radii = 2 * np.pi * rank / len(markets), np.ones(len(markets))
    else:
        angles, radii = _GOLDEN_ANGLE * rank, np.sqrt(rank + 4)
    points[markets] = radii[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])
    return points


@functools.lru_cache(maxsize=2)
def _from_travel(instance: Instance) -> Floats:
    """Scale shortest-path lengths to the plane; on small maps refine that by Kamada and Kawai's method."""
    size, direct = len(instance.nodes), _lengths(instance)
    roads = csgraph_from_dense(np.minimum(direct, direct.T), null_value=np.inf)
    landmarks = np.unique(np.linspace(0, size - 1, min(size, _LANDMARKS)).astype(int))
    lengths = dijkstra(roads, indices=landmarks)
    longest = lengths[np.isfinite(lengths)].max() or 1.0
    lengths = np.where(np.isfinite(lengths), lengths / longest, 1.2)
    squares = lengths.T**2
    squares = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    points = axes[:, :2] * np.sqrt(weights[:2] / 2)
    if size > _SPRING_NODES:
        return points
    # A minimum length keeps near nodes apart, and a little noise keeps them off one straight line.
    wanted = {i: dict(enumerate(row + 0.08)) for i, row in enumerate(lengths)}
    start = points + np.random.default_rng(0).normal(0, 0.02, points.shape)
    spots = nx.kamada_kawai_layout(nx.empty_graph(size), dist=wanted, pos=dict(enumerate(start)))
    return np.array([spots[node] for node in range(size)])


def _apart(points: Floats) -> Floats:
    """Move nodes that share a spot a little apart, so that none hides another."""
    span = np.ptp(points, axis=0).max() or 1.0
    moved = points.astype(float)
    for node, same in enumerate(KDTree(points).query_ball_point(points, span * 1e-6, return_sorted=True)):
        if rank := same.index(node):
            angle = _GOLDEN_ANGLE * rank
            moved[node] += 0.05 * span * np.sqrt(rank) * np.array([np.cos(angle), np.sin(angle)])
    return moved
