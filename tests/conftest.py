import json
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

import mtpp
from mtpp.dynamic import registry as policies
from mtpp.solving import interrupts, registry

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_configure():
    # A shell makes its background jobs ignore Ctrl-C, and the tests of Ctrl-C would then never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of benchmark files."""
    if not os.environ.get("MTPP_DATA"):
        pytest.skip("MTPP_DATA does not name a folder of benchmark files")
    return Path(os.environ["MTPP_DATA"]).resolve()


@pytest.fixture(scope="session")
def tiny_cases(data, tmp_path_factory):
    """The 200 tiny cases as (instance, optimum), with None for the infeasible ones."""
    folder, cases = tmp_path_factory.mktemp("tiny"), []
    for number, line in enumerate((data / "tiny.jsonl").read_text().splitlines()):
        case, path = json.loads(line), folder / f"tiny.{number}.tpp"
        path.write_text(case["tpp"])
        cases.append((mtpp.read(path).with_fleet(**case["fleet"]), case["optimum"]))
    return cases


@pytest.fixture(scope="session")
def rule_cases(data, tmp_path_factory):
    """The 240 tiny cases of the further rules as (instance, optimum). Names start with the case's group."""
    root, cases = tmp_path_factory.mktemp("rules"), []
    for number, line in enumerate((data / "rules/tiny.jsonl").read_text().splitlines()):
        case = json.loads(line)
        folder = root / f"{case['group']}-{number}"
        folder.mkdir()
        for name, text in case["files"].items():
            (folder / name).write_text(text)
        cases.append((mtpp.read(folder), case["optimum"]))
    return cases


@pytest.fixture(autouse=True)
def forget_interrupts_of_earlier_tests():
    interrupts._last_interrupt = float("-inf")


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


@pytest.fixture(autouse=True)
def forget_methods_and_policies_defined_by_tests(monkeypatch):
    known = {entry.name: entry for entry in mtpp.methods()}
    monkeypatch.setattr(policies, "_policies", dict(policies._policies))
    yield
    registry._methods.clear()
    registry._methods.update(known)
