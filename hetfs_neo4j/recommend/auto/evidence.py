"""The signals of `auto`: all that a graph says for a link between one source and each target."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...engines.memory.kernels.layout import Array
from .goal_graph import GoalGraph, SourceEdges
from .loops import ALL_RULES, BEST_RULE, LONG_TOURS, SHORT_TOURS
from .regression import LowRankRidge, Projection, RegressionSettings
from .rules import Rules, find_rules
from .signal_table import REGRESSION_OUTPUTS

SHORTLIST = 256  # the targets that the cheap signals rank highest; a short ranking is taken from these alone
_HALF_LIVES = {"recent": 16.0, "latest": 3.0}  # after this many later links of its source, a link counts half
_NEGLIGIBLE = 1e-6  # a signal that stays below this for a source is rounding noise
_TREND_HALF_LIFE = 0.1  # after this share of all links, a link counts half towards its target's trend
_RULE_SIGNALS = ("one-step rule", "two-step rule", "three-step rule", "all rules")  # the first rows of `Rules.follow`


class Seeds(NamedTuple):
    """What a regression starts from for one source: linked nodes, their columns of its inputs, and their values."""

    regression: LowRankRidge
    nodes: Array
    inputs: Array
    values: Array


class Evidence:
    """The regressions, rules and counts of one graph and goal, from which any source's signals are computed.

    `names` lists the signals that the graph has data for. `signal_table` says what each means.
    """

    def __init__(
        self, graph: GoalGraph, settings: RegressionSettings, stored: Mapping[str, Array] | None = None
    ) -> None:
        """Compute the evidence of a graph. `stored` is an earlier instance's `arrays`, which saves most of the work."""
        self.graph = graph
        links = graph.links
        link_columns = graph.columns[links.far]
        linked_sources, link_rows = np.unique(links.near, return_inverse=True)
        shape = len(linked_sources), len(graph.targets)
        link_matrix = sparse.csr_array((np.sqrt(links.weight), (link_rows, link_columns)), shape=shape)

        matrices: dict[str, tuple[sparse.csr_array, sparse.csr_array | None]] = {"links": (link_matrix, None)}
        attributes, self._attribute_keys = _shared_neighbours(graph, linked_sources)
        if attributes.nnz:
            matrices["attributes"] = sparse.csr_array(sparse.hstack([link_matrix, attributes])), link_matrix
        contents, _ = _shared_neighbours(graph, graph.targets)
        if contents.nnz:
            matrices["content"] = sparse.csr_array(contents.T), None
        self.regressions = {
            name: LowRankRidge(inputs, outputs, settings, stored[name] if stored else None)
            for name, (inputs, outputs) in matrices.items()
            if inputs.nnz
        }
        self.rules = Rules.from_arrays(stored) if stored else find_rules(graph)

        self.source_eligibility = _eligibility(graph, graph.sources, linked_sources)
        by_target = _target_signals(graph)
        self.has_times = "trend" in by_target
        self._by_target = np.array(list(by_target.values()), np.float32)
        # This orders the targets for the shortlist where the signals that depend on the source do not.
        popularity = by_target["popularity"] / max(by_target["popularity"].max(), 1)
        self._tie_breaker = (0.05 * popularity + 0.01 * by_target["eligibility"]).astype(np.float32)

        scaled = [f"{name} {output}" for name in self.seeds(graph.edges_of(-1)) for output in REGRESSION_OUTPUTS]
        has_rules = len(self.rules.steps) > 0
        if has_rules:
            scaled += ["short tours", "long tours"]
        self.scaled_count = len(scaled)  # the first signals have no natural unit, and are divided by their maximum
        self.names = [
            *scaled,
            *(_RULE_SIGNALS if has_rules else ()),
            *by_target,
            "other link",
            "repeats",
            "recent repeat",
        ]

    @property
    def arrays(self) -> dict[str, Array]:
        """Return what took long to compute: the singular vectors and the rules."""
        return {name: regression.vectors for name, regression in self.regressions.items()} | self.rules._asdict()

    def seeds(self, source_edges: SourceEdges) -> dict[str, Seeds]:
        """Return, by the name of its signals, what each use of a regression starts from for one source."""
        graph, count = self.graph, len(source_edges.tours)
        nodes, strengths = source_edges.node[:count], np.sqrt(source_edges.tours, dtype=np.float32)
        columns = graph.columns[nodes]
        seeds = {name: Seeds(regression, nodes, columns, strengths) for name, regression in self.regressions.items()}
        if "attributes" in seeds:
            keys = source_edges.kind.astype(np.int64) * graph.size + source_edges.node
            places = np.minimum(np.searchsorted(self._attribute_keys, keys), len(self._attribute_keys) - 1)
            is_shared = self._attribute_keys[places] == keys
            inputs = np.append(columns, len(graph.targets) + places[is_shared])
            values = np.append(strengths, np.ones(is_shared.sum(), np.float32))
            seeds["attributes"] = Seeds(
                self.regressions["attributes"], np.append(nodes, source_edges.node[is_shared]), inputs, values
            )
        if self.has_times:
            for name, half_life in _HALF_LIVES.items():
                seeds[name] = seeds["links"]._replace(values=strengths * _recency(source_edges.time, half_life))
        return seeds

    def for_source(self, source_edges: SourceEdges, *, repeat: bool) -> "SourceEvidence":
        """Compute the signals of one source. With `repeat`, the targets that it is linked to stay candidates."""
        return SourceEvidence(self, source_edges, self._by_target, self._tie_breaker, repeat=repeat)


class SourceEvidence:
    """The signals of one source. The cheap ones are computed for all targets, and the others when they are asked for.

    `ruled_out` holds the columns of the targets that cannot be recommended. `first_scores` scores all targets by
    the cheap signals. `shortlist` has the columns that it ranks highest, and `shortlist_signals` their signals.
    """

    def __init__(
        self, evidence: Evidence, source_edges: SourceEdges, by_target: Array, tie_breaker: Array, *, repeat: bool
    ) -> None:
        """Compute the signals of one source. `by_target` holds those that all sources share."""
        graph = evidence.graph
        self.source_edges, self._evidence, self._by_target = source_edges, evidence, by_target
        self._own_columns = graph.columns[source_edges.node]
        self._linked = self._own_columns[: len(source_edges.tours)]
        self._repeat = repeat
        itself = graph.columns[source_edges.source : source_edges.source + 1]
        self.ruled_out = itself[itself >= 0] if repeat else np.concatenate([self._linked, itself[itself >= 0]])

        self.seeds = evidence.seeds(source_edges)
        self._projections: list[tuple[LowRankRidge, Projection]] = [
            (seeds.regression, seeds.regression.project(seeds.inputs, seeds.values)) for seeds in self.seeds.values()
        ]
        self._by_rule = evidence.rules.follow(graph, source_edges) if len(evidence.rules.steps) else None
        cheap = [projection.walk_sums for _, projection in self._projections]
        if self._by_rule is not None:
            cheap += [self._by_rule[ALL_RULES], self._by_rule[SHORT_TOURS], self._by_rule[LONG_TOURS]]
        self.first_scores = tie_breaker.copy()
        self.has_no_evidence = True  # nothing but their popularity tells the targets apart
        for row in cheap:
            ruled_out_scores = row[self.ruled_out]
            row[self.ruled_out] = 0
            if (largest := row.max()) > 0:
                self.first_scores += row * (1 / largest)
                self.has_no_evidence = False
            row[self.ruled_out] = ruled_out_scores
        self.first_scores[self._linked] += 1
        self.first_scores[self.ruled_out] = -1
        self.shortlist = highest(self.first_scores, SHORTLIST)

        signals = self._raw_signals(self.shortlist)
        self.peaks = signals[: evidence.scaled_count].max(axis=1, initial=0)
        self._units = np.ones((len(signals), 1), np.float32)
        self._units[: len(self.peaks), 0] = np.divide(
            1, self.peaks, out=np.zeros_like(self.peaks), where=self.peaks > _NEGLIGIBLE
        )
        self.shortlist_signals = signals * self._units

    def signals(self, columns: Array | slice) -> Array:
        """Return the signals of the targets `columns`, with a row for each of `Evidence.names`. None is negative."""
        return np.asarray(self._raw_signals(columns) * self._units)

    def best_rule(self, column: int) -> int | None:
        """Return the number of the most confident rule that leads to a target, or None if no rule does."""
        if self._by_rule is None or not self._by_rule[ALL_RULES, column]:
            return None
        return int(self._by_rule[BEST_RULE, column])

    def _raw_signals(self, columns: Array | slice) -> Array:
        """Return the signals of the targets `columns`, before the first of them are divided by their maximum."""
        blocks = [regression.scores(projection, columns) for regression, projection in self._projections]
        if self._by_rule is not None:
            by_rule = self._by_rule[:, columns]
            blocks += [by_rule[SHORT_TOURS : LONG_TOURS + 1], by_rule[: len(_RULE_SIGNALS)]]
        blocks.append(self._by_target[:, columns])
        others = self._own_columns[len(self._linked) :]
        others = others[others >= 0]
        if len(others) or self._repeat:
            by_own_link = np.zeros((3, len(self.first_scores)), np.float32)
            by_own_link[0, others] = 1
            by_own_link[1, self._linked] = self.source_edges.tours
            by_own_link[2, self._linked] = _recency(self.source_edges.time, _HALF_LIVES["recent"])
            blocks.append(by_own_link[:, columns])
        else:
            blocks.append(np.zeros((3, blocks[-1].shape[1]), np.float32))
        return np.asarray(np.maximum(np.concatenate(blocks), 0))


def highest(scores: Array, count: int) -> Array:
    """Return the ascending positions of the `count` highest scores that are not negative. Of ties, the first count."""
    threshold = max(np.partition(scores, -count)[-count], 0) if len(scores) > count else 0
    positions = np.flatnonzero(scores >= threshold)
    if len(positions) > count:
        positions = np.sort(positions[np.argsort(-scores[positions], kind="stable")[:count]])
    return positions


def _target_signals(graph: GoalGraph) -> dict[str, Array]:
    """Return, by name, the signals of the targets that are the same for every source."""
    links, target_count = graph.links, len(graph.targets)
    degrees = np.bincount(graph.columns[links.far], minlength=target_count)
    signals = {
        "popularity": degrees,
        "new target": degrees == 0,
        "eligibility": _eligibility(graph, graph.targets, links.far)[graph.targets],
        "other edges": np.bincount(graph.others.near, minlength=graph.size)[graph.targets],
    }
    if not np.isnan(links.time).all():
        faded = _recency(links.time, _TREND_HALF_LIFE * len(links.time))
        signals["trend"] = np.bincount(graph.columns[links.far], faded, target_count)
    return signals


def _recency(times: Array, half_life: float) -> Array:
    """Return a weight for each time, which halves with every `half_life` later times. Unknown times are the oldest."""
    known = np.where(np.isnan(times), -np.inf, times)
    later = len(known) - np.searchsorted(np.sort(known), known, "right")
    return np.asarray(np.exp2(-np.minimum(later / half_life, 30)), np.float32)


def _shared_neighbours(graph: GoalGraph, nodes: Array) -> tuple[sparse.csr_array, Array]:
    """Return a matrix of the ascending `nodes` by each (kind, neighbour) that several of them have, goal aside.

    The second result holds each column's key, kind × number of nodes + neighbour, in ascending order.
    """
    rows = np.full(graph.size, -1)
    rows[nodes] = np.arange(len(nodes))
    edges = graph.others.only(rows[graph.others.near] >= 0)
    keys, columns, counts = np.unique(
        edges.kind.astype(np.int64) * graph.size + edges.far, return_inverse=True, return_counts=True
    )
    matrix = sparse.csr_array((np.sqrt(edges.weight), (rows[edges.near], columns)), shape=(len(nodes), len(keys)))
    return sparse.csr_array(matrix[:, counts > 1]), keys[counts > 1]


def _eligibility(graph: GoalGraph, nodes: Array, linked: Array) -> Array:
    """Estimate for every node the chance that it is among `linked`, from the kinds of its other edges alone.

    That is the geometric mean, over its kinds, of the linked share of those of `nodes` that have the kind. It tells
    countries from people where both have one label. The last entry, for an unknown node, is 1.
    """
    others, is_linked = graph.others, np.zeros(graph.size)
    is_linked[linked] = 1
    is_candidate = np.zeros(graph.size, bool)
    is_candidate[nodes] = True
    kind, node = np.divmod(
        np.unique((others.kind.astype(np.int64) * graph.size + others.near)[is_candidate[others.near]]), graph.size
    )
    overall = max(is_linked.sum(), 1) / len(nodes)
    shares = np.log((np.bincount(kind, is_linked[node]) + overall) / (np.bincount(kind) + 1))
    counts = np.bincount(node, minlength=graph.size)
    means = np.where(counts > 0, np.bincount(node, shares[kind], graph.size) / np.maximum(counts, 1), np.log(overall))
    return np.append(np.exp(means), 1.0)
