"""The files that describe the package agree with each other."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import mtpp

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def names(requirements):
    return {re.match(r"[\w-]+", requirement)[0].lower() for requirement in requirements}


def test_the_conda_environment_lists_what_pyproject_lists():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = {*PROJECT["dependencies"], *EXTRAS["gurobi"], *EXTRAS["dask"]}
    assert {*conda, *pip["pip"]} == wanted | {f"python{PROJECT['requires-python']}", "pip", "-e ."}


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14", "3.15"])
def test_every_dependency_is_pinned_to_one_plain_version(python):
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w-]+==[\w.]+", line.partition(";")[0]) for line in lines)
    markers = {line: Requirement(line).marker for line in lines}
    pins = [line for line in lines if not markers[line] or markers[line].evaluate({"python_version": python})]
    assert len(pins) == len(names(pins))
    assert names(pins) == names(PROJECT["dependencies"]).union(*map(names, EXTRAS.values()))


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == mtpp.__version__


def test_the_core_never_imports_the_zoo():
    sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "mtpp").rglob("*.py")}
    assert sources
    assert not [path for path, text in sources.items() if re.search(r"(from|import) heuristics\b", text)]


def test_the_docs_link_only_to_files_that_exist():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        page.parent / target
        for page in pages
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links
    assert not [link for link in links if not link.exists()]
