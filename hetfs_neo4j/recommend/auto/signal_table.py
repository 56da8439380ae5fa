"""The one declaration of each signal of `auto`: its group, and the terms by which it enters the mix.

A term is log(1 + signal / floor). It grows in proportion below the floor and ever more slowly above it, so several
floors let the fit choose the shape of a signal's curve.
"""

from collections.abc import Mapping
from typing import NamedTuple


class SignalDeclaration(NamedTuple):
    """How one signal is shown to users, and how it enters the mix."""

    group: str  # its name in `parts` and in the tables of `evaluate`
    starting_weights: Mapping[float, float]  # by floor; they hold until hidden links show better ones
    floor_for_new: float | None = None  # of one more term, which counts only for targets without a link
    floor_for_short: float | None = None  # of one more term, which counts most for sources with few links


# What each regression gives for a target, in the order of the rows of `LowRankRidge.scores`.
REGRESSION_OUTPUTS = {
    "walks": {0.01: 0.1, 0.3: 0.2},  # the sum over the two-step walks from the source's links
    "ridge": {0.03: 0.1, 0.3: 0.3, 3.0: 0.0},  # the ridge's fitted value
    "projection": {0.1: 0.0, 1.0: 0.0},  # the source's links, projected on the singular vectors
    "mean cosine": {0.1: 0.0, 1.0: 0.0},  # between the target's vector and those of the source's own targets
    "best cosine": {0.1: 0.0, 1.0: 0.0},  # the largest of those cosines
}
REGRESSIONS = (
    "links",  # on the goal's links: sources with these targets also have those
    "attributes",  # on the sources' edges of every type: people born here are citizens there
    "content",  # on the targets' other edges: these targets resemble the source's own
    "recent",  # as "links", but a link counts less, the more later links its source has
    "latest",  # the same, fading faster
)
_SHORT_HISTORY_SIGNALS = ("links ridge", "attributes walks", "content walks")

SIGNALS = {
    f"{regression} {output}": SignalDeclaration(
        regression,
        weights,
        floor_for_new=0.1 if regression == "content" else None,
        floor_for_short=0.1 if f"{regression} {output}" in _SHORT_HISTORY_SIGNALS else None,
    )
    for regression in REGRESSIONS
    for output, weights in REGRESSION_OUTPUTS.items()
} | {
    # The tours along the rules of up to two steps, and of three, damped by degree and weighted by confidence.
    "short tours": SignalDeclaration("rules", {0.01: 0.1, 0.3: 0.0}),
    "long tours": SignalDeclaration("rules", {0.01: 0.1, 0.3: 0.0}),
    # The confidence of the best rule of each length that reaches the target.
    "one-step rule": SignalDeclaration("rules", {0.01: 0.3, 0.3: 1.0}),
    "two-step rule": SignalDeclaration("rules", {0.01: 0.2, 0.3: 0.5}),
    "three-step rule": SignalDeclaration("rules", {0.01: 0.1, 0.3: 0.5}),
    # The sum of -log(1 - confidence) over the rules that reach the target: their noisy-or.
    "all rules": SignalDeclaration("rules", {0.03: 0.2, 1.0: 0.0}, floor_for_new=0.03, floor_for_short=0.03),
    # 1 if an edge of any other kind joins the source to the target. That counts against it, unless a rule says more.
    "other link": SignalDeclaration("rules", {0.5: -1.0}),
    # The target's number of links, 1 if it has none, and its links with the older ones faded.
    "popularity": SignalDeclaration("popularity", {1.0: 0.5, 10.0: 0.0, 100.0: 0.0}, floor_for_short=1.0),
    "new target": SignalDeclaration("popularity", {0.5: -1.0}, floor_for_short=0.5),
    "trend": SignalDeclaration("popularity", {0.3: 0.2, 3.0: 0.0}),
    # How often nodes with the target's kinds of edge are linked at all, and its number of other edges.
    "eligibility": SignalDeclaration("popularity", {0.01: 0.5, 0.3: 0.0}),
    "other edges": SignalDeclaration("popularity", {1.0: 0.0, 30.0: 0.0}, floor_for_new=1.0),
    # How many tours link the source to the target already, and how recent the last is among the source's links.
    "repeats": SignalDeclaration("repeat", {0.5: 1.0}),
    "recent repeat": SignalDeclaration("repeat", {0.5: 1.0}),
}
