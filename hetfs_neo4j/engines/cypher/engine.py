"""Runs the compiled queries."""

from collections.abc import Iterable, Sequence
from typing import Any

from ...model.nodes import Hit, Node
from ...model.plan import Plan, Route
from ...model.schema import Catalog
from ...store import lookup
from ...store.connection import Connection, Row
from ...store.meta import STAMP
from . import compiler
from .walks import Values


class Outdated(Exception):
    """The database changed after this engine's catalog was read."""


class CypherEngine:
    """With a `stamp`, every answer also checks that the catalog is current, in the same round trip."""

    def __init__(self, db: Connection, catalog: Catalog, stamp: Any = None) -> None:
        self._db = db
        self.catalog = catalog
        self._stamp = stamp

    def lookup(self, text: str, labels: Sequence[str]) -> list[Node]:
        return lookup.lookup(self._db, self.catalog, text, labels)

    def directory(self, labels: Sequence[str]) -> Iterable[Node]:
        return lookup.directory(self._db, self.catalog, labels)

    def properties(self, nodes: Sequence[Node]) -> list[dict[str, Any]]:
        return lookup.properties(self._db, nodes)

    def rank(self, sources: Sequence[Node], plan: Plan) -> list[Hit]:
        values = Values()
        return self._rank(plan, compiler.by_ids([node.id for node in sources], values), values)[1]

    def rank_by_key(self, key: str, plan: Plan) -> list[Hit]:
        if list(lookup.keys_near(self.catalog, [plan.start])) != [plan.start]:
            return []
        values = Values()
        found, hits = self._rank(plan, compiler.by_keys(self.catalog, plan.start, [key], values), values)
        return hits if found == 1 else []

    def _rank(self, plan: Plan, anchor: str, values: Values) -> tuple[int, list[Hit]]:
        lines = compiler.ranking(self.catalog, plan, anchor, values)
        row = self._ask(lines, "size(sources) AS found, hits", values)
        return row["found"], [Hit(*hit) for hit in row["hits"]]

    def sums(self, a: Node, b: Node, plan: Plan) -> list[tuple[float, float, float]]:
        values = Values()
        ends = [f"OPTIONAL MATCH ({x}) WHERE elementId({x}) = {values(x, n.id)}" for x, n in (("a", a), ("b", b))]
        return [tuple(sums) for sums in self._ask([*ends, *compiler.pair_sums(plan, values)], "sums", values)["sums"]]

    def reach(self, sources: Sequence[Node], route: Route) -> int:
        values = Values()
        anchor = compiler.by_ids([node.id for node in sources], values)
        for taken in range(len(route.path.steps)):
            if not self._db.read(compiler.gets_through(route, taken + 1, anchor), **values.parameters):
                return taken
        return len(route.path.steps)

    def named_by_keys(self, sources: Sequence[Node], label: str) -> bool:
        values = Values()
        anchor = compiler.by_keys(self.catalog, label, [node.key for node in sources], values)
        found = self._ask([anchor, "WITH collect(elementId(source)) AS ids"], "ids", values)["ids"]
        return set(found) == {node.id for node in sources}

    def _ask(self, lines: list[str], columns: str, values: Values) -> Row:
        query = "\n".join([*lines, f"RETURN {columns}, {STAMP} AS stamp"])
        row = self._db.read(query, **values.parameters)[0]
        if self._stamp is not None and row["stamp"] != self._stamp:
            raise Outdated
        return row
