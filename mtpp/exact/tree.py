"""The branch-and-bound tree that the cut model and the route master share."""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from mtpp.exact.proof import Proof

_NODES_BEFORE_SEARCHING_AGAIN = (40, 200, 1000, 5000)


class Bounded(Protocol):
    """A part of the search space, in which no plan costs less than `bound`."""

    @property
    def bound(self) -> float: ...


Part = TypeVar("Part", bound=Bounded)


class BestBoundTree(ABC, Generic[Part]):
    """Best bound first, with a dive into one child while that stays promising.

    A model says what the root is, and how a node is solved and split.
    """

    def __init__(self, proof: Proof) -> None:
        self.proof, self.run = proof, proof.run
        self.nodes = 1
        # The least bound of an open node, as far as this tree alone has proved it.
        self.bound = -math.inf
        # The least bound of a node that the model can neither close nor split.
        self.unsettled = math.inf
        self._open: list[tuple[float, int, Part]] = []
        self._numbers = itertools.count(0, -1)
        self._taken = 0

    @abstractmethod
    def root(self) -> Part: ...

    @abstractmethod
    def children(self, node: Part) -> list[Part]:
        """Solve a node, and return the parts that may still hold a better plan, the one to dive into last."""

    def search(
        self, improve: Callable[[], object] = lambda: None, pause: Callable[[], bool] = lambda: False
    ) -> bool:
        """Branch until no better plan is left, and say so, or until this model can tell no more.

        `improve` is called now and then to look for a better plan by other means. Once `pause` says so, the
        search returns False, and a later call goes on from there.
        """
        node = None if self._taken else self.root()
        while node is not None or self._open:
            node = heapq.heappop(self._open)[-1] if node is None else node
            least = min(node.bound, self._open[0][0]) if self._open else node.bound
            if least > self.proof.cutoff or least >= self.unsettled:
                self._open.clear()
                break
            self.bound = least
            self.proof.report(least)
            if self._taken and pause():
                self._keep(node)
                return False
            if self._taken in _NODES_BEFORE_SEARCHING_AGAIN:
                improve()
            self._taken += 1
            children = self.children(node)
            node = children.pop() if children and self._worth_a_dive(children[-1].bound) else None
            for child in children:
                self._keep(child)
        self.proof.report(self.unsettled)
        return self.unsettled == math.inf or self.unsettled > self.proof.cutoff

    @property
    def is_paused(self) -> bool:
        return bool(self._open)

    @property
    def bound_elsewhere(self) -> float:
        """The least bound outside the node that is being solved."""
        return min(self._open[0][0] if self._open else math.inf, self.unsettled)

    def _keep(self, node: Part) -> None:
        heapq.heappush(self._open, (node.bound, next(self._numbers), node))

    def _worth_a_dive(self, bound: float) -> bool:
        if bound >= self.unsettled:
            return False
        return not self._open or bound <= (self._open[0][0] + self.proof.cutoff) / 2
