"""Picks the solver for a model, falls back where it refuses, and keeps Ctrl-C working meanwhile."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from mtpp.errors import SolverError
from mtpp.solvers import gurobi
from mtpp.solvers.backend import Backend, Limits, SolverRefusal
from mtpp.solvers.highs import Highs

Answer = TypeVar("Answer")


def on_solver(run: Limits, work: Callable[[Backend], Answer]) -> Answer:
    """Call `work` with the solver that the run asks for, and note which it was and why.

    Under ``auto``, `work` is called again with HiGHS where Gurobi refuses. A licence limits what the solver
    holds at one time, which can be far less than the whole model, so the size is not judged beforehand.
    """
    # A thread of its own shields the caller's from the thread count that HiGHS fixes at its first solve,
    # and leaves the caller's free to hear Ctrl-C.
    with ThreadPoolExecutor(1, "mtpp") as worker:
        try:
            working = worker.submit(_with_fallback, run, work)
            while not wait([working], 0.05).done:
                pass
        except BaseException:
            run.interrupted = True
            raise
    return working.result()


def _with_fallback(run: Limits, work: Callable[[Backend], Answer]) -> Answer:
    reason = "asked for"
    if run.solver != "highs":
        try:
            with gurobi.opened(run) as backend:
                run.solver_used = "gurobi"
                run.solver_reason = "its licence accepts this model" if run.solver == "auto" else reason
                return work(backend)
        except SolverRefusal as refusal:
            if run.solver == "gurobi":
                raise SolverError(
                    f"Gurobi cannot be used: {refusal}. Choose the solver auto or highs."
                ) from None
            reason = str(refusal)
    run.solver_used, run.solver_reason = "highs", reason
    return work(Highs(run))
