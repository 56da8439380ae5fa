"""Cypher for weighted walks.

Each hop is a MATCH of its own, because one pattern never uses a relationship twice and would lose tours.
The sums are folded after every hop, so the work grows with the edges touched, not with the tours.
"""

from collections.abc import Sequence
from typing import Any

from ...model.metapath import Step
from ...model.plan import Hop, Plan
from ...store.expressions import any_of
from ...store.format import CENTRALITY, CONTENT, DEGREE, MUTUAL, WEIGHT
from ...store.quoting import literal, quote


class Values:
    """A query's values: parameters, or, in a query that has to stand alone, literals."""

    def __init__(self, *, inline: bool = False) -> None:
        self._inline = inline
        self.parameters: dict[str, Any] = {}

    def __call__(self, name: str, value: Any) -> str:
        if self._inline:
            return literal(value)
        self.parameters[name] = value
        return f"${name}"


def indented(lines: Sequence[str]) -> list[str]:
    return ["  " + line for line in lines]


def call(variables: str, *branches: Sequence[str]) -> list[str]:
    """A subquery that gives the rows of all its branches."""
    body = [line for at, branch in enumerate(branches) for line in (["UNION ALL"] * (at > 0) + list(branch))]
    return [f"CALL ({variables}) {{", *indented(body), "}"]


def pattern(near: str, step: Step, far: str) -> str:
    left, right = {"out": ("-", "->"), "in": ("<-", "-"), "either": ("-", "-")}[step.direction]
    return f"({near}){left}[r:{quote(step.type)}]{right}({far}:{any_of(step.labels)})"


class Walker:
    def __init__(self, plan: Plan, values: Values) -> None:
        self._options = plan.options
        self._values = values

    def walk(self, start: str, hops: Sequence[Hop], prefix: str) -> tuple[list[str], str, str]:
        """Clauses that walk from a node; the variables that then hold each node reached, and its sum."""
        lines: list[str] = []
        node, total = start, ""
        for at, hop in enumerate(hops, 1):
            near, node = node, f"{prefix}{at}"
            gates = [hop.step.type] * (hop.inner == "far")
            gates += [after.step.type for after in hops[at : at + 1] if after.inner == "near"]
            factors = [f"sum({total + ' * ' if total else ''}{self.edge_weight(hop.step)})"]
            total = f"{prefix}_sum"
            factors += [gate for kind in gates if (gate := self.gate(node, kind))]
            lines.append(f"MATCH {pattern(near, hop.step, node)}")
            lines.append(f"WITH {node}, {factors[0]}")
            lines += [f"  * {factor}" for factor in factors[1:]]
            lines[-1] += f" AS {total}"
        return lines, node, total or "1.0"

    def own_sum(self, start: str, hops: Sequence[Hop], name: str) -> list[str]:
        """A subquery for T(start, start) on a mirrored path, given the first half of its hops."""
        lines, _, total = self.walk(start, hops, "m")
        return call(start, [*lines, f"RETURN sum({total} * {total}) AS {name}"])

    @staticmethod
    def edge_weight(step: Step) -> str:
        weight = f"coalesce(r.{WEIGHT}, 1.0)"
        return f"{weight} * CASE WHEN r.{MUTUAL} THEN 0.5 ELSE 1.0 END" if step.direction == "either" else weight

    def gate(self, node: str, kind: str) -> str:
        """g of a node for a relation; empty where the exponents leave nothing of it."""
        content = self._power(f"coalesce({node}.{CONTENT}, 1.0)", "content")
        centrality = self._power(f"coalesce({node}.{CENTRALITY}, 1.0)", "centrality")
        degree = self._power(f"coalesce({node}.{quote(DEGREE + kind)}, 1)", "structure")
        above = " * ".join(filter(None, [content, centrality]))
        return f"{above or '1.0'} / {degree}" if degree else above

    def _power(self, base: str, option: str) -> str:
        exponent = getattr(self._options, option)
        return "" if exponent == 0 else base if exponent == 1 else f"{base} ^ {self._values(option, exponent)}"
