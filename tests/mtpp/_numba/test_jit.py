"""The cache of compiled code, on a small package in a fresh process."""

import os
import subprocess
import sys

import pytest

CALLEE = "from mtpp._numba.jit import kernel\n\n@kernel\ndef step(x):\n    return x + {}\n"
CALLER = (
    "from mtpp._numba.jit import kernel\nfrom toy.callee import step\n\n"
    "@kernel\ndef steps(x):\n    return step(1) + step(2) + step(x)\n"
)
SCRIPT = """
import mtpp
from mtpp._numba.jit import load
from mtpp.solving.run import Run
from toy.caller import step, steps

run = Run(mtpp.paper_example())
load(run, "the toy", steps, 0)
print(steps(0), len(step.signatures), run.compile_seconds > 0)
"""
MESSAGE = "Compiling the toy. This happens once and is not counted as solving time.\n"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "site" / "toy"
    folder.mkdir(parents=True)
    for name, text in (("__init__", ""), ("callee", CALLEE.format(10)), ("caller", CALLER)):
        (folder / f"{name}.py").write_text(text)
    return folder


def run_toy(package, **settings):
    usual = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    settings = usual | {"PYTHONPATH": package.parent, "PYTHONDONTWRITEBYTECODE": "1"} | settings
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=settings, capture_output=True, text=True)
    return done.stdout.strip(), done.stderr


def test_code_is_compiled_once_outside_the_package_and_again_after_damage_or_a_change(package, tmp_path):
    cache = tmp_path / "cache"
    assert run_toy(package, XDG_CACHE_HOME=cache) == ("33 1 True", MESSAGE)
    assert run_toy(package, XDG_CACHE_HOME=cache) == ("33 0 True", "")
    for file in cache.rglob("*.nb[ic]"):
        file.write_bytes(file.read_bytes()[:20])
    assert run_toy(package, XDG_CACHE_HOME=cache) == ("33 1 True", MESSAGE)
    (package / "callee.py").write_text(CALLEE.format(20))
    assert run_toy(package, XDG_CACHE_HOME=cache) == ("63 1 True", MESSAGE)
    assert sorted(path.name for path in package.iterdir()) == ["__init__.py", "callee.py", "caller.py"]


def test_it_works_where_no_folder_is_writable(package, tmp_path):
    # A file in place of a folder stops even root, whom permissions do not.
    blocked = tmp_path / "blocked"
    blocked.touch()
    (package / "__pycache__").touch()
    settings = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    assert run_toy(package, **settings) == ("33 1 True", MESSAGE)


def test_the_cache_is_found_whatever_else_was_imported_before():
    code = (
        "import {}, mtpp.exact.cuts.flows, heuristics.search.annealing\n"
        "from mtpp._numba.cache_folders import cache_folder\n"
        "print(cache_folder('mtpp.exact.cuts.flows'), cache_folder('heuristics.search.annealing'))"
    )
    folders = {
        subprocess.check_output([sys.executable, "-c", code.format(first)])
        for first in ("mtpp", "mtpp.cli, mtpp.plots.html, mtpp._numba.plain")
    }
    assert len(folders) == 1
