"""Chooses the variable to branch on, by pseudo-costs that trial solves have made reliable."""

import numpy as np

from mtpp.exact.cuts.relaxation import Relaxation
from mtpp.problem.validation import Floats, Ints

FRACTIONAL = 1e-6
_MOST_TRIALS = 6
_TRIAL_PIVOTS = 40
_RELIABLE = 2


class Branching:
    """Remembers, for each column and direction, how fast the objective has risen with it."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        whole = int(relaxation.problem.integer.sum())
        self._gains, self._counts = np.zeros((2, whole)), np.zeros((2, whole))

    def candidates(self) -> Ints:
        """Return the fractional visits and entries into clusters, or without any the fractional links."""
        values = self.relaxation.values[: self._gains.shape[1]]
        (fractional,) = np.nonzero(np.abs(values - np.rint(values)) > FRACTIONAL)
        visits = fractional[fractional >= len(self.relaxation.model.tail)]
        return visits if len(visits) else fractional

    def record(self, column: int, up: bool, distance: float, gain: float) -> None:
        self._gains[int(up), column] += max(gain, 0.0) / max(distance, 0.01)
        self._counts[int(up), column] += 1

    def choose(self, candidates: Ints, cutoff: float) -> int:
        relaxation = self.relaxation
        values = relaxation.values[candidates]
        distance = np.array([values % 1, -values % 1])
        counts = self._counts[:, candidates]
        usual = (self._gains.sum(axis=1) + 1e-9) / (self._counts.sum(axis=1) + 1e-9)
        rates = np.where(counts > 0, self._gains[:, candidates] / np.maximum(counts, 1), usual[:, np.newaxis])
        gains, room = rates * distance, cutoff - relaxation.objective
        order = np.argsort(-self._scores(gains), kind="stable")
        unsure = counts.min(axis=0) < _RELIABLE
        trials = order[: 2 * _MOST_TRIALS][unsure[order[: 2 * _MOST_TRIALS]]][:_MOST_TRIALS]
        for index in trials if len(candidates) > 1 else ():
            column, value = candidates[index], values[index]
            sides = (relaxation.lower[column], np.floor(value)), (np.ceil(value), relaxation.upper[column])
            for up, (lower, upper) in enumerate(sides):
                estimate = relaxation.trial(column, lower, upper, _TRIAL_PIVOTS, cutoff)
                gain = min(estimate - relaxation.objective, room)
                if np.isfinite(gain):
                    gains[up, index] = gain
                    self.record(column, bool(up), distance[up, index], gain)
            unsure[index] = False
        return int(candidates[np.where(unsure & ~unsure.all(), -1, self._scores(gains)).argmax()])

    def _scores(self, gains: Floats) -> Floats:
        return np.maximum(gains, 1e-3 / self.relaxation.scale).prod(axis=0)
