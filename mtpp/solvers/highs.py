"""The HiGHS back end."""

import math
import queue
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from scipy.sparse import csc_array, csr_array

from mtpp.errors import SolverError
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.backend import Hooks, Limits, LpStatus, Outcome
from mtpp.solvers.model import Problem, Rows

_POLL_SECONDS = 0.02
# HiGHS can go for seconds without looking at the clock. After this long it is left to end by itself.
_GRACE_SECONDS = 0.1
# A long simplex run is cut into slices, between which Ctrl-C is heard.
_PIVOTS_IN_A_SLICE = 1000
_PRIMAL_OR_DUAL = 0
_SMALL_MODEL = 500
_NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_NOT_FINISHED = Outcome(False, None, math.inf, 0)
# Every variable is bounded, so "unbounded or infeasible" is infeasible.
_NO_SOLUTION = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_LP_STATUS: dict[Any, LpStatus] = {
    Status.kOptimal: "optimal",
    Status.kObjectiveBound: "cutoff",
    Status.kIterationLimit: "limit",
    Status.kTimeLimit: "limit",
    Status.kInfeasible: "infeasible",
    Status.kUnboundedOrInfeasible: "infeasible",
}


def version() -> str:
    return str(highspy.Highs().version())


class Highs:
    """HiGHS, which takes no constraints from a callback."""

    has_callbacks = False

    def __init__(self, run: Limits) -> None:
        self.run = run

    def linear_program(self) -> "HighsProgram":
        return HighsProgram(self.run)

    def solve(self, problem: Problem, hooks: Hooks) -> Outcome:
        scale = problem.cost_scale
        highs = _configured(
            threads=self.run.threads,
            random_seed=self.run.seed % 2**31,
            mip_rel_gap=0.0,
            mip_abs_gap=0.0,
            # This heuristic has a fixed effort, which is more than a small model takes in all.
            mip_heuristic_run_feasibility_jump=len(problem.cost) > _SMALL_MODEL,
            objective_bound=(hooks.cutoff - problem.offset) * scale,
        )
        if not hooks.heuristics:
            _set(highs, **_NO_HEURISTICS)
        if self.run.should_stop():
            return _NOT_FINISHED
        _load(highs, problem, scale)
        _set(highs, time_limit=self.run.remaining)
        news = _News(highs)

        def report() -> None:
            while not news.solutions.empty():
                hooks.on_solution(news.solutions.get())
            hooks.on_bound(min(news.bound / scale + problem.offset, hooks.cutoff))

        # The first solve fixes the thread count of its thread for good, so each gets a new one.
        worker = ThreadPoolExecutor(1, "highs")
        solving = worker.submit(highs.run)
        try:
            while not wait([solving], _POLL_SECONDS).done and not self.run.should_stop():
                report()
                if hooks.give_up():
                    break
        finally:
            news.stop.set()
            highs.setOptionValue("time_limit", 0.0)  # presolve polls the clock, but no callback
            worker.shutdown(wait=bool(wait([solving], _GRACE_SECONDS).done))
        report()
        return _outcome(highs, problem, scale) if solving.done() else _NOT_FINISHED


class _News:
    """Collects what HiGHS finds in its own thread."""

    def __init__(self, highs: Any) -> None:
        self.bound = -math.inf
        self.solutions: queue.SimpleQueue[Floats] = queue.SimpleQueue()
        self.stop = threading.Event()
        highs.cbMipImprovingSolution.subscribe(self._keep)
        highs.cbMipInterrupt.subscribe(self._poll)

    def _keep(self, event: Any) -> None:
        self.solutions.put(np.array(event.data_out.mip_solution))

    def _poll(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound
        if self.stop.is_set():
            event.interrupt()


class HighsProgram:
    """A warm-started linear program. Use it in a thread that runs HiGHS on one core only."""

    def __init__(self, run: Limits) -> None:
        self._run = run
        # Devex pricing: steepest-edge weights would be computed anew after each added row.
        self._highs = _configured(
            threads=1,
            presolve="off",
            solver="simplex",
            simplex_strategy=_PRIMAL_OR_DUAL,
            simplex_dual_edge_weight_strategy=1,
        )

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: csc_array) -> None:
        _checked(self._highs.addCols(len(cost), cost, lower, upper, *_packed(matrix)), "new variables")

    def add_rows(self, rows: Rows) -> None:
        _add_rows(self._highs, rows)

    def delete_columns(self, positions: Ints) -> None:
        _checked(self._highs.deleteCols(len(positions), positions.astype(np.int32)), "to delete variables")

    def delete_rows(self, positions: Ints) -> None:
        _checked(self._highs.deleteRows(len(positions), positions.astype(np.int32)), "to delete rows")

    def set_bounds(self, positions: Ints, lower: Floats, upper: Floats) -> None:
        status = self._highs.changeColsBounds(len(positions), positions.astype(np.int32), lower, upper)
        _checked(status, "new bounds")

    def solve(self, *, cutoff: float = math.inf, pivots: int | None = None) -> LpStatus:
        highs = self._highs
        _set(highs, objective_bound=cutoff, simplex_iteration_limit=pivots or _PIVOTS_IN_A_SLICE)
        while True:
            # For a linear program the limit counts all the runs of this object.
            _set(highs, time_limit=highs.getRunTime() + self._run.remaining)
            highs.run()
            status = _LP_STATUS.get(highs.getModelStatus(), "failed")
            if status != "limit" or pivots or self._run.should_stop():
                return status
            # Longer slices, so that restarting cannot undo all progress.
            _set(highs, simplex_iteration_limit=highs.getInfo().simplex_iteration_count * 5 // 4 + 1)

    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    def solution(self) -> tuple[Floats, Floats]:
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def ray(self) -> Floats | None:
        _, exists, ray = self._highs.getDualRay()
        return np.array(ray) if exists else None

    @contextmanager
    def keeping_basis(self) -> Iterator[None]:
        basis = self._highs.getBasis()
        yield
        self._highs.setBasis(basis)

    def reset(self) -> None:
        self._highs.clearSolver()


def _configured(**options: Any) -> Any:
    highs = highspy.Highs()
    _set(highs, output_flag=False, small_matrix_value=1e-12, **options)
    return highs


def _set(highs: Any, **options: Any) -> None:
    for name, value in options.items():
        _checked(highs.setOptionValue(name, value), f"the option {name}")


def _checked(status: Any, what: str) -> None:
    """HiGHS reports errors by a status, and raises nothing."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}.")


def _packed(matrix: csr_array | csc_array) -> tuple[int, Any, Any, Floats]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def _add_rows(highs: Any, rows: Rows) -> None:
    _checked(highs.addRows(len(rows.lower), rows.lower, rows.upper, *_packed(rows.matrix)), "the constraints")


def _load(highs: Any, problem: Problem, scale: float) -> None:
    count = len(problem.cost)
    columns = np.arange(count, dtype=np.int32)
    _checked(highs.addVars(count, problem.lower, problem.upper), "the variables")
    _checked(highs.changeColsCost(count, columns, problem.cost * scale), "the costs")
    _checked(highs.changeColsIntegrality(count, columns, problem.integer.astype(np.uint8)), "the variables")
    _add_rows(highs, problem.rows)


def _outcome(highs: Any, problem: Problem, scale: float) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    finished = status in (Status.kOptimal, Status.kObjectiveBound, *_NO_SOLUTION)
    if not finished and status not in (Status.kTimeLimit, Status.kInterrupt):
        raise SolverError(f"HiGHS failed with the status {highs.modelStatusToString(status)!r}.")
    nodes = max(info.mip_node_count, 0)
    # The solution vector has its full length also where it holds no solution.
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Outcome(finished, None, math.inf, nodes)
    objective = info.objective_function_value / scale + problem.offset
    return Outcome(finished, np.array(highs.getSolution().col_value), objective, nodes)
