import json
import subprocess
import sys
from typing import Literal

import pytest

import mtpp
from mtpp.solving.chains import parse_recipe, split_methods

EXAMPLE = mtpp.paper_example()
BEST, WORSE = [[5], [6]], [[3], [4]]


def solve_with(function, instance=EXAMPLE, **declared):
    mtpp.method("mine", **declared)(function)
    return mtpp.solve(instance, "mine")


def test_a_users_method_is_priced_and_never_called_optimal():
    result = solve_with(lambda instance, run: BEST)
    assert (result.status, result.cost, result.bound, result.gap) == ("feasible", 165, None, None)
    assert "1 -> 5 -> 1" in repr(result)
    assert '"cost": 165,' in json.dumps(result.to_dict())


def test_a_method_that_finds_nothing_says_unknown():
    result = solve_with(lambda instance, run: None)
    assert (result.status, result.to_dict()["routes"]) == ("unknown", [])


@pytest.mark.parametrize(
    "cheat", [lambda instance, run: [[2], [6]], lambda instance, run: run.offer([[2], [6]], 1) and None]
)
def test_a_false_plan_is_refused(cheat):
    with pytest.raises(mtpp.PlanError, match=r"mine returned a false plan.*product 4"):
        solve_with(cheat)


def test_a_claimed_cost_is_recomputed():
    assert solve_with(lambda instance, run: run.offer(BEST, 1) and None).cost == 165


def test_false_proofs_are_refused():
    with pytest.raises(mtpp.MtppError, match="claims a proof"):
        solve_with(lambda instance, run: run.prove())
    with pytest.raises(mtpp.MtppError, match="claims the bound 170"):
        solve_with(lambda instance, run: run.raise_bound(170) or BEST, exact=True)
    with pytest.raises(mtpp.MtppError, match=r"proved 160.0 optimal, and its plan costs 165"):
        solve_with(lambda instance, run: run.offer(BEST, 160) and run.prove(), exact=True)


def test_ctrl_c_keeps_the_best_plan_and_bound():
    def interrupted(instance, run):
        run.offer(BEST)
        run.offer(WORSE)
        run.raise_bound(132)
        raise KeyboardInterrupt

    result = solve_with(interrupted, exact=True)
    assert (result.status, result.cost, result.gap, result.interrupted) == ("feasible", 165, 0.2, True)


def test_a_chain_hands_the_plan_on():
    mtpp.method("first")(lambda instance, run: WORSE)
    mtpp.method("second", takes_start=True)(lambda instance, run: run.start == ((2,), (3,)) and BEST)
    result = mtpp.solve(EXAMPLE, "first + second")
    assert (result.method, result.cost) == ("first+second", 165)
    with pytest.raises(mtpp.InputError, match="cannot follow"):
        mtpp.solve(EXAMPLE, "second+first")
    with pytest.raises(mtpp.PlanError, match="starting plan"):
        mtpp.solve(EXAMPLE, "second", start=[[5]])


def test_a_method_that_does_not_declare_budgets_refuses_them():
    with pytest.raises(mtpp.UnsupportedError, match="mine cannot handle a budget"):
        solve_with(lambda instance, run: BEST, EXAMPLE.with_budget(200))


def test_installed_names_are_protected():
    with pytest.raises(mtpp.InputError, match="belongs to an installed method"):
        mtpp.method("exact")(lambda instance, run: BEST)


@pytest.fixture
def tunable():
    @mtpp.method("tunable")
    def tunable(instance, run, *, size: int = 1, order: Literal["up", "down"] = "up", weights=(1,)):
        run.details.update(size=size, order=order, weights=weights)
        return BEST


def test_options_are_read_from_the_methods_name(tunable):
    names = split_methods("['exact', 'tunable(size=3, order=down, weights=(1, 2))']")
    result = mtpp.solve(EXAMPLE, names[1], options={"size": 4})
    assert result.details == {"size": 4, "order": "down", "weights": (1, 2)}
    assert parse_recipe(result.method).stages[0].options == result.details


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "tunible"}, "Did you mean 'tunable'"),
        ({"method": "tunable(sise=2)"}, "Did you mean 'size'"),
        ({"method": "tunable(size=big)"}, "must be a whole number, not 'big'"),
        ({"method": "tunable(order=left)"}, "one of up, down"),
        ({"method": "tunable(3"}, "Cannot read the method"),
        ({"time_limit": 0}, "more than 0"),
        ({"time_limit": float("nan")}, "finite number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"solver": "hihgs"}, "Did you mean 'highs'"),
    ],
)
def test_bad_arguments_are_named(tunable, keywords, message):
    with pytest.raises(mtpp.InputError, match=message):
        mtpp.solve(EXAMPLE, **keywords)


def test_importing_and_a_classic_heuristic_load_no_solver_compiler_or_plotting_library():
    code = "import mtpp, sys; mtpp.solve(mtpp.generate(), 'gsh'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "heuristics.classic.gsh" in loaded.split()
    assert not {"highspy", "gurobipy", "numba", "matplotlib", "seaborn"} & set(loaded.split())
