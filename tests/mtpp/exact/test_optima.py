"""Both exact methods, on both solvers, against published optima and against enumeration."""

from functools import cache

import hard_cases
import numpy as np
import oracle
import pytest

import mtpp
from mtpp.exact import engine
from mtpp.exact.cuts import cut_tree
from mtpp.exact.cuts.branch_and_cut import solve_by_vehicle
from mtpp.exact.engine import CutPool, prove
from mtpp.exact.proof import Proof
from mtpp.plan.checker import objective_of
from mtpp.solving.run import Run

METHODS = ["exact", "paper"]
EXAMPLE = [
    ({"vehicles": 2, "capacity": 3}, 165),
    ({"vehicles": 1, "capacity": 6}, 155),
    ({"vehicles": 2, "capacity": 6}, 164),
    ({"vehicles": 3, "capacity": 6}, 216),
    ({"vehicles": 3, "capacity": 2}, 221),
    ({"vehicles": 3, "capacity": 2, "max_visits": 2}, 190),
    ({"vehicles": 3, "capacity": 3, "fixed_cost": 50, "allow_idle": True}, 265),
]
KINDS = (
    {"markets": 6},
    {"markets": 5, "vehicles": 2, "tight": True},
    {"markets": 5, "vehicles": 2, "allow_idle": True, "fixed_cost": 3},
    {"markets": 4, "vehicles": 2, "max_visits": 2},
    {"markets": 4, "vehicles": 2, "max_visits": 2, "tight": True},
)
optimum_of, front_of = cache(oracle.optimum), cache(oracle.front)


@cache
def poor_plans(instance):
    costs = {objective_of(instance, plan): plan for plan in hard_cases.every_plan(instance)}
    ranked = [costs[cost] for cost in sorted(costs) if cost > min(costs) + 1e-6] or [None]
    return {"none": None, "worst": ranked[-1], "second best": ranked[0]}


def assert_proves(result, optimum):
    if optimum is None:
        assert result.status == "infeasible", result.instance
        return
    assert result.status == "optimal", result.instance
    assert result.objective == pytest.approx(optimum, rel=2e-12, abs=1e-7), result.instance
    assert all(point.bound is None or point.bound <= optimum * (1 + 1e-12) + 1e-7 for point in result.trace)


@pytest.mark.parametrize("method", METHODS)
def test_the_papers_example(method, solver):
    for fleet, optimum in EXAMPLE:
        result = mtpp.solve(mtpp.paper_example().with_fleet(**fleet), method, solver=solver)
        assert_proves(result, optimum)
        assert result.solver == solver
    routes = mtpp.solve(mtpp.paper_example(), method, solver=solver).solution.routes
    bought = {route.stops: [purchase.product for purchase in route.purchases] for route in routes}
    assert bought == {(1, 5, 1): [1, 2, 4], (1, 6, 1): [3, 5, 6]}


@pytest.mark.parametrize("method", METHODS)
def test_the_tiny_cases(tiny_cases, method, solver):
    for instance, optimum in tiny_cases:
        assert_proves(mtpp.solve(instance, method, solver=solver), optimum)


@pytest.mark.parametrize("method", METHODS)
def test_random_cases_over_all_fleet_options(method, solver):
    for instance in map(oracle.random_instance, range(10)):
        assert_proves(mtpp.solve(instance, method, solver=solver), optimum_of(instance))


@pytest.mark.parametrize("method", METHODS)
def test_budgets_at_and_just_below_what_a_plan_spends(method, solver):
    for instance in map(oracle.random_instance, range(100, 105)):
        for _, spent in front_of(instance)[:2]:
            for budget in (spent, spent * (1 - 1e-8)):
                limited = instance.with_budget(budget)
                assert_proves(mtpp.solve(limited, method, solver=solver), optimum_of(limited))


@pytest.mark.parametrize("method", METHODS)
def test_numbers_of_awkward_sizes(method, solver):
    for seed in range(0, 15, 1 if method == "exact" else 3):
        instance = hard_cases.strained(hard_cases.covering_instance(seed, **KINDS[seed // 3]), seed)
        assert_proves(mtpp.solve(instance, method, solver=solver), optimum_of(instance))


@pytest.mark.parametrize("start", ["none", "worst", "second best"])
def test_the_tree_with_a_poor_start_and_few_cuts(start, solver, monkeypatch):
    """The second best plan makes fixing by reduced costs as sharp as it can be without hiding a fault."""
    monkeypatch.setattr(cut_tree, "_ROOT_PATIENCE", (0, 1e9))
    nodes = 0
    for seed in range(10):
        kind = KINDS[seed % 5]
        instance = hard_cases.covering_instance(seed // 2, **kind | {"markets": kind["markets"] - 1})
        result = mtpp.solve(instance, "exact(search=false)", solver=solver, start=poor_plans(instance)[start])
        assert_proves(result, optimum_of(instance))
        nodes += result.details.get("nodes", 0) > 1
    assert nodes


@pytest.mark.parametrize("method", METHODS)
def test_two_far_triples_make_one_tour(method, solver):
    spots = [(0, 0), (100, 0), (101, 0), (100, 1), (-100, 0), (-101, 0), (-100, 1)]
    prices = np.where(np.eye(7)[:, 1:], 1.0, np.inf)
    instance = mtpp.Instance(prices=prices, coordinates=spots)
    result = mtpp.solve(instance, method, solver=solver)
    assert_proves(result, optimum_of(instance))
    assert len(result.solution.routes[0].stops) == 8


@pytest.mark.parametrize("method", METHODS)
def test_a_million_on_every_price_changes_no_tour(method, solver):
    instance = hard_cases.covering_instance(2, markets=8, products=5)
    dear = hard_cases.remade(instance, prices=instance.prices + 1e6)
    assert_proves(mtpp.solve(dear, method, solver=solver), optimum_of(instance) + 1e6 * instance.total_demand)


@pytest.mark.parametrize("method", METHODS)
def test_tiny_costs_are_told_apart(method, solver):
    instance = hard_cases.covering_instance(7, markets=6)
    tiny = hard_cases.remade(instance, travel=instance.travel * 1e-9, prices=instance.prices * 1e-9)
    assert mtpp.solve(tiny, method, solver=solver).cost * 1e9 == pytest.approx(optimum_of(instance))


@pytest.mark.parametrize("method", METHODS)
def test_corner_cases(method, solver):
    one_market = mtpp.Instance(prices=[[np.inf], [0.5]], coordinates=[(0, 0), (1, 1)])
    detour = mtpp.Instance([[0, 1, 100], [1, 0, 1], [100, 1, 0]], [[np.inf], [np.inf], [0]])
    free = mtpp.Instance(np.zeros((4, 4)), [[np.inf] * 2, [0, np.inf], [np.inf, 0], [0, np.inf]])
    nothing_wanted = hard_cases.remade(detour, demand=[0])
    for instance, optimum in [
        (one_market, 0.5 + 8**0.5),
        (detour, 102),
        (free.with_fleet(vehicles=2, capacity=1), 0),
        (nothing_wanted, 2),
        (nothing_wanted.with_fleet(vehicles=2, max_visits=2), 4),
    ]:
        assert_proves(mtpp.solve(instance, method, solver=solver), optimum)


def test_the_model_by_vehicle(solver):
    """`exact` needs it only where the cut model leaves a doubt, which is rare, so it is called directly."""
    for seed in range(6):
        instance = oracle.random_instance(seed, vehicles=2).with_fleet(max_visits=2)
        run = Run(instance, solver=solver)
        solve_by_vehicle(instance, Proof(run))
        assert run.proved
        assert run.best_objective == pytest.approx(optimum_of(instance) or np.inf)


@pytest.mark.parametrize("model", ["routes", "by vehicle"])
def test_no_load_changes_vehicles_where_they_meet(model, solver, monkeypatch):
    """Two units before the hub and one on each way home fit the cut model, but no two vehicles of 2."""
    travel = np.full((6, 6), 50.0)
    travel[[0, 0, 1, 2, 3, 3, 4, 5], [1, 2, 3, 3, 4, 5, 0, 0]] = 1
    travel[0, 1] = 10
    prices = np.full((6, 3), np.inf)
    prices[[1, 4, 5], [0, 1, 2]] = 0
    fleet = mtpp.Fleet(vehicles=2, capacity=2, max_visits=2)
    instance = mtpp.Instance(travel, prices, demand=[2, 1, 1], fleet=fleet)
    monkeypatch.setattr(engine, "routes_are_limited", lambda _: model == "routes")
    result = mtpp.solve(instance, "exact(search=false)", solver=solver)
    assert_proves(result, optimum_of(instance))
    assert result.details["model"] == model


def test_kept_cuts_hold_for_every_budget(solver):
    """The budgets go up and down, so a cut that leaned on one of them would show."""
    for seed in range(5):
        instance, pool = hard_cases.covering_instance(seed + 1, **KINDS[seed]), CutPool()
        front = front_of(instance)
        for driving, spent in [*front[::-2], *front[::3]]:
            run = Run(instance.with_budget(spent), solver=solver)
            prove(run.instance, run, cuts=pool)
            assert run.proved
            assert run.best_objective == pytest.approx(driving)
    assert len(pool)
    with pytest.raises(mtpp.InputError, match="one instance"):
        prove(mtpp.paper_example(), Run(mtpp.paper_example()), cuts=pool)


@pytest.mark.parametrize(
    ("file", "fleet", "optimum", "method"),
    [
        ("tpplib/class3/EEuclideo.50.50.1.tpp", {}, 1856, "exact"),
        ("tpplib/class3/EEuclideo.50.50.2.tpp", {}, 1070, "exact(search=false)"),
        ("tpplib/class3/EEuclideo.50.50.3.tpp", {}, 1553, "exact(search=false)"),
        ("tpplib/class4/CapEuclideo.50.50.9.1.tpp", {}, 3650, "exact(search=false)"),
        ("paper/recipe.30.1.tpp", {"vehicles": 3, "capacity": 10}, 591, "exact"),
        ("paper/recipe.20.2.tpp", {"vehicles": 2, "capacity": 10}, 514, "exact(search=false)"),
    ],
)
def test_published_optima(data, file, fleet, optimum, method):
    instance = mtpp.read(data / file).with_fleet(**fleet)
    assert_proves(mtpp.solve(instance, method, solver="highs", time_limit=300), optimum)
