"""The event loop, the view that it hands out, and the policies of users."""

import gc
import types

import numpy as np
import pytest
from fall_oracle import rank, village

import mtpp
from mtpp.dynamic import Decision, Scenario
from mtpp.dynamic.simulator import Simulator

MILL, FARM = 1, 2


def register_round(name="round", seen=None):
    """A policy that calls at every market in order, and buys all that it can."""

    @mtpp.policy(name)
    def every_market(view):
        if seen is not None:
            seen.append(view)
        return Decision(view.available(), next(iter(view.next_markets), None))


def test_a_policy_sees_the_present_stocks_and_what_was_really_taken():
    register_round(seen=(seen := []))
    falls = [("Mill", "flour", 10, 2), ("Farm", "flour", 15, 9), ("Farm", "eggs", 21, 1)]
    outcome = mtpp.simulate(village(), falls, "round")
    assert [view.time for view in seen] == [0, 10, 20]
    assert [view.stock[1:].tolist() for view in seen] == [
        [[3, 0], [4, 1]],
        [[1, 0], [4, 1]],
        [[0, 0], [0, 1]],
    ]
    assert [view.falls.units.tolist() for view in seen] == [[], [2], [2, 4]]
    assert (outcome.shortfall, outcome.cost, outcome.status) == ({"flour": 2}, 72, "feasible")
    assert outcome.stock_at(10)[1:].tolist() == [[0, 0], [4, 1]]


def test_purchases_are_made_when_service_starts():
    register_round()
    instance = village().with_places(opens={"Mill": 14}, service=5)
    outcome = mtpp.simulate(instance, [("Mill", "flour", 12, 1), ("Mill", "flour", 15, 2)], "round")
    route = outcome.solution.routes[0]
    assert (route.times, route.arrivals, route.loaded) == ((0, 14, 29, 54), (0, 10, 29, 54), (0, 2, 2, 0))


def test_a_fall_within_the_tolerance_of_a_start_comes_first():
    register_round()
    instance = village().with_times([[0, 0.3, 9], [9, 0, 9], [9, 9, 0]])
    assert (
        mtpp.simulate(instance, [("Mill", "flour", 0.1 + 0.2, 3)], "round").solution.routes[0].loaded[1] == 0
    )


def test_vehicles_share_the_stock_and_keep_their_capacity():
    register_round()
    outcome = mtpp.simulate(village(vehicles=2, capacity=2, max_visits=2), [], "round")
    assert [route.loaded for route in outcome.solution.routes] == [(0, 2, 0, 0), (0, 1, 1, 0)]


def reachable(root):
    """All objects that attributes, containers and the bases of arrays lead to."""
    found, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in found and not isinstance(item, type | types.ModuleType | types.FunctionType):
            found[id(item)] = item
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return list(found.values())


def test_the_future_is_not_reachable_from_a_view():
    register_round(seen=(seen := []))
    mtpp.simulate(village(), [("Mill", "flour", 3.25, 1), ("Farm", "eggs", 777.5, 1)], "round")
    objects = reachable(seen)
    floats = [
        item for item in objects if isinstance(item, np.ndarray | float) and np.asarray(item).dtype == float
    ]
    numbers = set(np.concatenate([np.ravel(item) for item in floats]))
    assert 3.25 in numbers and 777.5 not in numbers
    assert not [item for item in objects if isinstance(item, Scenario | Simulator)]


def test_a_view_is_read_only():
    register_round(seen=(seen := []))
    mtpp.simulate(village(), [("Mill", "flour", 1, 1)], "round")
    view = seen[1]
    for array in (view.stock, view.needed, view.visits_left, view.falls.units, view.instance.stock):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 9
    with pytest.raises(AttributeError):
        view.stock = None


def test_a_policy_cannot_claim_a_proof_or_borrow_hindsight():
    mtpp.policy("boasting")(lambda view: view.run.prove() or Decision())
    assert mtpp.simulate(village(), [], "boasting").status == "feasible"
    mtpp.policy("borrowing")(lambda view: mtpp.dynamic.known_policies()[6].decide(view))
    with pytest.raises(mtpp.MtppError, match="hindsight needs the future"):
        mtpp.simulate(village(), [], "borrowing")


@pytest.mark.parametrize(
    ("at_the_mill", "message"),
    [
        (Decision([3, 0]), "buys 3 of 'flour', with 2 left here"),
        (Decision([2, 0]), "with room for 1"),
        (Decision([0.5, 0]), "whole units"),
        (Decision([-1, 0]), "units of each of the 2 products"),
        (Decision({"flour": 1}), "units of each of the 2 products"),
        (Decision(go=MILL), "'Mill' takes no further visit"),
        (Decision(go=FARM), "reach 'Farm' at 20, after it has closed"),
        (Decision(go="Farm"), "a place is a position"),
        (Decision(leave=15), "at the depot only"),
        (FARM, "returns a Decision"),
    ],
)
def test_an_impossible_decision_is_refused_with_its_moment(at_the_mill, message):
    mtpp.policy("faulty")(lambda view: at_the_mill if view.here == MILL else Decision(go=MILL))
    with pytest.raises(
        mtpp.PlanError, match=f"faulty broke a rule. With vehicle 1 at 'Mill' at 10.*{message}"
    ):
        mtpp.simulate(
            village(capacity=1).with_places(closes={"Farm": 15}), [("Mill", "flour", 1, 1)], "faulty"
        )


def test_a_route_past_its_limit_is_refused():
    mtpp.policy("far")(lambda view: Decision(go=None if view.here else FARM))
    with pytest.raises(mtpp.PlanError, match="max_distance 30"):
        mtpp.simulate(village(max_distance=30), [], "far")


@pytest.mark.parametrize(
    ("instance", "policy", "message"),
    [
        (village().with_budget(50), "market", "cannot honour a budget"),
        (village(vehicles=2, allow_idle=True, min_vehicles=2), "hindsight", "min_vehicles"),
        (
            village().with_places(returns={"Mill": 1}),
            "round",
            "round cannot handle returns. These can: product",
        ),
    ],
)
def test_a_rule_that_cannot_be_honoured_is_refused_by_name(instance, policy, message):
    register_round()
    with pytest.raises(mtpp.UnsupportedError, match=message):
        mtpp.simulate(instance, [], policy)


def test_an_impossible_required_call_is_infeasible():
    outcome = mtpp.simulate(village().with_places(required=["Farm"], closes={"Farm": 5}), [], "market")
    assert (outcome.status, outcome.unmet, outcome.cost) == ("infeasible", None, None)


@pytest.mark.parametrize("policy", ["product", "market", "consumption", "trade-off", "replan", "hindsight"])
def test_with_all_stock_gone_everyone_stays_at_home(policy):
    gone = [("Mill", "flour", 0, 9), ("Farm", "flour", 0, 9), ("Farm", "eggs", 0, 9)]
    assert rank(mtpp.simulate(village(), gone, policy)) == (4, 0)


def test_a_policy_is_replaced_when_its_cell_runs_again_and_takes_options():
    register_round("mine")

    @mtpp.policy("mine")
    def mine(view, *, market: int = MILL):
        return Decision(view.available(), None if view.here else market)

    outcome = mtpp.simulate(village(), [], "mine(market=2)")
    assert (outcome.policy, outcome.unmet, outcome.cost) == ("mine(market=2)", 0, 45)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: register_round("replan"), "belongs to a built-in policy"),
        (lambda: mtpp.policy(lambda view: None), "Name the policy"),
        (lambda: mtpp.policy("two")(lambda view, other: None), r"must take \(view\)"),
        (lambda: mtpp.simulate(village(), [], "replna"), "Did you mean 'replan'"),
        (lambda: mtpp.simulate(village(), [], "trade-off(weight=2)"), "from 0 to 1"),
        (lambda: mtpp.simulate(village(), [], "market(weight=1)"), "no option 'weight'"),
        (lambda: mtpp.simulate(village(), [], "market", start=[["Mill"]]), "takes no start"),
        (lambda: mtpp.simulate(village(), 7), "A scenario is a table"),
        (lambda: mtpp.simulate("village.json", []), "takes an Instance"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(mtpp.InputError, match=message):
        call()
