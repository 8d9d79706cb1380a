"""Proofs on numbers that a solver's tolerances cannot tell apart, against enumeration."""

import itertools
import math
from functools import cache

import hard_cases
import numpy as np
import oracle
import pytest

import mtpp
from mtpp.exact.cuts.branch_and_cut import solve_by_vehicle
from mtpp.exact.model_comparison import solve_paper_model
from mtpp.exact.proof import Proof
from mtpp.solvers import conditioning, highs
from mtpp.solvers.choice import on_solver
from mtpp.solvers.guard import best_point
from mtpp.solvers.model import Model
from mtpp.solving.run import Run

B, INF = 10**12, math.inf
LARGE_STOCKS = mtpp.Instance(
    [[0, B, 41, 16, B], [61, 0, 80, 77, B], [41, 80, 0, 42, 36], [16, 77, 42, 0, 77], [76, 102, 36, 77, 0]],
    [[INF, INF, INF], [9, 3, 9], [1, 7, 2], [8, INF, INF], [4, 4, 1]],
    stock=[[0, 0, 0], [19999999, 3, 2e7], [19999999, 1, 2e7], [9999999, 4, 1e7], [9999999, 3, 2e7]],
    demand=[3e7, 4, 10000001],
).with_fleet(vehicles=2, capacity=24000004, allow_idle=True, max_visits=2)
ONE_BARRED_ROAD_NEEDED = mtpp.Instance(
    [
        [0, 75, 55, 105, 97, 76],
        [B, 0, 80, B, B, B],
        [B, 80, 0, B, B, B],
        [105, B, B, 0, 74, B],
        [97, 47, 122, 74, 0, 36],
        [76, 11, 88, 46, B, 0],
    ],
    [[INF], [6], [9], [7], [INF], [2]],
    stock=[[0], [2], [0], [0], [0], [2]],
    demand=[3],
)
KNOWN = [(LARGE_STOCKS, 70000282), (ONE_BARRED_ROAD_NEEDED, 1000000000097)]
KINDS = [("roads",), ("stocks",), ("roads", "stocks"), ("prices",), ("fixed cost", "roads")]


@cache
def wide_case(seed):
    instance = hard_cases.widened(oracle.random_instance(seed, real=False), seed, KINDS[seed % len(KINDS)])
    return instance, oracle.optimum(instance)


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_huge_roads_stocks_prices_and_fixed_costs(method, solver):
    for instance, optimum in [*KNOWN, *map(wide_case, range(20))]:
        result = mtpp.solve(instance, method, solver=solver)
        assert (result.status, result.objective) == ("infeasible" if optimum is None else "optimal", optimum)
        assert optimum is None or all((point.bound or 0) <= optimum for point in result.trace)


def test_the_model_by_vehicle_needs_no_other_model(solver):
    for instance, optimum in [*KNOWN, *map(wide_case, range(20))]:
        run = Run(instance, solver=solver)
        solve_by_vehicle(instance, Proof(run))
        assert (run.proved, run.best_objective) == (True, INF if optimum is None else optimum)


def test_the_study_of_the_papers_model_is_guarded_too(solver):
    for instance, optimum in KNOWN:
        assert solve_paper_model(instance, solver=solver).objective == optimum


def test_a_plan_rules_out_barred_roads_and_the_solver_is_trusted_again(solver):
    example = mtpp.paper_example()
    travel = example.travel.copy()
    travel[1, 2] = travel[2, 1] = B
    result = mtpp.solve(hard_cases.remade(example, travel=travel), "paper", solver=solver)
    assert (result.status, result.cost) == ("optimal", 165)
    assert "verified_by" not in result.details
    assert "verified_by" in mtpp.solve(ONE_BARRED_ROAD_NEEDED, "paper", solver=solver).details


def test_the_safe_tree_solves_knapsacks_with_huge_weights(solver):
    rng, choices = np.random.default_rng(0), np.array(list(itertools.product([0, 1], repeat=8)))
    for _ in range(5):
        weights, costs = rng.integers(1, 4, (2, 8)) * 10**10 + rng.integers(0, 9, (2, 8))
        wanted, model = weights[:4].sum() + 1, Model()
        x = model.variables(np.ones(8), integer=True)
        model.minimise(costs * x)
        model.add("cover", (weights * x).sum() >= wanted)

        def cost_of(values, weights=weights, costs=costs, wanted=wanted):
            return costs @ values if weights @ values >= wanted else INF

        point = on_solver(
            Run(mtpp.paper_example(), solver=solver),
            lambda backend, model=model: best_point(model.problem(), backend, cost_of, whole=True),
        )
        assert cost_of(point) == min(map(cost_of, choices))


def test_a_margin_keeps_a_point_that_meets_a_limit_exactly():
    model = Model()
    x = model.variables(np.ones(3), integer=True)
    model.add("limit", (np.array([0.1, 0.2, 1e-12]) * x).sum() <= 0.3)
    problem, doubt = conditioning.loosened(model.problem())
    assert doubt is None
    assert problem.rows.matrix.nnz == 2
    assert 1e-4 < (problem.rows.upper - problem.rows.matrix @ np.ones(3))[0] < 1e-2


def test_a_proof_that_runs_out_of_time_says_why_the_solver_was_not_trusted():
    instance = mtpp.generate(nodes=40, seed=1).with_fleet(vehicles=3, capacity=14 * 10**7)
    instance = hard_cases.remade(instance, demand=instance.demand * 10**7, stock=instance.stock * (10**7 - 1))
    result = mtpp.solve(instance, "paper", solver="highs", time_limit=1.5)
    assert result.status in ("feasible", "unknown")
    assert "must be right to one unit" in result.reason


def test_the_proof_goes_on_where_linear_programs_fail(monkeypatch):
    solve, calls = highs.HighsProgram.solve, itertools.count()

    def failing(program, **limits):
        return "failed" if next(calls) % 12 < 9 else solve(program, **limits)

    monkeypatch.setattr(highs.HighsProgram, "solve", failing)
    for seed in range(4):
        instance = hard_cases.covering_instance(seed, markets=3, products=3)
        result = mtpp.solve(instance, "exact", solver="highs")
        assert (result.status, result.cost) == ("optimal", pytest.approx(oracle.optimum(instance)))
    assert solve_paper_model(ONE_BARRED_ROAD_NEEDED, solver="highs").objective == 1000000000097
