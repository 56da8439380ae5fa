"""Kernels that keep the k best nodes, in the order that all engines share, without sorting the rest.

The chosen nodes are in `scratch.best` and `scratch.scores`, and `size` is their number. Up to `SORTED_LIST_MAX_K` they
form a sorted list, best first. For a larger k they form a heap with the worst on top, which is sorted at the end.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import leaders
from .hints import increment
from .jit import inlined, inner, unsigned
from .lanes import LANES
from .layout import MIN_SCORE, Array, Graph, Program, Scratch

OVERFLOW = -1  # returned in place of a number of nodes when a score is infinite or NaN
SORTED_LIST_MAX_K = 32  # up to this k, a sorted list is faster than a heap
_LEADER_CANDIDATES = 256  # nodes that are searched for leaders; later ones seldom enter the best k
SMALLEST_SCORE = 5e-324  # the smallest score above 0
TIE_RATIO = 1 - 2e-11  # two scores whose ratio is below this cannot agree to 12 digits


def round_score(score: Any) -> Any:
    """Round a score, or an array of them, to 12 significant digits, exactly as the Cypher engine does."""
    unit = 10.0 ** (11.0 - np.floor(np.log10(score + 1e-290)))
    return np.floor(score * unit + 0.5) / unit


_rounded: Callable[[float], float] = inner(round_score)


@inlined
def _beats(order: Array, node: int, score: float, other: int, other_score: float) -> bool:
    """Return whether `node` ranks before `other`, comparing their scores to 12 significant digits.

    In a tie, the node with the lower entry in `order`, each node's tie-breaking rank, comes first.
    """
    if score < other_score * TIE_RATIO:
        return False
    if score != other_score:
        if other_score < score * TIE_RATIO:
            return True
        score, other_score = _rounded(score), _rounded(other_score)
        if score != other_score:
            return score > other_score
    return bool(order[unsigned(node)] < order[unsigned(other)])


@inlined
def _replace_heap_top(order: Array, best: Array, scores: Array, size: int, node: int, score: float) -> None:
    """Replace the worst node, at the top of the heap, by `node`, and sift that down to its place.

    The heap is the first `size` entries of `best` (nodes) and `scores`. `order` holds each node's tie-breaking rank.
    """
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and _beats(order, best[child], scores[child], best[child + 1], scores[child + 1]):
            child += 1
        if not _beats(order, node, score, best[child], scores[child]):
            break
        best[at], scores[at] = best[child], scores[child]
        at = child
    best[at], scores[at] = node, score


@inlined
def _insert_sorted(order: Array, best: Array, scores: Array, size: int, k: int, node: int, score: float) -> int:
    """Insert a node into `best` and `scores`, a sorted list of `size` nodes, and return its new length.

    The list keeps at most k. The node that drops out lands at position k, which `Scratch` has to spare.
    """
    at, clearly_lower = size, score * TIE_RATIO
    while at > 0 and scores[unsigned(at - 1)] < clearly_lower:  # the usual case, in a loop of its own for speed
        best[unsigned(at)], scores[unsigned(at)] = best[unsigned(at - 1)], scores[unsigned(at - 1)]
        at -= 1
    while at > 0 and _beats(order, node, score, best[unsigned(at - 1)], scores[unsigned(at - 1)]):
        best[unsigned(at)], scores[unsigned(at)] = best[unsigned(at - 1)], scores[unsigned(at - 1)]
        at -= 1
    best[unsigned(at)], scores[unsigned(at)] = node, score
    return min(size + 1, k)


@inlined
def offer(graph: Graph, scratch: Scratch, size: int, k: int, node: int, score: float) -> int:
    """Add a node to `scratch.best` and `scratch.scores` if it is among the k best so far.

    `size` is the number of nodes that they hold, and the new number is returned.
    """
    order, best, scores = graph.order, scratch.best, scratch.scores
    if k <= SORTED_LIST_MAX_K:
        return _insert_sorted(order, best, scores, size, k, node, score)
    if size == k:
        if _beats(order, node, score, best[0], scores[0]):
            _replace_heap_top(order, best, scores, size, node, score)
        return size
    at = size
    while at > 0 and _beats(order, best[(at - 1) >> 1], scores[(at - 1) >> 1], node, score):
        best[at], scores[at] = best[(at - 1) >> 1], scores[(at - 1) >> 1]
        at = (at - 1) >> 1
    best[at], scores[at] = node, score
    return size + 1


@inlined
def eligible(program: Program, scratch: Scratch, node: int) -> bool:
    """Return whether a node may be ranked: the filters admit it, and `scratch.blocked` does not leave it out."""
    return not scratch.blocked[unsigned(node)] and (
        len(program.admitted) == 0 or bool(program.admitted[unsigned(node)])
    )


@inlined
def entry_threshold(program: Program, scratch: Scratch, size: int, k: int) -> float:
    """Return the lowest score with which a node could still enter the top k. It is always above 0.

    `size` is the number of nodes that `scratch.best` holds so far.
    """
    threshold: float = max(program.settings[MIN_SCORE], SMALLEST_SCORE)
    return (
        max(threshold, scratch.scores[k - 1 if k <= SORTED_LIST_MAX_K else 0] * TIE_RATIO) if size == k else threshold
    )


@inlined
def _offer_total(
    graph: Graph, program: Program, scratch: Scratch, node: int, size: int, k: int, threshold: float
) -> tuple[int, float]:
    """Add a node to the `size` nodes in `scratch.best` if its score reaches `threshold` and it may be ranked.

    The score is taken from `scratch.totals`, and cleared there. Returns the new size and the new threshold. A score of
    NaN counts as infinite, so that the overflow is noticed.
    """
    score, scratch.totals[unsigned(node)] = scratch.totals[unsigned(node)], 0
    if not score < threshold and eligible(program, scratch, node):
        size = offer(graph, scratch, size, k, node, score if score < math.inf else math.inf)
        threshold = entry_threshold(program, scratch, size, k)
    return size, threshold


@inlined
def select(graph: Graph, program: Program, scratch: Scratch, touched: int, size: int, k: int) -> int:
    """Put the k nodes with the highest scores in `scratch.totals` into `scratch.best`, best first.

    The candidates are `scratch.touched[:touched]`, and their totals are cleared. Pass `size=-1` to choose among them,
    or the number of nodes in `scratch.best` if those are chosen already and only need sorting. Returns the number of
    nodes chosen, or OVERFLOW if a score is infinite.
    """
    threshold = entry_threshold(program, scratch, 0, k) if size < 0 else math.inf
    # Offering the likely winners first, in their order, avoids most branch mispredictions in `offer`. An offer clears
    # the node's total, so no node is chosen twice.
    likely, position = leaders.empty(), 0
    while position < min(touched, _LEADER_CANDIDATES):
        score = scratch.totals[unsigned(scratch.touched[unsigned(position)])]
        likely, position = leaders.insert(likely, score, position), increment(position)
    size = max(size, 0)
    for rank in range(min(touched, k + 1, LANES)):
        node = scratch.touched[unsigned(leaders.position_of(likely, rank))]
        size, threshold = _offer_total(graph, program, scratch, node, size, k, threshold)
    for position in range(touched):
        size, threshold = _offer_total(graph, program, scratch, scratch.touched[position], size, k, threshold)
    return _sort_chosen(graph, scratch, size, k)


@inlined
def _sort_chosen(graph: Graph, scratch: Scratch, size: int, k: int) -> int:
    """Sort the `size` nodes in `scratch.best`, best first. Return `size`, or OVERFLOW if a score is infinite."""
    best, scores = scratch.best, scratch.scores
    for last in range(size - 1 if k > SORTED_LIST_MAX_K else 0, 0, -1):
        node, score = best[last], scores[last]
        best[last], scores[last] = best[0], scores[0]
        _replace_heap_top(graph.order, best, scores, last, node, score)
    return size if size == 0 or scores[0] < math.inf else OVERFLOW
