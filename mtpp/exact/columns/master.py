"""The linear program of the master, over the columns and rows that one node of the tree knows."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from mtpp.exact.columns.routes import Columns, RouteList
from mtpp.formulation import RouteMaster, subset_row_weights
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.backend import Backend, stop_if_due
from mtpp.solvers.model import Flags, Rows

ZERO = 1e-6
_TRIAL_PIVOTS = 200


class TooHard(Exception):
    """The numbers or the labels are more than this model can handle."""


class MasterRows(NamedTuple):
    """Rows that weigh the master's variables by `matrix`, and subset-row cuts, which mark their nodes.

    Each sort leaves the fields of the other empty. Cuts may be dropped again.
    """

    matrix: csr_array
    lower: Floats
    upper: Floats
    members: Flags
    memory: Flags
    is_cut: Flags

    @staticmethod
    def of(model: RouteMaster, rows: Rows, *, is_cut: bool = False) -> "MasterRows":
        count = len(rows.lower)
        rows.matrix.resize((count, len(model.cost)))
        no_nodes = np.zeros((count, len(model.instance.nodes) + 1), dtype=bool)
        return MasterRows(*rows, no_nodes, no_nodes, np.full(count, is_cut))

    @staticmethod
    def subset_rows(model: RouteMaster, members: Flags, memory: Flags) -> "MasterRows":
        count = len(members)
        no_variables = csr_array((count, len(model.cost)))
        return MasterRows(
            no_variables, np.full(count, -np.inf), np.ones(count), members, memory, np.full(count, True)
        )

    @property
    def is_subset_row(self) -> Flags:
        return np.asarray(self.members.any(axis=1))

    def take(self, rows: Ints) -> "MasterRows":
        fields: list[Any] = [field[rows] for field in self]
        return MasterRows(*fields)

    def joined(self, more: "MasterRows") -> "MasterRows":
        return MasterRows(
            vstack([self.matrix, more.matrix], format="csr"),
            np.append(self.lower, more.lower),
            np.append(self.upper, more.upper),
            np.vstack([self.members, more.members]),
            np.vstack([self.memory, more.memory]),
            np.append(self.is_cut, more.is_cut),
        )

    def weights(self, columns: Columns) -> Floats:
        """Return the weight of each column in each row."""
        weights = (self.matrix @ columns.points).toarray()
        subsets = self.is_subset_row
        weights[subsets] = subset_row_weights(
            self.members[subsets], self.memory[subsets], columns.routes.paths
        )
        return np.asarray(weights)

    @property
    def shortfall(self) -> Floats:
        """What each row lacks without any column: 1 where it is too low, -1 where it is too high."""
        return 1.0 * (self.lower > 0) - (self.upper < 0)


class Duals(NamedTuple):
    """Multipliers of the rows, and what they make of the costs.

    Every plan that keeps the rows costs at least `base` plus the reduced costs of its routes. That holds for
    any multipliers of the right sign, so it does not depend on the solver's tolerances.
    """

    rows: MasterRows
    multipliers: Floats
    # The reduced cost of each of the master's variables.
    reduced: Floats
    base: float
    # The most that rounding can have added to the reduced cost of one route.
    rounding: float

    @staticmethod
    def of(model: RouteMaster, rows: MasterRows, multipliers: Floats) -> "Duals":
        sides = np.where(multipliers > 0, rows.lower, rows.upper)
        multipliers, sides = (np.where(np.isfinite(sides), part, 0.0) for part in (multipliers, sides))
        parts = multipliers * sides
        rounding = 2e-15 * float(np.abs(parts).sum() + np.abs(multipliers).sum())
        base = model.offset * (1 - 1e-15) + math.fsum(parts) - rounding
        return Duals(rows, multipliers, model.cost - multipliers @ rows.matrix, base, rounding)


class Master:
    """Artificial columns at the cost `penalty` keep the program feasible until pricing finds real ones.

    Each of the model's own rows that needs one has its own, and all later rows share the last.
    """

    def __init__(self, model: RouteMaster, backend: Backend, scale: float, penalty: float) -> None:
        self.model, self.run, self.lp = model, backend.run, backend.linear_program()
        self.scale, self.penalty = scale, penalty
        self.own_rows = MasterRows.of(model, Rows.stack(list(model.blocks.values()), len(model.cost)))
        (self._helped,) = np.nonzero(self.own_rows.shortfall)
        self._artificial = len(self._helped) + 1
        self._size = 0, 0
        self.solves = 0
        self.values = self.multipliers = np.zeros(0)
        self.objective, self.is_feasible = -math.inf, False

    def load(self, rows: MasterRows, columns: Columns) -> None:
        """Start afresh with these rows, the first of which are the model's own."""
        if self._size[0]:
            self.lp.delete_columns(np.arange(self._size[1]))
            self.lp.delete_rows(np.arange(self._size[0]))
        self.rows, self.columns, count = rows, columns, len(rows.lower)
        self.lp.add_rows(Rows(csr_array((count, 0)), rows.lower, rows.upper))
        helps = np.zeros((count, self._artificial))
        helps[self._helped, np.arange(len(self._helped))] = rows.shortfall[self._helped]
        helps[len(self.own_rows.lower) :, -1] = rows.shortfall[len(self.own_rows.lower) :]
        self._size, self._multipliers_at_last_addition = (count, 0), np.zeros(0)
        self._hand_over(np.full(self._artificial, self.penalty), helps)
        self._hand_over(self.model.cost @ columns.points, rows.weights(columns))

    def add_columns(self, columns: Columns, tolerance: float) -> int:
        """Add those that the last solve would gain from, and return how many."""
        # With huge numbers the solver may ignore a column, which would then be found again and again.
        if np.array_equal(self.multipliers, self._multipliers_at_last_addition):
            return 0
        cost, weights = self.model.cost @ columns.points, self.rows.weights(columns)
        noise = 1e-14 * (np.abs(cost) + np.abs(self.multipliers) @ np.abs(weights))
        (useful,) = np.nonzero(cost - self.multipliers @ weights < -tolerance - noise)
        if len(useful):
            self._multipliers_at_last_addition = self.multipliers
            self.columns = self.columns.joined(columns if len(useful) == len(cost) else columns.take(useful))
            self._hand_over(cost[useful], weights[:, useful])
        return len(useful)

    def add_rows(self, rows: MasterRows) -> None:
        self.lp.add_rows(self._for_solver(rows))
        self.rows = self.rows.joined(rows)
        self._size = len(self.rows.lower), self._size[1]

    def keep_columns(self, wanted: Flags) -> None:
        if not wanted.all():
            self._multipliers_at_last_addition = np.zeros(0)
            self.lp.delete_columns(self._artificial + np.flatnonzero(~wanted))
            self.columns, self.values = self.columns.take(np.flatnonzero(wanted)), self.values[wanted]
            self._size = self._size[0], self._artificial + len(self.values)

    def keep_cheapest_columns(self, count: int) -> None:
        """Call this straight after a solve. Columns of the basis have no reduced cost, and stay."""
        if len(self.values) > count:
            reduced = self.model.cost @ self.columns.points - self.multipliers @ self.rows.weights(
                self.columns
            )
            self.keep_columns(reduced <= max(np.partition(reduced, count)[count], ZERO / self.scale))

    def drop_slack_cuts(self) -> None:
        """Call this straight after a solve."""
        rows = self.rows
        (used,) = np.nonzero(self.values)
        totals = rows.weights(self.columns.take(used)) @ self.values[used]
        slack = (
            rows.is_cut
            & (self.multipliers == 0)
            & (totals > rows.lower + ZERO)
            & (totals < rows.upper - ZERO)
        )
        if slack.any():
            self.lp.delete_rows(np.flatnonzero(slack))
            self.rows, self.multipliers = rows.take(np.flatnonzero(~slack)), self.multipliers[~slack]
            self._size = len(self.rows.lower), self._size[1]

    def solve(self) -> None:
        self.solves += 1
        if self.lp.solve() != "optimal":
            stop_if_due(self.run)
            self.lp.reset()
            if self.lp.solve() != "optimal":
                stop_if_due(self.run)
                raise TooHard
        stop_if_due(self.run)
        values, multipliers = self.lp.solution()
        self.is_feasible = bool(values[: self._artificial].max() < ZERO / 100)
        self.values = np.where(values > ZERO / 100, values, 0.0)[self._artificial :]
        self.multipliers = multipliers / self.scale
        self.objective = self.lp.objective() / self.scale + self.model.offset

    def trial(self, row: MasterRows) -> float:
        """Estimate the objective with one more row, and put all back. This proves nothing."""
        with self.lp.keeping_basis():
            self.lp.add_rows(self._for_solver(row))
            status = self.lp.solve(pivots=_TRIAL_PIVOTS)
            objective = math.inf if status == "infeasible" else self.lp.objective()
            self.lp.delete_rows(np.array([len(self.rows.lower)]))
        return objective / self.scale + self.model.offset

    def routes_in_use(self) -> tuple[RouteList, Floats]:
        """Return the routes of the last solve, whatever they buy, and how many vehicles drive each."""
        routes = self.columns.routes.take(self.values > 0)
        _, first, same = np.unique(routes.keys(), return_index=True, return_inverse=True)
        return routes.take(first), np.bincount(same, self.values[self.values > 0]).astype(float)

    @property
    def point(self) -> Floats:
        """The master's variables at the last solve."""
        return np.asarray(self.columns.points @ self.values)

    def _hand_over(self, cost: Floats, weights: Floats) -> None:
        if count := len(cost):
            self.lp.add_columns(
                cost * self.scale, np.zeros(count), np.full(count, np.inf), csc_array(weights)
            )
            self._size = self._size[0], self._size[1] + count

    def _for_solver(self, rows: MasterRows) -> Rows:
        helps = np.zeros((len(rows.lower), self._artificial))
        helps[:, -1] = rows.shortfall
        return Rows(csr_array(np.hstack([helps, rows.weights(self.columns)])), rows.lower, rows.upper)
