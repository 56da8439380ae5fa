"""Runs the compiled queries."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from ...model.filters import Condition
from ...model.metapath import Step
from ...model.nodes import Hit, Node
from ...model.plan import Plan, Route, overflow
from ...model.schema import Catalog
from ...store.connection import Connection, Refused, Row, in_batches
from ...store.reading import lookup
from ...store.reading.properties import check_condition
from ...store.state.meta import stored_weights
from ..base import Sums, Weighed, added, net_scores
from . import compiler
from .walks import Values

if TYPE_CHECKING:
    from .own_sums import OwnSums

T = TypeVar("T")


class CypherEngine:
    def __init__(self, db: Connection, catalog: Catalog) -> None:
        self._db = db
        self.catalog = catalog
        self._accepted: set[Hashable] = set()  # the kinds of condition that `check_conditions` has let through

    def lookup(self, texts: Sequence[str], labels: Sequence[str]) -> Iterable[Node]:
        return lookup.lookup(self._db, self.catalog, texts, labels)

    def directory(self, labels: Sequence[str]) -> Iterable[Node]:
        return lookup.directory(self._db, self.catalog, labels)

    def properties(self, nodes: Sequence[Node]) -> list[dict[str, Any]]:
        return lookup.properties(self._db, nodes)

    def check_conditions(self, conditions: Sequence[Condition], labels: Sequence[str]) -> None:
        for condition in conditions:
            check_condition(self._db, condition, labels)
            self._accepted.add(_kind_of(condition, labels))

    def rank(self, sources: Sequence[Node], plan: Plan) -> list[Hit]:
        hits = self._rank(plan, "ids", [node.id for node in sources])
        self.check_conditions(self._unproven_conditions(plan) if hits else plan.options.where, plan.ends)
        return hits

    def _unproven_conditions(self, plan: Plan) -> list[Condition]:
        """Return the conditions that still need their types checked although the ranking has rows.

        Most need no check then, because only a node whose property fits can pass. The rest are checked once per engine.
        """
        return [
            condition
            for condition in plan.options.where
            if not condition.only_fitting_types_pass() and _kind_of(condition, plan.ends) not in self._accepted
        ]

    def rank_by_key(self, key: str, plan: Plan) -> list[Hit]:
        values = lookup.key_values(key)
        if (
            plan.source_weights
            or not values
            or not _sought_by(self.catalog, plan.start)
            or key in self.catalog.namesakes
        ):
            return []
        hits = self._rank(plan, "keys", values)
        if hits:
            self.check_conditions(self._unproven_conditions(plan), plan.ends)
        return hits

    def _rank(self, plan: Plan, by: str, wanted: Sequence[Any]) -> list[Hit]:
        """Empty if keys lead to more than one source."""
        return self._estimating_if_need_be(lambda: self._ranked(plan, by, wanted))

    def _estimating_if_need_be(self, ask: Callable[[], T]) -> T:
        """Once a query has stopped at a missing weight, all are compiled with estimates."""
        try:
            return ask()
        except Refused as error:
            if not error.code.endswith("ArithmeticError"):
                raise
        if not self.catalog.estimating:
            self.catalog = replace(self.catalog, estimating=True)
            vars(self).pop("_own_sums", None)
        return ask()

    def _ranked(self, plan: Plan, by: str, wanted: Sequence[Any]) -> list[Hit]:
        query, parameters = _ranking(self.catalog, plan, by)
        weights = dict(zip(wanted, plan.source_weights, strict=True)) if plan.source_weights else None
        rows = self._read(query, parameters | {by: wanted, "source_weights": weights})
        if not _normalised_here(plan):
            return [Hit(*hit) for hit in rows[0]["hits"]] if by == "ids" or rows[0]["found"] == 1 else []
        sources = {row["source"] for row in rows}
        if not sources or (by == "keys" and len(sources) > 1):
            return []
        return self._normalised(plan, rows, weights or dict.fromkeys(sources, 1 / len(sources)))

    def _normalised(self, plan: Plan, rows: list[Row], shares: dict[str, float]) -> list[Hit]:
        """Divide the tour sums by their norms, and let the server order the best by its own rule for ties."""
        bookmark, nodes, parts = self._db.bookmark, [], []
        with np.errstate(all="ignore"), stored_weights():
            for at, route in enumerate(plan.routes):
                own = [row for row in rows if row["route"] == at]
                starts = [row["source"] for row in own]
                ends = [node for row in own for node in row["nodes"]]
                outward, inward = route.halves()
                # A mirrored path has one half, and the sources are then fetched along with the rest.
                far = self._own_sums.of(ends + starts * (outward == inward), inward, plan, bookmark)[: len(ends)]
                near = np.repeat(self._own_sums.of(starts, outward, plan, bookmark), [len(row["nodes"]) for row in own])
                norm = (near + far) / 2 if plan.options.norm == "mean" else np.sqrt(near) * np.sqrt(far)
                sums = np.concatenate([row["sums"] for row in own])
                share = np.repeat([shares[start] for start in starts], [len(row["nodes"]) for row in own])
                parts.append(np.where(norm == 0, 0, plan.factor(route) * share * sums / norm))
                nodes += ends
        places, distinct = (np.arange(len(nodes)), nodes) if len(rows) == 1 else pd.factorize(np.array(nodes, object))
        signed = np.concatenate(parts)
        liked, disliked = np.zeros((2, len(distinct)))
        np.add.at(liked, places, np.maximum(signed, 0))
        np.add.at(disliked, places, np.maximum(-signed, 0))
        scores = net_scores(liked, disliked)
        if not np.isfinite(scores).all():
            raise overflow()
        bar = np.sort(scores)[-plan.options.k :][:1].sum() * (1 - 1e-10)  # all that may tie with the last place
        kept = np.flatnonzero((scores > 0) & (scores >= max(bar, plan.options.min_score))).tolist()
        values = Values()
        lines = [
            f"UNWIND range(0, size({values('ids', [distinct[at] for at in kept])}) - 1) AS i",
            "MATCH (node) WHERE elementId(node) = $ids[i]",
            f"WITH node, {values('scores', scores[kept].tolist())}[i] AS score",
            *compiler.best(self.catalog, plan, values),
        ]
        return [Hit(*hit) for hit in self._read("\n".join(lines), values.parameters)[0]["hits"]]

    @cached_property
    def _own_sums(self) -> "OwnSums":
        from .own_sums import OwnSums  # with SciPy, which a plain query does not need

        return OwnSums(self._db, self.catalog)

    def score(self, a: Node, b: Node, plan: Plan) -> float:
        return added(plan, b, self.sums(a, b, plan))

    def sums(self, a: Node, b: Node, plan: Plan) -> list[Sums]:
        return self._estimating_if_need_be(lambda: self._sums(a, b, plan))

    def _sums(self, a: Node, b: Node, plan: Plan) -> list[Sums]:
        values = Values()
        ends = [f"OPTIONAL MATCH ({x}) WHERE elementId({x}) = {values(x, n.id)}" for x, n in (("a", a), ("b", b))]
        return [
            tuple(sums)
            for sums in self._ask([*ends, *compiler.pair_sums(self.catalog, plan, values)], "sums", values)["sums"]
        ]

    def reach(self, sources: Sequence[Node], route: Route) -> int:
        values = Values()
        anchor = compiler.by_ids([node.id for node in sources], values)
        for taken in range(len(route.path.steps)):
            if not self._db.read(compiler.gets_through(self.catalog, route, taken + 1, anchor), **values.parameters):
                return taken
        return len(route.path.steps)

    def named_by_keys(self, sources: Sequence[Node], label: str) -> bool:
        values = Values()
        anchor = compiler.by_keys(self.catalog, label, [node.key for node in sources], values)
        found = self._ask([anchor, "WITH collect(elementId(source)) AS ids"], "ids", values)["ids"]
        return set(found) == {node.id for node in sources}

    def expand(self, ids: Sequence[Any], step: Step, within: Sequence[Any] | None) -> list[tuple[Any, Any, float]]:
        query = compiler.edges(self.catalog, step, within=within is not None)
        found: list[tuple[Any, Any, float]] = []

        def fetch(start: int, stop: int) -> None:
            found.extend(zip(*self._read(query, {"ids": ids[start:stop], "within": within})[0].values(), strict=True))

        in_batches(len(ids), fetch)
        return found

    def weighed(self, ids: Sequence[Any], types: Sequence[str]) -> list[Weighed]:
        return [Weighed(*found) for found in lookup.weighed(self._db, self.catalog, ids, types)]

    def facts(self) -> str | None:
        return None

    def _ask(self, lines: list[str], columns: str, values: Values) -> Row:
        return self._read("\n".join([*lines, f"RETURN {columns}"]), values.parameters)[0]

    def _read(self, query: str, parameters: dict[str, Any]) -> list[Row]:
        with stored_weights():
            return self._db.read(query, **parameters)


_sought_by = lru_cache(maxsize=64)(lookup.sought_by)


def _kind_of(condition: Condition, labels: Sequence[str]) -> Hashable:
    """Return a key that is equal for conditions on which the check of types gives the same verdict."""
    return tuple(labels), condition.property, condition.operator, condition.fitting_types


def _normalised_here(plan: Plan) -> bool:
    return bool(plan.options.norm and plan.routes)


@lru_cache(maxsize=64)
def _ranking(catalog: Catalog, plan: Plan, by: str) -> tuple[str, dict[str, Any]]:
    """The query and its parameters, but for the sources' `ids` or `keys`."""
    values = Values()
    anchor = compiler.by_keys(catalog, plan.start, [], values) if by == "keys" else compiler.by_ids([], values)
    if _normalised_here(plan):
        lines = compiler.tour_sums(catalog, plan, anchor, values)
    else:
        source_weight = "$source_weights[elementId(source)]" if plan.source_weights else None
        lines = [*compiler.ranking(catalog, plan, anchor, values, source_weight), "RETURN size(sources) AS found, hits"]
    return "\n".join(lines), values.parameters
