"""The mix of `auto`: how its signals become one score, which compares across sources.

A term of the mix is a `Signal` whose `setting` is a floor. Its value is log(1 + signal / floor), so it grows in
proportion below the floor and ever more slowly above it. Several floors let the fit choose the shape of the curve.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...engines.memory.kernels.layout import Array
from ...model.profiles import Signal
from ..scorer import BLEND_MIDPOINT
from .evidence import Evidence, SourceEvidence
from .regression import RegressionSettings

Mix = tuple[tuple[Signal, float], ...]

# By the last word of a signal's name: its floors, each with the weight that holds until hidden links show a better one.
_STARTING_WEIGHTS = {
    "hop": {0.01: 0.1, 0.3: 0.2},
    "ridge": {0.03: 0.1, 0.3: 0.3, 3.0: 0.0},
    "factors": {0.1: 0.0, 1.0: 0.0},
    "mean": {0.1: 0.0, 1.0: 0.0},
    "nearest": {0.1: 0.0, 1.0: 0.0},
    "tours": {0.01: 0.1, 0.3: 0.0},
    "1": {0.01: 0.3, 0.3: 1.0},
    "2": {0.01: 0.2, 0.3: 0.5},
    "3": {0.01: 0.1, 0.3: 0.5},
    "rules": {0.03: 0.2, 1.0: 0.0},
    "popularity": {1.0: 0.5, 10.0: 0.0, 100.0: 0.0},
    "new": {0.5: -1.0},
    "role": {0.01: 0.5, 0.3: 0.0},
    "edges": {1.0: 0.0, 30.0: 0.0},
    "trend": {0.3: 0.2, 3.0: 0.0},
    "direct": {0.5: -1.0},
    "repeat": {0.5: 1.0},
}
# These signals get one more term for new targets, and one more for sources with few links, at the given floor.
_FOR_NEW_TARGETS = {
    "content hop": 0.1,
    "content ridge": 0.1,
    "content mean": 0.1,
    "content nearest": 0.1,
    "rules": 0.03,
    "edges": 1.0,
}
_FOR_SHORT_HISTORIES = {
    "popularity": 1.0,
    "new": 0.5,
    "links ridge": 0.1,
    "profile hop": 0.1,
    "content hop": 0.1,
    "rules": 0.03,
}
STARTING_SOURCE_WEIGHTS = (0.0, 0.5, 0.0, 1.0, 0.3, 0.0)  # in the order of `source_terms`
LOG_TOTAL = 4  # the index of that term in `source_terms`


class AutoFit(NamedTuple):
    """All that is fitted for `auto`. It names no node, so it can be applied to a later state of the graph."""

    mix: Mix
    source_weights: tuple[float, ...]  # of `source_terms`
    settings: RegressionSettings

    def to_json(self) -> dict[str, Any]:
        return {"mix": self.mix, "source_weights": self.source_weights, "settings": self.settings._asdict()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "AutoFit":
        """Rebuild a fit from the result of `to_json`."""
        mix = tuple((Signal(*signal), weight) for signal, weight in stored["mix"])
        return cls(mix, tuple(stored["source_weights"]), RegressionSettings(**stored["settings"]))


def starting_mix(evidence: Evidence) -> Mix:
    """Return the terms for the signals that a graph has, with the weights from which the fit starts."""
    mix = []
    for name in evidence.names:
        mix += [(Signal(name, floor), weight) for floor, weight in _STARTING_WEIGHTS[name.split()[-1]].items()]
        for suits, floors in (("new", _FOR_NEW_TARGETS), ("short", _FOR_SHORT_HISTORIES)):
            if name in floors:
                mix.append((Signal(name, floors[name], suits=suits), 0.0))
    return tuple(mix)


class MixTerms:
    """Computes the terms of a mix from a source's signals. A term whose signal the graph lacks is always 0."""

    def __init__(self, evidence: Evidence, signals: Sequence[Signal]) -> None:
        """Look up, for each of `signals`, its row among the signals of `evidence`."""
        rows = {name: row for row, name in enumerate(evidence.names)}
        self._rows = np.array([rows.get(signal.kind, 0) for signal in signals])
        scales = [1 / float(signal.setting) if signal.kind in rows else 0 for signal in signals]
        self._scales = np.array(scales, np.float32)[:, np.newaxis]
        self._new_row = rows["new"]
        self._for_new, self._for_short = (
            np.flatnonzero([signal.suits == suits for signal in signals]) for suits in ("new", "short")
        )

    def values(self, source: SourceEvidence, signals: Array) -> Array:
        """Return a row per term and a column per target, for some targets' `signals` from one source."""
        values = np.log(1 + signals[self._rows] * self._scales)
        values[self._for_new] *= signals[self._new_row]
        values[self._for_short] *= BLEND_MIDPOINT / (len(source.own.tours) + BLEND_MIDPOINT)
        return np.asarray(values)


def source_terms(evidence: Evidence, source: SourceEvidence, log_total: float) -> Array:
    """Return the terms that predict the logarithm of how many links a source is missing. The first is a constant.

    `log_total` is the `log_sum_exp` of the mix over the source's shortlist, which is high if some target stands out.
    """
    link_count, role = len(source.own.tours), evidence.source_roles[source.own.source]
    strength = source.peaks[1] + 1e-4 if len(source.peaks) else 1.0  # the best score of the first ridge
    return np.array([1, math.log1p(link_count), link_count == 0, math.log(role), log_total, math.log(strength)])


def log_sum_exp(logits: Array) -> float:
    """Return log Σ exp(logits) without overflow, or 0 if there are none. SciPy's takes ten times as long."""
    if not len(logits):
        return 0.0
    largest = logits.max()
    return float(largest) + math.log(np.exp(logits - largest).sum())
