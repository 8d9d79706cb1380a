"""The best plan with the future known, against enumeration and against the static optimum."""

import functools

import pytest
from fall_oracle import best_outcome, random_case, rank, village

import mtpp
from mtpp.dynamic import check_outcome, generate_scenario, known_policies
from mtpp.dynamic.planning import proving

POLICIES = [policy.name for policy in known_policies() if policy.name != "hindsight"]
RULE_SETS = [(), ("time",), ("depots",), ("returns",), ("time", "depots", "returns")]


@functools.cache
def case(seed):
    instance, scenario = random_case(seed, RULE_SETS[seed % len(RULE_SETS)])
    return instance, scenario, best_outcome(instance, scenario)


@pytest.mark.parametrize("seed", range(20))
def test_the_model_alone_equals_enumeration(seed, solver):
    instance, scenario, best = case(seed)
    outcome = mtpp.simulate(instance, scenario, "hindsight(search=false)", solver=solver)
    assert (outcome.status, rank(outcome)) == ("infeasible" if best is None else "optimal", best)
    assert outcome.solver in (solver, None)


@pytest.mark.parametrize("seed", range(20))
def test_no_policy_beats_enumeration(seed):
    instance, scenario, best = case(seed)
    for policy in POLICIES:
        outcome = mtpp.simulate(instance, scenario, policy, iterations=50, solver="highs")
        assert outcome.status != "optimal"
        assert rank(outcome) is None if best is None else rank(outcome) >= best


@pytest.mark.parametrize("seed", range(5))
def test_a_start_from_the_policies_gives_the_same_optimum(seed):
    instance, scenario, best = case(seed)
    assert rank(mtpp.simulate(instance, scenario, "hindsight", iterations=50, solver="highs")) == best


@pytest.mark.parametrize("seed", range(20, 30))
def test_with_no_falls_static_and_hindsight_equal_exact(seed):
    instance = random_case(seed, RULE_SETS[seed % len(RULE_SETS)])[0]
    exact = mtpp.solve(instance.with_fleet(allow_idle=True), solver="highs")
    static, hindsight = (
        rank(mtpp.simulate(instance, [], policy, iterations=50, solver="highs"))
        for policy in ("static", "hindsight(search=false)")
    )
    assert static == hindsight
    if exact.status == "optimal":
        assert static == (0, pytest.approx(exact.cost))
    else:
        assert exact.status == "infeasible" and (static is None or static[0] > 0)


def test_the_papers_example_with_no_falls_needs_both_vehicles():
    assert rank(mtpp.simulate(mtpp.paper_example(), [], "hindsight(search=false)")) == (0, 165)


@pytest.mark.parametrize(("time", "best"), [(20, (0, 132)), (20.001, (0, 45))])
def test_a_fall_at_the_start_of_service_comes_first(time, best, solver):
    falls = [("Farm", "flour", time, 4)]
    assert rank(mtpp.simulate(village(), falls, "hindsight(search=false)", solver=solver)) == best


def test_one_unit_is_worth_any_cost():
    far = village(fixed_cost=1e6)
    assert rank(mtpp.simulate(far, [("Mill", "flour", 0, 3), ("Farm", "flour", 0, 4)], "hindsight")) == (
        3,
        1e6 + 42,
    )


def test_at_the_time_limit_the_best_plan_is_called_unproved():
    instance = mtpp.generate("class4", nodes=30, products=20, seed=1)
    outcome = mtpp.simulate(instance, generate_scenario(instance, "fast"), "hindsight", time_limit=0.05)
    check_outcome(outcome)
    assert outcome.status == "feasible" and "unproved" in outcome.reason
    assert outcome.details["unmet_bound"] <= outcome.unmet < instance.total_demand


def test_a_model_that_would_not_fit_is_not_built(monkeypatch):
    monkeypatch.setattr(proving, "_MOST_CELLS", 10)
    outcome = mtpp.simulate(village(), [], "hindsight")
    assert (outcome.status, outcome.cost, outcome.bound) == ("feasible", 45, None)
    assert "too large" in outcome.reason
