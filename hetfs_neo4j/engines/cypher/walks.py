"""Cypher clauses for weighted walks.

Each hop is a MATCH of its own, because one pattern never uses a relationship twice and would lose tours. The sums are
added up per node after every hop, so the work grows with the edges touched and not with the tours.
"""

from collections.abc import Sequence
from typing import Any

from ...model.metapath import ARROWS, Step
from ...model.plan import Hop, Plan
from ...model.schema import Catalog
from ...store.expressions import any_of
from ...store.format import CENTRALITY, CONTENT, DEGREE, MUTUAL, WEIGHT, WRITTEN
from ...store.quoting import literal, quote
from ...store.reading.estimates import centrality_of, degree_of


class Values:
    """Collects a query's values as parameters; or, if `inline`, writes them as literals for a standalone query."""

    def __init__(self, *, inline: bool = False) -> None:
        """Start collecting a query's parameters. With `inline`, write values as Cypher literals instead."""
        self.inline = inline
        self.parameters: dict[str, Any] = {}

    def __call__(self, name: str, value: Any) -> str:
        """Return the Cypher text for a value: `$name`, recording the parameter, or else a literal."""
        if self.inline:
            return literal(value)
        self.parameters[name] = value
        return f"${name}"


def call(variables: str, *branches: Sequence[str]) -> list[str]:
    """Return the lines of a CALL subquery that imports some variables and gives the UNION ALL of its branches."""
    body: list[str] = []
    for number, branch in enumerate(branches):
        if number > 0:
            body.append("UNION ALL")
        body += branch
    return [f"CALL ({variables}) {{", *("  " + line for line in body), "}"]


def relationship(catalog: Catalog, types: Sequence[str], name: str = "r") -> str:
    """Return the bracketed part of a pattern, such as `[r:A|B]`, for some relationship types.

    It skips the relationships that HetFS itself wrote to the database as results.
    """
    unwritten = f" WHERE {name}.{WRITTEN} IS NULL" if catalog.written.intersection(types) else ""
    return f"[{name}:{any_of(types)}{unwritten}]"


def pattern(catalog: Catalog, near: str, step: Step, far: str, name: str = "r") -> str:
    """Return the pattern of one step from the variable `near` to the variable `far`. `name` names the relationship."""
    link = ARROWS[step.direction].format(relationship(catalog, step.types, name))
    return f"({near}){link}({far}:{any_of(step.labels)})"


def edge_weight(step: Step) -> str:
    """Return a Cypher expression for the weight that the relationship `r` adds to a step, 1 by default.

    A step with no arrow takes half from each direction of a pair that is stored both ways.
    """
    weight = f"coalesce(r.{WEIGHT}, 1.0)"
    return f"{weight} * CASE WHEN r.{MUTUAL} THEN 0.5 ELSE 1.0 END" if step.direction == "either" else weight


def alpha(catalog: Catalog, node: str, values: Values) -> str:
    """Return a Cypher expression for the centrality of the node in the variable `node`.

    If none is stored, the expression estimates it when `catalog.estimating` is true, and otherwise fails the query.
    """
    return centrality_of(catalog, node) if catalog.estimating else _or_fail(f"{node}.{CENTRALITY}", values)


def beta(catalog: Catalog, node: str, relationship_type: str, values: Values, *, arrived: bool) -> str:
    """Return a Cypher expression for the degree, in a relationship type, of the node in the variable `node`.

    If none is stored, it is estimated under `catalog.estimating`, and otherwise the query fails. `arrived` says that
    the walk has just reached the node by that type. If not, the node may have no such edge, and its degree is then 1.
    """
    if catalog.estimating:
        return degree_of(catalog, node, relationship_type)
    unlinked = "" if arrived else f", CASE COUNT {{ ({node})-[:{quote(relationship_type)}]-() }} WHEN 0 THEN 1 END"
    return _or_fail(f"{node}.{quote(DEGREE + relationship_type)}{unlinked}", values)


def _or_fail(weight: str, values: Values) -> str:
    """Return an expression for a stored weight that fails the query, by dividing by zero, if the weight is missing.

    Estimates take long to plan. So a query is first sent without them, and again with them if it fails in this way.
    """
    return f"coalesce({weight}, 1 / {values('stop', 0)})"


class Walker:
    """Writes the clauses of weighted walks for one plan.

    In its methods, `near` and `node` are the variables of the nodes that a hop leaves and reaches. `total` is the
    variable with the sum at `near`, or empty on the first hop, and `name` is the variable for the sum at `node`.
    """

    def __init__(self, catalog: Catalog, plan: Plan, values: Values) -> None:
        """Set up the writing of Cypher walks with a plan's options. `values` collects their parameters."""
        self._catalog = catalog
        self._options = plan.options
        self._values = values

    def walk(self, start: str, hops: Sequence[Hop], prefix: str) -> tuple[list[str], str, str]:
        """Return (clauses, node, total) for a walk along some hops from the Cypher variable `start`.

        `node` is the variable that holds each node reached, and `total` the expression for the sum over the walks to
        it. New variables begin with `prefix`.
        """
        lines: list[str] = []
        node, total, name = start, "", f"{prefix}_sum"
        for at, hop in enumerate(hops, 1):
            near, node = node, f"{prefix}{at}"
            # The next hop's node factor is taken here, once per node, unless it depends on the alternative followed.
            next_gates = [after.step.type for after in hops[at : at + 1] if after.inner == "near" and not after.scales]
            if hop.scales:
                lines += self._hop_with_alternatives(near, total, hop, node, name, next_gates)
            else:
                lines += self._single_type_hop(near, total, hop, node, name, next_gates)
            total = name
        return lines, node, total or "1.0"

    def _single_type_hop(
        self, near: str, total: str, hop: Hop, node: str, name: str, next_gates: list[str]
    ) -> list[str]:
        """Return the clauses that take a hop of one relationship type from the variable `near` to `node`.

        `total` holds the sum so far ("" on the first hop), and `name` gets the sum at `node`. For each relationship
        type in `next_gates`, that sum is also multiplied by the node's factor, which the next hop needs.
        """
        lines = []
        if hop.split == "near":
            lines.append(f"WITH {near}, {total or '1.0'} AS {name}, {self._count_neighbours(near, hop.step)} AS ways")
        lines.append(f"MATCH {pattern(self._catalog, near, hop.step, node)}")
        if hop.weighted:
            part = f"{total} * {edge_weight(hop.step)}" if total else edge_weight(hop.step)
        else:  # an edge counts once, however many relationships it has
            share = f"{name} / ways" if hop.split == "near" else total or "1.0"
            lines.append(f"WITH DISTINCT {near}, {node}, {share} AS {name}")
            part = name
        gates = [hop.step.type, *next_gates] if hop.inner == "far" else next_gates
        lines += self._sum_per_node(node, part, name, gates, hop.step.type)
        if hop.split == "far":
            lines.append(
                f"WITH {node}, {name} / {self._count_neighbours(node, hop.step.back_to(hop.origin))} AS {name}"
            )
        return lines

    def _hop_with_alternatives(
        self, near: str, total: str, hop: Hop, node: str, name: str, next_gates: list[str]
    ) -> list[str]:
        """Return the clauses that take a hop of several types from `near` to `node`, with a branch per type.

        `total` holds the sum so far ("" on the first hop), and `name` gets the sum at `node`. For each relationship
        type in `next_gates`, that sum is also multiplied by the node's factor, which the next hop needs.
        """
        branches = []
        for part, scale in hop.parts:
            relationship_type = part.step.type
            factor = self._values(f"scale{list(self._catalog.relations).index(relationship_type)}", scale)
            gate = self.gate(near, relationship_type) if hop.inner == "near" else ""
            carried = " * ".join(filter(None, [factor, total, gate]))
            walked = self._single_type_hop(near, "carried", part, node, "arrived", [])
            branches.append([f"WITH {carried} AS carried", *walked, f"RETURN {node}, arrived"])
        return [
            *call(f"{near}, {total}" if total else near, *branches),
            *self._sum_per_node(node, "arrived", name, next_gates, None),
        ]

    def _sum_per_node(self, node: str, part: str, name: str, gates: list[str], arrived_by: str | None) -> list[str]:
        """Return the clauses that add up the expression `part` for each `node`, into the variable `name`.

        The sum is multiplied by the node's factor (content × centrality / degree) for each relationship type in
        `gates`. `arrived_by` is the type that the walk has just followed, in which the node surely has a degree, or
        None if it may have followed several.
        """
        factors = [
            f"  * {gate}"
            for relationship_type in gates
            if (gate := self.gate(node, relationship_type, arrived=relationship_type == arrived_by))
        ]
        lines = [f"WITH {node}, sum({part})", *factors]
        if factors and (self._catalog.estimating or set(gates) != {arrived_by}):  # a subquery cannot stand beside a sum
            lines[0] += f" AS {name} WITH {node}, {name}"
        return [*lines[:-1], f"{lines[-1]} AS {name}"]

    def _count_neighbours(self, node: str, step: Step) -> str:
        """Return an expression for the number of distinct nodes that a step reaches from a node."""
        return f"COUNT {{ MATCH {pattern(self._catalog, node, step, 'fits', 'way')} RETURN DISTINCT fits }}"

    def self_sum(self, start: str, hops: Sequence[Hop], name: str) -> list[str]:
        """Return a subquery that sums the tours from the node `start` back to itself, into the variable `name`.

        `hops` lead from that node to the middle of the path.
        """
        lines, _, total = self.walk(start, hops, "m")
        return call(start, [*lines, f"RETURN sum({total} * {total}) AS {name}"])

    def gate(self, node: str, relationship_type: str, *, arrived: bool = False) -> str:
        """Return a Cypher expression for a node's factor: content × centrality / degree in a relationship type.

        Each has the plan's exponent, and the result is "" if all three are 0. `arrived` says that the walk has just
        reached the node by that type, so that it surely has a degree in it.
        """
        content = self._power(f"coalesce({node}.{CONTENT}, 1.0)", "content")
        centrality = self._power(alpha(self._catalog, node, self._values), "centrality")
        degree = self._power(beta(self._catalog, node, relationship_type, self._values, arrived=arrived), "structure")
        numerator = " * ".join(filter(None, [content, centrality]))
        return f"{numerator or '1.0'} / {degree}" if degree else numerator

    def _power(self, base: str, option: str) -> str:
        """Return Cypher for `base` to the power of a query option, or "" if that is 0 and the factor drops out."""
        exponent = getattr(self._options, option)
        return "" if exponent == 0 else base if exponent == 1 else f"{base} ^ {self._values(option, exponent)}"
