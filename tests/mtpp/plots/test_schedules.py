import matplotlib.pyplot as plt
import numpy as np
import pytest
from figures import drawn_texts
from towns import planned, two_depots, two_routes

import mtpp
from mtpp import plots

pytestmark = pytest.mark.filterwarnings("error")
PICTURES = [plots.timeline, plots.loads]


def labelled(ax, label):
    return [artist for artist in ax.get_children() if artist.get_label() == label]


def spans(ax, label):
    """The two ends of each horizontal line with this label."""
    return [line[:, 0].tolist() for lines in labelled(ax, label) for line in lines.get_segments()]


def test_the_timeline_shows_driving_waiting_and_service_within_the_windows():
    ax = plots.timeline(two_routes(), vehicles=1)
    driving = [list(line.get_xdata()) for line in labelled(ax, "driving")]
    assert driving == [[495, 525], [535, 575], [605, 655]]
    assert spans(ax, "waiting") == [[575, 600]]
    assert spans(ax, "service") == [[525, 535], [600, 605]]
    windows = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches]
    assert windows[1:3] == [(480, 525), (600, 660)]
    assert [name.get_text() for name in ax.get_yticklabels()] == ["West", "Mill", "Dairy", "West"]


def test_the_axis_has_clock_times_only_where_they_were_given():
    assert {"08:00", "10:30"} <= drawn_texts(plots.timeline(two_routes()))
    texts = drawn_texts(plots.timeline(mtpp.paper_example(), plan=[[5], [6]]))
    assert "40" in texts and "00:40" not in texts


@pytest.mark.parametrize(("destination", "last_edge"), [("own", 3), ("open", 2.5)])
def test_purchases_are_stacked_on_the_returns_under_each_capacity(destination, last_edge):
    ax = plots.loads(two_routes(destination))
    total, edges, returns = labelled(ax, "purchases")[0].get_data()
    assert (total.tolist(), returns.tolist(), edges[-1]) == ([4, 7, 6], [4, 3, 0], last_edge)
    assert [lines.get_segments()[0][0, 1] for lines in labelled(ax, "capacity")] == [7, 2]


def test_a_far_larger_capacity_is_named_and_not_drawn():
    ax = plots.loads(mtpp.paper_example().with_fleet(capacity=1000), plan=[[5], [6]])
    assert "capacity (up to 1,000, above the chart)" in drawn_texts(ax)
    assert ax.get_ylim()[1] < 10


@pytest.mark.parametrize("picture", PICTURES)
def test_the_given_axes_and_names_are_used(picture):
    _, given = plt.subplots()
    names = ["Depot", "$x_1$", r"$\broken{$"]
    street = mtpp.Instance(np.ones((3, 3)), [[np.inf], [1], [2]], nodes=names, name="$a$")
    street = street.with_fleet(types=[mtpp.VehicleType("$b$")])
    assert picture(planned(street, [names]), given) is given
    assert {*names, "vehicle 1, $b$"} <= drawn_texts(given)


@pytest.mark.parametrize("picture", PICTURES)
def test_many_stops_lose_their_names_and_keep_them_for_chosen_vehicles(picture):
    town = mtpp.generate(nodes=201, products=3).with_fleet(vehicles=40).with_places(service=5, closes=999)
    result = planned(town, [town.markets[k::40] for k in range(40)])
    assert "163" not in drawn_texts(picture(result))
    assert {"163", "vehicle 2", "vehicle 7"} <= drawn_texts(picture(result, vehicles=[2, 7]))


@pytest.mark.parametrize("picture", PICTURES)
def test_without_a_plan_the_picture_says_why(picture):
    failed = mtpp.Result(instance=two_depots(), method="m", status="infeasible", reason="Mill is closed.")
    assert "Mill is closed." in drawn_texts(picture(failed))
    with pytest.raises(mtpp.InputError, match="needs a plan"):
        picture(two_depots())
    with pytest.raises(mtpp.InputError, match="at most 2"):
        picture(two_routes(), vehicles=3)
