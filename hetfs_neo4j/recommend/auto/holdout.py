"""Hiding some of the goal's links, so that the weights of the signals can be fitted to finding them again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...engines.memory.kernels.layout import Array
from .direction import NEARLY_ALL
from .goal_graph import GoalGraph

_HIDDEN_SHARE = 0.1
_MOST_LATEST = 5  # with times, at most this many of a source's links are hidden: the aim is what comes next
_NEW_SHARE = 0.05  # of the targets, which lose all their links and so stand for new ones
_NEW_LINK_SHARE = 0.1  # so many of those links are to be found again, for each of the other hidden links


class Holdout(NamedTuple):
    """A graph to compute the signals on, and a larger one with the links that they should find."""

    training: GoalGraph
    answers: GoalGraph


def hide_links(graph: GoalGraph, fold: int) -> Holdout:
    """Hide about a tenth of the goal's links. Each `fold`, from 0 to 9, hides another tenth.

    If the targets have other relations to be judged by, a few targets also lose all their links. Only some of those
    links are among the answers, or they would outweigh the others.
    """
    random = np.random.default_rng(fold)
    hidden, of_new_targets = _usual_holdout(graph, fold, random), _links_of_new_targets(graph, fold)
    training = _without_copies(graph, graph.without(hidden | of_new_targets))
    if not of_new_targets.any():
        return Holdout(training, graph)
    is_answer = random.random(len(hidden)) * of_new_targets.sum() < _NEW_LINK_SHARE * hidden.sum()
    return Holdout(training, graph.without(of_new_targets & ~hidden & ~is_answer))


def _usual_holdout(graph: GoalGraph, fold: int, random: np.random.Generator) -> Array:
    """Flag the edges of a tenth of the goal's links: each source's latest if links have times, and else random ones.

    For a goal of several steps, whole nodes after the first step are flagged, such as orders.
    """
    edges, goal = graph.edges, graph.goal
    forwards = graph.takes((goal.start,), goal.steps[0])
    is_path = len(goal.steps) > 1

    def units_of(near: Array, far: Array) -> Array:
        """Return a number for what is hidden as a whole with each first step: its far node, its pair, or itself."""
        if is_path:
            return far
        if graph.is_mutual:
            near, far = np.minimum(near, far), np.maximum(near, far)
        return near.astype(np.int64) * graph.size + far

    def how_many_latest(counts: Array) -> Array:
        """Return a tenth of each source's number of links, rounded at random, and at most `_MOST_LATEST`."""
        return np.asarray(np.minimum(np.floor(_HIDDEN_SHARE * counts + random.random(len(counts))), _MOST_LATEST))

    first_steps = edges.only(forwards)
    units = units_of(first_steps.near, first_steps.far)
    if 2 * np.isnan(first_steps.time).sum() < len(units):
        hidden_units = units[latest_of_each(first_steps.near, first_steps.time, how_many_latest, random)]
    else:
        hidden_units = _random_fold(np.unique(units), _HIDDEN_SHARE, fold)
    if is_path:
        return np.asarray(np.isin(edges.near, hidden_units) | np.isin(edges.far, hidden_units))
    backwards = graph.takes(goal.stops[1], goal.steps[0].back_to(goal.stops[0]))
    hidden = np.zeros(len(forwards), bool)
    hidden[forwards] = np.isin(units, hidden_units)
    hidden[backwards] |= np.isin(units_of(edges.far[backwards], edges.near[backwards]), hidden_units)
    return hidden


def _without_copies(graph: GoalGraph, training: GoalGraph) -> GoalGraph:
    """Remove from `training` the edges that repeat its hidden links, if their type only ever repeats links of `graph`.

    An example is PART_OF beside HAS_PART. It would give every hidden link away, but can point to none that is missing.
    """
    others = graph.others
    is_source = graph.matrices.positions((graph.goal.start,)) >= 0
    direct = others.only(is_source[others.near] & (graph.columns[others.far] >= 0))
    if not len(direct.kind):
        return training
    counts, linked = np.bincount(direct.kind), np.bincount(direct.kind, graph.joins(direct.near, direct.far))
    kinds = np.flatnonzero((counts > 0) & (linked >= NEARLY_ALL * counts))
    if not len(kinds):
        return training
    edges = training.edges
    forwards = np.isin(edges.kind, kinds) & ~training.joins(edges.near, edges.far)
    backwards = np.isin(edges.kind, kinds ^ 1) & ~training.joins(edges.far, edges.near)
    return training.without(forwards | backwards)


def _random_fold(values: Array, share: float, fold: int) -> Array:
    """Return a random `share` of the values, rounded up. Different folds get different values, while those last."""
    count = int(np.ceil(share * len(values)))
    return np.roll(np.random.default_rng(0).permutation(values), -fold * count)[:count]


def latest_of_each(
    sources: Array, times: Array, how_many: Callable[[Array], Array], random: np.random.Generator
) -> Array:
    """Return the indices of each source's latest links, link i being that of `sources[i]` at `times[i]`.

    `how_many` maps the sources' numbers of links to the numbers to return. Ties are broken at random.
    """
    order = np.lexsort((random.random(len(times)), -np.nan_to_num(times, nan=-np.inf), sources))
    _, firsts, counts = np.unique(sources[order], return_index=True, return_counts=True)
    return np.asarray(order[np.arange(len(order)) - np.repeat(firsts, counts) < np.repeat(how_many(counts), counts)])


def _links_of_new_targets(graph: GoalGraph, fold: int) -> Array:
    """Flag the edges by which the goal's last step reaches a few random targets that have other edges too.

    None is flagged unless most targets have a link. Otherwise, a target without one is seldom new: it is a node of
    another sort, as when people and countries share a label.
    """
    edges, goal = graph.edges, graph.goal
    linked = np.flatnonzero(np.bincount(graph.links.far))
    if 2 * len(linked) <= len(graph.targets) or goal.start in goal.stops[-1]:
        return np.zeros(len(edges.near), bool)
    forwards = graph.takes(goal.stops[-2], goal.steps[-1])
    backwards = graph.takes(goal.stops[-1], goal.steps[-1].back_to(goal.stops[-2]))
    new = _random_fold(linked[np.isin(linked, edges.near[~backwards])], _NEW_SHARE, fold)
    return np.asarray((forwards & np.isin(edges.far, new)) | (backwards & np.isin(edges.near, new)))
