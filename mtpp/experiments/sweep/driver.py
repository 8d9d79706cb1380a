"""`sweep`: one papermill run for each combination of a grid, resumed where it stopped."""

import os
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from mtpp.errors import InputError, whole_number
from mtpp.experiments.child import Failure
from mtpp.experiments.cluster import connected, run_on_cluster
from mtpp.experiments.progress import progress_bar
from mtpp.experiments.sweep.folder import RUNS, SweepFolder, written_by_runs
from mtpp.experiments.sweep.merge import Stored, results_csv, runs_csv
from mtpp.experiments.sweep.outcome import SweepOutcome
from mtpp.experiments.sweep.planning import Plan, PlannedRun, plan_sweep
from mtpp.experiments.sweep.running import RESULTS, RunOutput, perform
from mtpp.experiments.sweep.sweep_file import checked_timeout
from mtpp.experiments.workers import MAX_WORKERS, Finished, Task, run_locally, usable_cores
from mtpp.solving.interrupts import note_interrupt

_SECONDS_BETWEEN_JOINS = 30
# A run stops itself at its time-out and keeps its notebook. Past this margin its worker is killed.
_GRACE_SECONDS = 120


def sweep(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: Any = None,
    dry_run: bool = False,
    timeout: float | None = None,
    progress: bool = True,
) -> SweepOutcome:
    """Run the sweep in `file` into the folder `out`, skipping the runs that are done there.

    The whole file is checked first. A run that fails is recorded and the others go on. Ctrl-C, a full
    disk or a lost scheduler ends the sweep with its finished runs kept; the outcome says so.

    Parameters
    ----------
    workers
        How many runs at once on this machine; by default, as many as the cores can take.
    scheduler
        The address of a Dask scheduler, or a client or cluster, to run there instead.
    dry_run
        Check the file and list the runs. Nothing is run or written.
    timeout
        Seconds for each run; by default the file's ``timeout``, or else an hour.

    Returns
    -------
    SweepOutcome
        With `ok`, the joined `table`, and the state of the `runs`.
    """
    for name, path in (("file", file), ("out", out)):
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"{name} must be a path, not {path!r:.80}.")
    if workers is not None:
        workers = whole_number("workers", workers, minimum=1, maximum=MAX_WORKERS)
        if scheduler is not None:
            raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    out = Path(out).expanduser()
    plan = plan_sweep(Path(file).expanduser(), out, written_by_runs(out))
    timeout = plan.timeout if timeout is None else checked_timeout(timeout)
    folder = SweepFolder(out, plan)
    folder.check()
    if dry_run:
        skipped = len(plan.runs) - len(_pending(plan, folder))
        return SweepOutcome(plan, _stored(plan, folder), folder.path, skipped, dry_run=True)

    with ExitStack() as stack:
        launch: Callable[..., Finished]
        limits: dict[str, Any] = {"threads": plan.threads, "timeout": timeout + _GRACE_SECONDS}
        if scheduler is None:
            launch = partial(run_locally, workers=_local_workers(workers, plan), **limits)
        else:
            launch = partial(run_on_cluster, client=stack.enter_context(connected(scheduler)), **limits)
        stack.enter_context(folder.claimed())
        folder.check()
        pending = _pending(plan, folder)
        finished = launch(_task(plan, run, timeout) for run in pending)
        ending = _attempt(partial(_collect, plan, folder, pending, finished, progress), folder)
        ending = _attempt(partial(_publish, plan, folder), folder) | ending
        outcome = SweepOutcome(
            plan, _stored(plan, folder), folder.path, len(plan.runs) - len(pending), **ending
        )
    if outcome.interrupted:
        note_interrupt(announce=False)
    return outcome


def _collect(
    plan: Plan, folder: SweepFolder, pending: list[PlannedRun], finished: Finished, progress: bool
) -> None:
    _publish_early(plan, folder)
    if not pending:
        return
    joined = time.monotonic()
    with closing(finished), progress_bar(len(pending), "run", shown=progress) as bar:
        failures = 0
        for position, output in finished:
            if isinstance(output, Failure):
                output = RunOutput({}, output.message, {})
            folder.store(pending[position], output)
            if output.error:
                failures += 1
                bar.set_postfix(failed=failures, refresh=False)
            bar.update()
            if time.monotonic() - joined > _SECONDS_BETWEEN_JOINS:
                _publish_early(plan, folder)
                joined = time.monotonic()


def _attempt(step: Callable[[], None], folder: SweepFolder) -> dict[str, Any]:
    """Take a step, and return what ended it early, as fields of the outcome."""
    try:
        step()
    except KeyboardInterrupt:
        return {"interrupted": True}
    except ConnectionError as error:
        return {"error": str(error)}
    except OSError as error:
        return {"error": f"Cannot write to {folder.path}: {error.strerror or error}."}
    return {}


def _publish_early(plan: Plan, folder: SweepFolder) -> None:
    """Bring the tables up to date in mid-sweep. One that is held open must not stop the runs."""
    folder.write_manifest()
    with suppress(PermissionError):
        _publish(plan, folder)


def _publish(plan: Plan, folder: SweepFolder) -> None:
    stored = _stored(plan, folder)
    folder.write_manifest()
    folder.write_table(RESULTS, results_csv(plan, stored))
    folder.write_table(RUNS, runs_csv(plan, stored))


def _stored(plan: Plan, folder: SweepFolder) -> Stored:
    return [(run, folder.load(run)) for run in plan.runs]


def _pending(plan: Plan, folder: SweepFolder) -> list[PlannedRun]:
    """Return the runs to do. Those that failed before come last, so that they cannot hold up the rest."""
    stored = _stored(plan, folder)
    return [run for run, kept in stored if not kept] + [run for run, kept in stored if kept and not kept.done]


def _task(plan: Plan, run: PlannedRun, timeout: float) -> Task:
    try:
        inputs = {file.place: file.read() for file in run.files}
    except InputError as error:
        return partial(Failure, str(error))
    return partial(perform, plan.notebook_name, plan.notebook_text, run.injected, inputs, timeout)


def _local_workers(asked: int | None, plan: Plan) -> int:
    cores = usable_cores()
    workers = min(asked or max(cores // plan.threads, 1), len(plan.runs))
    if workers * plan.threads > cores:
        warnings.warn(
            f"{workers} worker(s) of {plan.threads} thread(s) share {cores} core(s), so times will be "
            "inflated and less will be done within each time limit.",
            stacklevel=3,
        )
    return workers
