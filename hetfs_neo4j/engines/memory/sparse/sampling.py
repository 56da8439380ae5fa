"""Sampled scores, by random surfers.

Each surfer carries the weight of its walk divided by the chance of drawing that walk, so every mean is unbiased.
"""

import math
from collections.abc import Sequence

import numpy as np

from ....model.plan import Hop, Plan
from ....support.deadline import check_time
from ..index.arrays import Index
from ..kernels.layout import Array
from .matrices import edges_from, gates


def sample_pair(index: Index, plan: Plan, a: int, b: int) -> tuple[float, float]:
    """Estimate the score from a to b, and return it with its standard error.

    Surfers leave both ends, and every two that stop on the same middle node count as a tour.
    """
    random, count = np.random.default_rng(plan.options.seed), plan.options.samples
    score = variance = 0.0
    for route in plan.routes:
        if route.path.end not in index.label_sets[index.graph.label_set[b]]:
            continue
        ends = [_surf(index, plan, hops, node, random) for hops, node in zip(route.halves(), (a, b), strict=True)]
        means = [np.bincount(nodes, weights, len(index)) / count for nodes, weights in ends]
        score += plan.factor(route) * float(means[0] @ means[1])
        for (nodes, weights), other in zip(ends, means[::-1], strict=True):
            variance += plan.factor(route) ** 2 * float(np.var(weights * other[nodes], ddof=1)) / count
    return score, math.sqrt(variance)


def sample_row(index: Index, plan: Plan, sources: Sequence[int]) -> tuple[Array, Array]:
    """Estimate every node's score from the sources, and return the scores and their standard errors.

    The sources are combined by the plan's weights, so a score may be negative. Surfers walk each whole path.
    """
    random, count = np.random.default_rng(plan.options.seed), plan.options.samples
    scores, variances = np.zeros(len(index)), np.zeros(len(index))
    for source, share in zip(sources, plan.shares(len(sources)), strict=True):
        for route in plan.routes:
            nodes, weights = _surf(index, plan, route.hops, source, random)
            weights *= plan.factor(route) * share
            mean = np.bincount(nodes, weights, len(index)) / count
            scores += mean
            variances += (np.bincount(nodes, weights**2, len(index)) / count - mean**2) / (count - 1)
    return scores, np.sqrt(np.maximum(variances, 0))


def _surf(
    index: Index, plan: Plan, hops: Sequence[Hop], start: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Take `plan.options.samples` random walks from the node `start` along some hops.

    Returns each walk's last node, and its weight divided by the chance of drawing that walk. A walk that meets a dead
    end gets the weight 0.
    """
    nodes, weights = np.full(plan.options.samples, start), np.ones(plan.options.samples)
    for hop in hops:
        check_time()
        here = np.unique(nodes[weights > 0])
        edges = [_weighted_edges(index, plan, here, part, scale) for part, scale in hop.parts]
        near, far, weight = map(np.concatenate, zip(*edges, strict=True))
        if not len(near):
            return nodes, np.zeros(len(nodes))
        order = np.argsort(near, kind="stable")
        first, last = (np.searchsorted(near[order], nodes, side) for side in ("left", "right"))
        taken = order[np.minimum(first + random.integers(np.maximum(last - first, 1)), len(near) - 1)]
        weights *= (last - first) * weight[taken]
        nodes = far[taken]
    return nodes, weights


def _weighted_edges(index: Index, plan: Plan, nodes: Array, hop: Hop, scale: float) -> tuple[Array, Array, Array]:
    """Return the edges that a hop of one type can take from some nodes: start nodes, end nodes and weights.

    Each weight includes `scale`, and the node's factor (content × centrality / degree) if the hop takes one.
    """
    near, far, weight = edges_from(index, nodes, hop.step)
    weight = scale * (weight if hop.weighted else np.ones(len(near)))
    if hop.inner:
        weight *= gates(index, hop.step.type, plan.options, near if hop.inner == "near" else far)
    return near, far, weight
