import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from varied import instances

import mtpp

NO = np.inf
PLAIN = {"travel": [[0, 1, 100], [1, 0, 1], [100, 1, 0]], "prices": [[NO], [NO], [0]]}
OFFERS = pd.DataFrame({"Market": ["b"], "Product": ["tea"], "Price": [0]})
MATRIX = pd.DataFrame(PLAIN["travel"], index=[*"hab"], columns=[*"hab"])


def graph(kind, *edges):
    roads = kind()
    roads.add_weighted_edges_from(edges)
    return roads


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"travel": [[0, 1, np.nan], [1, 0, 1], [1, 1, 0]]}, "from 1 to 3 is nan"),
        ({"travel": [[0, 1, 1], [1, 0, -2], [1, 1, 0]]}, "from 2 to 3 is -2"),
        ({"travel": [[0, 1], [1, 0]]}, "shape"),
        ({"travel": None}, "travel costs or coordinates"),
        ({"prices": [[1], [NO], [0]]}, "depot sells nothing"),
        ({"prices": [[NO], [1e13], [0]]}, "limit"),
        ({"prices": np.broadcast_to(1.0, (10**6, 10**6))}, "limit"),
        ({"demand": [1.5]}, "product 1 is 1.5"),
        ({"stock": [[0], [0], [-1]]}, "At 3, the stock of product 1 is -1"),
        ({"nodes": "aab"}, "'a' more than once"),
        ({"nodes": ["home", "a", "b"], "depot": "hom"}, "Did you mean 'home'"),
        ({"rounding": "neares"}, "Did you mean 'nearest'"),
        ({"prices": OFFERS}, "nodes="),
        ({"travel": MATRIX, "prices": OFFERS.assign(Market="bb")}, "row 0: .*'bb' .* Did you mean 'b'"),
        ({"travel": MATRIX, "prices": OFFERS.assign(stok=1)}, "Did you mean 'stock'"),
        ({"travel": MATRIX, "prices": OFFERS.assign(Price=np.nan)}, "'tea' at 'b' is missing"),
        ({"travel": MATRIX, "prices": pd.concat([OFFERS, OFFERS.assign(Price=2)])}, "price 2; .* has 0"),
        ({"travel": MATRIX, "prices": OFFERS, "demand": [1]}, "no order"),
        ({"travel": MATRIX, "prices": OFFERS, "demand": {"te": 1}}, "Did you mean 'te'"),
        ({"travel": MATRIX[["h", "a"]]}, "'b' is missing from the columns"),
        ({"travel": MATRIX.replace(100, np.nan)}, "from 'h' to 'b' is nan"),
        ({"travel": nx.path_graph(3)}, "from 0 to 1 has no weight"),
        ({"travel": graph(nx.Graph, (0, 1, -1), (1, 2, 1)), "shortest_paths": True}, "from 0 to 1 is -1"),
    ],
)
def test_bad_input_is_refused_by_place(change, message):
    with pytest.raises(mtpp.InputError, match=message):
        mtpp.Instance(**PLAIN | change)


def test_an_instance_is_immutable_and_owns_its_arrays():
    travel = np.array(PLAIN["travel"], dtype=float)
    instance = mtpp.Instance(travel, PLAIN["prices"])
    travel[0, 1] = 9
    for copy in (instance, pickle.loads(pickle.dumps(instance))):
        assert copy == mtpp.Instance(**PLAIN)
        with pytest.raises(ValueError, match="read-only"):
            copy.travel[0, 1] = 9
    with pytest.raises(AttributeError, match="immutable"):
        instance.name = "other"


def test_coordinates_and_rounding():
    prices = [[NO], [0.5]]
    exact = mtpp.Instance(prices=prices, coordinates=[[0, 0], [1, 1]])
    assert mtpp.evaluate(exact, [[2]]).cost == pytest.approx(3.3284, abs=1e-4)
    assert mtpp.Instance(prices=prices, coordinates=[[0, 0], [2.5, 0]], rounding="nearest").travel[0, 1] == 3


@pytest.mark.parametrize(
    "travel",
    [
        MATRIX,
        MATRIX.reset_index(names="From"),
        graph(nx.Graph, ("h", "a", 1), ("a", "b", 1), ("h", "b", 100)),
        pd.DataFrame([("h", "a", 1), ("a", "b", 1), ("h", "b", 100)], columns=["from", "to", "cost"]),
    ],
)
def test_shortest_paths_are_taken_only_when_asked_for(travel):
    assert mtpp.evaluate(mtpp.Instance(travel, OFFERS), [["a", "b"]]).cost == 102
    assert mtpp.evaluate(mtpp.Instance(travel, OFFERS, shortest_paths=True), [["b"]]).cost == 4


@given(instances())
def test_frames_are_aligned_by_label_in_any_order(instance):
    nodes, products = list(instance.nodes), list(instance.products)
    shared = {
        "travel": pd.DataFrame(instance.travel, nodes, nodes).loc[[*nodes[1:], nodes[0]], nodes[::-1]],
        "demand": pd.Series(instance.demand, products),
        "depot": instance.depot,
        "fleet": instance.fleet,
        "budget": instance.budget,
    }
    prices = pd.DataFrame(instance.prices, nodes, products).replace(NO, np.nan).iloc[:0:-1, ::-1]
    stock = pd.DataFrame(instance.stock, nodes, products).iloc[::-1]
    assert mtpp.Instance(prices=prices, stock=stock, **shared) == instance
    assert mtpp.Instance(prices=instance.offers().iloc[::-1], **shared) == instance


@pytest.mark.parametrize("shortest_paths", [False, True])
def test_nothing_vanishes_from_a_graph(shortest_paths):
    roads = graph(nx.MultiDiGraph, ("b", "h", 5), ("h", "b", 3), ("h", "b", 0), ("h", "b", 4))
    roads.add_node("island")
    nx.set_node_attributes(roads, {"h": (0, 0), "b": (0, 0), "island": (1, 2)}, "pos")
    instance = mtpp.Instance(roads, OFFERS, depot="h", shortest_paths=shortest_paths)
    assert instance.nodes == ("h", "b", "island")
    assert instance.travel.tolist() == [[0, 0, NO], [5, 0, NO], [NO, NO, 0]]
    assert (instance.prices[1, 0], instance.coordinates[2].tolist()) == (0, [1, 2])


def test_places_can_be_picked_from_a_road_network():
    roads = nx.grid_2d_graph(4, 5)
    nx.set_edge_attributes(roads, 2, "length")
    offers = pd.DataFrame({"market": [(3, 4)], "product": ["tea"], "price": [1]})
    instance = mtpp.Instance(roads, offers, nodes=[(0, 0), (3, 4)], shortest_paths=True)
    assert instance.travel.tolist() == [[0, 14], [14, 0]]


def test_latitude_and_longitude_give_great_circle_kilometres():
    places = pd.DataFrame({"name": ["h", "b"], "Longitude": [10, 77], "Latitude": [0, 90]})
    assert mtpp.Instance(prices=OFFERS, coordinates=places).travel[0, 1] == pytest.approx(10007.56, abs=0.01)
