"""Turning the sources' links into a score for every target. Queries and evaluations both use this."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..engines.memory.kernels.lanes import LANES
from ..engines.memory.kernels.layout import Array
from ..model.metapath import MetaPath
from ..model.profiles import Signal
from .agreement import limit_direct_links
from .goals import target_labels_of
from .link_matrices import LinkMatrices, degree_power
from .signals import OVER_ALL_TYPES, SignalOperator, cached_operator, cached_ridge
from .source_links import Reached, SourceLinks

if TYPE_CHECKING:
    from .auto.mix import AutoFit

DEFAULT_MIX = ((Signal("ridge", 1.5, 0.05, "long"), 1.0), (Signal("nearby", 0.5, 0.0, "short"), 1.0))
BLEND_MIDPOINT = 5  # with this many links, the signals for long and for short histories count equally
_DISLIKE_STRENGTH = 3


@dataclass(frozen=True)
class RecommendMethod:
    """What to recommend and how: a goal, signals with their weights, and the options that change the scores."""

    goal: MetaPath
    mix: tuple[tuple[Signal, float], ...] = DEFAULT_MIX
    weighted: bool = False
    auto: bool = False  # a fitted mix takes the place of `mix`
    tuned: "AutoFit | None" = None  # with `auto`: the weights of a profile, in place of a fit on first use
    repeat: bool = False  # the targets that a source is linked to may be recommended again
    against: MetaPath | None = None  # it leads from a source to the targets that the source dislikes


class SignalScaling(NamedTuple):
    """How a signal's raw scores were scaled: by `factor`, and by each target's degree to `popularity_exponent`."""

    signal: Signal
    popularity_exponent: Array  # per source
    factor: Array  # per source
    direct_links: Reached  # the targets that another type links to a source, each with a further factor


class TargetScores(NamedTuple):
    """The scores of all targets for a batch of sources, and what is needed to explain them."""

    rows: Array  # a row per source and a column per target; 0 for what cannot be recommended
    scalings: list[SignalScaling]
    by_popularity: Array  # per source: no signal scored any target, so the targets are scored by their degree
    dislike_factors: Array | None = None  # like `rows`: by which the signals' sum was multiplied


class WantedTargets(NamedTuple):
    """What a ranking will take from the scores, so that a scorer can skip the targets that stand no chance."""

    k: int  # how many targets each source gets
    filtered_out: Array  # the columns of the targets that no source may get
    exclude_linked: bool


class BaseTargetScorer(ABC):
    """Scores every target of a method's goal, for batches of sources."""

    def __init__(self, matrices: LinkMatrices, method: RecommendMethod) -> None:
        """Find the nodes that `method` may recommend."""
        self.matrices = matrices
        self.method = method
        self.targets = matrices.nodes(target_labels_of(method.goal))
        self.positions = matrices.positions(target_labels_of(method.goal))

    @abstractmethod
    def batches(self, count: int) -> Iterator[slice]:
        """Split `count` sources into the slices that `score` takes at once."""

    @abstractmethod
    def score(self, links: SourceLinks, use_kernels: bool) -> TargetScores:
        """Score every target for a batch of sources."""

    @abstractmethod
    def link_counts(self, links: SourceLinks) -> Array:
        """Return, for each source, how many targets other than itself it has a link to of the kind to recommend."""

    def links_of(self, sources: Array) -> SourceLinks:
        """Return the links that the snapshot has for a batch of sources, with what they dislike."""
        links = SourceLinks(self.matrices, sources)
        links.add_disliked(self.method.goal, self.method.against)
        return links

    def zero_out(self, rows: Array, reached: Reached) -> None:
        """Set to 0, in place, the score in `rows` (sources by targets) of each (source, node) pair in `reached`.

        Nodes that are not targets are ignored.
        """
        columns = self.positions[reached.node]
        rows[reached.source[columns >= 0], columns[columns >= 0]] = 0


class TargetScorer(BaseTargetScorer):
    """Scores targets by a weighted sum of signals: the default mix, or that of a profile."""

    def __init__(self, matrices: LinkMatrices, method: RecommendMethod) -> None:
        """Find the nodes that `method` may recommend, and how many links of the recommended kind each has."""
        super().__init__(matrices, method)
        self._degrees = cached_ridge(matrices, method.goal, method.weighted).target_degrees
        # Powers are taken of the few distinct degrees, not of each target's.
        self._distinct_degrees, self._degree_index = matrices.cached(
            ("distinct degrees", method.goal, method.weighted), lambda: np.unique(self._degrees, return_inverse=True)
        )

    def batches(self, count: int) -> Iterator[slice]:
        """Split `count` sources into slices of `LANES`, the number that the compiled kernels score at once."""
        return (slice(start, start + LANES) for start in range(0, count, LANES))

    def operator(self, signal: Signal) -> SignalOperator:
        """Return the linear map from sources' links to targets' scores for `signal`, one component of the score."""
        return cached_operator(self.matrices, self.method.goal, self.method.weighted, signal)

    def popularity(self, exponent: float) -> Array:
        """Return each target's number of links of the kind that is recommended, raised to `exponent`."""
        return np.asarray(degree_power(self._distinct_degrees, exponent).take(self._degree_index))

    def link_counts(self, links: SourceLinks) -> Array:
        """Return, for each source, how many targets other than itself it has a link to of the kind to recommend."""
        linked = links.along(self.method.goal)
        return np.bincount(linked.source[linked.node != links.sources[linked.source]], minlength=len(links))

    def score(self, links: SourceLinks, use_kernels: bool) -> TargetScores:
        """Score every target for a batch of sources, as the weighted sum of the method's signals (components).

        A source for which no signal scores any target gets the targets' popularity instead.
        """
        by_signal = self.score_signals(links, self.method.mix, use_kernels)
        rows, first_scaling = next(by_signal)
        scalings = [first_scaling]
        for signal_rows, scaling in by_signal:
            rows += signal_rows
            scalings.append(scaling)
        by_popularity = ~np.any([scaling.factor for scaling in scalings], axis=0)
        if by_popularity.any():
            rows[by_popularity] = self._degrees / max(self._degrees.sum(), 1)
            self.zero_out(rows, self._already_linked(links))
        if links.disliked is None:
            return TargetScores(rows, scalings, by_popularity)
        disliked = links.disliked
        as_liked = [self.operator(signal).forward(disliked, len(links), use_kernels).T for signal, _ in DEFAULT_MIX]
        factors = dislike_factors(np.array(as_liked), disliked.source, self.positions[disliked.node])
        return TargetScores(rows * factors, scalings, by_popularity, factors)

    def score_signals(
        self, links: SourceLinks, mix: Sequence[tuple[Signal, float]], use_kernels: bool
    ) -> Iterator[tuple[Array, SignalScaling]]:
        """Yield the scores (sources by targets) of each component of the score, and how they were scaled.

        `mix` pairs each component (signal) with its weight. Negative scores, and targets that are linked already, get
        0. Each source's row is then scaled so that its Euclidean length is that weight. The length is less if the
        signal is meant for sources with more links, or with fewer, than this source has.
        """
        already_linked = self._already_linked(links)
        other_links = links.other_links(self.method.goal)
        link_counts = self.link_counts(links)
        shares = {
            "all": np.ones(len(links)),
            "long": link_counts / (link_counts + BLEND_MIDPOINT),
            "short": BLEND_MIDPOINT / (link_counts + BLEND_MIDPOINT),
        }
        previous_operator = None
        for signal, weight in mix:
            operator = self.operator(signal)
            if operator is not previous_operator:  # neighbours in a mix often differ only in their scaling
                raw_scores = operator.forward(links.without_disliked(operator.seeds(links)), len(links), use_kernels)
                previous_operator = operator
            rows = np.maximum(raw_scores.T, 0, order="C")
            self.zero_out(rows, already_linked)
            exponents = np.full(len(links), float(signal.lean))
            if signal.suits == "long":  # the shorter the history, the more such a signal leans on popularity
                exponents += 1 / (1 + link_counts)
            if exponents.any():
                for row, exponent in zip(rows, exponents.tolist(), strict=True):
                    row *= self.popularity(exponent)
            direct_links = Reached.from_one_source({})
            if signal.kind in OVER_ALL_TYPES and len(other_links.node):
                columns = self.positions[other_links.node]
                limits = limit_direct_links(rows, other_links.source, columns, other_links.value)
                direct_links = other_links._replace(value=limits)
            lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
            factors = np.divide(weight * shares[signal.suits], lengths, out=np.zeros(len(links)), where=lengths > 0)
            rows *= factors[:, np.newaxis]
            yield rows, SignalScaling(signal, exponents, factors, direct_links)

    def _already_linked(self, links: SourceLinks) -> Reached:
        """Return the (source, node) pairs never to recommend: each source with itself, and with its existing links.

        Only links by the relationship type or path that is recommended count, and none with the option `repeat`.
        """
        itself = Reached(np.arange(len(links)), links.sources, np.ones(len(links)))
        return itself if self.method.repeat else Reached.concatenate([links.along(self.method.goal), itself])


def dislike_factors(by_signal: Array, sources: Array, columns: Array) -> Array:
    """Return the factor by which each source's (row's) score of each target (column) falls for its dislikes.

    Source `sources[i]` dislikes the target `columns[i]`, which gets the factor 0. `by_signal` holds, for each of some
    signals, the scores that those targets give if taken as liked. A source's highest gets the factor 1 / 4.
    """
    by_signal = np.maximum(by_signal, 0)
    by_signal[:, sources, columns] = 0
    resemblance = (by_signal / np.maximum(by_signal.max(axis=2, keepdims=True), 1e-30)).max(axis=0)
    factors = 1 / (1 + _DISLIKE_STRENGTH * resemblance)
    factors[sources, columns] = 0
    return np.asarray(factors)
