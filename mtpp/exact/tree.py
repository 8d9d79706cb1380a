"""Branch-and-cut over the relaxation: rounds of cuts, fixing by reduced costs, and the tree."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from mtpp.exact.branching import Branching
from mtpp.exact.decoding import routes_along
from mtpp.exact.proof import Proof
from mtpp.exact.relaxation import Priced, Relaxation
from mtpp.exact.separation import separate
from mtpp.formulation import CutModel, Cuts
from mtpp.routes import Routes
from mtpp.validation import Floats, Ints

import os

E = lambda k, d: type(d)(os.environ.get(k, d))
LEAST_VIOLATION = 1e-6
_WORTHWHILE_VIOLATION = E("VIOL", 2e-3)


class Node(NamedTuple):
    """A part of the search space: the columns whose bounds differ from the root's, and those bounds."""

    bound: float
    number: int
    columns: Ints
    lower: Floats
    upper: Floats
    branch: tuple[int, bool, float] | None


def fixed_bounds(lower: Floats, upper: Floats, priced: Priced, cutoff: float) -> tuple[Floats, Floats]:
    """Narrow the bounds under which `priced` was found to what a plan below the cutoff can use.

    This rounds the continuous columns too: given the routes, the cheapest purchases are whole numbers.
    """
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        reach = np.floor(max(cutoff - priced.bound, 0.0) / np.abs(priced.reduced) * (1 + 1e-9))
    return (
        np.where(priced.reduced < 0, np.fmax(lower, upper - reach), lower),
        np.where(priced.reduced > 0, np.fmin(upper, lower + reach), upper),
    )


def plan_at(model: CutModel, values: Floats) -> Routes | None:
    """Return the routes of a point whose links are whole numbers, or None where it has a subtour."""
    (used,) = np.nonzero(values[: len(model.tail)] > 0.5)
    links = used.repeat(np.rint(values[used]).astype(int))
    pairs = zip(model.tail[links].tolist(), model.head[links].tolist(), strict=True)
    return routes_along(list(pairs), directed=model.directed)


class Tree:
    """Best bound first, with a dive into one child while that stays promising."""

    def __init__(self, relaxation: Relaxation, proof: Proof) -> None:
        self.relaxation, self.proof, self.run, self.model = relaxation, proof, proof.run, relaxation.model
        self.branching = Branching(relaxation)
        self.lower, self.upper = relaxation.lower, relaxation.upper
        self.nodes = 0
        self._open: list[Node] = []
        self._numbers = itertools.count()
        self._root: tuple[Floats, Floats, Priced] | None = None
        self._fixed_at = math.inf

    def solve_root(self) -> bool:
        """Cut the root until its bound stalls. False means that no better plan is left."""
        relaxation, history = self.relaxation, []
        self.nodes = 1
        while relaxation.solve():
            priced = relaxation.price()
            if self._root is None or priced.bound > self._root[2].bound:
                self._root = relaxation.lower, relaxation.upper, priced
                self.proof.report(priced.bound)
            candidates = self._offer_plan()
            if E("V", 0):
                print(
                    f"{self.run.seconds:.2f} obj {relaxation.objective:.2f} b {priced.bound:.2f} cols {len(relaxation.columns)} live {(self.upper > 0).sum()} cuts {len(relaxation.inside)} nnz {relaxation.lp._highs.getNumNz()} it {relaxation.lp._highs.getInfo().simplex_iteration_count} frac {len(candidates)}"
                )
            if self._root[2].bound > self.proof.cutoff:
                return False
            history.append(relaxation.objective)
            cuts = (
                None
                if len(candidates) and self._stalled(history, E("RR", 10), E("RS", 0.02))
                else self._cuts(candidates)
            )
            self._fix_at_root()
            relaxation.shelve_idle_cuts()
            if len(history) % 5 == 0:
                self._drop_dear_columns(priced)
            if relaxation.add_cheap_columns(priced.reduced) + (cuts is not None) == 0:
                return True
            if cuts is not None:
                relaxation.add_cuts(cuts)
        return False

    def search(self) -> None:
        """Branch until no better plan is left."""
        assert self._root
        nothing = np.zeros(0, dtype=np.int64)
        node: Node | None = Node(
            self._root[2].bound, next(self._numbers), nothing, nothing * 1.0, nothing * 1.0, None
        )
        while node or self._open:
            node = node or heapq.heappop(self._open)
            least = min(node.bound, self._open[0].bound) if self._open else node.bound
            if least > self.proof.cutoff:
                return
            self.proof.report(least)
            children = self._children(node)
            if E("V", 0) and self.nodes % 20 == 0:
                print(
                    f"{self.run.seconds:.2f} nodes {self.nodes} open {len(self._open)} least {least:.2f} ub {self.run.best_objective} cols {len(self.relaxation.columns)} cuts {len(self.relaxation.inside)} solves {self.relaxation.solves}"
                )
            node = children.pop() if children and self._worth_a_dive(children[-1].bound) else None
            for child in children:
                heapq.heappush(self._open, child)

    def _children(self, node: Node) -> list[Node]:
        relaxation = self.relaxation
        if self.proof.cutoff < self._fixed_at:
            self._fix_at_root()
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[node.columns] = np.maximum(lower[node.columns], node.lower)
        upper[node.columns] = np.minimum(upper[node.columns], node.upper)
        if node.bound > self.proof.cutoff or (lower > upper).any():
            return []
        relaxation.set_bounds(lower, upper)
        self.nodes += 1
        priced = self._solve_node()
        if node.branch and math.isfinite(reached := priced.bound if priced else self.proof.cutoff):
            self.branching.record(*node.branch, reached - node.bound)
        if priced is None:
            return []
        lower, upper = fixed_bounds(lower, upper, priced, self.proof.cutoff)
        relaxation.shelve_idle_cuts()
        if len(candidates := self.branching.candidates()):
            column = self.branching.choose(candidates, self.proof.cutoff)
            split = math.floor(relaxation.values[column])
        else:
            # A plan that the bound cannot confirm, or that passed only within the solver's tolerances.
            # Branch on it until it is alone in its node.
            values = np.rint(relaxation.values)
            loose = relaxation.problem.integer & (relaxation.lower < relaxation.upper)
            loose[: len(self.model.tail)] &= values[: len(self.model.tail)] > 0
            if not loose.any():
                return []
            column = int(np.flatnonzero(loose)[-1])
            split = min(values[column], relaxation.upper[column] - 1)
        return self._split(max(priced.bound, node.bound), lower, upper, column, split)

    def _solve_node(self) -> Priced | None:
        relaxation, history = self.relaxation, []
        while relaxation.solve(self.proof.cutoff):
            candidates = self._offer_plan()
            history.append(relaxation.objective)
            hopeless = relaxation.objective > self.proof.cutoff
            stalled = len(candidates) and self._stalled(history, E("NR", 1), E("NS", 0.1))
            if not hopeless and not stalled and (cuts := self._cuts(candidates)) is not None:
                relaxation.add_cuts(cuts)
                continue
            priced = relaxation.price()
            if priced.bound > self.proof.cutoff:
                return None
            if not relaxation.add_cheap_columns(priced.reduced):
                return priced
        return None

    def _split(self, bound: float, lower: Floats, upper: Floats, column: int, split: float) -> list[Node]:
        """Return the children with the column at most `split` and above it, the nearer one last."""
        changed = (lower != self.lower) | (upper != self.upper)
        changed[column] = True
        columns = np.flatnonzero(changed).astype(np.int32)
        below, above = upper.copy(), lower.copy()
        below[column], above[column] = min(split, upper[column]), max(split + 1, lower[column])
        part = self.relaxation.values[column] - split
        children = [
            Node(bound, -next(self._numbers), columns, lower[columns], below[columns], (column, False, part)),
            Node(
                bound, -next(self._numbers), columns, above[columns], upper[columns], (column, True, 1 - part)
            ),
        ]
        return children if part > 0.3 else children[::-1]

    def _offer_plan(self) -> Ints:
        """Offer the point to the run where it is a plan. Return the columns that could be branched on."""
        candidates = self.branching.candidates()
        if not len(candidates) and (routes := plan_at(self.model, self.relaxation.values)) is not None:
            self.run.offer(routes)
        return candidates

    def _cuts(self, candidates: Ints) -> Cuts | None:
        least = _WORTHWHILE_VIOLATION if len(candidates) else LEAST_VIOLATION
        shelved = self.relaxation.take_from_shelf(least)
        if shelved is not None and len(shelved.lower) >= E("SH", 20):
            return shelved
        new = separate(self.model, self.relaxation.values, least)
        found = [cuts for cuts in (shelved, new) if cuts is not None]
        return Cuts.stack(found) if found else None

    def _stalled(self, history: list[float], rounds: int, share: float) -> bool:
        """Whether the last rounds of cuts closed less than this share of the gap."""
        if len(history) <= rounds:
            return False
        gap = min(self.proof.cutoff - history[-1], 0.05 * abs(history[-1] - self.proof.unavoidable))
        return max(history[-rounds - 1 :]) - min(history[-rounds - 1 :]) <= share * gap

    def _worth_a_dive(self, bound: float) -> bool:
        return not self._open or bound - self._open[0].bound <= E("DV", 0.5) * (
            self.proof.cutoff - self._open[0].bound
        )

    def _fix_at_root(self) -> None:
        assert self._root
        self._fixed_at = self.proof.cutoff
        lower, upper = fixed_bounds(*self._root, self._fixed_at)
        self.lower, self.upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)
        closed = self.model.y.value(self.upper) == 0
        self.upper[: len(self.model.tail)] *= ~(closed[self.model.tail] | closed[self.model.head])
        self.upper = np.maximum(self.upper, self.lower)
        self.relaxation.set_bounds(self.lower, self.upper)
        self.relaxation.drop_columns((self.upper == 0) & (self._root[2].reduced > 0))

    def _drop_dear_columns(self, priced: Priced) -> None:
        relaxation = self.relaxation
        links = relaxation.columns[relaxation.columns < len(self.model.tail)]
        keep = E("KEEP", 4) * len(self.model.instance.nodes)
        dear = np.zeros(len(priced.reduced), dtype=bool)
        dear[links[np.argsort(priced.reduced[links], kind="stable")[keep:]]] = True
        relaxation.drop_columns(dear & (priced.reduced * relaxation.scale > 1e-3))
