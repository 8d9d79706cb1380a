"""DataFrames, mappings and road graphs as the plain arrays of an instance, aligned by label."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mtpp.errors import InputError, suggestion
from mtpp.problem.distances import UNCLEAR_DIRECTION, great_circle, listed_roads_are_two_way, projected
from mtpp.problem.graphs import graph_coordinates, graph_travel, is_graph
from mtpp.problem.limits import check_size
from mtpp.problem.validation import (
    Floats,
    Ints,
    Label,
    checked_labels,
    float_array,
    plain_label,
    refuse_where,
)

OFFER_COLUMNS = ("market", "product", "price")
ROAD_COLUMNS = ("from", "to", "cost")


def has_labels(values: Any) -> bool:
    # Whoever holds a DataFrame has imported pandas; nobody else should have to.
    pandas = sys.modules.get("pandas")
    kinds = (Mapping, pandas.DataFrame, pandas.Series) if pandas else (Mapping,)
    return isinstance(values, kinds) or is_graph(values)


class Axis:
    """The labels of the nodes or of the products."""

    def __init__(self, name: str, labels: Iterable[Any]) -> None:
        labels = list(labels)
        self.name, self.labels = name, checked_labels(name, labels, len(labels))
        # read_csv gives a matrix numbers down its side and the same numbers as text along its top.
        spelt: dict[Label, int] = {str(label): index for index, label in enumerate(self.labels)}
        self._position = spelt | {label: index for index, label in enumerate(self.labels)}

    def __len__(self) -> int:
        return len(self.labels)

    def find(self, labels: Iterable[Any], where: str) -> Ints:
        positions = []
        for label in map(plain_label, labels):
            if (position := self._position.get(label, self._position.get(str(label)))) is None:
                hint = suggestion(label, self.labels)
                raise InputError(f"{label!r} in {where} is not one of the {self.name}.{hint}")
            positions.append(position)
        return np.array(positions, dtype=np.int64)

    def find_once(self, labels: Iterable[Any], where: str, *, whole: bool = False) -> Ints:
        positions = self.find(labels, where)
        counts = np.bincount(positions, minlength=len(self))
        if (counts > 1).any():
            raise InputError(f"{self.labels[counts.argmax()]!r} is in {where} more than once.")
        if whole and not counts.all():
            raise InputError(f"{self.labels[counts.argmin()]!r} is missing from {where}.")
        return positions


def aligned(
    travel: Any,
    prices: Any,
    stock: Any,
    demand: Any,
    coordinates: Any,
    nodes: Any,
    products: Any,
    rounding: str,
    shortest_paths: bool,
) -> tuple[Any, ...]:
    """Return the first seven arguments, with arrays in place of all that has labels."""
    graph, travel = (travel, None) if is_graph(travel) else (None, _table("travel", travel, ROAD_COLUMNS))
    prices, stock = _table("prices", prices, OFFER_COLUMNS), _table("stock", stock, ())
    coordinates, demand = _points(coordinates), _demand(demand)
    nodes = Axis("nodes", _node_labels(nodes, graph, travel, coordinates, prices))
    products = Axis("products", _product_labels(products, demand, prices))
    check_size(len(nodes), len(products))

    if graph is not None:
        travel = graph_travel(graph, nodes.labels, rounding, shortest_paths)
        coordinates = _points(graph_coordinates(graph, nodes.labels)) if coordinates is None else coordinates
    elif _is_list(travel, ROAD_COLUMNS):
        travel = _listed_roads(travel, nodes)
    elif has_labels(travel):
        travel = _grid("travel", travel, nodes, nodes, whole=True)
    if has_labels(coordinates):
        coordinates, on_globe = _coordinates(coordinates, nodes)
        if on_globe:
            travel = great_circle(coordinates) if travel is None else travel
            coordinates = projected(coordinates)
    if _is_list(prices, OFFER_COLUMNS):
        if "stock" in prices and stock is not None:
            raise InputError("The stock is given twice: as an argument, and as a column of the offers.")
        stock = _listed_offers(prices, "stock", nodes, products) if "stock" in prices else stock
        prices = _listed_offers(prices, "price", nodes, products)
    elif has_labels(prices):
        prices = _empty_as_inf(_grid("prices", prices, nodes, products))
    if has_labels(stock):
        stock = _empty_as_inf(_grid("stock", stock, nodes, products))
    if has_labels(demand):
        order = np.argsort(products.find_once(demand.index, "demand", whole=True))
        demand = _floats("demand", demand)[order]
    return travel, prices, stock, demand, coordinates, nodes.labels, products.labels


def _table(name: str, values: Any, columns: Sequence[str]) -> Any:
    """Return a DataFrame, with its columns in lower case if it lists `columns`. An array passes through."""
    import pandas as pd

    if not has_labels(values):
        return values
    if not isinstance(values, pd.DataFrame):
        raise InputError(f"{name} must be an array or a DataFrame, not a {type(values).__name__}.")
    plain = values.rename(columns=lambda column: str(column).strip().lower())
    if len(set(columns) & set(plain.columns)) < 2:
        # A grid straight from read_csv still has its labels in the first column.
        has_corner = list(plain.columns[:1]) in (["from"], ["market"]) and isinstance(
            values.index, pd.RangeIndex
        )
        return values.set_index(values.columns[0]) if has_corner else values
    if plain.columns.has_duplicates:
        raise InputError(f"{name} has the column {plain.columns[plain.columns.duplicated()][0]!r} twice.")
    for column in columns:
        if column not in plain:
            raise InputError(f"{name} has no column {column!r}; it needs {', '.join(columns)}.")
    for other in plain.columns.difference(list(columns)):
        meant = [word for word in ("stock", "two_way") if word not in plain]
        if hint := suggestion(other, meant):
            raise InputError(f"The column {other!r} of {name} would be ignored.{hint}")
    for column in columns[:2]:
        if (missing := plain[column].isna()).any():
            raise InputError(f"Row {missing.idxmax()!r} of {name} has nothing under {column!r}.")
    return plain


def _is_list(table: Any, columns: Sequence[str]) -> bool:
    return has_labels(table) and set(columns) <= set(table.columns)


def _points(coordinates: Any) -> Any:
    import pandas as pd

    if isinstance(coordinates, Mapping):
        points = float_array("coordinates", list(coordinates.values()), (None, 2))
        return pd.DataFrame(points, index=[plain_label(node) for node in coordinates], columns=["x", "y"])
    if not has_labels(coordinates := _table("coordinates", coordinates, ())):
        return coordinates
    short = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "0": "x", "1": "y"}
    table = coordinates.rename(columns=lambda column: str(column).strip().lower()).rename(columns=short)
    return table.set_index("name") if "name" in table else table


def _demand(demand: Any) -> Any:
    import pandas as pd

    if isinstance(demand, Mapping):
        return pd.Series(list(demand.values()), index=[plain_label(product) for product in demand])
    if not isinstance(demand, pd.DataFrame):
        return demand
    table = demand.rename(columns=lambda column: str(column).strip().lower())
    if "demand" not in table or table.columns.has_duplicates:
        raise InputError("A table of demands needs one column 'demand', by 'product' or by its index.")
    return (table.set_index("product") if "product" in table else table)["demand"]


def _node_labels(nodes: Any, graph: Any, travel: Any, coordinates: Any, prices: Any) -> Iterable[Any]:
    if nodes is not None or graph is not None:
        return graph if nodes is None else nodes
    if _is_list(travel, ROAD_COLUMNS):
        return dict.fromkeys(map(plain_label, travel[["from", "to"]].astype(object).to_numpy().ravel()))
    for table in (travel, coordinates):
        if has_labels(table):
            return table.index
    if travel is None and coordinates is None:
        raise InputError("An instance needs travel costs or coordinates.")
    name, values = ("coordinates", coordinates) if travel is None else ("travel", travel)
    size = len(float_array(name, values, (None, None)))
    if not has_labels(prices):
        return range(1, size + 1)
    sellers = list(prices["market"] if _is_list(prices, OFFER_COLUMNS) else prices.index)
    if sellers != list(range(size)):
        raise InputError(f"prices has labels and {name} has none. Name the rows of {name} with nodes=.")
    return sellers


def _product_labels(products: Any, demand: Any, prices: Any) -> Iterable[Any]:
    if products is not None:
        return products
    if not has_labels(prices):
        return range(1, float_array("prices", prices, (None, None)).shape[1] + 1)
    if has_labels(demand):
        return demand.index
    if not _is_list(prices, OFFER_COLUMNS):
        return prices.columns
    if demand is not None:
        raise InputError(
            "A list of offers has no order of products: give demand as a dict, or name products=."
        )
    return dict.fromkeys(map(plain_label, prices["product"]))


def _floats(name: str, table: Any) -> Floats:
    return float_array(name, table.astype(object).where(table.notna(), np.nan), (None,) * table.ndim)


def _empty_as_inf(values: Floats) -> Floats:
    return np.where(np.isnan(values), np.inf, values)


def _grid(name: str, table: Any, down: Axis, across: Axis, *, whole: bool = False) -> Floats:
    rows = down.find_once(table.index, f"the rows of {name}", whole=whole)
    columns = across.find_once(table.columns, f"the columns of {name}", whole=whole)
    values = np.full((len(down), len(across)), np.nan)
    values[np.ix_(rows, columns)] = _floats(name, table)
    return values


def _coordinates(table: Any, nodes: Axis) -> tuple[Floats, bool]:
    on_globe = {"latitude", "longitude"} <= set(table.columns)
    axes = ["latitude", "longitude"] if on_globe else ["x", "y"]
    if sorted(column for column in table if column in ("x", "y", *axes)) != sorted(axes):
        raise InputError("coordinates needs either the columns x and y, or latitude and longitude.")
    order = np.argsort(nodes.find_once(table.index, "coordinates", whole=True))
    points = _floats("coordinates", table[axes])[order]
    if on_globe:
        off_globe = ~(np.abs(points) <= (90, 360))
        refuse_where(off_globe, points, "At {}, {}", (nodes.labels, axes), "that is not on the globe")
    return points, on_globe


def _filled(rows: Ints, columns: Ints, values: Floats, axes: tuple[Axis, Axis], place: str) -> Floats:
    """Return a matrix of the listed values, inf elsewhere. A cell may be listed again only unchanged."""
    matrix = np.full((len(axes[0]), len(axes[1])), np.inf)
    matrix[rows, columns] = values
    kept = matrix[rows, columns]
    for index in np.flatnonzero((kept != values) & ~(np.isnan(kept) & np.isnan(values)))[:1]:
        where = place.format(repr(axes[0].labels[rows[index]]), repr(axes[1].labels[columns[index]]))
        raise InputError(f"{where} is given as both {values[index]:.15g} and {kept[index]:.15g}.")
    return matrix


def _listed_offers(offers: Any, column: str, nodes: Axis, products: Axis) -> Floats:
    values = _floats(column, offers[column])
    return _filled(
        nodes.find(offers["market"], "the offers"),
        products.find(offers["product"], "the offers"),
        _empty_as_inf(values) if column == "stock" else values,
        (nodes, products),
        f"At {{}}, the {column} of product {{}}",
    )


def _listed_roads(roads: Any, nodes: Axis) -> Floats:
    starts, ends = nodes.find(roads["from"], "travel"), nodes.find(roads["to"], "travel")
    if "two_way" in roads:
        words = roads["two_way"].map(lambda value: str(value).strip().lower())
        if not words.isin(["yes", "true", "1", "no", "false", "0"]).all():
            raise InputError("The column two_way of travel must hold True or False in every row.")
        back = words.isin(["yes", "true", "1"]).to_numpy()
    elif (two_way := listed_roads_are_two_way(list(zip(starts, ends, strict=True)))) is None:
        raise InputError(UNCLEAR_DIRECTION)
    else:
        back = np.full(len(starts), two_way)
    costs = _floats("cost", roads["cost"])
    arcs = np.r_[starts, ends[back]], np.r_[ends, starts[back]]
    return _filled(*arcs, np.r_[costs, costs[back]], (nodes, nodes), "The travel cost from {} to {}")
