"""A light notebook for sweeps, and ways to watch the processes that run it."""

import os
import time

import nbformat
import psutil
import yaml

from mtpp.experiments.child import kill_descendants

PARAMETERS = """x = 0  # square = x * x
mode = "fine"
signals = ""
data = ""
threads = 8
output_dir = "elsewhere"
"""
# A run notes its process in the folder `signals`. With x = 99 it waits until "go" appears there.
BODY = """import os, pathlib, signal, time
if signals:
    with open(f"{signals}/started", "a") as file:
        file.write(f"{x} {os.getpid()}\\n")
while mode == "hang" or (x == 99 and not os.path.exists(f"{signals}/go")):
    time.sleep(0.05)
if mode == "die":
    os.kill(os.getpid(), signal.SIGKILL)
if mode == "raise":
    raise ValueError("no such luck")
text = pathlib.Path(data).read_text() if data else ""
blas = os.environ["OPENBLAS_NUM_THREADS"]
rows = f"square,text,threads,blas\\n{x * x},{text},{threads},{blas}\\n"
pathlib.Path(output_dir, "results.csv").write_text(rows)
"""


def write_notebook(path, parameters=PARAMETERS, body=BODY):
    cell = nbformat.v4.new_code_cell
    cells = [cell(parameters, metadata={"tags": ["parameters"]}), cell(body)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


def write_sweep(folder, name="sweep.yaml", **content):
    """Write a sweep of the light notebook, and that notebook unless the folder has one."""
    if not (folder / "light.ipynb").exists():
        write_notebook(folder / "light.ipynb")
    (folder / name).write_text(yaml.safe_dump({"notebook": "light.ipynb"} | content, sort_keys=False))
    return folder / name


def started(signals):
    """Return (x, kernel's process id) for each run that has begun."""
    lines = (signals / "started").read_text().splitlines() if (signals / "started").exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def wait_for(condition, seconds=180):
    """Return the condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def children():
    return {process.pid for process in psutil.Process(os.getpid()).children(recursive=True)}


def end(process):
    """End a process that a test started, with all that it started in turn."""
    if process.poll() is None:
        kill_descendants(process.pid)
        process.kill()
    process.communicate()
