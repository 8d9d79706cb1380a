"""The route master alone, on both solvers, against enumeration and against the cut model."""

import math

import hard_cases
import oracle
import pytest
import rule_oracle
from route_cases import by_routes, fleet_case

import mtpp
from mtpp.exact import engine
from mtpp.exact.columns import branch_and_price, workspace
from mtpp.plan.feasibility import evident_infeasibility


def assert_proves(run, optimum):
    optimum = math.inf if optimum is None else optimum
    assert run.proved, run.instance
    assert run.best_objective == pytest.approx(optimum, rel=2e-12, abs=1e-7), run.instance
    assert all(point.bound is None or point.bound <= optimum * (1 + 1e-12) + 1e-7 for point in run.trace)


def test_the_tiny_cases(tiny_cases, rule_cases, solver):
    for instance, optimum in (tiny_cases + rule_cases)[solver == "gurobi" :: 5]:
        if not evident_infeasibility(instance):
            assert_proves(by_routes(instance, solver), optimum)


def test_random_cases_over_all_rules(solver):
    for instance in map(rule_oracle.random_instance, range(20)):
        if not evident_infeasibility(instance):
            assert_proves(by_routes(instance, solver), rule_oracle.optimum(instance))


def test_numbers_of_awkward_sizes_give_the_optimum_or_no_proof(solver):
    proved = 0
    for seed in range(15):
        instance = hard_cases.strained(
            hard_cases.covering_instance(seed, markets=5, vehicles=2, tight=True), seed
        )
        if (run := by_routes(instance, solver)).proved:
            assert_proves(run, oracle.optimum(instance))
            proved += 1
    assert proved > 7


@pytest.mark.parametrize("listing", [True, False])
def test_the_tree_agrees_with_the_cut_model(listing, monkeypatch):
    """Few cuts, and no program to finish a node, make the tree do the work."""
    monkeypatch.setattr(branch_and_price, "_PATIENCE", (1, 1e9))
    monkeypatch.setattr(branch_and_price, "_SMALL_CHOICE", 0)
    monkeypatch.setattr(workspace, "_FIRST_ROOM", 64)
    monkeypatch.setattr(engine, "routes_are_limited", lambda _: False)
    if not listing:
        monkeypatch.setattr(branch_and_price, "_CHEAP_PRICING", 1)
        monkeypatch.setattr(branch_and_price, "_PATHS_TO_LIST", 1)
    branched = 0
    for seed in range(listing * 8, listing * 8 + 8):
        instance = fleet_case(seed, 7)
        if evident_infeasibility(instance):
            continue
        expected = mtpp.solve(instance, "exact(search=false)", solver="highs")
        run = by_routes(instance)
        assert_proves(run, expected.objective)
        branched += run.details["nodes"] > 1
    assert branched
