import copy
import math

import numpy as np
import pytest

import mtpp
from mtpp.plan.checker import objective_of

EXAMPLE = mtpp.paper_example()


def test_the_papers_plan_costs_165_with_its_purchases():
    solution = mtpp.evaluate(EXAMPLE, [[1, 5, 1], [1, 6, 1]])
    assert (solution.cost, solution.travel_cost, solution.purchase_cost) == (165, 66, 99)
    assert [[item.product for item in route.purchases] for route in solution.routes] == [[1, 2, 4], [3, 5, 6]]
    assert solution.purchases().groupby("vehicle")["cost"].sum().tolist() == [53, 46]


def test_every_form_of_a_plan_is_the_same_plan():
    solution = mtpp.evaluate(EXAMPLE, [[1, 5, 1], [1, 6, 1]])
    for form in ([[5], [6]], np.array([[5], [6]]), mtpp.Routes([[4], [], [5]]), solution, solution.routes):
        assert mtpp.evaluate(EXAMPLE, form) == solution


def test_costs_stay_real_valued():
    instance = mtpp.Instance(prices=[[math.inf], [0.5]], coordinates=[(0, 0), (1, 1)])
    assert mtpp.evaluate(instance, [[2]]).cost == pytest.approx(3.3284, abs=1e-4)


def test_only_vehicles_that_go_out_are_charged():
    instance = EXAMPLE.with_fleet(vehicles=3, fixed_cost=50, allow_idle=True)
    assert mtpp.evaluate(instance, [[5], [], [6]]).cost == 265


def test_a_budget_takes_purchases_out_of_the_objective_and_limits_them():
    solution = mtpp.evaluate(EXAMPLE.with_budget(99), [[5], [6]])
    assert (solution.cost, solution.objective) == (165, 66)
    with pytest.raises(mtpp.PlanError, match="cost 99, and the budget is 98"):
        mtpp.evaluate(EXAMPLE.with_budget(98), [[5], [6]])


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ([[5]], "2 vehicle.s. must go out"),
        ([[5], [6], [3]], "3 routes for 2"),
        ([[5, 3, 5], [6]], "calls at 5 twice"),
        ([[5, 1, 3], [6]], "depot 1 between"),
        ([[5, 6], [6]], "2 vehicles call at 6"),
        ([[2], [6]], "hold 0 of product 4"),
        (mtpp.Routes([[4], [-1]]), "position outside"),
    ],
)
def test_routes_that_break_a_rule_are_refused_by_name(routes, message):
    with pytest.raises(mtpp.PlanError, match=message):
        mtpp.evaluate(EXAMPLE, routes)
    assert objective_of(EXAMPLE, routes) == math.inf


@pytest.mark.parametrize(("plan", "message"), [([[9], [6]], "no market 9"), ([1, 5, 1], "list of stops")])
def test_what_is_no_plan_is_refused(plan, message):
    with pytest.raises(mtpp.PlanError, match=message):
        mtpp.evaluate(EXAMPLE, plan)


def test_a_missing_road_is_refused():
    instance = mtpp.Instance([[0, 1], [math.inf, 0]], [[math.inf], [1]], nodes=["home", "shop"])
    with pytest.raises(mtpp.PlanError, match="no road from 'shop' to 'home'"):
        mtpp.evaluate(instance, [["shop"]])


def stated_plan():
    return copy.deepcopy([route.to_dict() for route in mtpp.evaluate(EXAMPLE, [[5], [6]]).routes])


def test_check_costs_the_stated_purchases_and_not_the_cheapest():
    plan = stated_plan()
    plan[0]["purchases"][0].update(product=5, price=0)
    plan[1]["purchases"][1].update(product=1, price=0)
    assert mtpp.check(EXAMPLE, plan).cost == 165 + (26 - 23) + (16 - 11)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"market": 3}, "buys at 3, where it does not call"),
        ({"product": 3}, "product 3 at 5, which has 0"),
        ({"quantity": 2}, "buys 2 of product 1 at 5, which has 1"),
        ({"quantity": 0}, "buys 0 of product 1"),
        ({"quantity": -1}, "at least 0"),
        ({"quantity": 0.5}, "whole number"),
        ({"product": 77}, "no product 77"),
    ],
)
def test_false_purchases_are_refused(change, message):
    plan = stated_plan()
    plan[0]["purchases"][0].update(change)
    with pytest.raises(mtpp.PlanError, match=message):
        mtpp.check(EXAMPLE, plan)


def test_an_overload_and_an_open_route_are_refused():
    plan = stated_plan()
    plan[1]["purchases"].append(plan[0]["purchases"].pop(0) | {"market": 6})
    with pytest.raises(mtpp.PlanError, match="Vehicle 2 carries 4"):
        mtpp.check(EXAMPLE, plan)
    plan[0]["stops"] = [1, 5]
    with pytest.raises(mtpp.PlanError, match="start and end at the depot"):
        mtpp.check(EXAMPLE, plan)


def test_an_accent_may_be_written_as_one_character_or_two():
    instance = mtpp.Instance(prices={"Caf\u00e9": {"th\u00e9": 2}}, free_travel=True)
    bought = {"market": "Cafe\u0301", "product": "the\u0301", "quantity": 1}
    assert mtpp.check(instance, [{"stops": ["Home", "Cafe\u0301", "Home"], "purchases": [bought]}]).cost == 2
