"""What each policy does, and that none depends on the future."""

import numpy as np
import pytest
from fall_oracle import random_case, village

import mtpp
from mtpp.dynamic import Scenario, generate_scenario, known_policies, registry

GREEDY = ["product", "market", "consumption", "trade-off"]
POLICIES = [policy.name for policy in known_policies() if policy.name != "hindsight"]


def decisions(instance, scenario, name):
    """Each decision of a policy, with its time."""
    inner, log = registry.find_policy(name), []

    @mtpp.policy("logged", supports=inner.supports)
    def logged(view):
        choice = inner.decide(view)
        bought = None if choice.buy is None else choice.buy.tolist()
        log.append((view.time, view.vehicle.number, bought, choice.go, choice.leave, choice.returns))
        return choice

    mtpp.simulate(instance, scenario, "logged", iterations=40, solver="highs")
    return log


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("rules", [{}, {"vehicles": 2, "capacity": 60, "windows": True, "service": True}])
def test_scenarios_that_agree_up_to_a_time_give_the_same_decisions_up_to_it(name, rules):
    instance = mtpp.generate("class4", nodes=9, products=5, surplus=0.6, seed=2, **rules)
    first, other = (generate_scenario(instance, "fast", seed=seed) for seed in (1, 2))
    before = decisions(instance, first, name)
    now = before[len(before) // 2][0]
    second = Scenario([fall for fall in first if fall.time <= now] + [f for f in other if f.time > now])
    after = decisions(instance, second, name)
    assert [step for step in before if step[0] <= now] == [step for step in after if step[0] <= now]
    assert now > 0 and before != after


@pytest.mark.parametrize("name", [*GREEDY, "replan"])
def test_with_no_falls_one_free_purchaser_meets_the_demand(name):
    instance = mtpp.generate("class4", nodes=12, products=8, seed=3)
    assert mtpp.simulate(instance, [], name, iterations=40).unmet == 0


def test_static_drives_its_plan_and_replan_sees_the_fall():
    falls = [("Farm", "flour", 5, 3)]
    static = mtpp.simulate(village(), falls, "static", start=[["Mill", "Farm"]])
    replan = mtpp.simulate(village(), falls, "replan", start=[["Mill", "Farm"]])
    assert static.solution.routes[0].stops == ("Home", "Mill", "Farm", "Home")
    assert (static.shortfall, static.cost) == ({"flour": 2}, 43)
    assert replan.unmet == 0


@pytest.mark.parametrize(("falls", "at_the_mill"), [([], 0), ([("Mill", "flour", 0.5, 1)], 2)])
def test_replan_pays_more_for_what_may_run_out(falls, at_the_mill):
    instance = village().with_times([[0, 1, 99], [1, 0, 1], [1, 99, 0]]).with_places(closes={"Farm": 9})
    assert mtpp.simulate(instance, falls, "replan").solution.routes[0].loaded[1] == at_the_mill


def test_replan_hurries_to_scarce_stock_that_falls_fast():
    unmet = {"replan": 0, "replan(reorder=false)": 0}
    for seed in range(4):
        town = mtpp.generate("class4", nodes=16, products=8, surplus=0.3, seed=seed)
        for name in unmet:
            falls = generate_scenario(town, "uneven", seed=seed)
            unmet[name] += mtpp.simulate(town, falls, name, iterations=20).unmet
    assert unmet["replan"] < unmet["replan(reorder=false)"]


def test_each_greedy_policy_follows_its_own_criterion():
    """Near is close and dear, Cheap is the best as a whole, and only Rare has the scarce product."""
    instance = mtpp.Instance(
        prices=[[np.inf] * 3, [90, 90, np.inf], [1, 1, np.inf], [np.inf, np.inf, 5]],
        coordinates=[(0, 0), (1, 0), (0, 10), (-50, 0)],
        nodes=["Home", "Near", "Cheap", "Rare"],
    )
    policies = ["product", "market", "consumption", "trade-off(weight=0)", "trade-off(weight=1)"]
    firsts = [mtpp.simulate(instance, [], name).solution.routes[0].stops[1] for name in policies]
    assert firsts == ["Rare", "Cheap", "Near", "Cheap", "Near"]


@pytest.mark.parametrize("seed", range(100, 115))
def test_the_greedy_policies_and_replan_keep_every_rule(seed):
    """`simulate` replays each outcome, and raises where it breaks a rule."""
    instance, scenario = random_case(seed)
    found = {mtpp.simulate(instance, scenario, name, iterations=40).status for name in [*GREEDY, "replan"]}
    assert found == {"feasible"} or (instance.must_visit.any() and "feasible" not in found)


def test_one_seed_gives_one_outcome():
    instance = mtpp.generate("class4", nodes=14, products=8, surplus=0.8, vehicles=2, capacity=60)
    scenario = generate_scenario(instance, "uneven")
    first, second = (mtpp.simulate(instance, scenario, seed=4, iterations=40) for _ in range(2))
    assert first.solution == second.solution


@pytest.mark.parametrize("policy", [each for each in known_policies() if each.name in GREEDY])
def test_a_reconstructed_formula_says_so(policy):
    assert "our reconstruction" in " ".join(policy.function.__doc__.split())
