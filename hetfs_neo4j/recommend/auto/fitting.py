"""Fitting the weights of `auto`'s mix, so that it finds the links that were hidden from it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

from ...engines.memory.kernels.layout import Array
from ...support.deadline import check_time
from .evidence import SHORTLIST, Evidence, SourceEvidence
from .goal_graph import GoalGraph
from .holdout import hide_links
from .mix import LOG_TOTAL, STARTING_SOURCE_WEIGHTS, AutoFit, Mix, MixTerms, log_sum_exp, source_terms, starting_mix
from .regression import RegressionSettings

_MAX_FOLDS = 5
_SAMPLED_SOURCES = 300  # with hidden links, and as many without, from which the number of missing links is learnt
_SAMPLED_RANKS = 32  # the targets outside a source's shortlist are sampled at so many ranks, ever further apart
_TAIL_IMPORTANCE = 0.03  # of a target outside the shortlist, hidden or not: the top of a ranking matters most
_MAX_HIDDEN_PER_SOURCE = 100
_PRIOR_STRENGTH = 3.0  # the inverse variance of a weight around its starting value
_NEWTON_STEPS = 25
_EXAMPLES_PER_BLOCK = 32  # so few fit in the processor's cache
_LOG_IMPOSSIBLE = -1e4


class Example(NamedTuple):
    """One source's hidden links, and a sample of its other candidates. Each array has an entry per target."""

    terms: Array  # a row per target, a column per term of the mix
    log_represented: Array  # the logarithm of the number of targets that this one represents
    hidden: Array  # 0 for a target that is not hidden, and else its weight in the likelihood


class SampledSource(NamedTuple):
    """A source from which the number of missing links is learnt, whether or not any of its own are hidden."""

    terms: Array  # its `source_terms`, in which the log total is still to be filled in
    shortlist_terms: Array
    hidden_count: int  # within its shortlist
    represented: float  # the number of sources that it represents


class FitTrial:
    """One fold of a fit: the evidence of a graph without some of its links, and those hidden links."""

    def __init__(self, graph: GoalGraph, settings: RegressionSettings, fold: int, *, repeat: bool) -> None:
        """Hide the links of a fold, and compute the evidence without them. With `repeat`, repeated links count."""
        self._training, answers = hide_links(graph, fold)
        self.evidence = Evidence(self._training, settings)
        self._hidden = _hidden_targets(answers, self._training, repeat=repeat)
        # Where no hidden link repeats a known one, the graph keeps no record of repeats, and teaches nothing on them.
        new_links = len(answers.links.near) - len(self._training.links.near)
        self._has_repeats = sum(map(len, self._hidden.values())) > new_links
        self._fold, self._random = fold, np.random.default_rng(fold)

    def learn(self, mix: Mix, count: int) -> tuple[list[Example], list[SampledSource]]:
        """Return the terms of a mix for up to `count` random sources with hidden links, and a sample of all sources.

        Only the first fold gives that sample.
        """
        terms, with_hidden = MixTerms(self.evidence, [signal for signal, _ in mix]), np.array(list(self._hidden), int)
        examples: list[Example] = []
        sampled: list[SampledSource] = []
        sample_size = _SAMPLED_SOURCES if self._fold == 0 else 0
        for source, hidden in self._sample(with_hidden, count):
            some_hidden = self._random.permutation(hidden)[:_MAX_HIDDEN_PER_SOURCE]
            examples.append(_example(source, terms, some_hidden, self._random))
            if len(sampled) < sample_size:
                sampled.append(self._sampled_source(source, terms, hidden, len(with_hidden)))
        others = np.setdiff1d(self._training.sources, with_hidden)
        for source, hidden in self._sample(others, sample_size):
            sampled.append(self._sampled_source(source, terms, hidden, len(others)))
        return examples, sampled

    def _sampled_source(self, source: SourceEvidence, terms: MixTerms, hidden: Array, group_size: int) -> SampledSource:
        """Keep what `_source_weights` needs of one source, which was sampled from a group of `group_size` sources."""
        return SampledSource(
            source_terms(self.evidence, source, 0.0),
            terms.values(source, source.shortlist_signals),
            int(np.isin(hidden, source.shortlist).sum()),
            max(group_size / _SAMPLED_SOURCES, 1),
        )

    def _sample(self, sources: Array, count: int) -> Iterator[tuple[SourceEvidence, Array]]:
        """Yield the signals and the columns of the hidden targets for up to `count` of the sources, at random."""
        for source in self._random.permutation(sources)[:count].tolist():
            check_time()
            evidence = self.evidence.for_source(self._training.edges_of(source), repeat=self._has_repeats)
            yield evidence, self._hidden.get(source, np.empty(0, int))


def fit_weights(graph: GoalGraph, settings: RegressionSettings, *, repeat: bool, max_sources: int = 2500) -> AutoFit:
    """Fit the weights of the mix, and those of `source_terms`, to the hidden links of up to `max_sources` sources.

    A small graph has its links hidden in several folds, to get enough of them.
    """
    examples: list[Example] = []
    sampled: list[SampledSource] = []
    for fold in range(_MAX_FOLDS):
        trial = FitTrial(graph, settings, fold, repeat=repeat)
        if fold == 0:
            start = starting_mix(trial.evidence)
        new_examples, new_sources = trial.learn(start, max_sources - len(examples))
        examples += new_examples
        sampled += new_sources
        hidden_count = sum(int(np.count_nonzero(example.hidden)) for example in examples)
        if hidden_count >= max_sources // 3:
            break
    weights = np.array([weight for _, weight in start])
    if examples:
        weights = _softmax_regression(examples, weights).round(4)
    mix = tuple((signal, weight) for (signal, _), weight in zip(start, weights.tolist(), strict=True))
    return AutoFit(mix, _source_weights(sampled, weights), settings, hidden_count)


def _source_weights(sampled: list[SampledSource], weights: Array) -> tuple[float, ...]:
    """Fit a Poisson regression of each source's number of hidden links on its `source_terms`, and return its weights.

    But for its constant, that is a softmax regression over the sources. `weights` are those of the mix.
    """
    terms = np.array([source.terms for source in sampled], np.float32)
    terms[:, LOG_TOTAL] = [log_sum_exp(weights @ source.shortlist_terms) for source in sampled]
    represented = np.array([source.represented for source in sampled])
    counts = np.array([source.hidden_count for source in sampled])
    hidden = counts * represented
    in_sample = hidden * (counts.sum() / max(hidden.sum(), 1))  # so that the prior weighs against the real count
    fitted = _softmax_regression([Example(terms, np.log(represented), in_sample)], np.array(STARTING_SOURCE_WEIGHTS))
    fitted[0] += np.log(hidden.sum() + 0.5) - log_sum_exp(terms @ fitted + np.log(represented))
    return tuple(fitted.round(4).tolist())


def _hidden_targets(graph: GoalGraph, training: GoalGraph, *, repeat: bool) -> dict[int, Array]:
    """Return, by source, the columns of the targets that `graph` links it to and `training` does not.

    With `repeat`, a target also counts if `training` has fewer tours to it.
    """
    links, known = graph.links, training.links
    known_tours = np.zeros(len(links.near))
    pairs, known_pairs = (edges.near.astype(np.int64) * graph.size + edges.far for edges in (links, known))
    known_tours[np.searchsorted(pairs, known_pairs)] = known.weight
    hidden = links.only(known_tours < links.weight if repeat else known_tours == 0)
    sources, firsts = np.unique(hidden.near, return_index=True)
    return dict(zip(sources.tolist(), np.split(graph.columns[hidden.far], firsts[1:]), strict=False))


def _example(source_evidence: SourceEvidence, terms: MixTerms, hidden: Array, random: np.random.Generator) -> Example:
    """Return a source's shortlist, its hidden targets, and a sample of the others that favours the likelier ones."""
    shortlist = source_evidence.shortlist
    hidden_in_tail = np.setdiff1d(hidden, shortlist, assume_unique=True)
    scores = source_evidence.first_scores.copy()
    scores[shortlist] = scores[hidden] = -1
    tail = np.argsort(-scores)[: np.count_nonzero(scores >= 0)]
    bounds = np.unique(np.geomspace(SHORTLIST, SHORTLIST + len(tail), _SAMPLED_RANKS).round().astype(int)) - SHORTLIST
    from_tail = np.append(hidden_in_tail, tail[random.integers(bounds[:-1], bounds[1:])])

    signals = np.hstack([source_evidence.shortlist_signals, source_evidence.signals(from_tail)])
    importance = np.append(np.ones(len(shortlist)), np.full(len(from_tail), _TAIL_IMPORTANCE))
    represented = np.append(np.ones(len(shortlist) + len(hidden_in_tail)), np.diff(bounds))
    is_hidden = np.isin(np.append(shortlist, from_tail), hidden)
    return Example(
        terms.values(source_evidence, signals).T,
        np.log(importance * represented),
        importance * is_hidden / np.sqrt(len(hidden)),
    )


def _softmax_regression(examples: list[Example], start: Array) -> Array:
    """Return the weights under which the hidden targets are likeliest, with a normal prior around `start`.

    The chance of a target is the softmax of its weighted terms among its source's targets. Newton's method finds the
    optimum, since the problem is convex.
    """
    blocks = [
        _stacked(examples[first : first + _EXAMPLES_PER_BLOCK])
        for first in range(0, len(examples), _EXAMPLES_PER_BLOCK)
    ]

    def log_chances(block: Example, weights: Array) -> Array:
        """Return the logarithm of each target's chance among the targets of its source."""
        return np.asarray(log_softmax(block.terms @ weights.astype(np.float32) + block.log_represented, axis=1))

    def loss_of(weights: Array) -> float:
        """Return the negative log posterior of the weights."""
        likelihood = sum(np.sum(block.hidden * log_chances(block, weights)) for block in blocks)
        return float(_PRIOR_STRENGTH / 2 * np.sum((weights - start) ** 2) - likelihood)

    weights, loss = start, loss_of(start)
    for _ in range(_NEWTON_STEPS):
        check_time()
        gradient, curvature = _PRIOR_STRENGTH * (weights - start), _PRIOR_STRENGTH * np.eye(len(start))
        for block in blocks:
            chances = np.exp(log_chances(block, weights)).astype(np.float32)
            centred = (block.terms - chances[:, np.newaxis] @ block.terms).reshape(-1, len(start))
            gradient -= block.hidden.ravel() @ centred
            centred *= np.sqrt(chances * block.hidden.sum(axis=1, keepdims=True)).reshape(-1, 1)
            curvature += centred.T @ centred
        step = np.linalg.solve(curvature, gradient)
        if gradient @ step < 0.05:
            break
        for share in 0.5 ** np.arange(12):
            if (new_loss := loss_of(weights - share * step)) < loss:
                weights, loss = weights - share * step, new_loss
                break
        else:  # rounding errors hide any further gain
            break
    return weights


def _stacked(examples: list[Example]) -> Example:
    """Stack examples along a new first axis. The shorter ones are padded with targets that have no chance."""
    shape = len(examples), max(len(example.hidden) for example in examples)
    terms = np.zeros((*shape, examples[0].terms.shape[1]), np.float32)
    block = Example(terms, np.full(shape, _LOG_IMPOSSIBLE), np.zeros(shape, np.float32))
    for number, example in enumerate(examples):
        for stacked, values in zip(block, example, strict=True):
            stacked[number, : len(values)] = values
    return block
