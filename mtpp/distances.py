"""Travel costs from coordinates and from roads."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from mtpp.errors import InputError, suggestion

Rounding = Literal["floor", "nearest", "none"]


def rounded(distances: NDArray[np.float64], rounding: str) -> NDArray[np.float64]:
    """Round distances down, to the nearest whole number (halves up, as TSPLIB does) or not at all."""
    if rounding not in get_args(Rounding):
        hint = suggestion(rounding, get_args(Rounding))
        raise InputError(f"rounding must be floor, nearest or none, not {rounding!r}.{hint}")
    if rounding == "none":
        return distances
    return np.floor(distances + 0.5) if rounding == "nearest" else np.floor(distances)


def euclidean(coordinates: NDArray[np.float64], rounding: str = "none") -> NDArray[np.float64]:
    """Return the straight-line distance between every two points."""
    from scipy.spatial.distance import cdist

    return rounded(cdist(coordinates, coordinates), rounding)


def shortest_travel(travel: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the cost of the shortest path between every two nodes."""
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    # By default scipy reads a zero as no road.
    return np.asarray(shortest_path(csgraph_from_dense(travel, null_value=np.inf)))
