import pytest
from towns import online_shops, planned, two_depots, two_routes

import mtpp


def test_a_plan_without_further_rules_has_a_line_for_each_route():
    assert repr(mtpp.evaluate(mtpp.paper_example(), [[5], [6]])).splitlines() == [
        "cost 165 = travel 66 + purchases 99",
        "vehicle 1: 1 -> 5 -> 1 (load 3, travel 40, purchases 53)",
        "vehicle 2: 1 -> 6 -> 1 (load 3, travel 26, purchases 46)",
    ]


def test_the_text_lists_each_stop():
    lines = [" ".join(line.split()) for line in repr(two_routes().solution).splitlines()]
    assert lines[:7] == [
        "cost 191 = travel 160 + purchases 19 + fixed 10 + charges 2",
        "vehicle 1: van, West -> Mill -> Dairy -> West "
        "(08:15 to 10:55, returns 4, load 6, travel 120, purchases 14, charges 2)",
        "place arrival wait start unloaded loaded charge load buys",
        "West 08:15 4",
        "Mill 08:45 08:45 1 4 7 4 x flour",
        "Dairy 09:35 25 10:00 3 2 2 6 2 x milk",
        "West 10:55 6",
    ]


def test_the_drivers_lists_as_a_table():
    result = two_routes("open")
    table = result.solution.stops()
    assert table.iloc[2].to_dict() == {
        "vehicle": 1,
        "type": "van",
        "stop": 2,
        "place": "Dairy",
        "arrival": "09:35",
        "wait": 25,
        "start": "10:00",
        "unloaded": 3,
        "loaded": 2,
        "load": 6,
        "charge": 2,
        "purchase_cost": 6,
        "buys": "2 x milk",
    }
    assert list(table["place"]) == ["West", "Mill", "Dairy", "East", "Farm"]
    assert table[["charge", "purchase_cost"]].sum().tolist() == [result.visit_cost, result.purchase_cost]


def test_the_table_has_only_the_columns_of_the_rules_in_use():
    example, basic = mtpp.paper_example(), ["vehicle", "stop", "place", "loaded", "load"]
    assert list(mtpp.evaluate(example, [[5], [6]]).stops()) == [*basic, "purchase_cost", "buys"]
    timed = mtpp.evaluate(example.with_places(service=5), [[5], [6]]).stops()
    assert timed["arrival"].tolist() == [0, 20, 45, 0, 13, 31]


def test_rounding_errors_are_no_wait():
    street = mtpp.Instance([[0, 0.1, 9], [9, 0, 0.7], [1, 9, 0]], [[float("inf")], [2], [1]])
    plans = [mtpp.evaluate(street.with_places(opens={3: tenths / 10}), [[2, 3]]) for tenths in range(8, 60)]
    assert not any(call.wait for plan in plans for call in plan.routes[0].calls)


def test_free_travel_reads_as_orders():
    assert repr(online_shops().solution).splitlines() == [
        "cost 26.5 = purchases 19 + charges 7.5",
        "order from Leaf: subtotal 9 + fee 4.5 = 13.5",
        "  2 x tea at 3.5 = 7",
        "  1 x milk at 2 = 2",
        "order from Pot: subtotal 10 + fee 3 = 13",
        "  1 x kettle at 10 = 10",
    ]


@pytest.mark.parametrize("rule", [{"returns": {"Pot": 1}}, {"closes": {"Pot": 9}}])
def test_free_travel_stays_a_route_where_the_order_matters(rule):
    shops = online_shops().instance.with_places(**rule)
    assert "home -> Leaf -> Pot -> home" in repr(planned(shops, [["Leaf", "Pot"]]))


def test_a_long_plan_has_a_line_for_each_route():
    town = mtpp.generate(nodes=100, products=3).with_places(service=1)
    assert len(repr(mtpp.evaluate(town, [town.markets])).splitlines()) == 2


def test_an_empty_plan_has_an_empty_table():
    town = two_depots().with_fleet(allow_idle=True)
    idle = mtpp.Instance(town.travel, town.prices, demand=[0, 0, 0]).with_fleet(allow_idle=True)
    assert mtpp.evaluate(idle, []).stops().empty
