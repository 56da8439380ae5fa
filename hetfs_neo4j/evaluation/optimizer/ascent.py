"""Coordinate ascent on the weights with which several scores are added."""

from typing import NamedTuple, Protocol

import numpy as np

from ...model.arrays import Floats
from ...support.deadline import check_time
from ..classification import ClassTask
from ..tasks import Task

MIN_GAIN = 5e-4  # a smaller improvement on the validation split is taken for noise
_WEIGHT_GRID = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0)  # times the largest weight
_VOTER_COUNTS = (5, 10, 20, 50, 100)


class Objective(Protocol):
    """The quantity that the ascent maximises."""

    def value(self, weights: Floats, k: int) -> float:
        """Return the validation metric for the weighted sum of the scores, with rankings or votes of size k."""


class Optimum(NamedTuple):
    """The best weights and k that an ascent found, and the objective's value there."""

    weights: Floats
    k: int
    value: float


def ascend(objective: Objective, weights: Floats, task: Task, k: int | None = None, *, thorough: bool) -> Optimum:
    """Maximise the objective by changing one of `weights` at a time, and return the best weights, k and value.

    For classification it also tunes k, the number of similar nodes that vote. It makes one round of small changes, or
    if `thorough` up to three rounds with a wider choice.
    """
    k = k or task.k
    best = objective.value(weights, k)
    for _ in range(3 if thorough else 1):
        best_before_round = best
        for index in range(len(weights)):
            check_time()
            for weight in _alternatives(weights, index, thorough):
                changed = np.where(np.arange(len(weights)) == index, weight, weights)
                if not changed.any():
                    continue
                value = objective.value(changed, k)
                # A score that adds nothing is dropped, because it would only cost time.
                if value > best + (MIN_GAIN if weight else -1e-12):
                    weights, best = changed, value
        if isinstance(task, ClassTask):
            for voter_count in _VOTER_COUNTS:
                value = objective.value(weights, voter_count)
                if value > best + MIN_GAIN:
                    k, best = voter_count, value
        if best <= best_before_round:
            break
    return Optimum(weights, k, best)


def _alternatives(weights: Floats, index: int, thorough: bool) -> set[float]:
    """Return the values to try in place of `weights[index]`: nearby ones, and if `thorough` a whole grid."""
    current, largest = weights[index], weights.max()
    nearby = (0.0, current / 3, current * 3) if current else (0.1 * largest, largest)
    grid = largest * np.array(_WEIGHT_GRID) if thorough else ()
    return {*nearby, *grid} - {current}
