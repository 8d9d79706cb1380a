"""What every metaheuristic promises: limits, seeds, starts, good plans, and budgets where declared."""

import numpy as np
import oracle
import pytest

import mtpp
from heuristics.engine import driver
from mtpp.solving.run import Run

BUDGETED = ["enhanced-local-search", "vns", "restart"]
NAMES = ["tabu", "annealing", "uph1", "uph2", "cph", "local-search", "ants", "transgenetic", "ga", "pso"]
NAMES += BUDGETED
TOWN = mtpp.generate("class3", nodes=30, products=30, seed=2)

each_method = pytest.mark.parametrize("name", NAMES)


@each_method
def test_the_optima_of_the_papers_example(name):
    for fleet, optimum in [
        ({"vehicles": 1, "capacity": 6}, 155),
        ({"vehicles": 2, "capacity": 3}, 165),
        ({"vehicles": 3, "capacity": 2}, 221),
        ({"vehicles": 3, "capacity": 2, "max_visits": 2}, 190),
        ({"vehicles": 3, "capacity": 3, "fixed_cost": 50, "allow_idle": True}, 265),
    ]:
        assert mtpp.solve(mtpp.paper_example().with_fleet(**fleet), name, target=optimum).cost == optimum


@each_method
def test_published_optima_are_approached_from_above(name, data):
    for file, optimum in [("class3/EEuclideo.50.100.1", 2397), ("class4/CapEuclideo.50.150.8.3", 10561)]:
        instance = mtpp.read(data / f"tpplib/{file}.tpp")
        result = mtpp.solve(instance, name, iterations=500, target=1.005 * optimum)
        assert optimum <= result.cost <= 1.005 * optimum


@each_method
def test_a_seed_and_an_iteration_limit_give_one_result(name):
    instance = mtpp.generate("class3", nodes=60, products=40, seed=1).with_fleet(vehicles=2)
    first, again = (mtpp.solve(instance, name, iterations=2, seed=5) for _ in range(2))
    assert first.details["iterations"] == 2
    assert first.solution == again.solution
    assert [point.objective for point in first.trace] == [point.objective for point in again.trace]


@each_method
def test_it_stops_by_itself_and_on_a_stall(name):
    instance = mtpp.paper_example().with_fleet(vehicles=1, capacity=None)
    assert mtpp.solve(instance, name).reason is None
    start = mtpp.solve(instance, "dp")
    assert mtpp.solve(instance, f"{name}(stall=3)", start=start).details["iterations"] == 3


def test_the_default_time_ends_an_endless_iteration(monkeypatch):
    monkeypatch.setattr(driver, "DEFAULT_SECONDS", 0.05)
    result = mtpp.solve(TOWN, "ga(population=1000000000)")
    assert (result.status, result.reason) == ("feasible", "The time limit was reached.")


@each_method
def test_an_expired_time_limit_still_gives_a_plan(name):
    result = mtpp.solve(TOWN.with_fleet(vehicles=2, capacity=20), name, time_limit=1e-9)
    assert (result.status, result.reason) == ("feasible", "The time limit was reached.")
    assert "iterations" not in result.details


@each_method
def test_ctrl_c_keeps_the_best_plan(name, monkeypatch):
    def interrupt_in_the_second_iteration(run):
        if run.details.get("iterations") == 2:
            raise KeyboardInterrupt
        return False

    after_one = mtpp.solve(TOWN, name, iterations=1)
    monkeypatch.setattr(Run, "should_stop", interrupt_in_the_second_iteration)
    result = mtpp.solve(TOWN, name, iterations=50)
    assert result.interrupted
    assert result.cost <= after_one.cost


@each_method
def test_it_improves_the_plan_before_it_in_a_chain(name):
    first = mtpp.solve(TOWN, "mah(improve=false)")
    assert mtpp.solve(TOWN, f"mah(improve=false)+{name}", iterations=2).cost < first.cost


@each_method
def test_every_number_is_checked(name):
    entry = next(entry for entry in mtpp.methods() if entry.name == name)
    for option, default in entry.options.items():
        for bad in [-1, np.inf, "many"] + [0] * (not isinstance(default, float)):
            with pytest.raises(mtpp.InputError, match=option):
                mtpp.solve(mtpp.paper_example(), name, options={option: bad})


@pytest.mark.parametrize("recipe", ["annealing(cooling=1.5)", "ga(mutation=2)", "ants(evaporation=1.1)"])
def test_a_share_is_at_most_one(recipe):
    with pytest.raises(mtpp.InputError, match="at most 1"):
        mtpp.solve(TOWN, recipe)


@pytest.fixture(scope="module")
def fronts():
    """Tiny cases over all fleet options, with each budget on their front and the least travel within it."""
    cases = [oracle.random_instance(seed) for seed in range(30, 60)]
    return [(case.with_budget(bought), driving) for case in cases for driving, bought in oracle.front(case)]


@pytest.mark.parametrize("name", BUDGETED)
def test_budgets_agree_with_enumeration(name, fronts):
    assert len(fronts) > 30
    for instance, optimum in fronts:
        result = mtpp.solve(instance, name, target=optimum)
        assert result.objective == pytest.approx(optimum), (instance.name, instance.budget)
        assert result.solution.purchase_cost <= instance.budget + 1e-9
