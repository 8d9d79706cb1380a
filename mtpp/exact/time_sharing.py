"""Shares the time between the cut model and the route master, by the bounds that each has reached."""

import math
from collections.abc import Callable
from typing import Any, Protocol

from mtpp.exact.primal import PrimalHeuristics
from mtpp.exact.proof import Proof

_TURN_SECONDS = 0.5
_LEAST_SHARE = 0.03
# While the model with the best bound is in the first seconds of its root, the other gets at most this share.
_SHARE_BESIDE_A_ROOT, _FIRST_SECONDS = 0.3, 5.0


class Search(Protocol):
    """A model in its tree. Each step says whether it completed the proof, and goes on after a pause."""

    @property
    def bound(self) -> float: ...
    @property
    def seconds_for_a_root(self) -> float:
        """An unsolved root gets an equal share for so long, whatever its bound, and then a falling one."""

    def solve_root(self, pause: Callable[[], bool]) -> bool: ...
    def search(self, improve: Callable[[], object], pause: Callable[[], bool] | None) -> bool: ...


class Candidate:
    """A model that is built only when its first turn comes. One that is not `pausable` runs alone."""

    def __init__(
        self, build: Callable[[], Search], *, first_turn: float = _TURN_SECONDS, pausable: bool = True
    ) -> None:
        self._build, self.first_turn, self._pausable = build, first_turn, pausable
        self._search: Search | None = None
        self.seconds = 0.0
        self.has_root = self.has_given_up = False
        self.details: dict[str, Any] = {}

    @property
    def bound(self) -> float:
        return -math.inf if self._search is None else self._search.bound

    def share(self, leader: "Candidate", best_plan: float) -> float:
        """Return 1 for the model with the best bound, and less for one whose gap is wider."""
        if self._search is None or self.bound >= min(leader.bound, best_plan):
            return 1.0
        share = 1.0
        if best_plan < math.inf:
            share = max((max(best_plan - leader.bound, 0) / (best_plan - self.bound)) ** 6 / 2, _LEAST_SHARE)
        if not self.has_root:
            share = max(share, self._search.seconds_for_a_root / max(self.seconds, 1e-9))
        return min(share, 1.0 if leader.has_root or leader.seconds > _FIRST_SECONDS else _SHARE_BESIDE_A_ROOT)

    def take_turn(self, heuristics: PrimalHeuristics, seconds: float) -> bool:
        """Work for about so long, and say whether the proof is complete."""
        run, paused = heuristics.run, False
        began, others = run.seconds - heuristics.seconds, run.details
        run.details = self.details

        def pause() -> bool:
            nonlocal paused
            heuristics.improve_if_due()
            paused = run.seconds - heuristics.seconds > began + seconds
            return paused

        try:
            search = self._search = self._search or self._build()
            proved = not self.has_root and search.solve_root(pause)
            if not proved and not paused:
                self.has_root = True
                proved = search.search(heuristics.improve, pause if self._pausable else None)
                self.has_given_up = not paused
            return proved
        finally:
            self.seconds += run.seconds - heuristics.seconds - began
            run.details = others


def share_time(candidates: list[Candidate], proof: Proof, heuristics: PrimalHeuristics) -> bool:
    """Give turns until one model completes the proof, and say so, or until all have given up.

    The first one starts. The run's details are those of the model with the proof, or the best bound.
    """
    run, prover = proof.run, None
    try:
        while prover is None and (active := [each for each in candidates if not each.has_given_up]):
            leader = max(active, key=lambda each: each.bound)
            chosen = min(active, key=lambda each: each.seconds / each.share(leader, proof.best))
            turn = _TURN_SECONDS if chosen.seconds else chosen.first_turn
            seconds = max(min(turn, run.remaining / 3), chosen.seconds / 3)
            if chosen.take_turn(heuristics, seconds if len(active) > 1 else math.inf):
                prover = chosen
        return prover is not None
    finally:
        run.details |= (prover or max(candidates, key=lambda each: each.bound)).details
        if len(tried := [each for each in candidates if "model" in each.details]) > 1:
            run.details["seconds_by_model"] = {
                each.details["model"]: round(each.seconds, 2) for each in tried
            }
