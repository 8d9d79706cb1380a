"""Travel costs and coordinates from a networkx road graph."""

import math
import sys
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from mtpp.errors import InputError, suggestion
from mtpp.problem.distances import rounded
from mtpp.problem.validation import Floats, Label, checked_labels, plain_label

COST_ATTRIBUTES = ("weight", "cost", "length", "distance")


def is_graph(values: Any) -> bool:
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(values, networkx.Graph)


def graph_travel(graph: Any, nodes: Sequence[Label], rounding: str, shortest_paths: bool) -> Floats:
    """Return the costs between `nodes`. Shortest paths may run through the rest of the graph."""
    position = {label: index for index, label in enumerate(checked_labels("nodes", graph, len(graph)))}
    for node in nodes:
        if node not in position:
            raise InputError(f"{node!r} in nodes is not in the graph.{suggestion(node, position)}")
    if len(nodes) < len(graph) and not shortest_paths:
        raise InputError("nodes leaves out part of the graph, and so its roads. Add shortest_paths=True.")
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    roads = _cheapest_roads(graph, position)
    starts, ends = np.array(list(roads), dtype=np.int32).reshape(-1, 2).T
    costs, chosen = rounded(np.array(list(roads.values())), rounding), [position[node] for node in nodes]
    if shortest_paths:
        # A zero that a sparse matrix stores is a road.
        network = csr_array((costs, (starts, ends)), shape=(len(graph), len(graph)))
        return np.array([dijkstra(network, indices=start)[chosen] for start in chosen])
    travel = np.full((len(graph), len(graph)), np.inf)
    travel[starts, ends] = costs
    return travel[np.ix_(chosen, chosen)]


def _cheapest_roads(graph: Any, position: dict[Label, int]) -> dict[tuple[int, int], float]:
    present = {key for *_, data in graph.edges(data=True) for key in data}
    attribute = next((name for name in COST_ATTRIBUTES if name in present), None)
    roads: dict[tuple[int, int], float] = {}
    for start, end, data in graph.edges(data=True):
        if start == end:
            continue
        if attribute not in data:
            wanted = attribute or " or ".join(COST_ATTRIBUTES)
            raise InputError(f"The road from {start!r} to {end!r} has no {wanted}.")
        cost: Any = data[attribute]
        if not isinstance(cost, Real) or not float(cost) >= 0:
            raise InputError(f"The {attribute} from {start!r} to {end!r} is {cost!r}: it must be 0 or more.")
        here, there = position[plain_label(start)], position[plain_label(end)]
        for arc in [(here, there)] if graph.is_directed() else [(here, there), (there, here)]:
            roads[arc] = min(float(cost), roads.get(arc, math.inf))
    return roads


def graph_coordinates(graph: Any, nodes: Sequence[Label]) -> dict[Label, Any] | None:
    """Return each node's ``pos``, or its ``x`` and ``y``, if every node has them."""
    attributes = {plain_label(node): data for node, data in graph.nodes(data=True)}
    if all(np.shape(attributes[node].get("pos")) == (2,) for node in nodes):
        return {node: attributes[node]["pos"] for node in nodes}
    if all({"x", "y"} <= attributes[node].keys() for node in nodes):
        return {node: (attributes[node]["x"], attributes[node]["y"]) for node in nodes}
    return None
