"""Shares the time between the cut model and the route master, by the bounds that each has reached."""

import math
from collections.abc import Callable
from typing import Protocol

from mtpp.exact.proof import Proof

_FIRST_TURN_SECONDS = 2.0
_LEAST_SHARE = 0.05
_SHARE_DURING_THE_ROOT = 0.6


class Search(Protocol):
    """A model in its tree. Each step says whether it completed the proof, and goes on after a pause."""

    @property
    def bound(self) -> float: ...
    def solve_root(self, pause: Callable[[], bool]) -> bool: ...
    def search(self, improve: Callable[[], object], pause: Callable[[], bool] | None) -> bool: ...


class Entrant:
    """A model that is built only when its first turn comes."""

    def __init__(self, build: Callable[[], Search]) -> None:
        self._build = build
        self._search: Search | None = None
        self.seconds = 0.0
        self.has_root = self.has_given_up = False

    @property
    def bound(self) -> float:
        return -math.inf if self._search is None else self._search.bound

    def take_turn(self, proof: Proof, seconds: float, improve: Callable[[], object]) -> bool:
        """Work for about so long, and say whether the proof is complete."""
        run, began, paused = proof.run, proof.run.seconds, False

        def pause() -> bool:
            nonlocal paused
            paused = run.seconds > began + seconds
            return paused

        search = self._search = self._search or self._build()
        proved = not self.has_root and search.solve_root(pause)
        if not proved and not paused:
            self.has_root = True
            proved = search.search(improve, pause if seconds < math.inf else None)
            self.has_given_up = not paused
        self.seconds += run.seconds - began
        return proved


def race(entrants: list[Entrant], proof: Proof, improve: Callable[[], object]) -> bool:
    """Give turns until one model completes the proof, and say so, or until all have given up.

    All share the best plan. The first starts.
    """
    first_turn = min(_FIRST_TURN_SECONDS, proof.run.remaining / 4)
    while entrants := [entrant for entrant in entrants if not entrant.has_given_up]:
        best_bound = max(entrant.bound for entrant in entrants)
        entrant = min(entrants, key=lambda each: each.seconds / _share(each, best_bound, proof))
        seconds = max(first_turn, entrant.seconds / 3) if len(entrants) > 1 else math.inf
        if entrant.take_turn(proof, seconds, improve):
            return True
    return False


def _share(entrant: Entrant, best_bound: float, proof: Proof) -> float:
    """Return 1 for the leader, and less for a model that is further from closing the gap."""
    if not entrant.has_root:
        return _SHARE_DURING_THE_ROOT
    if entrant.bound >= best_bound or proof.best == math.inf:
        return 1.0
    return max(((proof.best - best_bound) / (proof.best - entrant.bound)) ** 4 / 2, _LEAST_SHARE)
