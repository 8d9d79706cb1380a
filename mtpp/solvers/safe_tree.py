"""Branch-and-bound for any bounded problem, which takes no bound and no verdict from the solver.

Each bound is computed from the duals, and holds whatever they are (Neumaier and Shcherbina 2004). Where the
solver fails, the node is split without a bound. A node with no free integer column is judged by the caller.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mtpp.problem.validation import Floats
from mtpp.solvers.backend import Backend, stop_if_due
from mtpp.solvers.conditioning import narrowed
from mtpp.solvers.incumbent import Incumbent
from mtpp.solvers.model import Problem, Rows

_FRACTIONAL = 1e-6
# A linear program with wide numbers can cycle. It is given up after this many pivots for each row.
_PIVOTS_FOR_EACH_ROW = 50


class _Node(NamedTuple):
    """`branch` is whether the node's column was raised, that column, and by how much it moved."""

    bound: float
    lower: Floats
    upper: Floats
    branch: tuple[int, int, float] | None


class SafeTree:
    """Depth first, with pseudo-costs and fixing by reduced costs."""

    def __init__(self, problem: Problem, backend: Backend, incumbent: Incumbent) -> None:
        self.problem, self.run, self.incumbent = problem, backend.run, incumbent
        self.nodes, self._scale = 0, problem.cost_scale
        matrix, lower, upper = problem.rows
        self._columns, self._sizes = csr_array(matrix.T), csr_array(abs(matrix).T)
        self._lp, self._held = backend.linear_program(), (problem.lower, problem.upper)
        self._lp.add_rows(Rows(csr_array((len(lower), 0)), lower, upper))
        self._lp.add_columns(problem.cost * self._scale, problem.lower, problem.upper, matrix.tocsc())
        self._gains, self._counts = np.zeros((2, 2, len(problem.cost)))

    def search(self, offer: Callable[[Floats], object], report: Callable[[float], object]) -> None:
        """Offer every point that could beat the incumbent, and report lower bounds on the way."""
        stack = [_Node(-math.inf, self.problem.lower, self.problem.upper, None)]
        while stack:
            stop_if_due(self.run)
            if math.isfinite(least := min(node.bound for node in stack)):
                report(least)
            if (node := stack.pop()).bound <= self.incumbent.cutoff:
                self.nodes += 1
                stack += self._children(node, offer)

    def _children(self, node: _Node, offer: Callable[[Floats], object]) -> list[_Node]:
        integer, incumbent, lower, upper = self.problem.integer, self.incumbent, node.lower, node.upper
        values, bound, reduced = self._solve(lower, upper)
        if node.branch and math.isfinite(gain := min(bound, incumbent.cutoff) - node.bound):
            up, column, distance = node.branch
            self._gains[up, column] += max(gain, 0.0) / max(distance, 0.01)
            self._counts[up, column] += 1
        if bound == math.inf or bound > incumbent.cutoff:
            return []
        fractional = integer & (np.abs(values - np.rint(values)) > _FRACTIONAL)
        if not fractional.any():
            offer(values)
            if bound > incumbent.cutoff:
                return []
        low, high = narrowed(lower, upper, reduced * integer, incumbent.cutoff - bound)
        (free,) = np.nonzero(integer & (low < high))
        if not len(free):
            offer(np.where(integer, low, values))
            return []
        column = int(free[self._merits(values, fractional)[free].argmax()])
        split = np.clip(math.floor(values[column] + _FRACTIONAL), low[column], high[column] - 1)
        below, above = high.copy(), low.copy()
        below[column], above[column] = split, split + 1
        bound, part = max(bound, node.bound), values[column] - split
        children = [
            _Node(bound, low, below, (0, column, part)),
            _Node(bound, above, high, (1, column, 1 - part)),
        ]
        return children if part > 0.3 else children[::-1]

    def _merits(self, values: Floats, fractional: np.ndarray) -> Floats:
        """Rank the fractional columns by pseudo-costs. At a whole point, fix first what is in use."""
        if not fractional.any():
            return (values > 0.5) + 1e6 * np.abs(values - np.rint(values))
        usual = (self._gains.sum(axis=1) + 1e-9) / (self._counts.sum(axis=1) + 1e-9)
        rates = np.where(self._counts > 0, self._gains / np.maximum(self._counts, 1), usual[:, np.newaxis])
        gains = np.maximum(rates * np.array([values % 1, -values % 1]), 1e-6 / self._scale)
        return np.asarray(fractional * gains.prod(axis=0))

    def _solve(self, lower: Floats, upper: Floats) -> tuple[Floats, float, Floats]:
        """Return a point within the bounds, a proved lower bound, and the reduced costs that go with it."""
        lp, problem, nothing = self._lp, self.problem, np.zeros(len(lower))
        (moved,) = np.nonzero((lower != self._held[0]) | (upper != self._held[1]))
        lp.set_bounds(moved, lower[moved], upper[moved])
        self._held = lower, upper
        for _ in range(2):
            status = lp.solve(pivots=_PIVOTS_FOR_EACH_ROW * (len(problem.rows.lower) + 1))
            if status == "optimal":
                values, duals = lp.solution()
                bound, reduced = self._dual_bound(duals / self._scale, problem.cost, problem.offset)
                return values.clip(lower, upper), bound, reduced
            ray = lp.ray() if status == "infeasible" else None
            if ray is not None and self._dual_bound(ray, nothing, 0.0)[0] > 0:
                return lower, math.inf, nothing
            stop_if_due(self.run)
            lp.reset()
        if self._breaks_a_row(lower, upper):
            return lower, math.inf, nothing
        return lower, *self._dual_bound(np.zeros(len(problem.rows.lower)), problem.cost, problem.offset)

    def _breaks_a_row(self, lower: Floats, upper: Floats) -> bool:
        """Whether one row alone rules out these bounds. A solver may give no ray for that."""
        matrix, least, most = self.problem.rows
        middle, reach = matrix @ (lower + upper) / 2, self._sizes.T @ (upper - lower) / 2
        reach += 1e-14 * (self._sizes.T @ (np.abs(lower) + np.abs(upper)))
        return bool(((middle + reach < least) | (middle - reach > most)).any())

    def _dual_bound(self, duals: Floats, cost: Floats, offset: float) -> tuple[float, Floats]:
        """Relax all rows with these multipliers, and put each column at its cheaper bound."""
        rows, (lower, upper) = self.problem.rows, self._held
        sides = np.where(duals > 0, rows.lower, rows.upper)
        duals, sides = (np.where(np.isfinite(sides), part, 0.0) for part in (duals, sides))
        reduced = cost - self._columns @ duals
        error = 4e-16 * (np.abs(cost) + self._sizes @ np.abs(duals))
        # Each reduced cost is taken at whichever end of its rounding error gives less.
        cheaper = np.minimum(reduced * lower - error * np.abs(lower), reduced * upper - error * np.abs(upper))
        parts = np.concatenate([duals * sides, cheaper, [offset]])
        bound = float(parts.sum() - 1e-15 * np.abs(parts).sum())
        return bound, np.sign(reduced) * np.maximum(np.abs(reduced) - error, 0.0)
