import io

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from towns import two_routes

import mtpp
from mtpp import plots
from mtpp.solving.front import Front

pytestmark = pytest.mark.filterwarnings("error")
CHARTS = [
    plots.gaps,
    plots.cost_split,
    plots.gap_distribution,
    plots.gap_against_time,
    plots.performance_profile,
    plots.wins,
]


@pytest.fixture
def table():
    """Two instances with the optimum 100. The last method fails on both."""
    cost = np.array([100, 100, 100, 120, np.nan, np.nan])
    columns = {"instance": ["p", "q"] * 3, "method": np.repeat(["a", "$b_1$", "c"], 2), "gap_to": "optimum"}
    costs = {"cost": cost, "objective": cost, "travel_cost": cost - 60, "purchase_cost": 0 * cost + 60}
    return pd.DataFrame(columns | costs).assign(
        fixed_cost=0 * cost, gap=cost / 100 - 1, seconds=[2, 2, 1, 1, 1, 1]
    )


def texts(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    return [text.get_text() for text in ax.findobj(Text)]


def lengths(ax):
    return [bar.get_width() for bar in ax.patches]


@pytest.mark.parametrize("chart", CHARTS)
def test_charts_use_the_given_axes_and_keep_names_as_text(chart, table):
    _, ax = plt.subplots()
    assert chart(table, ax) is ax
    (name,) = {text for text in texts(ax) if "b_1" in text}
    assert not mpl.cbook.is_math_text(name)


@pytest.mark.parametrize("chart", CHARTS)
def test_charts_cope_where_no_method_has_a_plan(chart):
    infeasible = mtpp.compare(mtpp.paper_example().with_fleet(capacity=2), "gsh,trh", progress=False)
    assert {"no plan", "No method found a plan.", "instances with the best plan, of 0"} & set(
        texts(chart(infeasible))
    )


def test_bars_have_the_lengths_of_the_table(table):
    assert lengths(plots.gaps(table)) == pytest.approx([0, 10, 0])
    assert lengths(plots.cost_split(table)) == [100, 110, 0, 40, 50, 0]
    assert lengths(plots.wins(table)) == [2, 1, 0, 1, 0, 0]


def test_the_gap_axis_says_what_the_gap_is_to(table):
    assert plots.gaps(table.assign(gap_to="bound")).get_xlabel() == "gap to the bound (%)"


def test_a_mean_over_some_rows_says_so(table):
    table.loc[3, ["cost", "objective", "gap"]] = np.nan
    assert "0.00% (1 of 2)" in texts(plots.gaps(table))


def test_the_profile_counts_failures_against_a_method(table):
    best, second, failed = plots.performance_profile(table).lines
    assert list(best.get_ydata()) == [1, 1]
    assert second.get_xydata()[:2].tolist() == [[1, 0.5], [1.2, 1]]
    assert not failed.get_ydata().any()


def test_methods_on_one_spot_share_a_label(table):
    twin = table[table["method"] == "a"].assign(method="twin")
    assert "a, twin" in texts(plots.gap_against_time(pd.concat([table, twin])))


def test_a_long_shared_label_stays_inside_the_chart(table):
    best, worse = table[table["method"] == "a"], table[table["method"] == "$b_1$"]
    crowd = [best.assign(method=f"metaheuristic-{number}") for number in range(10)]
    ax = plots.gap_against_time(pd.concat([worse, *crowd]))
    ax.figure.canvas.draw()
    assert len(ax.texts) == 2
    assert all(ax.bbox.count_contains(text.get_window_extent().corners()) == 4 for text in ax.texts)


def test_a_trend_shows_means_and_intervals():
    ax = plots.trend(pd.DataFrame({"x": [2, 1, 1, 1], "y": [9, 1, 2, 3]}), x="x", y="y")
    assert ax.lines[0].get_xydata().tolist() == [[1, 2], [2, 9]]
    assert ax.collections[0].get_segments()[0][:, 1] == pytest.approx([2 - 2.484, 2 + 2.484], abs=1e-3)


def test_on_a_logarithmic_axis_an_interval_stays_above_zero():
    ax = plots.trend(pd.DataFrame({"x": 1, "y": [0.1, 1, 10]}), x="x", y="y", log=True)
    assert ax.lines[0].get_ydata() == pytest.approx([1])
    assert ax.collections[0].get_segments()[0][:, 1] == pytest.approx([10**-2.484, 10**2.484], rel=1e-3)
    assert "geometric mean" in ax.get_title()


def test_convergence_ends_where_plan_and_bound_meet():
    result = mtpp.solve(mtpp.paper_example(), "paper", solver="highs")
    assert [line.get_ydata()[-1] for line in plots.convergence(result).lines] == [165, 165]


def test_the_front_marks_the_least_total():
    front = mtpp.pareto(mtpp.paper_example(), method="paper", solver="highs")
    plans, star, _ = mtpp.plot(front).lines
    assert plans.get_xydata().tolist() == [list(point) for point in front.points]
    assert star.get_xydata().tolist() == [[66, 99]]


def test_a_front_with_no_proof_says_so():
    front = mtpp.pareto(mtpp.paper_example(), method="search", iterations=50)
    assert f"{len(front)} plans, not proved complete" in texts(plots.pareto_front(front, title="mine"))


def test_an_empty_front_shows_its_reason():
    front = mtpp.pareto(mtpp.paper_example().with_fleet(capacity=2))
    assert front.reason in [text.replace("\n", " ") for text in texts(mtpp.plot(front))]


def test_the_parts_of_a_cost_include_the_charges_for_calls():
    ax = plots.cost_split({"plan": two_routes()})
    assert lengths(ax) == [191, 189, 179, 160]
    assert "charges for calls" in texts(ax)


def test_the_star_lies_on_a_front_with_charges():
    result = two_routes()
    ax = plots.pareto_front(Front(result.instance, (result,), True, None, 0))
    plans, star, _ = ax.lines
    assert plans.get_xydata().tolist() == star.get_xydata().tolist() == [[172, 19]]
    assert ax.get_xlabel() == "travel + fixed charges + charges for calls"
