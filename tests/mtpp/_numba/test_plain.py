"""The fallback for an untested numba, on a small package. The whole engine would take minutes to compile."""

import os
import subprocess
import sys

import pytest

import mtpp
from mtpp._numba.support import knows_internals

KERNELS = """
from mtpp._numba.bundle import Bundle, RealTable, Switch, Wholes
from mtpp._numba.kernels import entry, inlined, inner, lesser, move, optional

class Row(Bundle):
    stops: Wholes
    is_timed: Switch

class Plan(Bundle):
    row: Row
    travel: RealTable
    calls: int
    cost: float

@inlined
def leg(plan: Plan, at: int) -> float:
    return lesser(plan.travel[plan.row.stops[at]][plan.row.stops[at + 1]], 5.0)

@optional
def wait(plan: Plan) -> None:
    plan.cost += 100

@inner
def shift(plan: Plan) -> None:
    move(plan.row.stops, 0, plan.row.stops, 1, 3)
    move(plan.row.stops, 2, plan.row.stops, 0, 2)

@entry
def step(plan: Plan) -> None:
    shift(plan)
    plan.calls += 1
    plan.cost += leg(plan, 0) + leg(plan, 1)
    if plan.row.is_timed:
        wait(plan)
"""
SCRIPT = """
import sys
import numpy as np
from toy.kernels import Plan, Row, step

plan = Plan(row=Row(stops=np.arange(4), is_timed=True), travel=np.arange(16).reshape(4, 4) / 2, calls=3)
plan.cost = 1
step(plan)
print(plan.row.stops, plan.calls, plan.cost)
print(sum(step.stats.cache_hits.values()), [name for name in sys.modules if name.startswith("mtpp._numba.")])
"""


def run_python(code, folder, **settings):
    usual = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    paths = os.pathsep.join([str(folder), *sys.path])
    settings = usual | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(folder / "cache")} | settings
    done = subprocess.run([sys.executable, "-c", code], env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize(("version", "known"), [("0.68.1", True), ("0.69.0", False), ("0.680.0", False)])
def test_only_tested_versions_use_the_internals(version, known, monkeypatch):
    monkeypatch.delenv("MTPP_PLAIN_NUMBA", raising=False)
    assert knows_internals(version) == known


def test_plain_kernels_use_no_internals_and_are_cached(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "kernels.py").write_text(KERNELS)
    for hits in "01":
        answer, loaded = run_python(SCRIPT, tmp_path, MTPP_PLAIN_NUMBA="1")
        assert (answer, loaded[0]) == ("[1 2 1 2] 4 108.5", hits)
        assert not any(f"_numba.{name}'" in loaded for name in ("linking", "pointers", "cache"))


def test_the_search_runs_on_plain_bundles(tmp_path):
    instance = "mtpp.paper_example().with_places(closes={5: 30})"
    code = f"import mtpp; print(mtpp.solve({instance}, 'search', iterations=100).cost)"
    (cost,) = run_python(code, tmp_path, MTPP_PLAIN_NUMBA="1", NUMBA_DISABLE_JIT="1")
    assert float(cost) == mtpp.solve(mtpp.paper_example().with_places(closes={5: 30}), "paper").cost
