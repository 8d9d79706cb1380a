import networkx as nx
import pytest

import mtpp

OFFERS = {"shop": {"tea": 1}}


def town():
    """The short way to the shop is slow, and the ring road is long and quick."""
    roads = nx.MultiDiGraph(crs="epsg:4326")
    for start, end, length, seconds in [
        ("home", "lane", 1, 600),
        ("home", "lane", 2, 60),
        ("lane", "shop", 1, 900),
        ("lane", "shop", 1, 600),
        ("home", "shop", 9, 120),
        ("shop", "home", 9, 120),
    ]:
        roads.add_edge(start, end, length=length, travel_time=seconds, weight=7)
    return roads


@pytest.mark.parametrize("nodes", [None, ["home", "shop"]])
@pytest.mark.parametrize(("cost", "expected"), [("length", (2, 1200)), ("travel_time", (120, 120))])
def test_time_follows_the_path_that_is_driven(nodes, cost, expected):
    instance = mtpp.Instance(
        town(), OFFERS, nodes=nodes, shortest_paths=True, cost_attribute=cost, time_attribute="travel_time"
    )
    there = 0, instance.position["shop"]
    assert (instance.travel[there], instance.times[there]) == expected


def test_a_time_may_be_a_function_of_the_edge():
    instance = mtpp.Instance(
        town(),
        OFFERS,
        nodes=["shop", "lane", "home"],
        depot="home",
        cost_attribute="length",
        time_attribute=lambda edge: edge["travel_time"] / 60,
    )
    assert (instance.nodes, instance.times[0].tolist()) == (("home", "shop", "lane"), [0, 2, 10])


def test_a_table_of_times_is_for_single_roads():
    times = {"home": {"lane": 10, "shop": 1}, "lane": {"shop": 20}, "shop": {"home": 1}}
    assert (
        mtpp.Instance(town(), OFFERS, cost_attribute="length", times=times, shortest_paths=True).times[0, 2]
        == 30
    )


@pytest.mark.parametrize(
    ("time", "message"), [(None, "'travel_time' is not used"), ("travel_time", "in seconds")]
)
def test_times_on_the_edges_are_not_misread_in_silence(time, message):
    with pytest.warns(mtpp.InputWarning, match=message):
        mtpp.Instance(town(), OFFERS, time_attribute=time, places={"closes": "17:00"})
    untimed = mtpp.Instance(town(), OFFERS, time_attribute=time)
    with pytest.warns(mtpp.InputWarning, match=message):
        assert len(untimed.with_places(closes="17:00").with_fleet(vehicles=2).warnings) == 1


def test_a_missing_attribute_is_named_with_its_road():
    with pytest.raises(
        mtpp.InputError, match=r"'home' to 'lane' has no traveltime. Did you mean 'travel_time'"
    ):
        mtpp.Instance(town(), OFFERS, time_attribute="traveltime")
    with pytest.raises(mtpp.InputError, match="need a graph"):
        mtpp.Instance([[0, 1], [1, 0]], [[float("inf")], [1]], cost_attribute="length")
