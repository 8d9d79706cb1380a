"""The search against enumeration and published optima, and its limits."""

import _thread
import itertools
import math
import os
import subprocess
import sys
import threading

import numpy as np
import oracle
import pytest
import rule_oracle

import mtpp
from heuristics.engine import driver
from mtpp.errors import InputError
from mtpp.solving.run import Run

INF = math.inf


def search(instance, **limits):
    return mtpp.solve(instance, "search", progress=False, **limits)


def objective(result):
    return None if result.solution is None else pytest.approx(result.solution.objective)


@pytest.fixture(scope="module")
def fleet_case():
    return mtpp.generate("class4", nodes=50, products=20, surplus=0.8).with_fleet(vehicles=3, capacity=300)


def test_it_finds_the_optimum_of_every_tiny_case(tiny_cases):
    for instance, optimum in tiny_cases:
        assert objective(search(instance)) == optimum, instance


def test_it_finds_the_optimum_of_every_tiny_case_of_the_further_rules(rule_cases):
    for instance, optimum in rule_cases:
        assert objective(search(instance)) == optimum, instance


@pytest.mark.parametrize("first_seed", range(0, 120, 40))
def test_it_agrees_with_enumeration_under_all_rules_at_once(first_seed):
    for seed in range(first_seed, first_seed + 40):
        instance = rule_oracle.random_instance(seed)
        assert objective(search(instance)) == rule_oracle.optimum(instance), seed


@pytest.mark.parametrize("first_seed", range(0, 60, 20))
def test_it_agrees_with_enumeration_with_and_without_a_budget(first_seed):
    for seed in range(first_seed, first_seed + 20):
        instance = oracle.random_instance(seed)
        front = oracle.front(instance)
        assert objective(search(instance)) == min(map(sum, front), default=None), instance
        for driving, purchases in front:
            assert objective(search(instance.with_budget(purchases))) == driving, (instance, purchases)


@pytest.mark.parametrize(
    ("fleet", "optimum"),
    [
        ({}, 165),
        ({"vehicles": 1, "capacity": 6}, 155),
        ({"capacity": 6}, 164),
        ({"vehicles": 3, "capacity": 6}, 216),
        ({"vehicles": 3, "capacity": 2}, 221),
        ({"vehicles": 3, "capacity": 2, "max_visits": 2}, 190),
        ({"vehicles": 3, "fixed_cost": 50, "allow_idle": True}, 265),
        ({"vehicles": 10_000, "fixed_cost": 50, "allow_idle": True}, 265),
    ],
)
def test_the_papers_example(fleet, optimum):
    result = search(mtpp.paper_example().with_fleet(**fleet))
    assert (result.status, result.cost) == ("feasible", optimum)


@pytest.mark.parametrize(
    ("file", "fleet", "optimum"),
    [
        ("tpplib/class1/Singh33_2.33.100.1.500.tpp", {}, 7604),
        ("tpplib/class3/EEuclideo.200.100.2.tpp", {}, 2271),
        ("tpplib/class4/CapEuclideo.100.50.1.1.tpp", {}, 93291),
        ("tpplib/class4/CapEuclideo.100.50.9.1.tpp", {}, 4847),
        ("paper/recipe.50.2.tpp", {"vehicles": 5, "capacity": 10}, 951),
        ("paper/recipe.50.2.tpp", {"vehicles": 5, "capacity": 50}, 888),
        ("cvrplib/A-n33-k6.vrp", {}, 742),
        ("tsplib/ft53.atsp", {}, 6905),
    ],
)
def test_it_reaches_published_optima_and_stops_at_the_target(data, file, fleet, optimum):
    result = search(mtpp.read(data / file).with_fleet(**fleet), target=optimum, iterations=300_000)
    assert (result.cost, result.reason) == (optimum, "The target was reached.")
    assert result.details["iterations"] < 300_000


def test_a_stop_that_buys_nothing_shortens_the_way():
    instance = mtpp.Instance([[0, 1, 100], [1, 0, 1], [100, 1, 0]], [[INF], [INF], [0]])
    assert search(instance).travel_cost == 102


def test_it_follows_a_one_way_ring():
    travel = np.full((6, 6), 50.0)
    for node in range(6):
        travel[node, (node + 1) % 6], travel[(node + 1) % 6, node] = 1, 100
    assert search(mtpp.Instance(travel, [[INF]] * 3 + [[2]] + [[INF]] * 2)).cost == 8


def test_it_finds_its_way_through_a_grid_of_streets_to_the_far_corner():
    corners = np.array(list(itertools.product(range(7), repeat=2)))
    blocks = np.abs(corners[:, np.newaxis] - corners).sum(axis=2)
    prices = np.append(np.full(48, INF), 0)[:, np.newaxis]
    assert search(mtpp.Instance(np.where(blocks == 1, 1, INF), prices)).cost == 24


@pytest.mark.parametrize("between_markets", [1000, INF])
def test_it_sends_a_vehicle_to_each_market_where_all_good_roads_lead_to_the_depot(between_markets):
    travel = np.full((21, 21), between_markets)
    travel[0], travel[:, 0] = 1, 1
    star = mtpp.Instance(travel, np.where(np.eye(21, 20, k=-1), 0, INF))
    assert search(star.with_fleet(vehicles=500, allow_idle=True), iterations=500).cost == 40


def test_a_million_on_every_price_changes_no_route():
    instance = oracle.random_instance(3, vehicles=1, markets=8).with_fleet(capacity=None)
    dearer = mtpp.Instance(
        instance.travel, instance.prices + 1e6, demand=instance.demand, stock=instance.stock
    )
    assert search(dearer).travel_cost == pytest.approx(search(instance).travel_cost)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_of_the_costs_does_not_matter(scale):
    example = mtpp.paper_example()
    scaled = mtpp.Instance(example.travel * scale, example.prices * scale, fleet=example.fleet)
    assert search(scaled).cost / scale == pytest.approx(165)
    assert search(scaled.with_budget(99 * scale)).travel_cost / scale == pytest.approx(66)


def test_free_travel_free_goods_and_no_demand():
    free = mtpp.Instance(np.zeros((4, 4)), [[INF, INF], [0, 0], [0, 0], [0, 0]])
    assert search(free.with_fleet(vehicles=2, capacity=1).with_budget(0)).cost == 0
    nothing = mtpp.Instance([[0, 3, 2], [3, 0, 9], [2, 9, 0]], [[INF], [1], [1]], demand=[0])
    assert search(nothing).cost == 4


def test_finding_no_plan_is_not_called_a_proof():
    dead_end = mtpp.Instance([[0, 1, INF], [1, 0, 1], [INF, 1, 0]], [[INF], [INF], [5]])
    assert search(dead_end).status == "unknown"


@pytest.mark.parametrize("threads", [1, 3])
def test_one_seed_and_iteration_limit_give_one_result_however_time_is_sliced(
    fleet_case, monkeypatch, threads
):
    first = search(fleet_case, iterations=400, seed=5, threads=threads)
    monkeypatch.setattr(driver, "_SLICE_SECONDS", 0.0)
    again = search(fleet_case, iterations=400, seed=5, threads=threads)
    assert first.solution == again.solution
    assert first.details["iterations"] == again.details["iterations"] == 400


def test_seeds_differ_and_more_threads_never_do_worse(fleet_case):
    alone = [search(fleet_case, iterations=20, seed=seed).cost for seed in range(5)]
    together = [search(fleet_case, iterations=20, seed=seed, threads=4).cost for seed in range(5)]
    assert len(set(alone)) > 1
    assert np.all(np.less_equal(together, alone))
    assert sum(together) < sum(alone)


def test_it_builds_on_a_start(fleet_case):
    poor, good = search(fleet_case, iterations=5), search(fleet_case, iterations=3000)
    assert search(fleet_case, iterations=1, start=good).cost <= good.cost < poor.cost
    improved = search(fleet_case, iterations=1000, start=poor)
    assert improved.trace[0].objective == poor.cost > improved.cost


def test_the_trace_falls_to_the_checked_cost(fleet_case):
    result = search(fleet_case, iterations=1000)
    seconds, costs, _ = zip(*result.trace, strict=True)
    assert list(seconds) == sorted(seconds)
    assert list(costs) == sorted(costs, reverse=True)
    assert costs[0] > costs[-2] == result.cost


def test_a_stall_ends_the_search_before_its_other_limits():
    result = search(mtpp.paper_example(), iterations=10**9, options={"stall": 500})
    assert 500 < result.details["iterations"] < 1000
    with pytest.raises(InputError, match="stall"):
        search(mtpp.paper_example(), options={"stall": 0})


def test_the_shortest_time_limit_still_gives_a_plan():
    result = search(mtpp.generate(nodes=60), time_limit=1e-6)
    assert (result.status, result.reason) == ("feasible", "The time limit was reached.")


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_best_plan(monkeypatch, threads):
    interrupt, offer = threading.Timer(0.05, _thread.interrupt_main), Run.offer

    def offer_then_interrupt(run, *plan):
        if run.best is None:
            interrupt.start()
        return offer(run, *plan)

    with monkeypatch.context() as patch:
        patch.setattr(Run, "offer", offer_then_interrupt)
        result = search(mtpp.generate(nodes=60), time_limit=600, threads=threads)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert search(mtpp.paper_example()).cost == 165


def test_no_kernel_reads_or_writes_outside_its_arrays():
    """Without the compiler the kernels run on NumPy arrays, which check their bounds."""
    script = (
        "import mtpp, oracle, rule_oracle\n"
        "for seed in range(40):\n"
        "    instance = oracle.random_instance(seed).with_budget(None if seed % 3 else 70)\n"
        "    mtpp.solve(instance, 'search', iterations=40)\n"
        "    mtpp.solve(rule_oracle.random_instance(seed), 'search', iterations=40)\n"
        "many = mtpp.generate('class4', nodes=90, products=2, surplus=0.0)\n"
        "mtpp.solve(many.with_fleet(vehicles=9, capacity=many.total_demand // 8), 'search', iterations=40)\n"
        "long = mtpp.generate('class4', nodes=32, products=4, surplus=0.2)\n"
        "print(mtpp.solve(long.with_fleet(vehicles=2), 'search', iterations=40).status)"
    )
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.path.dirname(oracle.__file__)}
    done = subprocess.run([sys.executable, "-c", script], env=settings, capture_output=True, text=True)
    assert done.stdout == "feasible\n", done.stderr
