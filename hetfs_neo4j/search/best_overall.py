"""The option `top`: the best results of all sources together, such as the likeliest missing links of a graph."""

from collections.abc import Iterable

import numpy as np

from ..engines.memory.kernels.layout import Array
from ..engines.memory.runner import RankingBlock


def best_overall(blocks: Iterable[RankingBlock], count: int, *, is_mutual: bool) -> RankingBlock:
    """Return the `count` best results of all the blocks, best first, each as a ranking of its own with one row.

    If `is_mutual`, a link reads the same from both ends, and so each pair of nodes is kept only once.
    """
    sources, nodes, scores = np.empty(0, int), np.empty(0, int), np.empty(0)
    for block in blocks:
        sources = np.append(sources, np.repeat(block.sources, block.sizes))
        nodes, scores = np.append(nodes, block.nodes), np.append(scores, block.scores)
        best = np.argsort(-scores, kind="stable")
        if is_mutual:
            pairs = np.sort([sources[best], nodes[best]], axis=0)
            best = best[np.sort(np.unique(pairs, axis=1, return_index=True)[1])]
        sources, nodes, scores = (column[best[:count]] for column in (sources, nodes, scores))
    return RankingBlock(sources, np.ones(len(sources), int), nodes, scores)


def by_source(best: RankingBlock, sources: Array) -> RankingBlock:
    """Regroup the result of `best_overall` into one ranking, which may be empty, for each of `sources`."""
    sources = np.sort(sources)
    order = np.argsort(best.sources, kind="stable")
    sizes = np.bincount(np.searchsorted(sources, best.sources), minlength=len(sources))
    return RankingBlock(sources, sizes, best.nodes[order], best.scores[order])
