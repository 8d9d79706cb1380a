import shutil
from pathlib import Path

import pandas as pd
import pytest
from sweep_kit import write_notebook, write_sweep

import mtpp
from mtpp.experiments.bundled import notebooks_folder
from mtpp.experiments.executing import execute_notebook
from mtpp.experiments.sweep import driver as sweeping
from mtpp.experiments.sweep.report import read_sweep
from mtpp.experiments.sweep.running import RunOutput


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A sweep in which each run has one method, and so sees a gap of 0. One run has failed."""
    plans = {"good": [[5], [6]], "poor": [[3], [6]], "none": None}
    for name, plan in plans.items():
        mtpp.method(name, supports=["fleet"] if plan else [])(lambda instance, run, plan=plan: plan)

    def perform(name, notebook, given, inputs, timeout):
        if given["fixed_cost"] == 99:
            return RunOutput({}, "It broke.", {})
        instance = mtpp.paper_example().with_fleet(fixed_cost=given["fixed_cost"])
        instance = instance.with_warnings("The column moq is not used.") if given["fixed_cost"] else instance
        table = mtpp.compare(instance, given["which"])
        return RunOutput({"results.csv": table.to_csv(index=False).encode()}, None, {})

    monkeypatch.setattr(sweeping, "perform", perform)
    monkeypatch.setattr(
        sweeping,
        "run_locally",
        lambda tasks, **_: ((position, task()) for position, task in enumerate(tasks)),
    )
    write_notebook(tmp_path / "light.ipynb", "which = ''\nfixed_cost = 0")
    mtpp.sweep(write_sweep(tmp_path, grid={"fixed_cost": [0, 50, 99], "which": [*plans]}), tmp_path / "out")
    return tmp_path / "out"


def test_runs_on_one_problem_share_a_reference(stored):
    assert pd.read_csv(stored / "results.csv")["gap"].max() == 0
    table = read_sweep(stored).table
    poor = mtpp.evaluate(mtpp.paper_example(), [[3], [6]]).cost
    assert table["reference"].tolist() == [165] * 3 + [265] * 3
    assert table["gap"].dropna().tolist() == pytest.approx([0, poor / 165 - 1, 0, (poor + 100) / 265 - 1])


def test_warnings_and_refusals_are_counted_by_run(stored):
    report = read_sweep(stored)
    assert report.input_warnings().to_numpy().tolist() == [["example", "The column moq is not used.", 3]]
    assert report.refusals()[["method", "runs"]].to_numpy().tolist() == [["none", 2]]
    summary = str(mtpp.sweep(stored.parent / "sweep.yaml", stored))
    assert "warnings in 3 runs" in summary and "cannot handle the instance in 2 rows" in summary
    assert "A method failed" not in summary


def test_the_report_writes_its_means_and_charts(stored, tmp_path):
    parameters = {"sweep_dir": str(stored), "output_dir": str(tmp_path / "report")}
    executed = execute_notebook(notebooks_folder() / "report.ipynb", parameters=parameters)
    assert "It broke." in str(executed.cells)
    assert "The column moq is not used." in str(executed.cells)
    assert "none cannot handle more than one vehicle" in str(executed.cells)
    good = pd.read_csv(tmp_path / "report/means.csv").query("method == 'good'")
    assert good[["fixed_cost", "result_fixed_cost", "cost"]].to_numpy().tolist() == [
        [0, 0, 165],
        [50, 100, 265],
    ]
    assert {"by_fixed_cost.png", "gaps.png"} <= {path.name for path in (tmp_path / "report").iterdir()}


def test_any_table_has_means_and_a_missing_one_is_named(tmp_path):
    shutil.copytree(Path(__file__).parent / "sweep_format_1/stored", tmp_path, dirs_exist_ok=True)
    report = read_sweep(tmp_path)
    assert report.means().to_dict("list") == {"x": [2, 3], "rows": [1, 1], "square": [4, 9]}
    assert report.machines["runs"].tolist() == [2]
    with pytest.raises(mtpp.InputError, match="not the folder of a sweep"):
        read_sweep(tmp_path / "runs")
