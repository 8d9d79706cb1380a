"""What is run again and what is kept. No kernel is needed for that, so a stand-in gives the results."""

import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from sweep_kit import BODY, write_notebook, write_sweep

import mtpp
from mtpp.experiments.sweep import driver as sweeping
from mtpp.experiments.sweep.report import read_sweep
from mtpp.experiments.sweep.running import RunOutput
from mtpp.solving import interrupts

FIXTURE = Path(__file__).parent / "sweep_format_1"


@pytest.fixture(autouse=True)
def ran(monkeypatch):
    """Replace the notebook's execution, and give the list of the x of each run."""
    seen = []

    def perform(name, notebook, parameters, inputs, timeout):
        seen.append(x := parameters.get("x", 0))
        rows = f"square,x,mode\n{x * x},{x:.1f},as it turned out\n"
        return RunOutput({name: b"{}", "results.csv": rows.encode()}, None, {})

    def run_here(tasks, **limits):
        yield from enumerate(task() for task in tasks)

    monkeypatch.setattr(sweeping, "perform", perform)
    monkeypatch.setattr(sweeping, "run_locally", run_here)
    return seen


@pytest.fixture
def again(tmp_path, ran):
    """Sweep into one folder, and return the x of the runs that it took."""

    def run(**content):
        ran.clear()
        assert mtpp.sweep(write_sweep(tmp_path, **content), tmp_path / "out").ok
        return ran

    return run


def squares(folder):
    return pd.read_csv(folder / "out/results.csv")["square"].tolist()


def test_only_new_combinations_run_and_only_the_grid_is_joined(tmp_path, again):
    assert again(grid={"x": [1, 2]}) == [1, 2]
    assert again(grid={"x": [1, 2]}) == []
    assert again(grid={"x": [3, 2, 1]}) == [3]
    assert squares(tmp_path) == [9, 4, 1]
    assert again(grid={"x": [2]}) == []
    assert squares(tmp_path) == [4]
    assert again(grid={"mode": ["fine", "other"], "x": [1, 3]}) == [1, 3]
    assert again(grid={"x": [1]}, parameters={"mode": "third"}) == [1]


def test_a_changed_notebook_runs_again_but_a_saved_one_does_not(tmp_path, again):
    again()
    notebook = nbformat.read(tmp_path / "light.ipynb", 4)
    notebook.cells[1].outputs, notebook.cells[1].id = [nbformat.v4.new_output("stream", text="hi")], "new"
    nbformat.write(notebook, tmp_path / "light.ipynb")
    assert again() == []
    write_notebook(tmp_path / "light.ipynb", body=BODY + "pass")
    assert again() == [0]


@pytest.mark.parametrize(
    ("declared", "content"),
    [
        ("data = ''", {"parameters": {"data": "in/a.csv"}}),
        ("data = []", {"parameters": {"data": ["in/a.csv"]}}),
        ("data = 'in/a.csv'", {}),
        ("instance = ''", {"grid": {"instance": "in/*.csv"}}),
        ("instance = ''", {"parameters": {"instance": "in"}}),
        ("", {"inputs": ["in"]}),
    ],
)
def test_a_changed_input_runs_again_whatever_its_size_and_date(tmp_path, again, declared, content):
    write_notebook(tmp_path / "light.ipynb", declared)
    file = tmp_path / "in/a.csv"
    file.parent.mkdir()
    for text, expected in (("1", [0]), ("1", []), ("2", [0])):
        file.write_text(text)
        os.utime(file, (0, 0))
        assert again(**content) == expected


def test_an_input_that_changes_in_mid_sweep_fails_its_run(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("1")
    perform = sweeping.perform
    monkeypatch.setattr(
        sweeping, "perform", lambda *run: (tmp_path / "a.csv").write_text("2") and perform(*run)
    )
    file = write_sweep(tmp_path, parameters={"data": "a.csv"}, grid={"x": [1, 2]})
    outcome = mtpp.sweep(file, tmp_path / "out")
    assert outcome.runs["run_status"].tolist() == ["done", "failed"]
    assert "a.csv has changed since the sweep began" in str(outcome)


def test_a_log_that_the_runs_write_is_not_an_input(tmp_path, monkeypatch, again):
    log, perform = tmp_path / "log.txt", sweeping.perform
    monkeypatch.setattr(sweeping, "perform", lambda *run: log.write_text(str(run)) and perform(*run))
    assert again(parameters={"data": str(log)}, grid={"x": [1]}) == [1]
    assert again(parameters={"data": str(log)}, grid={"x": [1, 2]}) == [2]


@pytest.mark.parametrize("name", ["results.csv", "record.json", "light.ipynb"])
def test_a_damaged_run_is_done_again(tmp_path, again, name):
    again(grid={"x": [12]})
    (file,) = tmp_path.glob(f"out/runs/*/{name}")
    file.unlink() if name == "light.ipynb" else file.write_bytes(file.read_bytes()[:-9])
    assert again(grid={"x": [12]}) == [12]
    assert squares(tmp_path) == [144]


def test_a_result_column_that_differs_from_its_parameter_is_kept(tmp_path):
    outcome = mtpp.sweep(write_sweep(tmp_path, grid={"x": [3], "mode": ["asked"]}), tmp_path / "out")
    assert outcome.table.drop(columns="run_id").to_dict("records") == [
        {"x": 3, "mode": "asked", "square": 9, "result_mode": "as it turned out"}
    ]


@pytest.mark.parametrize("call", ["fsync", "replace"])
def test_a_disk_that_fills_at_any_write_loses_no_stored_run(tmp_path, monkeypatch, ran, call):
    file, real = write_sweep(tmp_path, grid={"x": [1, 2]}), getattr(os, call)
    for room in itertools.count():
        out, calls = tmp_path / str(room), itertools.count()

        def filling(*arguments, calls=calls, room=room):
            if next(calls) >= room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return real(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(os, call, filling)
            stopped = mtpp.sweep(file, out)
        if stopped.ok:
            break
        assert "No space left on device" in str(stopped)
        ran.clear()
        assert mtpp.sweep(file, out).table["square"].tolist() == [1, 4]
        assert len(ran) == 2 - stopped.done
    assert room > 5


KILLED_AT_EACH_STEP = """
import itertools, os, signal, sys
from mtpp.experiments.sweep import driver as sweeping
from mtpp.experiments.sweep.report import read_sweep
from mtpp.experiments.sweep.running import RunOutput
from mtpp.solving import interrupts

def perform(name, notebook, given, inputs, timeout):
    return RunOutput({"results.csv": b"square\\n%d\\n" % given["x"] ** 2}, None, {})

def fatal(call):
    return lambda *args: call(*args) if next(steps) < last else os.kill(os.getpid(), signal.SIGKILL)

sweeping.perform = perform
sweeping.run_locally = lambda tasks, **_: ((place, task()) for place, task in enumerate(tasks))
for last in itertools.count():
    if not os.fork():
        steps, os.fsync, os.replace = itertools.count(), fatal(os.fsync), fatal(os.replace)
        sweeping.sweep(sys.argv[1], f"out{last}", progress=False)
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


def test_kill_9_at_any_write_loses_no_stored_run_and_counts_none_twice(tmp_path, ran):
    file = write_sweep(tmp_path, grid={"x": [1, 2]})
    subprocess.run([sys.executable, "-c", KILLED_AT_EACH_STEP, file], cwd=tmp_path, check=True, timeout=300)
    kept = set()
    for out in tmp_path.glob("out*"):
        kept.add(stored := len(list(out.glob("runs/*"))))
        ran.clear()
        assert mtpp.sweep(file, out).table["square"].tolist() == [1, 4]
        assert ran == [1, 2][stored:]
    assert kept == {0, 1, 2}


def test_a_failed_run_is_tried_again_after_the_new_ones(tmp_path, monkeypatch, again):
    with monkeypatch.context() as patch:
        patch.setattr(sweeping, "perform", lambda *run: RunOutput({"results.csv": b"square\n7\n"}, "No.", {}))
        assert mtpp.sweep(write_sweep(tmp_path, grid={"x": [1]}), tmp_path / "out").table.empty
    assert again(grid={"x": [1, 2]}) == [2, 1]
    assert squares(tmp_path) == [1, 4]


def test_a_folder_that_holds_something_else_is_refused(tmp_path, again):
    again(grid={"x": [1]})
    with pytest.raises(mtpp.InputError, match=r"belongs to the sweep sweep\.yaml"):
        mtpp.sweep(write_sweep(tmp_path, "other.yaml", grid={"x": [2]}), tmp_path / "out")
    assert (
        mtpp.sweep(write_sweep(tmp_path, "renamed.yaml", grid={"x": [1, 2]}), tmp_path / "out").skipped == 1
    )
    (tmp_path / "results.csv").write_text("precious")
    with pytest.raises(mtpp.InputError, match=r"its own results\.csv"):
        mtpp.sweep(tmp_path / "sweep.yaml", tmp_path)
    assert (tmp_path / "results.csv").read_text() == "precious"


def test_a_folder_of_format_1_resumes_and_a_later_format_is_refused(tmp_path, ran):
    shutil.copytree(FIXTURE, tmp_path, dirs_exist_ok=True)
    outcome = mtpp.sweep(tmp_path / "sweep.yaml", tmp_path / "stored")
    assert (outcome.skipped, ran, outcome.table["square"].tolist()) == (2, [], [4, 9])
    for name in ("results.csv", "runs.csv"):
        assert (tmp_path / "stored" / name).read_text() == (FIXTURE / "stored" / name).read_text()
    (tmp_path / "stored/sweep.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(mtpp.InputError, match="has format 2"):
        mtpp.sweep(tmp_path / "sweep.yaml", tmp_path / "stored")


def test_both_tables_are_safe_to_open_in_a_spreadsheet(tmp_path):
    outcome = mtpp.sweep(write_sweep(tmp_path, grid={"x": [-2], "mode": ["=1+1", "시장"]}), tmp_path / "out")
    for name in ("results.csv", "runs.csv"):
        text = (tmp_path / "out" / name).read_text("utf-8")
        assert text.startswith("\ufeff") and ",'=1+1,-2," in text
    assert (
        outcome.table["mode"].tolist()
        == read_sweep(tmp_path / "out").runs["mode"].tolist()
        == ["=1+1", "시장"]
    )


def hold_open(monkeypatch, *names):
    """Refuse to replace these files at the top of the folder, as Windows does while Excel shows them."""
    real = os.replace

    def replace(source, target):
        if Path(target).name in names and Path(target).parent.name == "out":
            raise PermissionError(errno.EACCES, "Permission denied")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


@pytest.mark.parametrize("name", ["results.csv", "runs.csv"])
def test_a_table_that_is_held_open_does_not_stop_the_sweep(tmp_path, monkeypatch, again, name):
    again(grid={"x": [1]})
    with monkeypatch.context() as patch:
        hold_open(patch, name)
        outcome = mtpp.sweep(write_sweep(tmp_path, grid={"x": [1, 2]}), tmp_path / "out")
    assert outcome.ok and f"{name} is open in another program" in str(outcome)
    report = read_sweep(tmp_path / "out")
    assert report.table["square"].tolist() == [1, 4] and len(report.runs) == 2
    assert again(grid={"x": [1, 2]}) == []
    assert squares(tmp_path) == [1, 4] and not list(tmp_path.glob("out/*.new.csv"))


def test_the_runs_are_done_even_if_no_table_can_be_written(tmp_path, monkeypatch):
    hold_open(monkeypatch, "results.csv", "results.new.csv")
    outcome = mtpp.sweep(write_sweep(tmp_path, grid={"x": [1, 2]}), tmp_path / "out")
    assert (outcome.done, outcome.ok) == (2, False) and "Permission denied" in outcome.error


def test_a_second_ctrl_c_ends_a_loop_of_sweeps(tmp_path, monkeypatch):
    monkeypatch.setattr(sweeping, "perform", lambda *run: signal.raise_signal(signal.SIGINT))
    monkeypatch.setattr(interrupts, "SECONDS_FOR_SECOND_INTERRUPT", 1e6)
    assert mtpp.sweep(write_sweep(tmp_path), tmp_path / "out").interrupted
    with pytest.raises(KeyboardInterrupt):
        mtpp.sweep(write_sweep(tmp_path), tmp_path / "out")
