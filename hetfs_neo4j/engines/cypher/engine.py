"""The `Engine` that sends the queries of `compiler` to the live database."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from ...model.arrays import Floats
from ...model.filters import Condition
from ...model.metapath import Step
from ...model.nodes import Hit, Node
from ...model.plan import Plan, Route, overflow_error
from ...model.schema import Catalog
from ...store.connection import Connection, Refused, Row, in_batches
from ...store.reading import lookup
from ...store.reading.properties import check_condition
from ...store.state.meta import explaining_damaged_weights
from ..base import NodeWeights, Sums, net_scores, score_from_sums
from . import compiler
from .walks import Values

if TYPE_CHECKING:
    from .self_sums import LiveSelfSums

T = TypeVar("T")


class CypherEngine:
    """The `LiveEngine` that runs plans in plain Cypher. A node's id is its element id."""

    def __init__(self, db: Connection, catalog: Catalog) -> None:
        self._db = db
        self.catalog = catalog
        self._accepted: set[Hashable] = set()  # the kinds of condition that `check_conditions` has let through

    def lookup(self, texts: Sequence[str], labels: Sequence[str]) -> Iterable[Node]:
        """Return the nodes with any of the labels whose key, name or element id is among the texts."""
        return lookup.lookup(self._db, self.catalog, texts, labels)

    def directory(self, labels: Sequence[str]) -> Iterable[Node]:
        """Return every node that has any of the labels; with no labels given, every node that has none."""
        return lookup.nodes_with_labels(self._db, self.catalog, labels)

    def properties(self, nodes: Sequence[Node]) -> list[dict[str, Any]]:
        """Read each node's properties from the database, without the package's own."""
        return lookup.properties(self._db, nodes)

    def check_conditions(self, conditions: Sequence[Condition], labels: Sequence[str]) -> None:
        """Raise `ConditionError` for a `where` condition whose property or type does not fit the labels."""
        for condition in conditions:
            check_condition(self._db, condition, labels)
            self._accepted.add(_kind_of(condition, labels))

    def rank(self, sources: Sequence[Node], plan: Plan) -> list[Hit]:
        """Return the plan's k best nodes for the sources taken together, best first."""
        hits = self._rank(plan, "ids", [node.id for node in sources])
        self.check_conditions(self._unproven_conditions(plan) if hits else plan.options.where, plan.ends)
        return hits

    def _unproven_conditions(self, plan: Plan) -> list[Condition]:
        """Return the `where` conditions that must still be type-checked, although the ranking found nodes.

        For most conditions, a found node proves that the property exists with a suitable type, since no other node can
        pass. Conditions of a kind that this engine has already checked are left out too.
        """
        return [
            condition
            for condition in plan.options.where
            if not condition.only_fitting_types_pass() and _kind_of(condition, plan.ends) not in self._accepted
        ]

    def rank_by_key(self, key: str, plan: Plan) -> list[Hit]:
        """Return the plan's k best nodes for the source that has this key, without a separate lookup.

        Returns [] if the key may be ambiguous or cannot be sought in one property, or if the plan weights its sources.
        """
        values = lookup.key_values(key)
        is_unique = _sought_by(self.catalog, plan.start) and key not in self.catalog.namesakes
        if not values or not is_unique or plan.source_weights:
            return []
        hits = self._rank(plan, "keys", values)
        if hits:
            self.check_conditions(self._unproven_conditions(plan), plan.ends)
        return hits

    def _rank(self, plan: Plan, by: str, wanted: Sequence[Any]) -> list[Hit]:
        """Rank from the sources whose element ids (`by` is "ids") or key values (`by` is "keys") are in `wanted`.

        The result is empty if the key values match more than one node.
        """
        return self._retry_with_estimates(lambda: self._run_ranking(plan, by, wanted))

    def _retry_with_estimates(self, run_query: Callable[[], T]) -> T:
        """Run a query. If it stops at a node with no stored weight, run it again with estimated weights.

        From then on, this engine compiles all its queries with estimates. See `walks._or_fail`.
        """
        try:
            return run_query()
        except Refused as error:
            if not error.code.endswith("ArithmeticError"):
                raise
        if not self.catalog.estimating:
            self.catalog = replace(self.catalog, estimating=True)
            vars(self).pop("_self_sums", None)
        return run_query()

    def _run_ranking(self, plan: Plan, by: str, wanted: Sequence[Any]) -> list[Hit]:
        """Send the ranking query, with no retry, and finish the ranking on the client if the plan normalises.

        `wanted` holds the sources' element ids if `by` is "ids", or their key values if it is "keys".
        """
        query, parameters = _ranking_query(self.catalog, plan, by)
        weights = dict(zip(wanted, plan.source_weights, strict=True)) if plan.source_weights else None
        rows = self._read(query, parameters | {by: wanted, "source_weights": weights})
        if not _normalises_on_client(plan):
            return [Hit(*hit) for hit in rows[0]["hits"]] if by == "ids" or rows[0]["found"] == 1 else []
        sources = {row["source"] for row in rows}
        if not sources or (by == "keys" and len(sources) > 1):
            return []
        return self._rank_normalised(plan, rows, weights or dict.fromkeys(sources, 1 / len(sources)))

    def _rank_normalised(self, plan: Plan, rows: list[Row], shares: dict[str, float]) -> list[Hit]:
        """Compute normalised scores from the server's raw tour sums, and return the plan's k best nodes.

        `rows` come from the query of `compiler.tour_sums`, and hold the nodes reached and their tour sums by source and
        path. `shares` maps each source's element id to its weight in the ranking.
        """
        bookmark = self._db.bookmark
        nodes: list[str] = []
        parts = []
        with np.errstate(all="ignore"), explaining_damaged_weights():
            for number, route in enumerate(plan.routes):
                route_rows = [row for row in rows if row["route"] == number]
                starts = [row["source"] for row in route_rows]
                lengths = [len(row["nodes"]) for row in route_rows]
                ends = [node for row in route_rows for node in row["nodes"]]
                outward, inward = route.halves()
                # The two halves of a mirrored path are the same, so one fetch also fills the cache for the sources.
                fetched = ends + starts if outward == inward else ends
                far = self._self_sums.get(fetched, inward, plan, bookmark)[: len(ends)]
                near = np.repeat(self._self_sums.get(starts, outward, plan, bookmark), lengths)
                norm = (near + far) / 2 if plan.options.norm == "mean" else np.sqrt(near) * np.sqrt(far)
                sums = np.concatenate([row["sums"] for row in route_rows])
                share = np.repeat([shares[start] for start in starts], lengths)
                parts.append(np.where(norm == 0, 0, plan.factor(route) * share * sums / norm))
                nodes += ends
        if len(rows) == 1:  # no node can occur twice
            places, distinct = np.arange(len(nodes)), nodes
        else:
            places, distinct = pd.factorize(np.array(nodes, object))
        signed = np.concatenate(parts)
        liked, disliked = np.zeros((2, len(distinct)))
        np.add.at(liked, places, np.maximum(signed, 0))
        np.add.at(disliked, places, np.maximum(-signed, 0))
        return self._best_of(plan, distinct, net_scores(liked, disliked))

    def _best_of(self, plan: Plan, ids: Sequence[str], scores: Floats) -> list[Hit]:
        """Return the plan's k best nodes, given their element `ids` and the `scores` computed in Python.

        One more query breaks ties, and fetches the nodes' keys and names.
        """
        if not np.isfinite(scores).all():
            raise overflow_error()
        kth_score = np.sort(scores)[-plan.options.k :][0] if len(scores) else 0.0
        threshold = max(kth_score * (1 - 1e-10), plan.options.min_score)  # low enough for all that may tie with it
        candidates = np.flatnonzero((scores > 0) & (scores >= threshold)).tolist()
        values = Values()
        lines = [
            f"UNWIND range(0, size({values('ids', [ids[at] for at in candidates])}) - 1) AS i",
            "MATCH (node) WHERE elementId(node) = $ids[i]",
            f"WITH node, {values('scores', scores[candidates].tolist())}[i] AS score",
            *compiler.best(self.catalog, plan, values),
        ]
        return [Hit(*hit) for hit in self._read("\n".join(lines), values.parameters)[0]["hits"]]

    @cached_property
    def _self_sums(self) -> "LiveSelfSums":
        """The cache of each node's tour sum with itself, which normalising divides by."""
        from .self_sums import LiveSelfSums  # it imports SciPy, which other queries do not need

        return LiveSelfSums(self._db, self.catalog)

    def score(self, a: Node, b: Node, plan: Plan) -> float:
        """Return the score from a to b under the plan."""
        return score_from_sums(plan, b, self.sums(a, b, plan))

    def sums(self, a: Node, b: Node, plan: Plan) -> list[Sums]:
        """Return, for each of the plan's paths, the unscaled tour sums from a to b, from a to a, and from b to b."""
        return self._retry_with_estimates(lambda: self._read_sums(a, b, plan))

    def _read_sums(self, a: Node, b: Node, plan: Plan) -> list[Sums]:
        """Query each path's tour sums from a to b, a to a and b to b, with no retry if a weight is missing."""
        values = Values()
        ends = [f"OPTIONAL MATCH ({x}) WHERE elementId({x}) = {values(x, n.id)}" for x, n in (("a", a), ("b", b))]
        return [
            tuple(sums)
            for sums in self._read_one_row([*ends, *compiler.pair_sums(self.catalog, plan, values)], "sums", values)[
                "sums"
            ]
        ]

    def reach(self, sources: Sequence[Node], route: Route) -> int:
        """Return how many of a path's steps some walk from the sources can take."""
        values = Values()
        anchor = compiler.by_ids([node.id for node in sources], values)
        for taken in range(len(route.path.steps)):
            if not self._db.read(compiler.walk_exists(self.catalog, route, taken + 1, anchor), **values.parameters):
                return taken
        return len(route.path.steps)

    def named_by_keys(self, sources: Sequence[Node], label: str) -> bool:
        """Return whether looking up the sources' keys under `label` finds all the sources and no other node."""
        values = Values()
        anchor = compiler.by_keys(self.catalog, label, [node.key for node in sources], values)
        matched_ids = self._read_one_row([anchor, "WITH collect(elementId(source)) AS ids"], "ids", values)["ids"]
        return set(matched_ids) == {node.id for node in sources}

    def expand(self, ids: Sequence[Any], step: Step, within: Sequence[Any] | None) -> list[tuple[Any, Any, float]]:
        """Return (start id, end id, weight) for each edge that a step can take from the nodes with these ids.

        If `within` is given, only edges that end at one of those ids are returned.
        """
        query = compiler.edges(self.catalog, step, within=within is not None)
        edges: list[tuple[Any, Any, float]] = []

        def fetch(start: int, stop: int) -> None:
            """Read the edges that leave the nodes `ids[start:stop]`, and append them to `edges`."""
            edges.extend(zip(*self._read(query, {"ids": ids[start:stop], "within": within})[0].values(), strict=True))

        in_batches(len(ids), fetch)
        return edges

    def weighed(self, ids: Sequence[Any], types: Sequence[str]) -> list[NodeWeights]:
        """Read the content, centrality and degrees of the nodes with these element ids, in that order.

        Degrees are read for the relationship types in `types`.
        """
        return [NodeWeights(*fields) for fields in lookup.read_node_weights(self._db, self.catalog, ids, types)]

    def facts(self) -> str | None:
        """Return None, meaning that this engine offers no fingerprint of the database's state.

        One would show whether the cached `catalog` is still current, but plain Cypher cannot compute it cheaply.
        """
        return None

    def _read_one_row(self, lines: list[str], columns: str, values: Values) -> Row:
        """Run some clauses followed by `RETURN columns`, and return the first row."""
        return self._read("\n".join([*lines, f"RETURN {columns}"]), values.parameters)[0]

    def _read(self, query: str, parameters: dict[str, Any]) -> list[Row]:
        """Run a read query, reporting a stored weight of the wrong type as a `HetFSError` that names the fix."""
        with explaining_damaged_weights():
            return self._db.read(query, **parameters)


_sought_by = lru_cache(maxsize=64)(lookup.single_key_property)


def _kind_of(condition: Condition, labels: Sequence[str]) -> Hashable:
    """Return a cache key that two `where` conditions share if checking their types has the same outcome."""
    return tuple(labels), condition.property, condition.operator, condition.fitting_types


def _normalises_on_client(plan: Plan) -> bool:
    """Return whether the plan normalises scores along paths, which Python does from raw tour sums."""
    return bool(plan.options.norm and plan.routes)


@lru_cache(maxsize=64)
def _ranking_query(catalog: Catalog, plan: Plan, by: str) -> tuple[str, dict[str, Any]]:
    """Compile a plan's ranking query. Returns its text and its parameters, except those that name the sources.

    The caller adds `ids` or `keys`, whichever `by` says, and `source_weights`.
    """
    values = Values()
    anchor = compiler.by_keys(catalog, plan.start, [], values) if by == "keys" else compiler.by_ids([], values)
    if _normalises_on_client(plan):
        lines = compiler.tour_sums(catalog, plan, anchor, values)
    else:
        source_weight = "$source_weights[elementId(source)]" if plan.source_weights else None
        lines = [*compiler.ranking(catalog, plan, anchor, values, source_weight), "RETURN size(sources) AS found, hits"]
    return "\n".join(lines), values.parameters
