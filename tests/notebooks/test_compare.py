"""The main job, as papermill users run it."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
from notebook_runs import pictures, text_of

import mtpp
from mtpp.experiments.bundled import notebooks_folder
from mtpp.experiments.executing import execute_notebook

NOTEBOOK = notebooks_folder() / "compare.ipynb"


def papermill(folder, **parameters):
    """Run plain papermill, which knows nothing of this package."""
    flags = [word for name, value in parameters.items() for word in ("-p", name, str(value))]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, "-m", "papermill", NOTEBOOK, "out.ipynb", *flags]
    return subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=600
    )


def test_the_papers_example_is_compared_and_drawn(tmp_path):
    mtpp.write(mtpp.paper_example(), tmp_path / "example.json")
    parameters = {"instance": "example.json", "output_dir": "a", "fleet_sizes": "1,2", "iterations": 5}
    executed = execute_notebook(NOTEBOOK, parameters=parameters, cwd=tmp_path)
    table = pd.read_csv(tmp_path / "a" / "results.csv", index_col="method")
    assert list(table.index) == ["gsh", "trh", "cah", "mah", "exact"]
    assert table.loc["exact", ["instance", "status", "cost", "gap"]].tolist() == [
        "example",
        "optimal",
        165,
        0,
    ]
    assert "The optimum is proved: 165" in text_of(executed)
    assert sum(map(pictures, executed.cells)) == len(list((tmp_path / "a").glob("*.png"))) == 4
    fleets = pd.read_csv(tmp_path / "a" / "fleets.csv")
    assert list(fleets["method"]) == [*table.index, "random", "restart"] * 2
    assert "With 2 vehicles of capacity 3, the optimum costs 165, or +6.5%" in text_of(executed)


def test_an_infeasible_instance_is_explained(tmp_path):
    parameters = {"nodes": 6, "vehicles": 2, "capacity": 2, "budget": 500, "methods": ["dp", "exact"]}
    executed = execute_notebook(NOTEBOOK, parameters=parameters, cwd=tmp_path)
    table = pd.read_csv(tmp_path / "out" / "compare" / "results.csv")
    assert table["status"].tolist() == ["unknown", "infeasible"]
    assert "cannot handle a budget" in table["error"][0]
    assert f"No plan exists. {table['reason'][1]}" in text_of(executed)


def test_parameters_work_as_typed_on_the_command_line(tmp_path):
    done = papermill(tmp_path, nodes=8, methods="gsh,cah", plot="false", allow_idle="true", output_dir=7)
    assert done.returncode == 0, done.stderr
    assert [path.name for path in (tmp_path / "7").iterdir()] == ["results.csv"]
    assert pd.read_csv(tmp_path / "7" / "results.csv")["method"].tolist() == ["gsh", "cah"]


def test_a_misspelt_parameter_fails_before_anything_is_solved(tmp_path):
    done = papermill(tmp_path, vehicels=2)
    assert done.returncode != 0
    assert "no parameter 'vehicels'. Did you mean 'vehicles'?" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_korean_spreadsheet_is_read_and_its_warnings_are_shown(tmp_path):
    """This is the command of `make compare`."""
    tables = {
        "offers": "매장,상품,가격,원산지,브랜드\n남대문시장,녹차,5,보성,가\n동대문시장,녹차,60,제주,나\n",
        "travel": ",우리집,남대문시장,동대문시장\n우리집,0,1,1\n남대문시장,1,0,1\n동대문시장,1,1,0\n",
    }
    (tmp_path / "장보기").mkdir()
    for name, text in tables.items():
        (tmp_path / "장보기" / f"{name}.csv").write_bytes(text.encode("cp949"))
    given = {
        "instance": "장보기",
        "ignore": "브랜드",
        "rate": "2",
        "max_duration": "8:00:00",
        "plot": "false",
    }
    flags = [word for pair in given.items() for word in ("-p", *pair)]
    command = [sys.executable, "-m", "mtpp.experiments.executing", "--out", ".", NOTEBOOK, *flags]
    done = subprocess.run(
        [*command, "-p", "methods", "exact,dp"],
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "out/compare/results.csv")
    report = text_of(nbformat.read(tmp_path / "compare.ipynb", 4))
    for text in (done.stderr, report, table["warnings"][0]):
        assert "원산지" in text and "브랜드" not in text
    assert table["cost"][0] == 9 and table["refused"].tolist() == [False, True]
    assert "duration at most 480" in report and "Refused: dp cannot handle" in report
