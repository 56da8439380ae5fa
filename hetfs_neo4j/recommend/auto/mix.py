"""The mix of `auto`: how its signals become one score, which compares across sources.

As in a profile, the mix pairs each `Signal` with a weight. Here a signal's `setting` is its floor: see `signal_table`.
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
from .signal_table import SIGNALS

Mix = tuple[tuple[Signal, float], ...]

STARTING_SOURCE_WEIGHTS = (0.0, 0.5, 0.0, 1.0, 0.3, 0.0)  # in the order of `source_terms`
LOG_TOTAL = 4  # the index of that term in `source_terms`


class AutoFit(NamedTuple):
    """All that is fitted for `auto`. It names no node, so it can be applied to a later state of the graph."""

    mix: Mix
    source_weights: tuple[float, ...]  # of `source_terms`
    settings: RegressionSettings
    hidden_links: int  # on how many the weights were fitted

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"settings": self.settings._asdict()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "AutoFit":
        """Rebuild a fit from the result of `to_json`."""
        mix = tuple((Signal(*signal), weight) for signal, weight in stored["mix"])
        return cls(
            mix, tuple(stored["source_weights"]), RegressionSettings(**stored["settings"]), stored["hidden_links"]
        )


def starting_mix(evidence: Evidence) -> Mix:
    """Return the terms for the signals that a graph has, with the weights from which the fit starts."""
    mix = []
    for name in evidence.names:
        signal = SIGNALS[name]
        mix += [(Signal(name, floor), weight) for floor, weight in signal.starting_weights.items()]
        for suits, floor in (("new", signal.floor_for_new), ("short", signal.floor_for_short)):
            if floor:
                mix.append((Signal(name, floor, suits=suits), 0.0))
    return tuple(mix)


class MixTerms:
    """Computes the terms of a mix from a source's signals. A term whose signal the graph lacks is always 0."""

    def __init__(self, evidence: Evidence, signals: Sequence[Signal]) -> None:
        """Look up, for each of `signals`, its row among the signals of `evidence`."""
        rows = {name: row for row, name in enumerate(evidence.names)}
        self._rows = np.array([rows.get(signal.kind, 0) for signal in signals])
        scales = [1 / float(signal.setting) if signal.kind in rows else 0 for signal in signals]
        self._scales = np.array(scales, np.float32)[:, np.newaxis]
        self._new_row = rows["new target"]
        self._for_new, self._for_short = (
            np.flatnonzero([signal.suits == suits for signal in signals]) for suits in ("new", "short")
        )

    def values(self, source: SourceEvidence, signals: Array) -> Array:
        """Return a row per term and a column per target, for some targets' `signals` from one source."""
        values = np.log(1 + signals[self._rows] * self._scales)
        values[self._for_new] *= signals[self._new_row]
        values[self._for_short] *= BLEND_MIDPOINT / (len(source.source_edges.tours) + BLEND_MIDPOINT)
        return np.asarray(values)


def source_terms(evidence: Evidence, source: SourceEvidence, log_total: float) -> Array:
    """Return the terms that predict the logarithm of how many links a source is missing. The first is a constant.

    `log_total` is the `log_sum_exp` of the mix over the source's shortlist, which is high if some target stands out.
    """
    link_count, eligibility = len(source.source_edges.tours), evidence.source_eligibility[source.source_edges.source]
    strength = source.peaks[1] + 1e-4 if len(source.peaks) else 1.0  # the best score of the first ridge
    return np.array([1, math.log1p(link_count), link_count == 0, math.log(eligibility), log_total, math.log(strength)])


def log_sum_exp(logits: Array) -> float:
    """Return log Σ exp(logits) without overflow, or 0 if there are none. SciPy's takes ten times as long."""
    if not len(logits):
        return 0.0
    largest = logits.max()
    return float(largest) + math.log(np.exp(logits - largest).sum())
