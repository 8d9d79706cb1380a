"""Choosing a solver, falling back, limits, interruption and threads."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import highspy
import numpy as np
import pytest

import mtpp
from mtpp import solvers
from mtpp.errors import SolverError
from mtpp.exact import engine, three_index
from mtpp.solvers import gurobi, highs
from mtpp.solvers.backend import Hooks, SolverRefusal
from mtpp.solvers.choice import on_solver
from mtpp.solvers.model import Model
from mtpp.solving.chains import parse_recipe
from mtpp.solving.run import Run
from mtpp.solving.runner import conduct

METHODS = ["paper", "exact(search=false)"]


@pytest.fixture
def gurobipy():
    return pytest.importorskip("gurobipy")


def one_vehicle(nodes, kind="paper"):
    return mtpp.generate(kind, nodes=nodes, seed=1).with_fleet(vehicles=1, capacity=None)


def test_expressions_broadcast_like_arrays():
    model = Model()
    x, y = model.variables([[1, 0, 1], [1, 1, 1]]), model.variables([4, 4, 4])
    rows = (np.array([[1], [2]]) * x).sum(axis=0) - y <= [5, 6, 7]
    assert rows.matrix.toarray().tolist() == [
        [1, 0, 2, 0, 0, -1, 0, 0],
        [0, 0, 0, 2, 0, 0, -1, 0],
        [0, 1, 0, 0, 2, 0, 0, -1],
    ]
    assert rows.upper.tolist() == [5, 6, 7]
    assert x.value(np.arange(1.0, 9)).tolist() == [[1, 0, 2], [3, 4, 5]]


def test_auto_takes_gurobi_for_a_small_model(gurobipy):
    result = mtpp.solve(mtpp.paper_example())
    assert (result.solver, result.solver_reason) == ("gurobi", "its licence accepts this model")
    assert solvers.describe()["gurobi_licence"].startswith("valid")


def test_size_is_decided_for_each_model(gurobipy):
    if solvers.describe()["gurobi_licence"] == "valid":
        pytest.skip("this Gurobi licence has no size limit")
    large = one_vehicle(50)
    result = mtpp.solve(large, "paper", time_limit=0.3)
    assert result.solver == "highs"
    assert "too large" in result.solver_reason
    with pytest.raises(SolverError, match="too large for this Gurobi licence"):
        mtpp.solve(large, "paper", solver="gurobi")
    assert mtpp.solve(mtpp.paper_example(), "paper").solver == "gurobi"


def test_a_refusal_half_way_falls_back_too(gurobipy, monkeypatch):
    def refuse(*_):
        raise gurobipy.GurobiError(10010, "Model too large")

    monkeypatch.setattr(gurobi.GurobiProgram, "solution", refuse)
    result = mtpp.solve(mtpp.paper_example())
    assert (result.status, result.cost, result.solver) == ("optimal", 165, "highs")


def test_without_gurobipy(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    result = mtpp.solve(mtpp.paper_example())
    assert (result.cost, result.solver, result.solver_reason) == (165, "highs", "gurobipy is not installed")
    assert solvers.describe() == {
        "highs": highs.version(),
        "gurobi": "not installed",
        "gurobi_licence": "none",
    }
    with pytest.raises(SolverError, match="gurobipy is not installed"):
        mtpp.solve(mtpp.paper_example(), solver="gurobi")


def test_a_missing_licence_file(gurobipy, tmp_path):
    script = (
        "import mtpp, mtpp.solvers; result = mtpp.solve(mtpp.paper_example(), 'paper');"
        "print(result.solver, result.cost, result.solver_reason);"
        "print(mtpp.solvers.describe()['gurobi_licence'])"
    )
    environment = os.environ | {"GRB_LICENSE_FILE": str(tmp_path / "missing.lic")}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
    )
    solved, described = done.stdout.splitlines()
    assert solved.startswith("highs 165.0 Gurobi has no valid licence")
    assert described.startswith("Gurobi has no valid licence")


def test_an_expired_licence_is_asked_once(gurobipy, monkeypatch):
    asked = []

    def expired(**_):
        asked.append(1)
        raise gurobipy.GurobiError(10009, "License expired 2020-01-01")

    monkeypatch.setattr(gurobipy, "Env", expired)
    monkeypatch.setattr(gurobi, "_licence_failure", None)
    for _ in range(2):
        assert "expired" in mtpp.solve(mtpp.paper_example()).solver_reason
    with pytest.raises(SolverRefusal), gurobi.environment():
        pass
    assert len(asked) == 1


def test_no_gurobi_environment_is_left_open(gurobipy, monkeypatch, capfd):
    opened, real = [], gurobipy.Env
    monkeypatch.setattr(gurobipy, "Env", lambda **options: opened.append(real(**options)) or opened[-1])
    for _ in range(49):
        assert mtpp.solve(mtpp.paper_example().with_fleet(capacity=None), solver="gurobi").cost == 164
    monkeypatch.setattr(Run, "offer", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):  # raised inside a callback, where gurobipy would swallow it
        mtpp.solve(mtpp.paper_example(), "paper", solver="gurobi")
    assert capfd.readouterr().out == ""
    monkeypatch.undo()
    assert len(opened) == 50
    for environment in opened:
        with pytest.raises(gurobipy.GurobiError):
            gurobipy.Model(env=environment)


def test_a_misspelt_highs_option_raises():
    with pytest.raises(SolverError, match="time_limt"):
        highs._configured(time_limt=1)


def test_highs_leaves_no_relative_gap():
    """With its default gap, HiGHS would stop at almost any knapsack once the objective is this large."""
    weights = np.random.default_rng(0).integers(100, 1000, 18)
    model = Model()
    x, fixed = model.variables(np.ones(18), integer=True), model.variables([1], lower=1)
    model.minimise(weights * x, 1e8 * fixed)
    model.add("cover", (weights * x).sum() >= 3333)
    outcome = on_solver(
        Run(mtpp.paper_example(), solver="highs"),
        lambda backend: backend.solve(model.problem(), Hooks()),
    )
    sums = {0}
    for weight in weights.tolist():
        sums |= {total + weight for total in sums}
    assert outcome.objective == pytest.approx(1e8 + min(total for total in sums if total >= 3333), abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seconds", [0.001, 0.3])
def test_a_time_limit_claims_nothing_and_keeps_the_start(method, seconds):
    instance = one_vehicle(150, "class3")
    bare = mtpp.solve(instance, method, solver="highs", time_limit=seconds)
    assert bare.status in ("unknown", "feasible")
    assert bare.reason == "The time limit was reached."
    start = mtpp.solve(instance, "gsh")
    result = mtpp.solve(instance, method, solver="highs", time_limit=seconds, start=start)
    assert result.status == "feasible"
    assert result.bound < result.cost <= start.cost


def test_a_target_stops_the_proof():
    result = mtpp.solve(one_vehicle(20), "paper", solver="highs", target=10_000)
    assert (result.status, result.reason) == ("feasible", "The target was reached.")


@pytest.mark.parametrize(
    ("method", "solver", "instance"),
    [
        ("paper", "highs", one_vehicle(25)),
        ("paper", "gurobi", one_vehicle(24, "class3")),
        ("exact(search=false)", "highs", one_vehicle(200, "class3")),
    ],
    ids=["paper-highs", "paper-gurobi", "exact-highs"],
)
def test_ctrl_c_keeps_the_best_plan_and_the_next_solve_works(method, solver, instance):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    start = mtpp.solve(instance, "gsh")
    run, sent = Run(instance, solver=solver, time_limit=100), threading.Event()
    run.offer(start)
    report = run.raise_bound

    def interrupt_once_under_way(bound):
        if run.solver_used and not sent.is_set():
            sent.set()
            signal.raise_signal(signal.SIGINT)
        report(bound)

    run.raise_bound = interrupt_once_under_way
    result = conduct(parse_recipe(method), run)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert result.cost <= start.cost
    assert run.remaining > 0
    assert mtpp.solve(mtpp.paper_example(), method, solver=solver).cost == 165


def test_thread_counts_can_change_and_a_pool_still_works():
    own = highspy.Highs()  # the user's own solve fixes the count for this thread
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", 3)
    own.addVar(0, 1)
    own.run()
    example = mtpp.paper_example()
    for threads in (2, 1, 2):
        for method in METHODS:
            assert mtpp.solve(example, method, solver="highs", threads=threads).cost == 165
    own.resetGlobalScheduler(True)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(mtpp.solve, example, "paper", solver="highs", threads=2).result(120).cost == 165


def test_models_that_are_too_large_say_so(monkeypatch):
    monkeypatch.setattr(three_index, "MAX_COEFFICIENTS", 100)
    monkeypatch.setattr(engine, "MAX_NODES", 5)
    cases = [("paper", "unknown", "over 100 coefficients"), ("exact", "feasible", "at most 5 nodes")]
    for method, status, words in cases:
        result = mtpp.solve(mtpp.paper_example(), method, time_limit=1)
        assert result.status == status
        assert words in result.reason


def test_auto_takes_gurobi_wherever_gurobi_can_prove(gurobipy):
    """The whole cut model has over 2,000 variables, and the solver never holds that many."""
    instance = one_vehicle(60)
    asked, auto = (mtpp.solve(instance, "exact(search=false)", solver=name) for name in ("gurobi", "auto"))
    assert (asked.status, auto.status, auto.solver, auto.cost) == ("optimal", "optimal", "gurobi", asked.cost)
