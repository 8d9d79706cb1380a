"""A user's own heuristics.py does not hide the zoo, and the zoo does not hide it."""

import subprocess
import sys

import pytest

import mtpp

OWN = """import mtpp
print("own file")
answer = 42

@mtpp.method("mine")
def mine(instance, run):
    return [[5], [6]]
"""
USE = """import mtpp
table = mtpp.compare(mtpp.paper_example(), ["search", "mine"], workers={workers})
print(len(mtpp.methods()), table["cost"].tolist())
"""


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("first", ["import mtpp; mtpp.methods()", "pass"], ids=["zoo first", "own first"])
def test_both_the_zoo_and_the_users_module_load(tmp_path, first):
    (tmp_path / "heuristics.py").write_text(OWN)
    script = f"{first}\nimport heuristics\nprint(heuristics.answer)\n{USE.format(workers=1)}"
    lines = run(tmp_path, "-c", script).stdout.splitlines()
    assert lines == ["own file", "42", f"{len(mtpp.methods()) + 1} [165.0, 165.0]"]


def test_a_script_of_that_name_runs_once_also_with_workers(tmp_path):
    (tmp_path / "heuristics.py").write_text(OWN + USE.format(workers=2))
    done = run(tmp_path, "heuristics.py")
    assert done.stdout.splitlines() == ["own file", f"{len(mtpp.methods()) + 1} [165.0, 165.0]"]
    assert "own file" not in done.stderr


@pytest.mark.parametrize(("module", "hidden"), [("mine", False), ("search", True)])
def test_a_users_package_is_named_if_its_modules_clash_with_the_zoos(tmp_path, module, hidden):
    (tmp_path / "heuristics").mkdir()
    for name in ("__init__", module):
        (tmp_path / "heuristics" / f"{name}.py").write_text("answer = 42")
    script = f"import mtpp; print(len(mtpp.methods())); from heuristics.{module} import answer"
    done = run(tmp_path, "-c", script)
    assert (int(done.stdout) < len(mtpp.methods())) == hidden
    assert (f"{tmp_path / 'heuristics'} hides the package" in done.stderr) == hidden
