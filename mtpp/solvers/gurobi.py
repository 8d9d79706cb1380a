"""The Gurobi back end. gurobipy is optional, so it is imported only when a solve asks for it."""

import importlib
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from mtpp.errors import SolverError
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.backend import Hooks, Limits, LpStatus, Outcome, SolverRefusal
from mtpp.solvers.model import Problem, Rows

_TOO_LARGE = 10010
_LARGEST_TRIAL = 10_000
_NODES_BETWEEN_CUTS = 20
# Remembered for the process, since a dead licence server can be slow to fail.
_licence_failure: str | None = None


def package() -> Any:
    try:
        return importlib.import_module("gurobipy")
    except ImportError:
        raise SolverRefusal("gurobipy is not installed") from None


@contextmanager
def environment() -> Iterator[Any]:
    """Open a silent environment and close it again. Gurobi's errors leave as this package's."""
    global _licence_failure
    gurobipy = package()
    if _licence_failure:
        raise SolverRefusal(_licence_failure)
    try:
        env = gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        _licence_failure = f"Gurobi has no valid licence: {str(error).rstrip('.')}"
        raise SolverRefusal(_licence_failure) from None
    try:
        with env:
            yield env
    except gurobipy.GurobiError as error:
        if error.errno == _TOO_LARGE:
            raise SolverRefusal("the model is too large for this Gurobi licence") from None
        raise SolverError(f"Gurobi failed: {error}") from error


def try_size(env: Any, variables: int, constraints: int) -> None:
    """Solve a blank model of this size, since a licence objects only when it is asked to solve."""
    with package().Model(env=env) as model:
        blank = model.addMVar(min(max(variables, constraints), _LARGEST_TRIAL))
        model.addConstr(blank[:1].sum() >= 0)
        model.optimize()


@contextmanager
def opened(run: Limits) -> Iterator["Gurobi"]:
    with ExitStack() as stack:
        with run.off_the_clock():
            env = stack.enter_context(environment())
        yield Gurobi(run, env, stack)


class Gurobi:
    """Gurobi, with lazy constraints and cuts by callback."""

    has_callbacks = True

    def __init__(self, run: Limits, env: Any, stack: ExitStack) -> None:
        self.run, self.env, self._stack = run, env, stack

    def linear_program(self) -> "GurobiProgram":
        model = self._stack.enter_context(self._model(Threads=1, Method=1, Presolve=0, InfUnbdInfo=1))
        return GurobiProgram(self.run, model)

    def solve(self, problem: Problem, hooks: Hooks) -> Outcome:
        codes, scale = package().GRB, problem.cost_scale
        if max(size := (len(problem.cost), len(problem.rows.lower))) > _LARGEST_TRIAL:
            try_size(self.env, *size)  # a refusal should not wait for a large model to be loaded
        lazy = int(hooks.separate is not None)
        with self._model(
            Threads=self.run.threads,
            MIPGap=0,
            MIPGapAbs=0,
            IntFeasTol=1e-6,
            Cutoff=(hooks.cutoff - problem.offset) * scale,
            LazyConstraints=lazy,
            PreCrush=lazy,
        ) as model:
            if not hooks.heuristics:
                model.Params.Heuristics = 0
            kinds = np.where(problem.integer, "I", "C")
            columns = model.addMVar(len(kinds), problem.lower, problem.upper, problem.cost * scale, kinds)
            _add_rows(model, columns, problem.rows)
            callback = _Callback(self.run, columns.tolist(), hooks, scale, problem.offset)
            _optimize(self.run, model, callback, hooks.give_up)
            if callback.error:
                raise callback.error
            finished = model.Status in (codes.OPTIMAL, codes.INFEASIBLE, codes.INF_OR_UNBD, codes.CUTOFF)
            if not finished and model.Status not in (codes.TIME_LIMIT, codes.INTERRUPTED):
                raise SolverError(f"Gurobi failed with the status {model.Status}.")
            if not model.SolCount:
                return Outcome(finished, None, math.inf, int(model.NodeCount))
            return Outcome(finished, columns.X, model.ObjVal / scale + problem.offset, int(model.NodeCount))

    def _model(self, **parameters: float) -> Any:
        model = package().Model(env=self.env)
        for name, value in {"Seed": self.run.seed % 2_000_000_000, **parameters}.items():
            model.setParam(name, value)
        return model


class _Callback:
    def __init__(self, run: Limits, columns: list[Any], hooks: Hooks, scale: float, offset: float) -> None:
        self.run, self.columns, self.hooks, self.scale, self.offset = run, columns, hooks, scale, offset
        self.gurobipy = package()
        self.error: Exception | None = None

    def __call__(self, model: Any, where: int) -> None:
        try:
            self._respond(model, where)
        except Exception as error:  # gurobipy would print it and go on without the constraints
            self.error = error
        if self.error or self.run.should_stop() or self.hooks.give_up():
            model.terminate()

    def _respond(self, model: Any, where: int) -> None:
        codes, hooks = self.gurobipy.GRB.Callback, self.hooks
        if where == codes.MIP and abs(bound := model.cbGet(codes.MIP_OBJBND)) < self.gurobipy.GRB.INFINITY:
            hooks.on_bound(min(bound / self.scale + self.offset, hooks.cutoff))
        elif where == codes.MIPSOL:
            values = np.array(model.cbGetSolution(self.columns))
            hooks.on_solution(values)
            self._cut_off(values, model.cbLazy)
        elif (
            where == codes.MIPNODE
            and hooks.separate
            and model.cbGet(codes.MIPNODE_STATUS) == self.gurobipy.GRB.OPTIMAL
            and model.cbGet(codes.MIPNODE_NODCNT) % _NODES_BETWEEN_CUTS == 0
        ):
            self._cut_off(np.array(model.cbGetNodeRel(self.columns)), model.cbLazy)

    def _cut_off(self, values: Floats, add: Any) -> None:
        rows = self.hooks.separate(values) if self.hooks.separate else None
        if rows is not None:
            for (weights, columns), lower in zip(_slices(rows.matrix, self.columns), rows.lower, strict=True):
                add(self.gurobipy.LinExpr(weights, columns) >= lower)


class GurobiProgram:
    """A warm-started linear program. Its rows are equations or have one side."""

    def __init__(self, run: Limits, model: Any) -> None:
        self._run, self._model = run, model
        self._columns: list[Any] = []
        self._rows: list[Any] = []

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: csc_array) -> None:
        column = package().Column
        for low, high, price, entries in zip(lower, upper, cost, _slices(matrix, self._rows), strict=True):
            self._columns.append(self._model.addVar(low, high, price, column=column(*entries)))
        self._model.update()

    def add_rows(self, rows: Rows) -> None:
        self._rows += _add_rows(self._model, self._columns, rows)
        self._model.update()

    def delete_columns(self, positions: Ints) -> None:
        self._model.remove([self._columns.pop(position) for position in positions[::-1]])
        self._model.update()

    def delete_rows(self, positions: Ints) -> None:
        self._model.remove([self._rows.pop(position) for position in positions[::-1]])
        self._model.update()

    def set_bounds(self, positions: Ints, lower: Floats, upper: Floats) -> None:
        columns = [self._columns[position] for position in positions]
        self._model.setAttr("LB", columns, lower.tolist())
        self._model.setAttr("UB", columns, upper.tolist())

    def solve(self, *, cutoff: float = math.inf, pivots: int | None = None) -> LpStatus:
        """Solve to the end whatever the cutoff: Gurobi would give no duals on reaching it."""
        codes, model = package().GRB, self._model
        model.Params.IterationLimit = pivots or math.inf
        _optimize(self._run, model, lambda *_: self._run.should_stop() and model.terminate())
        if model.Status in (codes.ITERATION_LIMIT, codes.TIME_LIMIT, codes.INTERRUPTED):
            return "limit"
        known: dict[int, LpStatus] = {codes.OPTIMAL: "optimal", codes.INFEASIBLE: "infeasible"}
        return known.get(model.Status, "failed")

    def objective(self) -> float:
        return float(getattr(self._model, "ObjVal", -math.inf))

    def solution(self) -> tuple[Floats, Floats]:
        read = self._model.getAttr
        return np.array(read("X", self._columns)), np.array(read("Pi", self._rows))

    def ray(self) -> Floats | None:
        return -np.array(self._model.getAttr("FarkasDual", self._rows))

    def keeping_basis(self) -> AbstractContextManager[None]:
        """Gurobi gives out no basis once the model has changed, so it goes on from wherever it is."""
        return nullcontext()

    def reset(self) -> None:
        self._model.reset()


def _optimize(run: Limits, model: Any, callback: Any, gave_up: Callable[[], bool] = lambda: False) -> None:
    model.Params.TimeLimit = run.remaining
    model.optimize(callback)
    # Gurobi turns Ctrl-C into a status.
    if model.Status == package().GRB.INTERRUPTED and not (run.should_stop() or gave_up()):
        run.interrupted = True


def _add_rows(model: Any, columns: Any, rows: Rows) -> list[Any]:
    at_most = np.isinf(rows.lower)
    senses = np.where(at_most, "<", np.where(np.isinf(rows.upper), ">", "="))
    sides = np.where(at_most, rows.upper, rows.lower)
    return list(model.addMConstr(rows.matrix, columns, senses, sides).tolist())


def _slices(matrix: Any, items: list[Any]) -> Iterator[tuple[list[float], list[Any]]]:
    """Yield the weights in each row of a CSR matrix, or column of a CSC one, with the items they weigh."""
    for first, last in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True):
        yield matrix.data[first:last].tolist(), [items[index] for index in matrix.indices[first:last]]
