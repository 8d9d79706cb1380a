"""The linear relaxation of the cut model, of which the solver holds only the columns and cuts in use."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import vstack

from mtpp.errors import SolverError
from mtpp.exact.cuts.rows import cut_matrix, cut_rows, sparsest, weighted_sum
from mtpp.exact.cuts.separation import violations
from mtpp.formulation import CutModel, Cuts, visit_cuts
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.backend import Backend, stop_if_due
from mtpp.solvers.model import Flags, Rows

_IDLE_SOLVES = 3
_SHELF_SIZE = 5000
_MOST_FROM_THE_SHELF = 50
_NEGATIVE = -1e-6


class Unsolved(SolverError):
    """The solver has neither solved a linear program nor shown that it has no solution."""


class Priced(NamedTuple):
    """A lower bound, and how much it rises for each unit that a column moves away from its cheaper bound."""

    bound: float
    reduced: Floats


class Relaxation:
    """Columns that the solver lacks stand at 0. Cuts that have long been slack wait on a shelf.

    No bound is taken from the solver. Each is computed from its duals over all columns, and so holds whatever
    the solver's tolerances are and whichever columns it lacks.
    """

    def __init__(self, model: CutModel, backend: Backend, columns: Ints, shelf: Cuts | None) -> None:
        self.model, self.run, self.lp = model, backend.run, backend.linear_program()
        self.problem = problem = model.problem()
        self.scale = problem.cost_scale
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self._base = problem.rows.matrix.tocsc()
        self.columns = np.zeros(0, dtype=np.int64)
        self.held = np.zeros(len(problem.cost), dtype=bool)
        self.cuts = visit_cuts(model, np.zeros((0, model.graph.size), dtype=bool), self.columns)
        self.shelf = self.cuts if shelf is None else shelf
        self.inside, self._idle = np.zeros(0, dtype=bool), np.zeros(0, dtype=np.int64)
        self.values, self._duals = np.zeros(len(problem.cost)), np.zeros(0)
        self.objective = -math.inf
        self.solves = 0
        self.lp.add_rows(Rows(self._base[:, :0].tocsr(), problem.rows.lower, problem.rows.upper))
        self.add_columns(np.union1d(columns, model.y.columns))

    def solve(self, cutoff: float = math.inf) -> bool:
        """Solve over the columns held. False proves that no point within the bounds is below the cutoff."""
        limit, troubles = (cutoff - self.problem.offset) * self.scale + 1e-4, 0
        while True:
            status = self.lp.solve(cutoff=limit)
            self.solves += 1
            stop_if_due(self.run)
            if status == "optimal":
                self._read_solution()
                return True
            proof = None
            if status == "cutoff":
                proof = self._dual_bound(self.lp.solution()[1] / self.scale, self.problem.cost)
                if proof.bound + self.problem.offset > cutoff:
                    return False
            elif status == "infeasible" and (ray := self.lp.ray()) is not None and ray.any():
                proof = self._dual_bound(ray / np.abs(ray).max(), np.zeros(len(self.held)))
                if proof.bound > 1e-9:
                    return False
            if proof and self.add_cheap_columns(proof.reduced):
                continue
            if status == "cutoff":
                limit = math.inf
            elif troubles < 2:
                # Try from scratch, and then with every column.
                self.add_columns(np.flatnonzero(self.upper * troubles))
                self.lp.reset()
                troubles += 1
            else:
                raise Unsolved("The solver failed on a linear program. The costs may span too wide a range.")

    def price(self) -> Priced:
        """Return the bound that the last solve proves for all points within the bounds."""
        bound, reduced = self._dual_bound(self._duals, self.problem.cost)
        return Priced(bound + self.problem.offset, reduced)

    def add_cheap_columns(self, reduced: Floats) -> bool:
        """Hand the solver the columns that could lower its objective most, and say whether there are any."""
        (cheap,) = np.nonzero((reduced * self.scale < _NEGATIVE) & ~self.held & (self.upper > 0))
        self.add_columns(cheap[np.argsort(reduced[cheap], kind="stable")[: self.model.graph.size]])
        return len(cheap) > 0

    def add_columns(self, columns: Ints) -> None:
        new = columns[~self.held[columns]]
        if len(new):
            in_cuts = cut_matrix(self.model, self.cuts, self.inside, new).tocsc()
            matrix = vstack([self._base[:, new], in_cuts], format="csc")
            self.lp.add_columns(self.problem.cost[new] * self.scale, self.lower[new], self.upper[new], matrix)
            self.columns = np.append(self.columns, new)
            self.held[new] = True

    def drop_columns(self, unwanted: Flags) -> None:
        """Take the marked columns from the solver, where they stand at 0."""
        leaving = (unwanted & (self.values == 0) & (self.lower == 0))[self.columns]
        if leaving.any():
            self.lp.delete_columns(np.flatnonzero(leaving))
            self.held[self.columns[leaving]] = False
            self.columns = self.columns[~leaving]

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        columns = self.columns
        (moved,) = np.nonzero(
            (lower[columns] != self.lower[columns]) | (upper[columns] != self.upper[columns])
        )
        if len(moved):
            self.lp.set_bounds(moved, lower[columns[moved]], upper[columns[moved]])
        self.lower, self.upper = lower, upper
        self.add_columns(np.flatnonzero(lower))

    def add_cuts(self, cuts: Cuts) -> None:
        # A cut's slack columns come with it, or the program could not meet it.
        if not self.model.instance.capacity_binds:
            named = np.unique(cuts.terms.indices[cuts.terms.indices >= len(self.model.tail)])
            self.add_columns(named[self.upper[named] > 0])
        cuts, inside = sparsest(self.model, cuts, self.columns)
        self.lp.add_rows(cut_rows(self.model, cuts, inside, self.columns))
        self.cuts = Cuts.stack([self.cuts, cuts])
        self.inside = np.append(self.inside, inside)
        self._idle = np.append(self._idle, np.zeros(len(inside), dtype=np.int64))

    def shelve_idle_cuts(self) -> None:
        """Call this straight after a solve: only cuts that are slack can go without harm to the basis."""
        leaving = self._idle >= _IDLE_SOLVES
        if leaving.sum() * 10 > len(leaving):
            self.lp.delete_rows(len(self.problem.rows.lower) + np.flatnonzero(leaving))
            self.shelf = Cuts.stack([self.cuts.take(np.flatnonzero(leaving)), self.shelf])
            if len(self.shelf.lower) > _SHELF_SIZE:
                self.shelf = self.shelf.take(np.arange(_SHELF_SIZE * 3 // 4))
            self.cuts = self.cuts.take(np.flatnonzero(~leaving))
            self.inside, self._idle = self.inside[~leaving], self._idle[~leaving]
            self._duals = self._duals[np.append(np.ones(len(self.problem.rows.lower), dtype=bool), ~leaving)]

    def take_from_shelf(self, least: float) -> Cuts | None:
        """Remove and return the shelved cuts that the point breaks most."""
        broken = violations(self.model, self.shelf, self.values)
        count = min(np.count_nonzero(broken > least), _MOST_FROM_THE_SHELF)
        if not count:
            return None
        order = np.argsort(-broken, kind="stable")
        cuts, self.shelf = self.shelf.take(order[:count]), self.shelf.take(np.sort(order[count:]))
        return cuts

    def trial(self, column: int, lower: float, upper: float, pivots: int, cutoff: float) -> float:
        """Estimate the objective with other bounds on one column, and put all back. This proves nothing."""
        position = np.flatnonzero(self.columns == column)
        with self.lp.keeping_basis():
            self.lp.set_bounds(position, np.array([lower]), np.array([upper]))
            status = self.lp.solve(cutoff=(cutoff - self.problem.offset) * self.scale, pivots=pivots)
            objective = math.inf if status == "infeasible" else self.lp.objective()
            self.lp.set_bounds(position, self.lower[[column]], self.upper[[column]])
        return objective / self.scale + self.problem.offset

    def _read_solution(self) -> None:
        values, duals = self.lp.solution()
        self.values = np.zeros(len(self.held))
        self.values[self.columns] = np.where(values > 1e-10, values, 0.0)
        self._duals = duals / self.scale
        self.objective = self.lp.objective() / self.scale + self.problem.offset
        slack = violations(self.model, self.cuts, self.values) < -1e-6
        self._idle = np.where(duals[len(self.problem.rows.lower) :] == 0, self._idle + 1, 0)
        self._idle = np.where(slack, self._idle, np.minimum(self._idle, _IDLE_SOLVES - 1))

    def _dual_bound(self, duals: Floats, cost: Floats) -> Priced:
        """Relax all rows with these multipliers, and put each column at its cheaper bound."""
        rows = self.problem.rows
        base, in_cuts = duals[: len(rows.lower)], np.maximum(duals[len(rows.lower) :], 0.0)
        sides = np.where(base > 0, rows.lower, rows.upper)
        base, sides = (np.where(np.isfinite(sides), part, 0.0) for part in (base, sides))
        reduced = cost - base @ rows.matrix - weighted_sum(self.model, self.cuts, self.inside, in_cuts)
        at_bounds = reduced * np.where(reduced > 0, self.lower, self.upper)
        parts = np.concatenate([base * sides, in_cuts * self.cuts.lower, at_bounds])
        rounding = 1e-15 * (np.abs(parts).sum() + np.abs(duals).sum() + abs(self.problem.offset) * cost.any())
        return Priced(float(parts.sum() - rounding), reduced)
