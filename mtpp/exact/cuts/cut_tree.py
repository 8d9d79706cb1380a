"""Branch-and-cut over the relaxation: rounds of cuts, fixing by reduced costs, and the tree."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mtpp.exact.cuts.branching import Branching
from mtpp.exact.cuts.relaxation import Priced, Relaxation, Unsolved
from mtpp.exact.cuts.separation import separate
from mtpp.exact.decoding import offer_plans
from mtpp.exact.proof import Proof
from mtpp.exact.tree import BestBoundTree
from mtpp.formulation import Cuts
from mtpp.plan.price_ladder import exceeds_budget
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.conditioning import narrowed

# At a whole-number point every broken cut counts; elsewhere only those that are likely to move the bound.
_ANY_VIOLATION = 1e-6
_WORTHWHILE_VIOLATION = 2e-3
# So many rounds of cuts must close this share of the gap, or it is time to branch.
_ROOT_PATIENCE = (10, 0.02)
_NODE_PATIENCE = (1, 0.1)
_WHOLE_POINT_PATIENCE = (50, 0.0)
_MEMORY_OF_THE_GUIDE = 0.75
_ENOUGH_CUTS = 20
_LINKS_KEPT_FOR_EACH_NODE = 2
_UNUSED_OFFERS_KEPT_FOR_EACH_PRODUCT = 2


class Node(NamedTuple):
    """A part of the search space: the columns whose limits differ from the root's, and those limits.

    `branch` is the column that made the node, whether it was raised, and by how much.
    """

    bound: float
    columns: Ints
    limits: Floats
    branch: tuple[int, bool, float] | None


def fixed_bounds(lower: Floats, upper: Floats, priced: Priced, cutoff: float) -> tuple[Floats, Floats]:
    """Narrow the bounds under which `priced` was found to what a plan below the cutoff can use.

    This rounds the continuous columns too: given the routes, the cheapest purchases are whole numbers.
    """
    return narrowed(lower, upper, priced.reduced, cutoff - priced.bound)


class Tree(BestBoundTree[Node]):
    """The cut model in the tree. Only where markets are shared can it leave a node unsettled."""

    def __init__(self, relaxation: Relaxation, proof: Proof) -> None:
        super().__init__(proof)
        self.relaxation, self.model = relaxation, relaxation.model
        self.branching = Branching(relaxation)
        self.lower, self.upper = relaxation.lower, relaxation.upper
        self._root = self.lower, self.upper, Priced(-math.inf, np.zeros(len(self.lower)))
        self._fixed_at = math.inf

    def solve_root(self, pause: Callable[[], bool] = lambda: False) -> bool:
        """Cut the root until its bound stalls, or until a pause. False means that no better plan is left."""
        try:
            return self._cut_root(pause)
        except Unsolved:
            return True

    def _cut_root(self, pause: Callable[[], bool]) -> bool:
        relaxation, history, guide = self.relaxation, [], None
        while relaxation.solve():
            priced = relaxation.price()
            if priced.bound > self._root[2].bound:
                self._root = relaxation.lower, relaxation.upper, priced
                self.proof.report(priced.bound)
            fractional = self._offer_plan()
            if self._root[2].bound > self.proof.cutoff:
                return False
            history.append(relaxation.objective)
            # The points swing from round to round. Cuts that their running mean breaks too last longer.
            guide = relaxation.values if guide is None else guide
            guide = _MEMORY_OF_THE_GUIDE * guide + (1 - _MEMORY_OF_THE_GUIDE) * relaxation.values
            guide[guide < 1e-3] = 0
            stalled = self._stalled(history, *(_ROOT_PATIENCE if fractional else _WHOLE_POINT_PATIENCE))
            cuts = None if stalled else self._cuts(fractional, guide)
            self._fix_at_root()
            relaxation.shelve_idle_cuts()
            if cuts is not None and len(history) % 5 == 0:
                self._drop_dear_columns(priced)
            if not relaxation.add_cheap_columns(priced.reduced) and cuts is None:
                return True
            if cuts is not None:
                relaxation.add_cuts(cuts)
            if pause():
                return True
        return False

    def root(self) -> Node:
        return Node(self._root[2].bound, np.zeros(0, dtype=int), np.zeros((2, 0)), None)

    def children(self, node: Node) -> list[Node]:
        relaxation = self.relaxation
        if self.proof.cutoff < self._fixed_at:
            self._fix_at_root()
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[node.columns] = np.maximum(lower[node.columns], node.limits[0])
        upper[node.columns] = np.minimum(upper[node.columns], node.limits[1])
        if node.bound > self.proof.cutoff or (lower > upper).any():
            return []
        if exceeds_budget(
            self.model.instance, self.model.y.value(upper)[self.model.graph.node_of].any(axis=0)
        ):
            return []
        relaxation.set_bounds(lower, upper)
        self.nodes += node.branch is not None
        try:
            priced = self._solve_node()
        except Unsolved:
            return self._split_unsolved(node.bound, lower, upper)
        if node.branch and math.isfinite(reached := priced.bound if priced else self.proof.cutoff):
            self.branching.record(*node.branch, reached - node.bound)
        if priced is None:
            return []
        bound = max(priced.bound, node.bound)
        relaxation.shelve_idle_cuts()
        if len(candidates := self.branching.candidates()):
            column = self.branching.choose(candidates, self.proof.cutoff)
            split = math.floor(relaxation.values[column])
        elif self.model.shared:
            self.unsettled = min(self.unsettled, bound)
            return []
        elif len(loose := self._loose_columns()):
            # A plan that the bound cannot confirm, or that passed only within the solver's tolerances.
            # It has been tried, so branch on it until it is alone in its node.
            column = int(loose[-1])
            split = min(round(relaxation.values[column]), upper[column] - 1)
        else:
            return []
        return self._split(bound, *fixed_bounds(lower, upper, priced, self.proof.cutoff), column, split)

    def _solve_node(self) -> Priced | None:
        relaxation, history = self.relaxation, []
        while relaxation.solve(self.proof.cutoff):
            fractional = self._offer_plan()
            history.append(relaxation.objective)
            hopeless = relaxation.objective > self.proof.cutoff
            stalled = self._stalled(history, *(_NODE_PATIENCE if fractional else _WHOLE_POINT_PATIENCE))
            if not hopeless and not stalled and (cuts := self._cuts(fractional)) is not None:
                relaxation.add_cuts(cuts)
                continue
            priced = relaxation.price()
            if priced.bound > self.proof.cutoff:
                return None
            if not relaxation.add_cheap_columns(priced.reduced):
                return priced
        return None

    def _split_unsolved(self, bound: float, lower: Floats, upper: Floats) -> list[Node]:
        """Go on without a new bound. Fixing the visits takes the widest numbers out of the linear program."""
        (loose,) = np.nonzero(self.relaxation.problem.integer & (lower < upper))
        if len(loose):
            self.relaxation.values = lower.copy()
            return self._split(bound, lower, upper, int(loose[-1]), lower[loose[-1]])
        offer_plans(self.model, lower, self.run)
        if self.model.shared:
            self.unsettled = min(self.unsettled, bound)
        return []

    def _loose_columns(self) -> Ints:
        """Return the visits, and the links in use, that are not yet fixed."""
        relaxation, links = self.relaxation, len(self.model.tail)
        loose = relaxation.problem.integer & (relaxation.lower < relaxation.upper)
        loose[:links] &= relaxation.values[:links] > 0.5
        return np.flatnonzero(loose)

    def _split(self, bound: float, lower: Floats, upper: Floats, column: int, split: float) -> list[Node]:
        """Return the children with the column at most `split` and above it, the one to dive into last."""
        changed = (lower != self.lower) | (upper != self.upper)
        changed[column] = True
        (columns,) = np.nonzero(changed)
        below, above = upper.copy(), lower.copy()
        below[column], above[column] = min(split, upper[column]), max(split + 1, lower[column])
        part = self.relaxation.values[column] - split
        # Bounds are whole numbers and mostly small, and open nodes are what fills the memory.
        kind = np.uint8 if upper[columns].max() < 255 else np.uint32
        children = [
            Node(bound, columns.astype(np.int32), np.array(ends, dtype=kind), branch)
            for ends, branch in (
                ((lower[columns], below[columns]), (column, False, part)),
                ((above[columns], upper[columns]), (column, True, 1 - part)),
            )
        ]
        return children if part > 0.3 else children[::-1]

    def _offer_plan(self) -> bool:
        """Offer the point to the run where it is a plan. Say whether it is fractional."""
        fractional = len(self.branching.candidates()) > 0
        if not fractional:
            offer_plans(self.model, self.relaxation.values, self.run)
        return fractional

    def _cuts(self, fractional: bool, guide: Floats | None = None) -> Cuts | None:
        least, values = _WORTHWHILE_VIOLATION if fractional else _ANY_VIOLATION, self.relaxation.values
        new = None if guide is None else separate(self.model, values, least, guide=guide)
        if new is None or len(new.lower) < _ENOUGH_CUTS:
            new = separate(self.model, values, least)
        found = [cuts for cuts in (self.relaxation.take_from_shelf(least), new) if cuts is not None]
        return Cuts.stack(found) if found else None

    def _stalled(self, history: list[float], rounds: int, share: float) -> bool:
        if len(history) <= rounds:
            return False
        gap = min(self.proof.cutoff - history[-1], 0.05 * (history[-1] - self.proof.unavoidable))
        return bool(np.ptp(history[-rounds - 1 :]) <= share * abs(gap) + 1e-9 / self.relaxation.scale)

    def _fix_at_root(self) -> None:
        self._fixed_at = self.proof.cutoff
        lower, upper = fixed_bounds(*self._root, self._fixed_at)
        lower, upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)
        closed = self.model.y.value(upper) == 0
        upper[: len(self.model.tail)] *= ~(closed[self.model.tail] | closed[self.model.head])
        self.lower, self.upper = lower, np.maximum(upper, lower)
        self.relaxation.set_bounds(self.lower, self.upper)
        self.relaxation.drop_columns((self.upper == 0) & (self._root[2].reduced > 0))

    def _drop_dear_columns(self, priced: Priced) -> None:
        relaxation = self.relaxation
        links = relaxation.columns[relaxation.columns < len(self.model.tail)]
        kept = _LINKS_KEPT_FOR_EACH_NODE * self.model.graph.size
        dear = np.zeros(len(priced.reduced), dtype=bool)
        dear[links[np.argsort(priced.reduced[links], kind="stable")[kept:]]] = True
        if self.model.instance.capacity_binds:
            offers = self.model.z.columns[self.model.z.weights > 0]
            offers = offers[relaxation.held[offers] & (relaxation.values[offers] == 0)]
            kept = _UNUSED_OFFERS_KEPT_FOR_EACH_PRODUCT * len(self.model.instance.demand)
            dear[offers[np.argsort(priced.reduced[offers], kind="stable")[kept:]]] = True
        relaxation.drop_columns(dear & (priced.reduced * relaxation.scale > 1e-3))
