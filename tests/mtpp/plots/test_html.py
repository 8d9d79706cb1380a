import re
from html.parser import HTMLParser

import pandas as pd
import pytest
from towns import online_shops, planned, two_depots, two_routes

import mtpp
from mtpp import notebook

NAMES = ["Depot", "<b>", "a &amp; b", "=SUM(A1)", "$x_1$", r"<script>\(y\)"]


class Page(HTMLParser):
    """The tags of a view, and the pieces of text between them."""

    def __init__(self, view):
        super().__init__()
        self.tags, self.pieces = set(), []
        self.feed(view._repr_html_())
        self.text = "".join(self.pieces)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.pieces.append(data)


def test_users_text_stays_text():
    example = mtpp.paper_example()
    named = mtpp.Instance(example.travel, example.prices, nodes=NAMES, products=NAMES, name=" ".join(NAMES))
    solution = mtpp.evaluate(named, [NAMES[1:]])
    result = mtpp.Result(instance=named, method="<b>", status="feasible", solution=solution, reason="<b>")
    for view in (named, solution, result, notebook.as_text(pd.DataFrame({"<b>": NAMES}))):
        page = Page(view)
        assert not page.tags & {"b", "script"}
        assert all(name in page.text for name in NAMES)
        assert not any(piece.count("$") > 1 or r"\(" in piece for piece in page.pieces)


def test_a_result_shows_its_costs_routes_and_purchases():
    example = mtpp.paper_example()
    solution = mtpp.evaluate(example, [[5], [6]])
    page = Page(mtpp.Result(instance=example, method="m", status="feasible", solution=solution, bound=132))
    shown = {
        "165 = travel 66 + purchases 99",
        "1 → 5 → 1",
        "1, 2, 4 at 5",
        "132, gap 20.00% of the objective",
    }
    assert shown <= set(page.pieces)


def test_a_result_with_no_plan_shows_its_reason():
    result = mtpp.solve(mtpp.paper_example().with_fleet(capacity=2), "gsh")
    assert result.reason in Page(result).pieces


@pytest.mark.parametrize("vehicles", [1, 100])
def test_a_large_plan_stays_short(vehicles):
    town = mtpp.generate(nodes=350, products=200).with_fleet(vehicles=vehicles)
    page = Page(mtpp.evaluate(town, [town.markets[k::vehicles] for k in range(vehicles)]))
    assert "more" in page.text and len(page.text) < 3000


def rows(view):
    return [re.findall("<t[dh] [^>]*>(.*?)</t", row) for row in view._repr_html_().split("<tr>")]


def test_an_instance_shows_its_depots_vehicle_types_and_places():
    found = rows(two_depots("any"))
    assert ["depots", "West, East"] in found
    assert ["fleet", "2 vehicles, ending at any depot"] in found
    assert ["vehicle type", "count", "depot", "capacity", "fixed_cost", "rate"] in found
    assert ["bike", "1", "East", "2", "0", "0.5"] in found
    assert ["Dairy", "10:00", "11:00", "5", "2", "", "3"] in found


def test_a_result_shows_each_drivers_list():
    found = rows(two_routes())
    assert ["2", "bike", "East → Farm → East", "09:00 to 10:20", "0", "1", "40", "5", "0", "0"] in found
    assert ["Dairy", "09:35", "25", "10:00", "3", "2", "2", "6", "2 x milk"] in found


def test_free_travel_shows_orders():
    found = rows(online_shops())
    assert found[-3:] == [
        ["order from", "items", "subtotal", "fee", "total"],
        ["Leaf", "2 x tea, milk", "9", "4.5", "13.5"],
        ["Pot", "kettle", "10", "3", "13"],
    ]


def test_warnings_are_shown_as_text():
    instance = mtpp.paper_example().with_warnings("The column <b> is not used.")
    for view in (instance, planned(instance, [[5], [6]])):
        assert "Warning: The column <b> is not used." in Page(view).pieces


def test_many_places_stay_short():
    town = mtpp.generate(nodes=350, products=2).with_places(service=5)
    assert "… and 334 more" in Page(town).pieces
    assert len(Page(mtpp.evaluate(town, [town.markets])).text) < 1000
