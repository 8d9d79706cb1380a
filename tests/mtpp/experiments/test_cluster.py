"""A real Dask scheduler and two workers, each a process of its own, on loopback only."""

import os
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from sweep_kit import is_alive, started, wait_for, write_sweep

import mtpp
from benchmarks.loopback import dask_cluster

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask")) as running:
        yield running


def test_compare_gives_the_serial_costs_and_a_crash_spares_the_cluster(cluster):
    mtpp.method("dice")(lambda instance, run: [[6], [int(run.rng.choice([2, 3, 4, 5]))]])
    mtpp.method("crash")(lambda instance, run: os._exit(3) if run.seed == 0 else None)
    instance = mtpp.paper_example().with_fleet(capacity=None)
    serial = mtpp.compare(instance, "dice", seeds=range(5))
    table = mtpp.compare(instance, "dice,crash", seeds=range(5), client=cluster.client)
    assert serial["cost"].nunique() > 1
    assert table["cost"][:5].equals(serial["cost"])
    assert table["error"][5] == "The worker process died (exit status 3)."
    assert all(worker.poll() is None for worker in cluster.workers)


def test_ctrl_c_leaves_no_kernel_on_the_cluster(tmp_path, cluster):
    def press():
        wait_for(lambda: started(tmp_path))
        os.kill(os.getpid(), signal.SIGINT)

    file = write_sweep(tmp_path, parameters={"signals": str(tmp_path), "x": 99})
    threading.Thread(target=press, daemon=True).start()
    assert mtpp.sweep(file, tmp_path / "out", scheduler=cluster.client).interrupted
    wait_for(lambda: not is_alive(started(tmp_path)[0][1]))


def test_a_sweep_needs_no_shared_files_and_outlives_a_killed_worker(tmp_path, cluster):
    home = tmp_path / "home"
    home.mkdir()
    (home / "word.txt").write_text("hello")
    file = write_sweep(home, parameters={"signals": str(tmp_path), "data": "word.txt"}, grid={"x": [99, 2]})
    with ThreadPoolExecutor(1) as pool:
        sweeping = pool.submit(mtpp.sweep, file, tmp_path / "out", scheduler=cluster.address)
        try:
            wait_for(lambda: len(started(tmp_path)) == 2)
            kernel = dict(started(tmp_path))[99]
            shutil.rmtree(home)  # the second attempt can have its files only from the message
            above = {process.pid for process in psutil.Process(kernel).parents()}
            (victim,) = (worker for worker in cluster.workers if worker.pid in above)
            victim.kill()
            wait_for(lambda: not is_alive(kernel))
        finally:
            (tmp_path / "go").touch()
        outcome = sweeping.result(timeout=180)
    assert outcome.ok
    assert outcome.table[["square", "text"]].to_numpy().tolist() == [[9801, "hello"], [4, "hello"]]
    assert sorted(x for x, _ in started(tmp_path)) == [2, 99, 99]
