"""The engine that scores in the server plugin. Cypher around the call finds the sources, filters and names results."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from ...errors import HetFSError
from ...model.nodes import Hit, Node
from ...model.plan import Plan
from ...model.schema import Catalog
from ...store.connection import Refused, Row
from ...store.expressions import key_of
from ...store.reading.lookup import possible_keys
from ..base import Sums
from ..cypher import compiler
from ..cypher.engine import CypherEngine
from ..cypher.walks import Values
from .presence import is_missing_procedure

_JAVA_DIRECTIONS = {"out": "OUTGOING", "in": "INCOMING", "either": "BOTH"}
_JAVA_REFUSAL = "hetfs.Refusal: "  # Neo4j gives the class of a procedure's exception only as this prefix
_SUMS_QUERY = """MATCH (a) WHERE elementId(a) = $a MATCH (b) WHERE elementId(b) = $b
CALL hetfs.internal.sums(a, b, $plan) YIELD sums RETURN sums"""
_NODES_IN_ORDER = "COLLECT {{ UNWIND {ids} AS id MATCH (n) WHERE elementId(n) = id RETURN n }}"
_REASONS_QUERY = f"""WITH {_NODES_IN_ORDER.format(ids="keys($shares)")} AS sources,
  {_NODES_IN_ORDER.format(ids="$targets")} AS targets WHERE sources <> []
CALL hetfs.internal.reasons(sources, targets, $plan, $shares) YIELD why RETURN why"""


class PluginEngine(CypherEngine):
    """Runs plans in the server plugin.

    It falls back to plain Cypher for plans that the plugin does not support, and for all plans once the plugin is
    removed.
    """

    _plugin_is_gone = False

    def _rank(self, plan: Plan, by: str, wanted: Sequence[Any]) -> list[Hit]:
        """Rank from the sources whose element ids (`by="ids"`) or key values (`by="keys"`) are in `wanted`."""
        if _plugin_supports(plan):
            query, parameters = _ranking_query(self.catalog, plan, by)
            shares = dict(zip(wanted, plan.source_weights, strict=True)) if plan.source_weights else {}
            rows = self._call_plugin(query, parameters | {by: wanted, "shares": shares})
            if rows:
                return [Hit(*hit) for hit in rows[0]["hits"]]
        return super()._rank(plan, by, wanted)

    def sums(self, a: Node, b: Node, plan: Plan) -> list[Sums]:
        """Return each route's tour sums from a to b and, if the plan normalises, from a to a and from b to b."""
        if _plugin_supports(plan):
            rows = self._call_plugin(_SUMS_QUERY, {"a": a.id, "b": b.id, "plan": _encode_plan(plan)})
            if rows:
                return [tuple(row["sums"]) for row in rows]
        return super().sums(a, b, plan)

    def reasons(self, sources: Sequence[Node], hits: Sequence[Hit], plan: Plan) -> list[str] | None:
        """Return the `why` text of each hit from one call, or None if the plugin is gone or a node was deleted."""
        shares = dict(zip((source.id for source in sources), plan.shares(len(sources)), strict=True))
        parameters = {"shares": shares, "targets": [hit.id for hit in hits], "plan": _encode_plan(plan)}
        texts = [row["why"] for row in self._call_plugin(_REASONS_QUERY, parameters)]
        return texts if len(texts) == len(hits) else None

    def facts(self) -> str | None:
        """Return the plugin's digest of the schema and contributions, or None if it has none for this caller."""
        rows = self._call_plugin("CALL hetfs.internal.facts()", {})
        return rows[0]["facts"] if rows else None

    def _call_plugin(self, query: str, parameters: dict[str, Any]) -> list[Row]:
        """Run a query that calls the plugin. Return no rows if the server has lost the plugin, and stop trying it."""
        if self._plugin_is_gone:
            return []
        try:
            return self._db.read(query, **parameters)
        except Refused as error:
            refusal = str(error).partition(_JAVA_REFUSAL)[2]
            if refusal:
                raise HetFSError(refusal) from None
            if not is_missing_procedure(error):
                raise
        self._plugin_is_gone = True
        return []


def _plugin_supports(plan: Plan) -> bool:
    """Return whether the plugin can run a plan: it needs paths, and a measure that does not split as HeteSim does."""
    return bool(plan.routes) and not plan.options.rules.splits


@lru_cache(maxsize=64)
def _ranking_query(catalog: Catalog, plan: Plan, by: str) -> tuple[str, dict[str, Any]]:
    """Build the query that ranks through the plugin, and return it with its parameters.

    The caller adds the sources as the parameter that `by` names, "ids" or "keys", and their weights as `shares`. Keys
    that match several nodes give no hits.
    """
    values = Values()
    if by == "keys":
        find_sources = [
            compiler.by_keys(catalog, plan.start, [], values),
            "WITH collect(source) AS sources WHERE size(sources) = 1",
        ]
    else:
        find_sources = [compiler.by_ids([], values), "WITH collect(source) AS sources"]
    lines = [
        *find_sources,
        f"CALL hetfs.internal.rank(sources, {values('plan', _encode_plan(plan))}, $shares) YIELD node, score",
        f"WHERE {' AND '.join(compiler.filters(catalog, plan, values))}",
        f"WITH node, score LIMIT {values('k', plan.options.k)}",
        f"WITH node, score, {key_of('node', possible_keys(catalog, plan.ends))} AS key",
        compiler.hits(catalog, plan, values),
    ]
    return "\n".join(lines), values.parameters


def _encode_plan(plan: Plan) -> dict[str, Any]:
    """Encode a query's paths and options as the map that `Plan.fromPython` reads in Java.

    A step's constant factor, sqrt(decay × contribution), is part of its path's weight. Only a step with alternative
    relationship types carries its own factors, one per type.
    """
    options = plan.options
    routes = []
    for route in plan.routes:
        steps = [
            [hop.step.types, _JAVA_DIRECTIONS[hop.step.direction], hop.step.labels, hop.scales] for hop in route.hops
        ]
        routes.append([plan.factor(route), steps])
    uses_weights = options.rules.weighs
    exponents = {name: getattr(options, name) if uses_weights else 0 for name in ("content", "centrality", "structure")}
    return {
        "start": plan.start,
        "routes": routes,
        "norm": (options.norm or "none").upper(),
        "min_score": options.min_score,
        "weighted": uses_weights and options.weighted,
        **exponents,
    }
