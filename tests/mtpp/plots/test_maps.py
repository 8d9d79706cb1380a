import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from figures import drawn_texts
from matplotlib.patches import FancyArrowPatch, Rectangle
from towns import online_shops, planned, two_depots, two_routes

import mtpp
from mtpp import plots
from mtpp.plots import layout, style

# A missing glyph, a collapsed layout or a NaN is a warning.
pytestmark = pytest.mark.filterwarnings("error")
EXAMPLE = mtpp.paper_example()
NAMES = ["Depot", "$x_1$", r"$\broken{$", "<b>", "=SUM(A1)", "_hidden"]


def arrows(ax):
    return [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]


def test_each_vehicle_has_its_arrows_and_colour():
    _, given = plt.subplots()
    ax = mtpp.plot(planned(EXAMPLE, [[5, 3], [6]]), given)
    colours = [mpl.colors.to_hex(arrow.get_edgecolor()).upper() for arrow in arrows(ax)]
    assert ax is given
    assert colours == [style.colour(0)] * 3 + [style.colour(1)] * 2
    assert {"vehicle 1, load 3", "depot", "skipped market"} <= drawn_texts(ax)


def test_trips_on_one_road_are_told_apart():
    shared = EXAMPLE.with_fleet(vehicles=3, capacity=2, max_visits=3)
    ax = mtpp.plot(planned(shared, [[6], [6], [5, 6]]))
    ax.figure.canvas.draw()
    middles = {tuple(arrow.get_path().vertices[1].round(2)) for arrow in arrows(ax)}
    assert len(middles) == 7


def test_the_way_back_past_a_stop_is_bent():
    street = mtpp.Instance(prices=[[np.inf], [1], [1]], coordinates=[[0, 0], [1, 0], [2, 0]])
    bends = [arrow.get_path().vertices[1, 1] for arrow in arrows(mtpp.plot(planned(street, [[2, 3]])))]
    assert sorted(np.abs(bends) > 0.01) == [False, False, True]


def test_markets_grow_with_the_units_bought():
    result = planned(EXAMPLE.with_fleet(vehicles=1, capacity=None), [[5, 6]])
    spots = layout.positions(EXAMPLE)
    areas = {
        tuple(spot): area
        for dots in mtpp.plot(result).collections
        for spot, area in zip(dots.get_offsets(), dots.get_sizes(), strict=True)
    }
    assert list(result.solution.purchases().groupby("market")["quantity"].sum()) == [2, 4]
    assert areas[tuple(spots[5])] > areas[tuple(spots[4])] > areas[tuple(spots[1])]


def test_coordinates_and_matrix_give_the_same_labels():
    town = mtpp.generate(nodes=8, seed=1)
    twin = mtpp.Instance(town.travel, town.prices, name=town.name)
    routes = [list(town.markets)]
    first, second = (drawn_texts(mtpp.plot(planned(instance, routes))) for instance in (town, twin))
    assert first ^ second == {"laid out by travel costs"}


@pytest.mark.parametrize("nodes", [12, 350])
def test_a_layout_from_costs_follows_them(nodes):
    town = mtpp.generate(nodes=nodes, products=2, seed=1)
    spots = layout.positions(mtpp.Instance(town.travel, town.prices))
    apart = np.linalg.norm(spots[:, None] - spots, axis=2)
    assert np.corrcoef(apart.ravel(), town.travel.ravel())[0, 1] > 0.98


@pytest.mark.parametrize(
    "places",
    [
        {"coordinates": [[0, 0], [0, 0], [5, 5], [5, 5]]},
        {"coordinates": np.zeros((4, 2))},
        {"coordinates": [[0, 0], [0, 1], [0, 2], [0, 3]]},
        {"travel": np.zeros((4, 4))},
        {"travel": [[0, 1, 1, np.inf], [1, 0, 9, np.inf], [1, 2, 0, np.inf], [np.inf] * 4]},
    ],
)
def test_no_node_vanishes(places):
    instance = mtpp.Instance(prices=[[np.inf], [0], [1], [2]], **places)
    spots = layout.positions(instance)
    assert np.isfinite(spots).all() and len(np.unique(spots.round(3), axis=0)) == 4
    assert {"1", "2", "3", "4"} <= drawn_texts(mtpp.plot(planned(instance, [[2, 3]])))


def test_the_smallest_instance_and_an_empty_plan_are_drawn():
    idle = mtpp.Instance([[0, 1], [1, 0]], [[np.inf], [np.inf]], demand=[0]).with_fleet(allow_idle=True)
    result = mtpp.solve(idle, "gsh")
    assert "0 = travel 0 + purchases 0" in drawn_texts(mtpp.plot(result))
    assert "Unit prices" in drawn_texts(plots.price_matrix(result))


@pytest.mark.parametrize("picture", [mtpp.plot, plots.price_matrix])
def test_names_stay_text(picture):
    named = mtpp.Instance(EXAMPLE.travel, EXAMPLE.prices, nodes=NAMES, products=NAMES, name="$a$")
    assert set(NAMES) <= drawn_texts(picture(planned(named, [NAMES[1:]])))


def test_korean_names_find_a_font():
    if not any(ord("서") in style._glyphs(path) for path in style._installed_fonts()):
        pytest.skip("no installed font has Korean letters")
    named = mtpp.Instance(EXAMPLE.travel, EXAMPLE.prices, nodes=["창고", "서울", 3, 4, 5, 6], name="예제")
    assert "서울" in drawn_texts(mtpp.plot(named)) & drawn_texts(plots.price_matrix(named))


def test_a_result_with_no_plan_shows_its_reason():
    result = mtpp.solve(EXAMPLE.with_fleet(capacity=2), "gsh")
    ax = mtpp.plot(result)
    assert not arrows(ax)
    assert result.reason in {text.replace("\n", " ") for text in drawn_texts(ax)}


def test_the_price_matrix_marks_the_papers_purchases():
    ax = plots.price_matrix(planned(EXAMPLE, [[5], [6]]))
    marks = [patch for patch in ax.patches if isinstance(patch, Rectangle)]
    cells = {(EXAMPLE.markets[round(m.get_y() + 0.5)], round(m.get_x() + 1.5)) for m in marks}
    assert cells == {(5, 1), (5, 2), (5, 4), (6, 3), (6, 5), (6, 6)}


def test_350_nodes_keep_their_labels_few():
    town = mtpp.generate(nodes=350, products=200, seed=1)
    result = planned(town, [range(2, 22)])
    assert {str(node) for node in town.nodes} & drawn_texts(mtpp.plot(result)) == set(map(str, range(1, 22)))
    assert len(plots.price_matrix(result).get_yticks()) == 20


def test_a_long_route_is_drawn_whole():
    town = mtpp.generate(nodes=350, products=5, seed=1)
    ax = mtpp.plot(planned(town, [town.markets]))
    (lines,) = ax.findobj(mpl.collections.LineCollection)
    assert len(lines.get_segments()) == 350
    assert "2" not in drawn_texts(ax)


def test_steps_are_drawn_with_their_savings():
    result = mtpp.solve(mtpp.generate(nodes=12, seed=2), "trh")
    axes = plots.steps(result)
    last = result.steps[-1]
    assert len(axes) == len(result.steps) > 2
    assert f"saves {last.saving:g}" in drawn_texts(axes[-1])
    assert [ax.get_title() for ax in plots.steps(result, most=2)] == [
        axes[0].get_title(),
        axes[-1].get_title(),
    ]


def test_zoomed_maps_share_a_frame_around_all_visits():
    town = mtpp.generate(nodes=30, seed=2)
    results = [mtpp.solve(town, name) for name in ("gsh", "mah")]
    whole, (left, right) = plots.route_maps(results)[0], plots.route_maps(results, zoom=True)
    visited = [town.position[stop] for result in results for stop in result.solution.routes[0]]
    assert left.dataLim.bounds == right.dataLim.bounds
    assert left.dataLim.size.prod() < whole.dataLim.size.prod()
    assert all(left.dataLim.contains(*spot) for spot in town.coordinates[visited])


def test_maps_fit_shared_axes_and_leave_settings_alone():
    plt.figure()
    before = dict(mpl.rcParams)
    _, axes = plt.subplots(1, 2, sharex=True, sharey=True)
    plots.route_maps({"a": planned(EXAMPLE, [[5], [6]]), "b": planned(EXAMPLE, [[3], [6]])}, axes)
    assert "b" in drawn_texts(axes[1])
    assert dict(mpl.rcParams) == before


def test_arcs_need_not_be_routes():
    ax = plots.arc_map(EXAMPLE, arcs=[[(1, 5), (6, 1), (3, 3)]], title="broken\ncost 1")
    assert (len(arrows(ax)), len(ax.lines)) == (2, 1)


def test_what_cannot_be_drawn_is_refused():
    result = planned(EXAMPLE, [[5], [6]])
    with pytest.raises(mtpp.InputError, match="route_map"):
        mtpp.plot(result.solution)
    with pytest.raises(mtpp.InputError, match="no steps"):
        plots.steps(result)
    with pytest.raises(mtpp.InputError, match="needs 2 axes"):
        plots.route_maps([result, result], plots.panels(1))


def test_the_explorer_follows_its_sliders():
    explorer = plots.Explorer(EXAMPLE, method="paper", solver="highs")
    assert explorer.result.cost == 165
    explorer.sliders["capacity"].value = 2
    assert explorer.result.status == "infeasible"
    explorer.sliders["vehicles"].value = 3
    assert explorer.result.cost == 221
    explorer.sliders["max_visits"].value = 2
    assert explorer.result.cost == 190
    assert not plt.get_fignums()


def test_the_explorer_has_sliders_for_each_vehicle_type():
    explorer = plots.Explorer(two_depots("open"), method="paper", solver="highs")
    values = {name: slider.value for name, slider in explorer.sliders.items()}
    assert values == {"van count": 1, "van capacity": 7, "bike count": 1, "bike capacity": 2, "max_visits": 1}
    assert explorer.result.cost == 121
    explorer.sliders["van count"].value = 2
    assert [route.vehicle for route in explorer.result.solution.routes].count("van") == 2


def test_the_explorer_starts_with_no_limit_on_returns_and_purchases():
    explorer = plots.Explorer(EXAMPLE.with_fleet(capacity=None).with_places(returns={5: 9}), method="paper")
    assert explorer.sliders["capacity"].value == 15


def test_the_explorer_says_why_a_fleet_is_refused():
    explorer = plots.Explorer(EXAMPLE.with_fleet(allow_idle=True, min_vehicles=2), method="paper")
    explorer.sliders["vehicles"].value = 1
    assert explorer.result is None and "min_vehicles is 2" in explorer._note.value


def drawn_at(ax, instance, wanted):
    """The nodes under the markers that `wanted` picks."""
    spots = {tuple(spot): node for node, spot in zip(instance.nodes, layout.positions(instance), strict=True)}
    return [{spots[tuple(spot)] for spot in dots.get_offsets()} for dots in ax.collections if wanted(dots)]


def test_each_depot_is_marked_and_so_are_required_markets_and_returns():
    result = two_routes()
    ax, ink = mtpp.plot(result), [list(mpl.colors.to_rgba(style.INK))]
    assert drawn_at(ax, result.instance, lambda dots: dots.get_facecolor().tolist() == ink) == [
        {"West", "East"}
    ]
    outlines = drawn_at(ax, result.instance, lambda dots: dots.get_edgecolor().tolist() == ink)
    assert outlines == [{"Farm"}, {"Mill", "Dairy"}]
    assert {
        "required",
        "has returns",
        "191 = travel 160 + purchases 19 + fixed 10 + charges 2",
    } <= drawn_texts(ax)


@pytest.mark.parametrize(
    ("destination", "lines", "label"),
    [
        ("own", ["-"] * 3 + ["--"] * 2, "vehicle 2, bike, load 1"),
        ("any", ["-"] * 3 + ["--"] * 2, "vehicle 2, bike, load 1, ends at West"),
        ("open", ["-"] * 2 + ["--"], "vehicle 2, bike, load 1"),
    ],
)
def test_types_have_line_styles_and_routes_end_where_they_do(destination, lines, label):
    ax = mtpp.plot(two_routes(destination))
    assert [arrow.get_linestyle() for arrow in arrows(ax)] == lines
    assert label in drawn_texts(ax)


def test_a_large_mixed_fleet_is_coloured_by_type():
    kinds = [mtpp.VehicleType("van", count=6), mtpp.VehicleType("bike", count=3)]
    town = mtpp.generate(nodes=10, products=2).with_fleet(types=kinds)
    routes = [{"vehicle": "van" if market < 8 else "bike", "stops": [market]} for market in town.markets]
    ax = mtpp.plot(planned(town, routes))
    assert len({arrow.get_edgecolor() for arrow in arrows(ax)}) == 2
    assert {"6 x van", "3 x bike"} <= drawn_texts(ax)


def test_orders_are_arrows_from_the_shops():
    result = online_shops()
    ax = mtpp.plot(result)
    assert {"order", "travel is free", "26.5 = purchases 19 + charges 7.5"} <= drawn_texts(ax)
    assert len(arrows(ax)) == 2
    assert {"Leaf (+4.5)", "All"} <= drawn_texts(plots.price_matrix(result))


def test_the_price_matrix_leaves_out_every_depot():
    ax = plots.price_matrix(two_routes())
    assert [name.get_text() for name in ax.get_yticklabels()] == ["Mill", "Dairy (+2)", "Farm", "Mall"]
