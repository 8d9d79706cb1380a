from html.parser import HTMLParser

import pandas as pd
import pytest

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
