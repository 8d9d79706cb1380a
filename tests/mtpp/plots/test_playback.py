import matplotlib.pyplot as plt
import pytest
from fall_oracle import village
from figures import drawn_texts

import mtpp
from mtpp import plots


@pytest.fixture
def outcome():
    yield mtpp.simulate(
        village(), [("Mill", "flour", 5, 2), ("Farm", "flour", 5, 2)], "static", start=[["Farm"]]
    )
    plt.close("all")


def shares_left(ax):
    opening, left = (dots.get_sizes() for dots in ax.collections[:2])
    return (left / opening).tolist()


def test_each_panel_shows_the_stock_of_its_moment(outcome):
    start, call, _ = axes = plots.playback(outcome)
    assert [ax.get_title() for ax in axes] == [f"static: time {time}" for time in (0, 20, 40)]
    assert shares_left(start) == [1, 1] and shares_left(call) == pytest.approx([1 / 3, 0])
    assert "bought 3 of 4 units" in drawn_texts(call)


def test_one_product_can_be_followed_at_chosen_times(outcome):
    (ax,) = plots.playback(outcome, product="flour", times=[6])
    assert shares_left(ax) == pytest.approx([1 / 3, 1 / 2])
    assert "bought 0 of 3 of product flour" in drawn_texts(ax)
    with pytest.raises(mtpp.InputError, match="Did you mean 'flour'"):
        plots.playback(outcome, product="flor")


def test_the_map_of_an_outcome_names_the_unmet_units(outcome):
    assert any("1 unit(s) unmet" in text for text in drawn_texts(mtpp.plot(outcome)))
