"""The forms that tables can have in Python alone."""

import datetime

import numpy as np
import pandas as pd
import pytest
from table_kit import TEA, TRAVEL, frames, noting_warnings, outcome

import mtpp

TABLES = frames(TEA)
ROADS = {"Home": {"A": 1, "B": 1}, "A": {"Home": 1, "B": 1}, "B": {"Home": 1, "A": 1}}
OFFERS = TABLES["prices"]


@pytest.mark.parametrize(
    "change",
    [
        {"travel": ROADS},
        {"travel": pd.DataFrame(ROADS).loc[["Home", "A", "B"]]},
        {"travel": TABLES["travel"].set_index("from").stack()},
        {"prices": {("A", "tea"): 5, ("B", "tea"): 60}},
        {"prices": {"A": {"tea": 5}, "B": {"tea": 60}}},
        {"prices": {"tea": {"A": 5, "B": 60}}},
        {"prices": OFFERS.to_dict()},
        {"prices": OFFERS.to_dict("list")},
        {"prices": OFFERS.to_dict("records")},
        {"prices": OFFERS.set_index(["market", "product"])},
        {"prices": OFFERS.set_index("market")},
        {"prices": OFFERS.set_axis([70, 3]).convert_dtypes()},
        {"prices": OFFERS.astype(str).astype("category")},
        {"prices": OFFERS.reindex([0, 9, 1])},
        {"prices": OFFERS.pivot(index="market", columns="product", values="price")},
        {"prices": OFFERS.pivot(index="product", columns="market", values="price")},
        {"prices": OFFERS.pivot(index="market", columns="product")},
        {"demand": {"tea": 3}},
        {"demand": pd.Series({"tea": 3.0})},
        {"demand": pd.DataFrame({"Qty": [3]}, index=["tea"])},
        {"demand": [3], "products": ["tea"]},
    ],
)
def test_every_form_gives_the_same_instance(change):
    instance = mtpp.Instance(**TABLES | change)
    assert instance == mtpp.Instance(**TABLES) and outcome(instance) == (17, "")


@pytest.mark.parametrize("products", [["tea", "tea "], [101, "101"], [101.0, "101"], ["101.0", 101]])
def test_one_product_may_be_spelt_in_two_types(products):
    offers = pd.DataFrame(
        {"market": ["A", "B"], "product": pd.Series(products, dtype=object), "price": [5, 6]}
    )
    assert outcome(mtpp.Instance(ROADS, offers)) == (7, "")


def test_labels_keep_their_type():
    offers = pd.DataFrame({"market": [7.0, "8"], "product": [101.0, "x"], "price": [5, 6]})
    instance = mtpp.Instance(prices=offers, coordinates={"Home": (0, 0), 7: (0, 1), "8": (0, 2)})
    assert (instance.nodes, instance.products) == (("Home", 7, "8"), (101, "x"))
    shops = mtpp.Instance(prices=pd.DataFrame({"market": [7], "tea": [1]}), free_travel=True)
    assert shops.nodes == ("Home", 7)


def test_units_may_be_off_by_the_rounding_of_floats():
    for demand in ({"tea": 1.1 * 100}, [1.1 * 100]):
        assert mtpp.Instance(ROADS, OFFERS, demand=demand, products=["tea"]).demand.tolist() == [110]
    assert mtpp.Instance(ROADS, OFFERS.assign(stock=0.29 * 100)).stock[1, 0] == 29
    with pytest.raises(mtpp.InputError, match=r"110\.001: it must be a whole number"):
        mtpp.Instance(ROADS, OFFERS, demand={"tea": 110.001})


@pytest.mark.parametrize(
    "places",
    [
        {"A": {"opens": "8:30", "charge": 2}, "B": {"required": True}},
        {"opens": {"A": datetime.time(8, 30)}, "charge": {"A": 2}, "required": ["B"]},
        {"opens": {"A": np.timedelta64(510, "m"), "B": pd.NaT}, "charge": [0, 2, pd.NA], "required": {"B"}},
        {"Opens": {"A": "8.30 am"}, "fee": {"A": 2}, "required": {"B": "yes"}},
        {"place": ["A", "B"], "opens": ["08:30", None], "charge": [2, np.nan], "required": [False, True]},
        [{"place": "A", "opens": "8h30", "charge": "€2"}, {"place": "B", "required": 1}],
        pd.DataFrame(
            {"opens": pd.to_timedelta(["8.5h", None]), "charge": [2, 0], "required": [0, 1]}, ["A", "B"]
        ),
    ],
)
def test_places_in_every_form(places):
    for instance in (mtpp.Instance(**TABLES, places=places), mtpp.Instance(**TABLES).with_places(places)):
        used = {name: column.tolist() for name, column in instance.places.used().items()}
        assert used == {"opens": [0, 510, 0], "charge": [0, 2, 0], "required": [False, False, True]}
        assert instance.places.clock and not instance.warnings


def test_with_places_changes_only_the_cells_that_it_is_given():
    instance = mtpp.Instance(**TABLES, places={"charge": 2, "service": 5})
    table = {"A": {"charge": None}, "B": {"service": 1, "colour": "red"}}
    changed = noting_warnings(instance.with_places, table)
    assert (changed.places.charge.tolist(), changed.places.service.tolist()) == ([0, 0, 2], [0, 5, 1])
    assert "'colour' is not used" in changed.warnings[0]
    assert instance.with_places(table, ignore="colour").warnings == ()


@pytest.mark.parametrize(
    "vehicles",
    [
        {"van": {"count": 2, "max_duration": "1:30"}, "bike": {"capacity": 1}},
        {"name": ["van", "bike"], "count": [2, None], "max_duration": [90, None], "capacity": [np.inf, 1]},
        pd.DataFrame({"count": [2, 1], "max_duration": [90, np.inf], "capacity": [None, 1]}, ["van", "bike"]),
    ],
)
def test_vehicles_and_settings_in_every_form(vehicles):
    types = [mtpp.VehicleType("van", count=2, max_duration=90), mtpp.VehicleType("bike", capacity=1)]
    instance = mtpp.Instance(
        **TABLES, vehicles=vehicles, settings={"allow_idle": True, "destination": "open"}
    )
    assert instance.fleet == mtpp.Fleet(types=types, allow_idle=True, destination="open")
    assert mtpp.Instance(**TABLES).with_fleet(types=vehicles).fleet.types == tuple(types)


def test_times_are_aligned_by_label():
    times = pd.DataFrame(
        {"from": ["B", "Home", "Home"], "to": ["A", "B", "A"], "minutes": [3, 2, 1], "two_way": True}
    )
    for instance in (mtpp.Instance(**TABLES, times=times), mtpp.Instance(**TABLES).with_times(times)):
        assert instance.times.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vehicles": 2}, r"fleet=mtpp.Fleet\(vehicles=2\)"),
        ({"places": "A"}, "places must be"),
        ({"places": {"place": ["A", "B"], "opens": [1]}}, "place has 2, opens has 1"),
        ({"prices": {"A": 5}}, "prices must be a DataFrame"),
        ({"prices": OFFERS.iloc[:0]}, "nothing below the header"),
        ({"settings": {"vehicle_cnt": 2}}, "no setting"),
        ({"settings": {"vehicles": 2}, "fleet": mtpp.Fleet(vehicles=3)}, "vehicles differs"),
        ({"settings": {"budget": 20}, "budget": 30}, "budget differs"),
        ({"free_travel": "no"}, "True or False"),
        ({"times": {("Home", "A"): 5}}, "from 'Home' to 'B' exists, so it needs a time"),
        ({"places": {"opens": {"A": datetime.datetime(2025, 1, 1, 8)}}}, "clock time such as 08:30"),
        ({"ignore": 3}, "ignore must be"),
        ({"prices": pd.DataFrame(np.ones((2, 100_001)), ["A", "B"]), "demand": None}, "100,001 products"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(mtpp.InputError, match=message):
        mtpp.Instance(**TABLES | change)


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(mtpp.InputWarning) as raised:
        mtpp.Instance(ROADS, OFFERS.assign(note="x"))
    assert raised[0].filename == __file__


def test_free_travel_with_dicts_and_arrays():
    prices = {"pens": {"A": 2, "B": 3}, "ink": {"A": 5, "B": 3}}
    assert outcome(mtpp.Instance(prices=prices, places={"charge": {"A": 9, "B": 4}}, free_travel=True)) == (
        10,
        "",
    )
    with pytest.warns(mtpp.InputWarning, match="not used, because travel is free"):
        mtpp.Instance([[0, 1], [1, 0]], [[np.inf], [1]], free_travel=True)


def test_one_number_is_the_demand_for_every_product():
    listed = frames({"travel": TRAVEL, "offers": "market,product,price / A,tea,5 / B,rum,6"})
    assert mtpp.Instance(**listed, demand=4).demand.tolist() == [4, 4]
    assert mtpp.Instance([[0, 1], [1, 0]], [[np.inf] * 2, [5, 6]], demand=4).demand.tolist() == [4, 4]
    with pytest.raises(mtpp.InputError, match="whole number"):
        mtpp.Instance(**listed, demand=0.5)


def test_what_pandas_makes_of_times_and_margins():
    places = pd.DataFrame({"place": ["A"], "opens": pd.to_datetime(["08:30"], format="%H:%M")})
    instance = mtpp.Instance(**frames(TEA), places=places).with_places(required="B")
    assert instance.places.opens.tolist() == [0, 510, 0] and instance.places.required.tolist() == [0, 0, 1]
    tables = frames(TEA)
    tables["prices"] = tables["prices"].pivot_table("price", "market", "product", margins=True)
    cost, warnings = outcome(noting_warnings(mtpp.Instance, **tables))
    assert cost == 17 and "'All'" in warnings
