import itertools
import math

import numpy as np
import oracle
import pytest
import rule_oracle

import mtpp
from mtpp.solving.registry import FURTHER_RULES


def assert_same_points(front, truth):
    assert len(front) == len(truth)
    assert np.allclose(front.points, truth, rtol=0, atol=1e-7)


@pytest.mark.parametrize("method", ["exact(search=false)", "search"])
def test_the_front_equals_enumeration_over_all_fleet_options(method):
    sizes = []
    for seed in range(60):
        instance = oracle.random_instance(seed)
        front = mtpp.pareto(instance, method=method, solver="highs", iterations=2000, time_limit=math.inf)
        assert_same_points(front, oracle.front(instance))
        assert front.complete or method == "search"
        assert all(mtpp.check(result.instance, result) == result.solution for result in front)
        sizes.append(len(front))
    assert min(sizes) == 0 and max(sizes) >= 4


@pytest.mark.parametrize("method", ["exact(search=false)", "search"])
def test_the_front_equals_enumeration_over_all_rules(method):
    sizes, rules = [], set()
    for seed in range(60):
        instance = rule_oracle.random_instance(seed).with_budget(None)
        front = mtpp.pareto(instance, method=method, solver="highs", iterations=2000, time_limit=math.inf)
        assert_same_points(front, rule_oracle.front(instance))
        assert front.complete or method == "search"
        sizes.append(len(front))
        rules |= instance.features if len(front) > 1 else set()
    assert min(sizes) == 0 and rules >= FURTHER_RULES


@pytest.mark.parametrize(
    "keywords", [{"keep_cuts": False}, {"method": "paper"}, {"solver": "gurobi"}], ids=str
)
def test_the_other_exact_routes_give_the_same_front(keywords):
    if "solver" in keywords:
        pytest.importorskip("gurobipy")
    for seed in range(60, 72):
        instance = oracle.random_instance(seed, real=True)
        assert_same_points(mtpp.pareto(instance, **{"solver": "highs"} | keywords), oracle.front(instance))


def three_shops(prices):
    """One product, and shops 5, 10 and 15 from the depot."""
    return mtpp.Instance(
        prices=[[math.inf], *([price] for price in prices)], coordinates=[(0, 0), (5, 0), (0, 10), (-15, 0)]
    )


def test_a_point_inside_the_convex_hull_is_found():
    front = mtpp.pareto(three_shops([30, 29, 5]))
    assert front.points == [(10, 30), (20, 29), (30, 5)]
    assert front.least_total.cost == 35
    assert front.hypervolume((40, 31)) == 30 * 1 + 20 * 1 + 10 * 24
    assert [result.status for result in front] == ["optimal"] * 3


def test_charges_count_with_travel():
    @mtpp.method("shortest", exact=True, supports=["charges", "budget"])
    def shortest(instance, run):
        for shop in instance.markets:
            run.offer([[shop]])
        run.prove()

    front = mtpp.pareto(three_shops([30, 29, 0]).with_places(charge={2: 15}), method="shortest")
    assert front.points == [(20, 29), (30, 0)]
    front = mtpp.pareto(three_shops([30, 29, 0]).with_places(charge={2: 3}), method="shortest")
    assert front.table()[["objective", "visit_cost"]].to_numpy().tolist() == [[13, 3], [20, 0], [30, 0]]
    assert "travel+charges" in repr(front)


def test_prices_on_no_decimal_grid_are_told_apart():
    prices = [math.pi + 2e-7, math.pi + 1e-7, math.pi]
    assert mtpp.pareto(three_shops(prices)).points == list(zip([10, 20, 30], prices, strict=True))


def test_a_budget_cuts_off_the_dearer_end():
    assert mtpp.pareto(three_shops([30, 29, 5]).with_budget(29.5)).points == [(20, 29), (30, 5)]
    front = mtpp.pareto(three_shops([30, 29, 5]).with_budget(4))
    assert not front and "cheapest possible purchases cost 5" in front.reason


def test_the_least_total_is_the_plain_optimum():
    assert mtpp.pareto(mtpp.paper_example()).least_total.cost == 165


def test_a_time_limit_leaves_a_front_that_says_it_is_incomplete():
    front = mtpp.pareto(mtpp.generate(nodes=40), time_limit=0.2, solver="highs")
    assert not front.complete and "incomplete: the time limit" in front.reason
    assert all(a.travel < b.travel and a.purchases > b.purchases for a, b in itertools.pairwise(front.points))


def test_ctrl_c_keeps_the_points_so_far():
    @mtpp.method("once", supports=["budget"])
    def once(instance, run):
        if instance.budget < 30:
            raise KeyboardInterrupt
        return [[2]]

    front = mtpp.pareto(three_shops([30, 29, 5]), method="once")
    assert front.points == [(10, 30)] and "interrupted" in front.reason


def test_a_method_without_budgets_is_refused():
    with pytest.raises(mtpp.UnsupportedError, match="dp cannot handle a budget"):
        mtpp.pareto(mtpp.paper_example(), method="dp")
