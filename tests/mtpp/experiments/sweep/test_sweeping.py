"""Sweeps with real kernels, real signals and real failures."""

import hashlib
import json
import os
import resource
import signal
import subprocess
import sys
import time
from functools import partial

import nbformat
import pandas as pd
import psutil
import pytest
from sweep_kit import children, end, is_alive, started, wait_for, write_notebook, write_sweep

import mtpp
from mtpp.experiments.child import Failure
from mtpp.experiments.executing import execute_notebook
from mtpp.experiments.progress import progress_bar
from mtpp.experiments.workers import run_locally

pytestmark = pytest.mark.filterwarnings("ignore:.*times will be inflated")


@pytest.fixture
def stuck(tmp_path):
    """A sweep in a process of its own, with one run finished and the next one waiting."""
    file = write_sweep(tmp_path, parameters={"signals": str(tmp_path)}, grid={"x": [2, 99]})
    code = "import mtpp, sys; print(mtpp.sweep(*sys.argv[1:], workers=1))"
    command = [sys.executable, "-c", code, file, tmp_path / "out"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True)
    try:
        wait_for(lambda: len(started(tmp_path)) == 2)
        yield process, [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
    finally:
        (tmp_path / "go").touch()
        end(process)


def test_failed_dead_and_hung_runs_are_recorded_and_the_others_go_on(tmp_path):
    (tmp_path / "word.txt").write_text("hello")
    parameters, modes = {"x": 3, "data": "word.txt"}, ["hang", "die", "raise", "fine"]
    file, out = write_sweep(tmp_path, parameters=parameters, grid={"mode": modes}), tmp_path / "{out}"
    before = children()
    outcome = mtpp.sweep(file, out, workers=2, timeout=5)
    assert (outcome.ok, outcome.done, outcome.failed) == (False, 1, 3)
    assert children() <= before
    runs = pd.read_csv(out / "runs.csv", dtype=str).set_index("mode")
    for mode, words in (("hang", "Timed out after 5 s"), ("die", "kernel died"), ("raise", "no such luck")):
        assert words in runs["run_error"][mode]
        assert words in str(outcome)
        assert nbformat.read(out / "runs" / runs["run_id"][mode] / "light.ipynb", 4).cells
    assert pd.read_csv(out / "results.csv").drop(columns="run_id").to_dict("records") == [
        {"mode": "fine", "square": 9, "text": "hello", "threads": 1, "blas": 1}
    ]
    record = json.loads((out / "runs" / runs["run_id"]["fine"] / "record.json").read_text())
    assert record["parameters"].items() >= parameters.items()
    assert list(record["input_hashes"].values()) == [hashlib.sha256(b"hello").hexdigest()]
    assert record["versions"]["mtpp"] == mtpp.__version__
    assert record["versions"]["highspy"]
    assert record["hardware"]["processor"]
    assert str(mtpp.sweep(file, out, dry_run=True)).count("retry") == 3


def test_the_folder_is_locked_until_kill_9_which_loses_nothing(tmp_path, stuck):
    process, descendants = stuck
    with pytest.raises(mtpp.InputError, match="Another sweep is running"):
        mtpp.sweep(tmp_path / "sweep.yaml", tmp_path / "out")
    process.kill()
    process.wait()
    wait_for(lambda: not any(map(is_alive, descendants)))
    (tmp_path / "go").touch()
    outcome = mtpp.sweep(tmp_path / "sweep.yaml", tmp_path / "out")
    assert outcome.ok
    assert [x for x, _ in started(tmp_path)] == [2, 99, 99]
    assert pd.read_csv(tmp_path / "out/results.csv")["square"].tolist() == [4, 9801]


def test_ctrl_c_keeps_the_rows_and_leaves_no_kernel(tmp_path, stuck):
    process, descendants = stuck
    os.killpg(process.pid, signal.SIGINT)
    summary, _ = process.communicate(timeout=180)
    assert "1 done, 1 to do" in summary
    assert "Interrupted" in summary
    assert started(tmp_path)[-1][1] in descendants
    wait_for(lambda: not any(map(is_alive, descendants)))
    assert pd.read_csv(tmp_path / "out/results.csv")["square"].tolist() == [4]


def test_a_write_that_the_system_cuts_short_leaves_no_half_run(tmp_path):
    """The limit on file size stops a real write midway, as a full disk does. The kernel lifts its own."""
    body = (
        "import resource\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (resource.getrlimit(resource.RLIMIT_FSIZE)[1],) * 2)\n"
        "with open('results.csv', 'w') as file: file.write('text\\n' + 'word\\n' * x)"
    )
    write_notebook(tmp_path / "light.ipynb", body=body)
    file, usual = write_sweep(tmp_path, grid={"x": [1, 400_000]}), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, usual[1]))
    try:
        outcome = mtpp.sweep(file, tmp_path / "out", workers=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert not outcome.ok
    assert "File too large" in outcome.error
    assert (
        len(list(tmp_path.glob("out/*/*/results.csv"))) == len(pd.read_csv(tmp_path / "out/results.csv")) == 1
    )


def test_a_worker_that_hangs_is_killed():
    (_, late), *_ = run_locally([partial(time.sleep, 600)], workers=1, threads=1, timeout=0.1)
    assert late == Failure("Timed out after 0.1 s.")


def test_the_kernel_is_this_python_whatever_is_installed(tmp_path, monkeypatch):
    spec = tmp_path / "kernels/python3/kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["false"], "display_name": "other", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("PATH", os.defpath)
    path = write_notebook(tmp_path / "light.ipynb", body="import sys; print(sys.executable, x)")
    assert execute_notebook(path, parameters={"x": 5}).cells[-1].outputs[0].text == f"{sys.executable} 5\n"


def test_the_progress_bar_stays_short_in_a_log(capsys):
    with progress_bar(5000, "run", shown=True) as bar:
        bar.delay = bar.mininterval = 0
        for _ in range(5000):
            bar.update()
    log = capsys.readouterr().err
    assert "5000/5000" in log
    assert log.count("\r") <= 12
    assert log.count("\n") == 1
