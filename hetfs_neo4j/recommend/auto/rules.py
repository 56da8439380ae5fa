"""Rules: paths of up to three steps whose ends are often linked by the goal, with how often that is so."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...engines.memory.kernels.layout import Array
from ...engines.memory.sparse.matrices import concatenated_ranges
from ...support.deadline import check_time
from .goal_graph import GOAL, GoalGraph, SourceEdges
from .loops import MAX_CASES, RULE_ROWS, follow_rules, run_loop

_SAMPLED_LINKS = 1500  # between whose ends paths are looked for
_SAMPLED_NEIGHBOURS = 12  # at each end of such a link
_MAX_CANDIDATES = 80  # of each length
_MAX_COUNTED_SOURCES = 5000
_MIN_CONFIDENCE = 0.005
_UNSEEN_CASES = 5  # added to a rule's cases, so that a rule with few is trusted less


class Rules(NamedTuple):
    """Some rules, the most confident first."""

    steps: Array  # a row per rule, with the kinds of its steps, padded to three with -1
    cases: Array  # the pairs of a source and a target that the rule joins, among sources with a link of the goal
    hits: Array  # how many of those pairs the goal joins too

    @classmethod
    def from_arrays(cls, stored: Mapping[str, Array]) -> "Rules":
        """Rebuild rules from a snapshot's arrays. Raise `ValueError` unless their shapes suit the compiled loop."""
        steps, cases, hits = (stored[field] for field in cls._fields)
        return cls(
            steps.astype(np.int32).reshape(len(cases), 3),
            cases.astype(np.int64),
            hits.astype(np.int64).reshape(len(cases)),
        )

    @property
    def confidences(self) -> Array:
        """Return each rule's share of hits, lowered for the rules with few cases."""
        return np.asarray(self.hits / (self.cases + _UNSEEN_CASES))

    def follow(self, graph: GoalGraph, source_edges: SourceEdges) -> Array:
        """Follow all the rules from one source. Return a column per target, in the rows that `loops` names."""
        found = np.zeros((RULE_ROWS, len(graph.targets)), np.float32)
        uncounted = Rules(self.steps, np.zeros_like(self.cases), np.zeros_like(self.hits))
        _follow(
            graph, source_edges, uncounted, self.confidences, np.zeros(len(graph.targets), bool), _scratch(graph), found
        )
        return found


def find_rules(graph: GoalGraph) -> Rules:
    """Find the paths that often run beside the goal's links, count their cases, and return the confident ones."""
    random = np.random.default_rng(0)
    steps = _candidate_rules(graph, random)
    rules = Rules(steps, np.zeros(len(steps), np.int64), np.zeros(len(steps), np.int64))
    is_linked, scratch = np.zeros(len(graph.targets), bool), _scratch(graph)
    unused, no_confidences = np.zeros((RULE_ROWS, len(graph.targets)), np.float32), np.zeros(len(steps))
    for source in random.permutation(np.unique(graph.links.near))[:_MAX_COUNTED_SOURCES].tolist():
        if rules.cases.min(initial=MAX_CASES) >= MAX_CASES:
            break
        check_time()
        source_edges = graph.edges_of(source)
        linked = graph.columns[source_edges.node[: len(source_edges.tours)]]
        is_linked[linked] = True
        _follow(graph, source_edges, rules, no_confidences, is_linked, scratch, unused)
        is_linked[linked] = False
    order = np.argsort(-rules.confidences, kind="stable")
    order = order[(rules.confidences[order] >= _MIN_CONFIDENCE) & (rules.hits[order] > 1)]
    return Rules(*(column[order] for column in rules))


def example_tour(graph: GoalGraph, source_edges: SourceEdges, steps: list[int], target: int) -> list[int]:
    """Return the nodes after the source on one tour along a rule's steps to `target`, which the rule has to reach.

    Among several tours, one through nodes with few edges is chosen, since it says the most.
    """
    if len(steps) == 1:
        return [target]
    starts = graph.adjacency[0]

    def rarest_first(nodes: Array) -> list[int]:
        """Sort nodes by their number of edges."""
        return list(nodes[np.argsort(starts[nodes + 1] - starts[nodes], kind="stable")].tolist())

    def before(node: int, kind: int) -> Array:
        """Return the nodes from which a step of this kind leads to `node`."""
        return graph.neighbours(node, GOAL if kind == GOAL and graph.is_mutual else kind ^ 1)

    firsts, lasts = (
        source_edges.node[(source_edges.kind == steps[0]) & (source_edges.node != target)],
        before(target, steps[-1]),
    )
    lasts = lasts[lasts != source_edges.source]
    if len(steps) == 2:
        return [rarest_first(np.intersect1d(firsts, lasts))[0], target]
    tours = (
        [first, last, target]
        for first in rarest_first(firsts)
        for last in rarest_first(np.intersect1d(graph.neighbours(first, steps[1]), lasts, assume_unique=True))
    )
    return next(tours)


def _scratch(graph: GoalGraph) -> tuple[Array, Array, Array]:
    """Allocate the working memory of `follow_rules`."""
    shape = 2, graph.size
    return np.empty(shape, np.int32), np.empty(shape, np.int32), np.zeros(shape, np.float32)


def _follow(
    graph: GoalGraph,
    source_edges: SourceEdges,
    rules: Rules,
    confidences: Array,
    is_linked: Array,
    scratch: tuple[Array, Array, Array],
    found: Array,
) -> None:
    """Run `follow_rules` from one source, adding to the cases and hits of `rules` and to `found`."""
    start = graph.adjacency, source_edges.source, (source_edges.kind, source_edges.node)
    counts = rules.cases, rules.hits
    run_loop(follow_rules, *start, rules.steps, confidences, graph.columns, is_linked, *counts, scratch, found)


def _candidate_rules(graph: GoalGraph, random: np.random.Generator) -> Array:
    """Return the sequences of kinds that most often lead from the source of a sampled link to its target."""
    starts, kinds, neighbours = graph.adjacency
    links = graph.links.only(random.permutation(len(graph.links.near))[:_SAMPLED_LINKS])
    pairs = np.repeat(np.arange(graph.size), np.diff(starts)) * graph.size + neighbours
    by_pair = np.argsort(pairs, kind="stable")
    pairs = pairs[by_pair]

    def edges_between(near: Array, far: Array) -> tuple[Array, Array]:
        """Return each edge from `near[i]` to `far[i]`, as its i and its kind."""
        wanted = near.astype(np.int64) * graph.size + far
        firsts = np.searchsorted(pairs, wanted)
        counts = np.searchsorted(pairs, wanted, "right") - firsts
        return np.repeat(np.arange(len(wanted)), counts), kinds[by_pair[concatenated_ranges(firsts, counts)]]

    def sampled_edges(nodes: Array, other_ends: Array) -> tuple[Array, Array, Array]:
        """Return some edges from each of `nodes` that avoid its entry in `other_ends`: index, kind and neighbour."""
        degrees = starts[nodes + 1] - starts[nodes]
        counts = np.minimum(degrees, _SAMPLED_NEIGHBOURS)
        owner = np.repeat(np.arange(len(nodes)), counts)
        turns = concatenated_ranges(np.zeros_like(counts), counts) + random.random(len(owner))
        edges = starts[nodes[owner]] + (turns * (degrees / counts)[owner]).astype(int)
        is_detour = neighbours[edges] != other_ends[owner]
        return owner[is_detour], kinds[edges[is_detour]], neighbours[edges[is_detour]]

    link, direct = edges_between(links.near, links.far)
    found = [_most_frequent(link[direct != GOAL], direct[direct != GOAL])]

    link, first, near = sampled_edges(links.near, links.far)
    at, second = edges_between(near, links.far[link])
    found.append(_most_frequent(link[at], first[at], second))

    end_link, backwards, far = sampled_edges(links.far, links.near)
    last = np.where((backwards == GOAL) & graph.is_mutual, GOAL, backwards ^ 1)
    end_starts = np.searchsorted(end_link, np.arange(len(links.near) + 1))
    counts = np.diff(end_starts)[link]
    head, tail = np.repeat(np.arange(len(link)), counts), concatenated_ranges(end_starts[link], counts)
    at, second = edges_between(near[head], far[tail])
    found.append(_most_frequent(link[head[at]], first[head[at]], second, last[tail[at]]))

    steps = np.concatenate(found)
    if len(graph.goal.steps) > 1:  # the goal's own path proves nothing
        is_goal = (steps >= 0).sum(axis=1) == len(graph.goal.steps)
        for kinds_at, step in zip(steps.T, graph.goal.steps, strict=False):
            is_goal &= np.isin(kinds_at, graph.kinds_of(step))
        steps = steps[~is_goal]
    return steps


def _most_frequent(links: Array, *kinds: Array) -> Array:
    """Return the sequences of kinds that run beside the most links, and at least two, as rows padded with -1.

    Entry i of each array in `kinds` is one step of a tour beside the link numbered `links[i]`.
    """
    shape = [int(column.max(initial=0)) + 1 for column in kinds]
    tours = np.unique(np.ravel_multi_index(kinds, shape) * _SAMPLED_LINKS + links)
    sequences, counts = np.unique(tours // _SAMPLED_LINKS, return_counts=True)
    best = np.argsort(-counts, kind="stable")[:_MAX_CANDIDATES]
    steps = np.column_stack(np.unravel_index(sequences[best[counts[best] > 1]], shape))
    return np.pad(steps, ((0, 0), (0, 3 - len(kinds))), constant_values=-1).astype(np.int32)
