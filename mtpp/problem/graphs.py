"""Travel costs, travel times and coordinates from a networkx road graph."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mtpp.errors import InputError, suggestion
from mtpp.problem.clock import minutes
from mtpp.problem.distances import rounded, times_from
from mtpp.problem.limits import check_size
from mtpp.problem.validation import Floats, Label, checked_labels, plain_label

if TYPE_CHECKING:
    from mtpp.problem.instance import Instance

# The name of an edge attribute, or a function of an edge's attributes.
EdgeValue = str | Callable[[Mapping[str, Any]], float] | None
COST_ATTRIBUTES = ("weight", "cost", "length", "distance")
TIME_ATTRIBUTES = ("time", "travel_time", "duration", "minutes")


def is_graph(values: Any) -> bool:
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(values, networkx.Graph)


def graph_arguments(given: dict[str, Any], cost: EdgeValue, time: EdgeValue) -> dict[str, Any]:
    """Return the arguments of `Instance` with arrays in place of a graph of `travel` or of `times`."""
    graph, times = given["travel"], given["times"]
    if not is_graph(graph):
        if is_graph(times) or cost is not None or time is not None:
            raise InputError("cost_attribute, time_attribute and a graph of times need a graph as travel.")
        return given
    if isinstance(times, str) or is_graph(times):
        if times is not graph:
            raise InputError("Keep the times on the edges of travel, and name them with time_attribute=.")
        time, times = time or _attribute(graph, TIME_ATTRIBUTES), None
    if time is not None and times is not None:
        raise InputError("The travel times are given twice: as times, and as time_attribute.")
    labels = list(graph if given["nodes"] is None else given["nodes"])
    check_size(len(labels))
    nodes = checked_labels("nodes", labels, len(labels))
    # Times that come as a table are for single roads, so those of a whole graph are joined to paths later.
    later = given["shortest_paths"] and times is not None and len(nodes) == len(graph)
    paths = given["shortest_paths"] and not later
    travel, along = _matrices(graph, nodes, cost, time, given["rounding"], paths)
    times = times if along is None else along
    changes = {"travel": travel, "times": times, "nodes": nodes, "rounding": "none"}
    if paths and times is not None:
        changes["shortest_paths"] = False
    if given["coordinates"] is None:
        changes["coordinates"] = _coordinates(graph, nodes)
    return given | changes


class EdgeTimes(NamedTuple):
    """What may be wrong with the times on a graph's edges. It matters only once a rule limits time."""

    unused: str | None = None
    in_seconds: bool = False

    @classmethod
    def of(cls, graph: Any, time: EdgeValue) -> "EdgeTimes":
        if not is_graph(graph):
            return cls()
        present = _present(graph) if time is None else ()
        unused = next((name for name in TIME_ATTRIBUTES if name in present), None)
        return cls(unused, in_seconds=time == "travel_time" and "crs" in graph.graph)

    def warnings(self, instance: "Instance") -> list[str]:
        if self.in_seconds and instance.time_binds and instance.places.clock:
            return [
                "travel: osmnx gives travel_time in seconds, and clock times are minutes. "
                "Give time_attribute=lambda edge: edge['travel_time'] / 60."
            ]
        if self.unused and instance.time_binds and not instance.has_own_times:
            problem = f"The edge attribute {self.unused!r} is not used, so time equals cost."
            return [f"travel: {problem} Give time_attribute={self.unused!r}."]
        return []


def _matrices(
    graph: Any, nodes: Sequence[Label], cost: EdgeValue, time: EdgeValue, rounding: str, shortest_paths: bool
) -> tuple[Floats, Floats | None]:
    """Return the costs and times between `nodes`. Shortest paths may run through the rest of the graph."""
    position = {label: index for index, label in enumerate(checked_labels("nodes", graph, len(graph)))}
    for node in nodes:
        if node not in position:
            raise InputError(f"{node!r} in nodes is not in the graph.{suggestion(node, position)}")
    if len(nodes) < len(graph) and not shortest_paths:
        raise InputError("nodes leaves out part of the graph, and so its roads. Add shortest_paths=True.")
    roads = _cheapest_roads(graph, position, cost or _attribute(graph, COST_ATTRIBUTES), time, rounding)
    tails, heads = np.array(list(roads), dtype=np.int32).reshape(-1, 2).T
    costs, times = np.array(list(roads.values())).reshape(-1, 2).T
    chosen = [position[node] for node in nodes]
    travel, along = np.full((2, len(nodes), len(nodes)), np.inf)
    if shortest_paths:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        # A zero that a sparse matrix stores is a road.
        network = csr_array((costs, (tails, heads)), shape=(len(graph), len(graph)))
        for row, source in enumerate(chosen):
            cheapest = dijkstra(network, indices=source)
            travel[row] = cheapest[chosen]
            if time is not None:
                along[row] = times_from(source, cheapest, tails, heads, costs, times)[chosen]
    else:
        at = np.argsort(chosen)
        travel[at[tails], at[heads]], along[at[tails], at[heads]] = costs, times
    return travel, None if time is None else along


def _present(graph: Any) -> set[str]:
    return {key for *_, data in graph.edges(data=True) for key in data}


def _attribute(graph: Any, names: Sequence[str]) -> str:
    present = _present(graph)
    return next((name for name in names if name in present), " or ".join(names))


def _cheapest_roads(
    graph: Any, position: dict[Label, int], cost: EdgeValue, time: EdgeValue, rounding: str
) -> dict[tuple[int, int], tuple[float, float]]:
    """Return the cost and time of each arc. Of parallel edges the cheapest counts, and then the quickest."""
    edges = [(start, end, data) for start, end, data in graph.edges(data=True) if start != end]
    costs = rounded(np.array([_edge_value(*edge, cost, "cost") for edge in edges]), rounding).tolist()
    roads: dict[tuple[int, int], tuple[float, float]] = {}
    for edge, amount in zip(edges, costs, strict=True):
        road = amount, 0.0 if time is None else _edge_value(*edge, time, "time")
        here, there = position[plain_label(edge[0])], position[plain_label(edge[1])]
        for arc in [(here, there)] if graph.is_directed() else [(here, there), (there, here)]:
            roads[arc] = min(road, roads.get(arc, (math.inf, math.inf)))
    return roads


def _edge_value(start: Any, end: Any, data: Mapping[str, Any], attribute: EdgeValue, what: str) -> float:
    try:
        value: Any = attribute(data) if callable(attribute) else data[attribute]  # type: ignore[index]
    except KeyError as error:
        hint = suggestion(error.args[0], data) or f" It has {', '.join(map(str, data)) or 'no attributes'}."
        raise InputError(f"The road from {start!r} to {end!r} has no {error.args[0]}.{hint}") from None
    if what == "time" and (clock := minutes(value)) is not None:
        value = clock
    if not isinstance(value, Real) or not float(value) >= 0:
        name = what if callable(attribute) else attribute
        raise InputError(f"The {name} from {start!r} to {end!r} is {value!r}: it must be 0 or more.")
    return float(value)


def _coordinates(graph: Any, nodes: Sequence[Label]) -> list[Any] | None:
    """Return each node's ``pos``, or its ``x`` and ``y``, if every node has them."""
    attributes = {plain_label(node): data for node, data in graph.nodes(data=True)}
    if all(np.shape(attributes[node].get("pos")) == (2,) for node in nodes):
        return [attributes[node]["pos"] for node in nodes]
    if all({"x", "y"} <= attributes[node].keys() for node in nodes):
        return [(attributes[node]["x"], attributes[node]["y"]) for node in nodes]
    return None
