"""Fleets and missing roads. The hard cases have a plan by construction."""

import subprocess
import sys

import numpy as np
import oracle
import pytest
from naive import on_a_line

import mtpp
from heuristics.engine.splitting import split
from heuristics.meta.common import compiled_moves

CLASSICS = ["gsh", "trh", "cah", "mah"]


def own_products(markets):
    return np.where(np.eye(markets + 1)[:, 1:], 0, np.inf)


def packed(seed, vehicles=5, capacity=60):
    """A CVRP in which every vehicle must be exactly full."""
    rng = np.random.default_rng(seed)
    cuts = [np.sort(rng.choice(np.arange(1, capacity), 4, replace=False)) for _ in range(vehicles)]
    demand = rng.permutation(np.diff(cuts, prepend=0, append=capacity).ravel())
    spots, fleet = rng.uniform(0, 100, (len(demand) + 1, 2)), mtpp.Fleet(vehicles=vehicles, capacity=capacity)
    return mtpp.Instance(prices=own_products(len(demand)), coordinates=spots, demand=demand, fleet=fleet)


def sparse(seed, nodes=30, vehicles=1):
    """A hidden ring for each vehicle, and a few short roads. Odd seeds: one-way rings and few sellers."""
    rng = np.random.default_rng(seed)
    spots = rng.uniform(0, 100, (nodes, 2))
    lengths = np.linalg.norm(spots[:, None] - spots, axis=2)
    roads = lengths <= np.sort(lengths)[:, [2]]
    for ring in np.array_split(1 + np.arctan2(*(spots[1:] - 50).T).argsort(), vehicles):
        roads[[0, *ring], [*ring, 0]] = True
    prices = own_products(nodes - 1)
    if seed % 2:
        prices = np.minimum(prices[:, ::3] + 20, np.where(rng.random((nodes, 1)) < 0.1, 5, np.inf))
        prices[0] = np.inf
    else:
        roads |= roads.T
    return mtpp.Instance(np.where(roads, lengths, np.inf), prices, fleet=mtpp.Fleet(vehicles=vehicles))


@pytest.mark.parametrize("method", CLASSICS)
def test_tight_loads_and_sparse_roads_get_a_plan(method):
    cases = [
        packed(0),
        packed(1, vehicles=4, capacity=500),
        sparse(0),
        sparse(1),
        sparse(2, vehicles=2),
        sparse(3, vehicles=3),
    ]
    assert [mtpp.solve(case, method).status for case in cases] == ["feasible"] * len(cases)


def test_random_tiny_fleets_get_a_plan_near_the_optimum():
    gaps = []
    for seed in range(40):
        case = oracle.random_instance(seed)
        optimum, result = oracle.optimum(case), mtpp.solve(case, CLASSICS[seed % 4])
        assert (result.cost is None) == (optimum is None)
        if optimum:
            gaps.append(result.cost / optimum - 1)
    assert min(gaps) > -1e-9
    assert np.mean(gaps) < 0.06


@pytest.mark.parametrize("method", CLASSICS)
def test_the_papers_example_is_solved_as_in_the_paper(method):
    assert mtpp.solve(mtpp.paper_example().with_fleet(vehicles=2, capacity=3), method).cost == 165


def test_a_load_too_large_for_one_vehicle_is_shared():
    case = on_a_line([10], [[1]], demand=[5]).with_fleet(
        vehicles=4, capacity=2, max_visits=3, allow_idle=True
    )
    assert mtpp.solve(case, "gsh").cost == 65


def test_loads_past_32_bits():
    case = on_a_line([1, 2, 3, 4, 5, 6], own_products(6)[1:], demand=[10**9] * 6)
    assert mtpp.solve(case.with_fleet(vehicles=2, capacity=3 * 10**9), "gsh").cost == 18


@pytest.mark.parametrize(("fixed_cost", "out"), [(0, 2), (200, 1)])
def test_the_fixed_charge_decides_the_size_of_the_fleet(fixed_cost, out):
    case = mtpp.Instance([[0, 1, 1], [1, 0, 100], [1, 100, 0]], own_products(2))
    result = mtpp.solve(case.with_fleet(vehicles=2, allow_idle=True, fixed_cost=fixed_cost), "gsh")
    assert len(result.solution.routes) == out


@pytest.mark.parametrize("method", [*CLASSICS, "ps-gsh", "dropopt", "gsh+trh", "gsh+dropopt"])
def test_the_steps_of_a_fleet_add_up_to_its_plan(method):
    case = mtpp.generate(nodes=20, seed=3).with_fleet(vehicles=4, capacity=6, fixed_cost=5)
    result = mtpp.solve(case, method)
    assert "split" in [step.action for step in result.steps]
    assert result.steps[-1].routes == tuple(route.stops for route in result.solution.routes)
    assert -sum(step.saving for step in result.steps) == result.cost
    assert all(step.saving.is_integer() for step in result.steps)


def test_trh_keeps_a_stop_that_a_road_or_a_load_needs():
    no_way_round = mtpp.Instance([[0, 1, np.inf], [9, 0, 1], [1, 9, 0]], [[np.inf], [np.inf], [1]])
    assert mtpp.solve(no_way_round, "trh", start=[[2, 3]]).steps == ()
    loaded = on_a_line([1, 2], [[1], [1]], demand=[2]).with_fleet(vehicles=2, capacity=1, allow_idle=True)
    assert mtpp.solve(loaded, "trh", start=[[2], [3]]).steps == ()


@pytest.mark.parametrize("method", [*CLASSICS, "ps-gsh", "add", "drop", "near-neighbour", "dropopt"])
def test_a_heuristic_that_is_out_of_time_takes_no_more_steps_and_still_has_a_plan(method):
    result = mtpp.solve(mtpp.generate("class4", nodes=40, seed=1), method, time_limit=1e-9)
    assert result.status == "feasible"
    assert len(result.steps) <= 2


def test_a_classic_on_one_vehicle_needs_no_compiler():
    code = """
import sys
sys.modules["numba"] = None
import mtpp
for kind in "class3", "class4", "asymmetric":
    for entry in mtpp.methods():
        if entry.function.__module__.startswith("heuristics.classic") or entry.name == "random":
            assert mtpp.solve(mtpp.generate(kind, nodes=15, products=10), entry.name).status == "feasible"
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("method", [*CLASSICS, "random", "dropopt"])
def test_without_the_finishing_step_a_tour_is_only_split(method):
    case = mtpp.generate(nodes=30, seed=2).with_fleet(vehicles=3)
    finished, plain = (mtpp.solve(case, name) for name in (method, f"{method}(finish=false)"))
    assert "improve" not in [step.action for step in plain.steps]
    assert len(plain.solution.routes) == 3
    assert finished.cost < plain.cost


def test_dropopt_is_never_worse_than_gsh_on_a_fleet():
    for seed in range(6):
        case = mtpp.generate(nodes=20, seed=seed).with_fleet(vehicles=2 + seed % 2, capacity=10)
        result = mtpp.solve(case, "dropopt")
        assert result.cost <= mtpp.solve(case, "gsh").cost
        assert -sum(step.saving for step in result.steps) == pytest.approx(result.cost)


@pytest.mark.parametrize(("budget", "travel"), [(50, 2), (49, 20)])
def test_under_a_budget_a_classic_drives_as_little_as_the_budget_allows(budget, travel):
    result = mtpp.solve(on_a_line([1, 10], [[50], [1]]).with_budget(budget), "gsh")
    assert result.objective == travel
    assert -sum(step.saving for step in result.steps) == result.cost


def test_a_tour_is_also_cut_for_the_smaller_vehicles():
    types = [
        mtpp.VehicleType("van", count=2, capacity=2),
        mtpp.VehicleType("truck", capacity=4, fixed_cost=99),
    ]
    case = on_a_line([1, 2, -1, -2], own_products(4)[1:]).with_fleet(types=types, allow_idle=True)
    assert split(compiled_moves(mtpp.Run(case)), np.arange(1, 5)).objective == 8
