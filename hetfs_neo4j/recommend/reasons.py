"""Explaining a recommendation by splitting its score among the source's own links."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..engines.memory.engine import MemoryEngine
from ..engines.memory.kernels.layout import Array
from ..model.parser import parse, shortest_spelling
from ..model.profiles import Signal
from ..model.schema import Schema
from ..search.explanations import display_name
from .scorer import TargetScorer, TargetScores
from .source_links import SourceLinks

NO_LINK = -1  # in place of a linked node, for a part of a score that no single link gives
_LINKS_IN_WHY = 3
_SIGNALS_IN_WHY = 2


class SignalParts(NamedTuple):
    """What each of a source's links adds to the score of each result, through one signal."""

    signal_name: str
    linked_nodes: Array
    parts: Array  # a row per linked node, a column per result


def signal_name(schema: Schema, signal: Signal) -> str:
    """Return the name that users see for one component of a recommendation score.

    That is the short spelling of its meta-path if it follows one, and else its kind, such as "ridge".
    """
    return shortest_spelling(parse(str(signal.setting), schema), schema) if signal.kind == "walk" else signal.kind


def split_scores(
    scorer: TargetScorer, links: SourceLinks, scores: TargetScores, results: Array, use_kernels: bool
) -> list[SignalParts]:
    """Work out how much each of one source's existing links adds to the score of each recommended node.

    `results` are the recommended nodes. Return a `SignalParts` for each signal (component of the score) that counts,
    found by running that signal backwards from the results.
    """
    if not len(results):
        return []
    schema = scorer.matrices.index.catalog.schema
    positions = scorer.positions[results]
    by_signal = []
    for scaling in scores.scalings:
        if not scaling.factor[0]:
            continue
        operator = scorer.operator(scaling.signal)
        target_factors = scaling.factor[0] * scorer.popularity(scaling.popularity_exponent[0])
        target_factors[scorer.positions[scaling.direct_links.node]] *= scaling.direct_links.value
        if scores.dislike_factors is not None:
            target_factors *= scores.dislike_factors[0]
        weights = target_factors[positions]
        seeds = links.without_disliked(operator.seeds(links))
        blocks = []
        for batch in scorer.batches(len(results)):
            targets = np.zeros((len(scorer.targets), len(positions[batch])))
            targets[positions[batch], np.arange(targets.shape[1])] = weights[batch]
            blocks.append(operator.backward(targets, seeds.node, use_kernels) * seeds.value[:, np.newaxis])
        parts = np.hstack(blocks)
        parts[:, parts.sum(axis=0) <= 0] = 0  # a signal that is below 0 adds nothing
        by_signal.append(SignalParts(signal_name(schema, scaling.signal), seeds.node, parts))
    return by_signal


def list_parts(engine: MemoryEngine, by_signal: Sequence[SignalParts], result: int) -> list[dict[str, Any]]:
    """Return the `parts` column's value for the recommendation in row `result`: what its score is made of.

    It has a dict for each component of the score (`via`) and each node that the source is linked to, largest first.
    """
    totals: Counter[tuple[str, int]] = Counter()
    for name, linked_nodes, parts in by_signal:
        for node, part in zip(linked_nodes.tolist(), parts[:, result].tolist(), strict=True):
            totals[name, node] += part
    return [
        {"via": name, "key": None, "name": None, "part": part}
        if node == NO_LINK
        else {"via": name, "key": engine.keys[node], "name": engine.names[node], "part": part}
        for (name, node), part in totals.most_common()
        if part
    ]


def describe_why(
    engine: MemoryEngine, by_signal: Sequence[SignalParts], result: int, source: int, *, name_signals: bool
) -> str:
    """Return the `why` text for the recommendation in row `result`: the source's links that add most to it.

    `source` is the source's own node, which is never named. `name_signals` appends the strongest components of the
    score. If `by_signal` is empty, the text is "popular".
    """
    if not by_signal:
        return "popular"
    nodes, node_index = np.unique(np.concatenate([signal.linked_nodes for signal in by_signal]), return_inverse=True)
    parts = np.concatenate([signal.parts[:, result] for signal in by_signal])
    totals = np.bincount(node_index, parts).astype(np.float32)  # rounded, so that equal parts tie
    totals[(nodes == source) | (nodes == NO_LINK)] = 0  # a path may lead back to the source
    strongest = [index for index in np.argsort(-totals, kind="stable")[:_LINKS_IN_WHY] if totals[index] > 0]
    names = ", ".join(display_name(engine.node(node)) for node in nodes[strongest])
    if not name_signals:
        return names
    signal_totals: Counter[str] = Counter()
    for signal in by_signal:
        signal_totals[signal.signal_name] += signal.parts[:, result].sum()
    strongest_signals = [name for name, total in signal_totals.most_common(_SIGNALS_IN_WHY) if total > 0]
    return f"{names} (by {', '.join(strongest_signals)})"
