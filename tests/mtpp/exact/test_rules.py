"""The further rules in both exact methods, on both solvers, against enumeration."""

import math
from functools import cache

import numpy as np
import pytest
import rule_oracle

import mtpp
from mtpp.exact.cuts.branch_and_cut import solve_by_vehicle
from mtpp.exact.proof import Proof
from mtpp.formulation import PaperModel, tighten
from mtpp.plan.feasibility import evident_infeasibility
from mtpp.solvers.backend import Hooks
from mtpp.solvers.choice import on_solver
from mtpp.solving.registry import find_method
from mtpp.solving.run import Run

INF = math.inf
GROUPS = [rule_oracle.RULES, ("time",), ("depots",), ("returns",)]
each_method = pytest.mark.parametrize("method", ["exact", "paper"])


@cache
def random_case(seed):
    instance = rule_oracle.random_instance(seed, GROUPS[seed % len(GROUPS)])
    return instance, rule_oracle.optimum(instance)


def assert_proves(instance, optimum, method, solver):
    result = mtpp.solve(instance, method, solver=solver)
    assert result.status == ("infeasible" if optimum is None else "optimal"), instance
    if optimum is not None:
        assert result.objective == pytest.approx(optimum, abs=1e-9), instance
        assert all((point.bound or 0) <= optimum + 1e-9 for point in result.trace), instance
    return result


def each_sells_one(travel, **keywords):
    prices = np.where(np.eye(len(travel))[:, 1:], 0.0, INF)
    return mtpp.Instance(travel, prices, **keywords)


@each_method
def test_the_tiny_cases_of_the_rules(rule_cases, method, solver):
    for instance, optimum in rule_cases:
        assert_proves(instance, optimum, method, solver)


@each_method
def test_random_cases_over_all_rules(method, solver):
    for instance, optimum in map(random_case, range(24)):
        assert_proves(instance, optimum, method, solver)


def test_branching_on_clusters_loses_no_plan(solver, monkeypatch):
    monkeypatch.setattr("mtpp.exact.cuts.branch_and_cut._NODES_FOR_CLUSTERS", range(100))
    monkeypatch.setattr("mtpp.exact.engine.routes_are_limited", lambda _: False)
    monkeypatch.setattr("mtpp.exact.cuts.cut_tree._WORTHWHILE_VIOLATION", INF)
    cases = [case for case in map(random_case, range(24)) if case[0].capacity_binds]
    assert sum(assert_proves(*case, "exact", solver).details.get("nodes", 0) > 1 for case in cases) > 1


def test_the_model_by_vehicle():
    for instance, optimum in map(random_case, range(24)):
        if not evident_infeasibility(instance):
            run = Run(instance, solver="highs")
            solve_by_vehicle(instance, Proof(run))
            assert (run.proved, run.best_objective) == (
                True,
                pytest.approx(INF if optimum is None else optimum),
            )


def test_tightening_the_papers_model_keeps_its_optimum():
    for instance, optimum in map(random_case, range(12)):
        if optimum is not None:
            tighten(model := PaperModel(instance))
            problem = model.problem()
            outcome = on_solver(
                Run(instance, solver="highs"),
                lambda backend, problem=problem: backend.solve(problem, Hooks()),
            )
            assert outcome.objective == pytest.approx(optimum, abs=1e-4)


@each_method
def test_zero_times_allow_no_subtour(method, solver):
    travel = np.full((4, 4), 100.0)
    travel[[0, 1, 2, 3], [1, 0, 3, 2]] = 1
    instance = each_sells_one(travel, times=np.zeros((4, 4))).with_places(closes=5)
    assert_proves(instance, 202, method, solver)


@each_method
def test_a_stop_without_purchases_can_be_the_only_way_to_be_on_time(method, solver):
    times = [[0, 1, 50], [1, 0, 1], [1, 1, 0]]
    instance = mtpp.Instance(np.full((3, 3), 10), [[INF], [INF], [0]], times=times)
    assert_proves(instance.with_places(closes={3: 2}), 30, method, solver)


@each_method
@pytest.mark.parametrize("rule", ["closes", "max_duration", "max_distance"])
@pytest.mark.parametrize("scale", [1, 1e9])
def test_a_limit_is_met_within_its_tolerance_and_no_further(rule, scale, method, solver):
    """The one route takes 0.1 + 0.2 + 0.3, and its reverse has no road."""
    travel = np.array([[0, 0.1, INF], [INF, 0, 0.2], [0.3, INF, 0]]) * scale
    for share, optimum in [(1, 0.6 * scale), (1 - 5e-10, 0.6 * scale), (1 - 1.5e-9, None), (1 - 1e-7, None)]:
        instance, limit = each_sells_one(travel), 0.6 * scale * share
        if rule == "closes":
            instance = instance.with_places(closes={1: limit})
        else:
            instance = instance.with_fleet(**{rule: limit})
        run = Run(instance, solver=solver)
        find_method(method).function(instance, run)  # past the quick checks, which would settle it
        assert (run.proved, run.best_objective) == (True, pytest.approx(optimum or INF))


@each_method
def test_huge_times_and_late_closing_hide_no_plan(method, solver):
    for seed in range(8):
        instance, rng = rule_oracle.random_instance(seed, ("time",)), np.random.default_rng(seed)
        instance = instance.with_times(
            np.where(rng.random(instance.travel.shape) < 0.2, 1e12, instance.times)
        )
        if seed % 2:
            instance = instance.with_places(closes=np.minimum(instance.places.closes, 1e12).tolist())
        assert_proves(instance, rule_oracle.optimum(instance), method, solver)


@pytest.mark.parametrize("vehicles", [1, 2])
def test_free_travel_needs_no_routing(vehicles, solver):
    for seed in range(4):
        shops = mtpp.generate("shops", nodes=6, products=8, seed=seed)
        instance = mtpp.Instance(shops.travel, shops.prices.round(), places={"charge": [0, 3, 9, 4, 6, 5]})
        instance = instance.with_fleet(vehicles=vehicles)
        result = assert_proves(instance, rule_oracle.optimum(instance), "exact", solver)
        assert result.details["model"] == "no routing"


def test_each_rule_in_use_is_a_named_block():
    plain = repr(PaperModel(mtpp.paper_example()))
    instance = mtpp.generate(nodes=10, depots=2, vehicles=3, windows=True, route_limits=True, returns=True)
    listing = repr(PaperModel(instance.with_fleet(destination="any", allow_idle=True, min_vehicles=2)))
    for rule in ("time", "max_duration", "max_distance", "any depot", "min_vehicles", "returns", "required"):
        assert f"({rule})" in listing
        assert f"({rule})" not in plain
