"""The models against the paper's example, and each family of cuts against every plan of tiny cases."""

import itertools
from collections import Counter

import hard_cases
import numpy as np
import pytest

import mtpp
from mtpp import formulation
from mtpp.exact.cuts.separation import Separation, violations
from mtpp.exact.model_comparison import relaxation_bound, solve_paper_model
from mtpp.formulation import CutModel, PaperModel
from mtpp.plan.checker import objective_of

FLEETS = (
    {"markets": 5},
    {"markets": 4, "vehicles": 2, "allow_idle": True, "fixed_cost": 7},
    {"markets": 4, "vehicles": 2, "tight": True},
    {"markets": 4, "vehicles": 3, "tight": True},
    {"markets": 3, "vehicles": 2, "max_visits": 2},
    {"markets": 3, "vehicles": 2, "max_visits": 2, "tight": True},
)
FAMILIES = ("visit", "price", "offer", "purchase", "remainder", "load", "residual", "vehicle", "matching")


@pytest.fixture(scope="module")
def enumerated():
    instances = [hard_cases.covering_instance(seed, **fleet) for fleet in FLEETS for seed in range(4)]
    return [(model, *hard_cases.plans_and_points(model)) for model in map(CutModel, instances)]


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_each_repair_is_needed(solver):
    """As printed, the model gives less than any true plan costs."""
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    example = mtpp.paper_example()
    three = example.with_fleet(vehicles=3, capacity=6)
    assert solve_paper_model(three, flow_conservation=False, solver=solver).objective == 203
    assert solve_paper_model(example, flow_conservation=False, loops=True, solver=solver).objective == 151
    repaired = solve_paper_model(example, solver=solver)
    assert repaired.objective == 165
    assert sorted(repaired.arcs) == [((1, 5), (5, 1)), ((1, 6), (6, 1))]


def test_blocks_carry_the_papers_numbers():
    listing = repr(PaperModel(mtpp.paper_example().with_budget(120)))
    for name in [*(f"({number})" for number in (*range(2, 11), 13)), "(repair)", "budget"]:
        assert name in listing


def test_the_cut_model_has_the_tighter_relaxation():
    instance = mtpp.generate(nodes=12, seed=1).with_fleet(vehicles=1, capacity=None)
    paper, cuts = (relaxation_bound(instance, model=model, solver="highs") for model in ("paper", "exact"))
    assert paper + 1 < cuts <= mtpp.solve(instance, "paper", solver="highs").cost
    with pytest.raises(mtpp.InputError, match="Did you mean 'exact'"):
        relaxation_bound(instance, model="exakt")


def test_every_plan_is_a_point_of_the_cut_model_at_its_true_cost(enumerated):
    for model, plans, points in enumerated:
        problem = model.problem()
        sums = (problem.rows.matrix @ points.T).T
        assert ((problem.rows.lower <= sums) & (sums <= problem.rows.upper)).all()
        assert ((problem.lower <= points) & (points <= problem.upper)).all()
        costs = [objective_of(model.instance, plan) for plan in plans]
        assert problem.offset + points @ problem.cost == pytest.approx(costs, abs=1e-9)


def test_no_cut_that_is_found_removes_a_plan(enumerated, monkeypatch):
    """Random points, which obey nothing, draw out cuts that the solver's own points seldom would."""
    made = Counter()
    for family in FAMILIES:
        function = getattr(formulation, f"{family}_cuts")
        monkeypatch.setattr(
            formulation,
            f"{family}_cuts",
            lambda *args, f=function, name=family: made.update([name]) or f(*args),
        )
    rng = np.random.default_rng(0)
    for model, _, points in enumerated:
        batches = []
        for _ in range(6):
            values = rng.choice([0, 0, 0.25, 0.5, 1], len(model.cost)) * np.minimum(model.upper, 2)
            values[model.y.columns] = rng.choice([0.3, 0.5, 0.8, 1], model.y.columns.shape)
            batches += Separation(model, values, 1e-6).families()
        if batches:
            cuts = formulation.Cuts.stack(batches)
            assert all(violations(model, cuts, point).max() < 1e-9 for point in points)
    assert set(made) == set(FAMILIES)


@pytest.mark.filterwarnings("error")
def test_a_plan_within_the_solvers_tolerance_of_its_bounds_gives_sound_cuts(enumerated):
    for model, _, points in enumerated:
        for point in points[:: 1 + len(points) // 4]:
            noisy = point + 1e-6 * ((point == model.upper) * 1.0 - (point == 0))
            for cuts in Separation(model, noisy, 1e-4).families():
                assert (violations(model, cuts, point) < 1e-9).all()


@pytest.mark.parametrize("symmetric", [True, False])
def test_every_matching_cut_holds(symmetric):
    model = CutModel(hard_cases.covering_instance(2 if symmetric else 6, markets=5, products=2))
    handle = np.arange(6) % 2 == 1
    pairs = [(i, j) for i in (1, 3, 5) for j in (0, 2, 4) if j or symmetric]
    teeth = [np.array(chosen) for count in (1, 3) for chosen in itertools.combinations(pairs, count)]
    cuts = formulation.matching_cuts(model, np.tile(handle, (len(teeth), 1)), teeth)
    worst = np.max(
        [violations(model, cuts, point) for point in hard_cases.plans_and_points(model)[1]], axis=0
    )
    assert worst.max() == 0
