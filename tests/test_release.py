"""What release 0.1.0 offered and stored still works. The fixtures were written by that release."""

import importlib
import inspect
import json
import pickle
import shutil
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pandas as pd
import pytest
import typer

import mtpp
from mtpp._moved import MOVED
from mtpp.cli import app
from mtpp.experiments.bundled import notebooks_folder
from mtpp.experiments.executing import execute_notebook
from mtpp.experiments.sweep.parameters import declared_parameters, read_notebook
from mtpp.experiments.sweep.report import read_sweep

RELEASE = Path(__file__).parent / "fixtures" / "release-0.1.0"
SURFACE = json.loads((RELEASE / "surface.json").read_text())
FINGERPRINTS = json.loads((RELEASE / "fingerprints.json").read_text())


def listed(file):
    """Read lines of ``module: name name ...``."""
    lines = (line.partition(":") for line in (RELEASE / file).read_text().splitlines() if line[0] != "#")
    found = {}
    for module, _, names in lines:
        found.setdefault(module, []).extend(names.split())
    return found


MODULES, DELETED = listed("modules.txt"), listed("deleted.txt")


def exists(module, name=None):
    try:
        found = importlib.import_module(module)
        return name is None or hasattr(found, name)
    except ImportError:
        return False


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((RELEASE / "objects.pickle").read_bytes())


def test_every_public_name_takes_the_arguments_that_it_took():
    for place, arguments in SURFACE["names"].items():
        module, _, path = place.partition(":")
        *owners, name = path.split(".")
        owner = reduce(getattr, owners, importlib.import_module(module))
        assert hasattr(owner, name) or name in getattr(owner, "__dataclass_fields__", ()), place
        if arguments:
            now = inspect.signature(getattr(owner, name)).parameters
            assert set(arguments) <= set(now), place
            by_position = [key for key in now if now[key].kind is now[key].POSITIONAL_OR_KEYWORD]
            kept = [key for key in arguments if key in by_position]
            assert by_position[: len(kept)] == kept, place


@pytest.mark.parametrize(("command", "flags"), SURFACE["flags"].items(), ids=SURFACE["flags"])
def test_every_flag_is_kept(command, flags):
    options = typer.main.get_command(app).commands[command].params
    assert set(flags) <= {flag for option in options for flag in (*option.opts, *option.secondary_opts)}


@pytest.mark.parametrize(("name", "parameters"), SURFACE["notebooks"].items(), ids=SURFACE["notebooks"])
def test_every_notebook_parameter_is_kept(name, parameters):
    assert set(parameters) <= set(declared_parameters(read_notebook(notebooks_folder() / name), name))


def test_every_method_keeps_its_options_and_rules():
    now = {entry.name: {*entry.options, *entry.supports} for entry in mtpp.methods()}
    lost = {name: set(words) - now.get(name, set()) for name, words in SURFACE["methods"].items()}
    assert not {name: words for name, words in lost.items() if words}


def test_every_module_is_importable_under_its_old_path_with_its_names():
    assert set(SURFACE["modules"]) <= set(MODULES)
    lost = []
    for module, names in MODULES.items():
        if DELETED.get(module) == []:
            continue
        missing = [name for name in names if name not in DELETED.get(module, ()) and not exists(module, name)]
        if missing or not exists(module):
            lost.append(f"{module}: {' '.join(missing)}")
    assert not lost, "Add these to MOVED, or to deleted.txt if they are gone:\n" + "\n".join(lost)


def test_what_is_listed_as_deleted_is_gone_and_was_not_public():
    places = [(module, name) for module, names in DELETED.items() for name in names or [None]]
    assert not [place for place in places if exists(*place)]
    public = {place.partition(":")[0] for place in SURFACE["names"]}
    assert not [module for module, name in places if name is None and module in public]
    assert not [name for module, name in places if f"{module}:{name}" in SURFACE["names"]]


def test_every_line_of_the_table_leads_somewhere():
    assert not [old for old, new in MOVED.items() if not exists(*new.split(":"))]


def test_a_module_that_stayed_serves_a_name_that_left_it(tmp_path):
    script = """
from mtpp._moved import MOVED
MOVED["mtpp.experiments.bundled:old"] = "mtpp.errors:InputError"
from mtpp.experiments.bundled import old
print(old.__name__)
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "InputError\n"


def test_a_plain_import_reaches_every_module_that_the_manual_names(tmp_path):
    script = """
import sys, mtpp
assert not {"highspy", "gurobipy", "numba", "pandas", "matplotlib"} & set(sys.modules)
assert mtpp.solvers.describe()["highs"]
mtpp.analysis.summary, mtpp.formats.read_plan, mtpp.formulation.PaperModel, mtpp.sequencing.from_jobs
mtpp.exact.study.solve_paper_model, mtpp.experiments.comparison.solve_all, mtpp.notebook.read_parameters
print(hasattr(mtpp, "nothing"), hasattr(mtpp.exact, "nothing"))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "False False\n"


@pytest.mark.parametrize("module", ["mtpp", "mtpp.experiments.executing"])
def test_the_modules_that_ran_as_programs_still_do(module):
    assert "usage" in subprocess.check_output([sys.executable, "-m", module, "--help"], text=True).lower()


def test_the_example_of_the_old_manual_runs():
    from heuristics.compiled.driver import rounds
    from heuristics.compiled.plan import Moves

    @mtpp.method("kick")
    def kick(instance, run):
        plan = Moves(run).plan().repair().descend()
        for _ in rounds(run, default_stall=200):
            plan = min(plan, plan.nudge(3).repair().descend(), key=lambda plan: plan.value)
            plan.offer()

    assert mtpp.solve(mtpp.paper_example(), "kick").cost == 165


def test_fingerprints_are_unchanged(pickled):
    example = mtpp.paper_example()
    made = {
        "example": example,
        "budget": example.with_budget(110),
        "fleet": example.with_fleet(vehicles=3, fixed_cost=50, allow_idle=True, max_visits=2),
    }
    for name, fingerprint in FINGERPRINTS["pickled"].items():
        assert made[name].fingerprint == pickled[name].fingerprint == fingerprint
    for kind, fingerprint in FINGERPRINTS["generated"].items():
        assert mtpp.generate(kind, nodes=9, seed=4).fingerprint == fingerprint
    assert mtpp.read(RELEASE / "instance.json") == made["fleet"]


def test_pickled_objects_can_be_used(pickled, tmp_path):
    assert mtpp.solve(pickled["fleet"].with_fleet(max_visits=1), solver="highs").cost == 265
    assert mtpp.evaluate(pickled["example"], pickled["routes"]).cost == 165
    assert isinstance(pickled["error"], mtpp.InputError)
    for result in (pickled["result"], pickled["heuristic"], *pickled["front"]):
        mtpp.write(result, tmp_path / "result.json")
        mtpp.write(result, tmp_path / "plan.csv")
        assert mtpp.read_result(tmp_path / "result.json").cost == result.cost
        assert f"{result.cost:g}" in repr(result) and result._repr_html_()
        assert pickle.loads(pickle.dumps(result)).solution == result.solution
    assert pickled["result"].solution == mtpp.evaluate(pickled["example"], pickled["result"])
    assert pickled["front"].table()["cost"].min() == 165
    assert mtpp.experiments.comparison.tabulate(pickled["result"])["gap"].tolist() == [0]


def holds(new, old):
    """Whether `new` has all of `old`, and differs only by added keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_stored_json_is_read_and_written_again_with_all_its_keys(tmp_path):
    mtpp.write(mtpp.read(RELEASE / "instance.json"), tmp_path / "instance.json")
    mtpp.write(mtpp.read_result(RELEASE / "result.json"), tmp_path / "result.json")
    old, new = (json.loads((folder / "instance.json").read_text()) for folder in (RELEASE, tmp_path))
    assert new == old
    old, new = (json.loads((folder / "result.json").read_text()) for folder in (RELEASE, tmp_path))
    assert holds(new, old)


@pytest.mark.parametrize("notebooks", [RELEASE, notebooks_folder()], ids=["old copy", "bundled"])
def test_a_finished_sweep_does_not_run_again(tmp_path, notebooks):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    shutil.copy(notebooks / "compare.ipynb", tmp_path)
    assert mtpp.sweep(tmp_path / "sweep.yaml", tmp_path / "stored", dry_run=True).skipped == 2
    assert mtpp.sweep(tmp_path / "sweep.yaml", tmp_path / "stored").ok
    assert (tmp_path / "stored/results.csv").read_text() == (RELEASE / "stored/results.csv").read_text()
    assert read_sweep(tmp_path / "stored").means()["plans"].sum() == 4


def test_an_old_copy_of_the_main_notebook_gives_its_old_results(tmp_path):
    parameters = {"nodes": 6, "methods": ["exact"], "plot": False, "output_dir": "."}
    execute_notebook(RELEASE / "compare.ipynb", parameters=parameters, cwd=tmp_path)
    old = pd.read_csv(RELEASE / "stored/results.csv").query("method == 'exact' and nodes == 6").iloc[0]
    assert pd.read_csv(tmp_path / "results.csv").iloc[0][["fingerprint", "cost"]].tolist() == [
        old["fingerprint"],
        old["cost"],
    ]
