"""Translating plans into whole Cypher queries. Nothing here needs a connection.

The functions return lists of clauses or text, and put the query's values into the `Values` that they are given. An
*anchor* is a clause from `by_ids` or `by_keys` that matches each source as `source`.
"""

from collections.abc import Sequence
from dataclasses import replace

from ...errors import HetFSError
from ...model.filters import Condition
from ...model.metapath import Step
from ...model.nodes import Node
from ...model.plan import CANCELLED, Plan, Route
from ...model.schema import Catalog
from ...store.expressions import key_of, name_of, passes
from ...store.quoting import literal, quote
from ...store.reading.lookup import key_values, possible_keys, possible_names, single_key_property
from ...support.text import printable
from .walks import Values, Walker, alpha, call, edge_weight, pattern, relationship

# Scores that agree to 12 significant digits tie. engines/memory/kernels/selection.py has the same rule for arrays.
_ROUNDED = "round(score * unit) / unit"
_UNIT = "10.0 ^ (11 - floor(log10(score + 1e-290)))"


def by_ids(ids: Sequence[str], values: Values) -> str:
    """Return a clause that matches, as `source`, the nodes with these element ids."""
    return f"MATCH (source) WHERE elementId(source) IN {values('ids', list(ids))}"


def by_keys(catalog: Catalog, label: str, keys: Sequence[str], values: Values) -> str:
    """Return a clause that matches, as `source`, the nodes of a label with these keys; by an index seek if it can."""
    key_property = single_key_property(catalog, label)
    values_by_key = [key_values(key) for key in keys]
    if key_property and None not in values_by_key:
        candidates = [value for of_key in values_by_key for value in of_key or ()]
        return f"MATCH (source:{quote(label)}) WHERE source.{quote(key_property)} IN {values('keys', candidates)}"
    key = key_of("source", possible_keys(catalog, [label]))
    return f"MATCH (source:{quote(label)}) WHERE {key} IN {values('keys', list(keys))}"


def ranking(catalog: Catalog, plan: Plan, anchor: str, values: Values, source_weight: str | None = None) -> list[str]:
    """Return the clauses that rank by a plan, and leave the variables `sources` and `hits` (see `best`).

    `anchor` is the clause that matches each `source`. `source_weight` is an expression for its weight; None averages
    over the sources.
    """
    branches = [_route_branch(catalog, plan, route, at, values, source_weight) for at, route in enumerate(plan.routes)]
    if source_weight:
        add_parts = [
            "WITH node, sum(part) AS net, sum(abs(part)) AS gross",
            "WITH node, CASE WHEN isNaN(gross) OR gross = Infinity THEN Infinity",
            f"  WHEN net > {CANCELLED} * gross THEN net ELSE 0.0 END AS score",
        ]
    elif len(branches) > 1 or plan.options.norm:
        add_parts = ["WITH node, sum(part) AS score"]
    else:
        add_parts = ["WITH node, part AS score"]
    scored = [
        *call("sources", *branches or [["UNWIND [] AS none RETURN sources[0] AS node, 0.0 AS part"]]),
        *add_parts,
        f"WHERE score > 0 AND score >= {values('min_score', plan.options.min_score)}",
        *(f"  AND {condition}" for condition in filters(catalog, plan, values)),
    ]
    return [anchor, "WITH collect(source) AS sources", *call("sources", scored + best(catalog, plan, values))]


def best(catalog: Catalog, plan: Plan, values: Values) -> list[str]:
    """Return the Cypher clauses that collect the k best rows of `node` and `score` into the list `hits`.

    Ties go to the more central node, and then to the lower key. `values` supplies the query's parameters.
    """
    return [
        f"WITH node, score, {_UNIT} AS unit",
        # Sorting by score first means that only the best few nodes have their tie-breakers read.
        f"WITH node, score, {_ROUNDED} AS rounded ORDER BY rounded DESC",
        f"WITH node, score, rounded, {key_of('node', possible_keys(catalog, plan.ends))} AS key",
        f"ORDER BY rounded DESC, round({alpha(catalog, 'node', values)} * 1e9) DESC, key",
        f"LIMIT {values('k', plan.options.k)}",
        hits(catalog, plan, values),
    ]


def hits(catalog: Catalog, plan: Plan, values: Values) -> str:
    """Return the clause that collects sorted rows of `node`, `key` and `score` into the list `hits`.

    Each item is [label, key, name, score, element id].
    """
    *first, last = plan.ends
    cases = [f"WHEN node:{quote(label)} THEN {values(f'label{at}', label)}" for at, label in enumerate(first)]
    label = f"CASE {' '.join(cases)} ELSE {values('label', last)} END" if cases else values("label", last)
    name = name_of("node", "key", possible_names(catalog, plan.ends))
    return f"RETURN collect([{label}, key, {name}, score, elementId(node)]) AS hits"


def tour_sums(catalog: Catalog, plan: Plan, anchor: str, values: Values) -> list[str]:
    """Return the lines of a query for the raw tour sums that the client needs in order to normalise.

    It gives a row per path and source, with the element ids of the `nodes` to rank, and their unscaled `sums`. `anchor`
    is the clause that matches each `source`.
    """
    walker, branches = Walker(catalog, plan, values), []
    for number, route in enumerate(plan.routes):
        lines, node, total = walker.walk("source", route.hops, "n")
        ranked = " AND ".join(["tours > 0", *filters(catalog, plan, values)])
        collect = (
            f"WITH collect(elementId(node)) AS nodes, collect(tours) AS sums RETURN {number} AS route, nodes, sums"
        )
        branches.append([*lines, f"WITH {node} AS node, {total} AS tours WHERE {ranked}", collect])
    return [
        anchor,
        "WITH collect(source) AS sources UNWIND sources AS source",
        *call("source, sources", *branches),
        "RETURN elementId(source) AS source, route, nodes, sums",
    ]


def where_predicates(conditions: Sequence[Condition], values: Values) -> list[str]:
    """Return a predicate on `node` for each condition of the `where` option."""
    predicates = []
    for number, condition in enumerate(conditions):
        operands = [values(f"where{number}_{at}", test.value) for at, test in enumerate(condition.comparisons)]
        predicates.append(passes("node", condition, operands))
    return predicates


def filters(catalog: Catalog, plan: Plan, values: Values) -> list[str]:
    """Return the predicates that a `node` has to meet in order to be ranked from `sources`."""
    conditions = ["NOT node IN sources", *where_predicates(plan.options.where, values)]
    if values.inline:  # element ids mean nothing in a copy of the database
        key = key_of("node", possible_keys(catalog, plan.ends))
        for labels in dict.fromkeys(node.labels for node in plan.excluded):
            keys = values("excluded", [node.key for node in plan.excluded if node.labels == labels])
            conditions.append(f"NOT (node:{':'.join(map(quote, labels))} AND {key} IN {keys})")
    elif plan.excluded:
        conditions.append(f"NOT elementId(node) IN {values('excluded', [node.id for node in plan.excluded])}")
    if plan.options.exclude_linked and catalog.schema.types:
        link = relationship(catalog, catalog.schema.types)
        conditions.append(f"NOT EXISTS {{ UNWIND sources AS one MATCH (one)-{link}-(node) }}")
    return conditions


def edges(catalog: Catalog, step: Step, *, within: bool) -> str:
    """Return a query for the edges that a step takes from the nodes `$ids`, as the lists `near`, `far` and `w`.

    With `within`, it keeps only the edges that end at one of the nodes `$within`.
    """
    return f"""MATCH (near) WHERE elementId(near) IN $ids WITH near
        MATCH {pattern(catalog, "near", step, "far")} WITH near, far, sum({edge_weight(step)}) AS w
        {"WHERE elementId(far) IN $within" if within else ""}
        RETURN collect(elementId(near)) AS near, collect(elementId(far)) AS far, collect(w) AS w"""


def _route_branch(
    catalog: Catalog, plan: Plan, route: Route, number: int, values: Values, source_weight: str | None
) -> list[str]:
    """Return the subquery for one path, whose rows are a `node` and a `part` of that node's score.

    `number` is the path's position in the plan, and keeps its parameter's name apart. `source_weight` is an expression
    for the weight of `source`; None averages over the sources.
    """
    walker = Walker(catalog, plan, values)
    factor = values(f"factor{number}", plan.factor(route))
    factor += f" * {source_weight}" if source_weight else " / size(sources)"
    walk, node, total = walker.walk("source", route.hops, "n")
    # A backslash in a comment could start a \u escape that ends the line.
    head = ["// " + printable(str(route.path)).replace("\\", "/"), "UNWIND sources AS source"]
    walk_per_source = call("source", [*walk, f"RETURN {node} AS node, {total} AS tours"])
    if plan.options.norm:
        outward, inward = route.halves()
        norm = "((own + other) / 2)" if plan.options.norm == "mean" else "(sqrt(own) * sqrt(other))"
        return [
            *head,
            *walker.self_sum("source", outward, "own"),
            *walk_per_source,
            "WITH source, node, tours, own WHERE tours > 0",
            *walker.self_sum("node", inward, "other"),
            f"RETURN node, {factor} * tours / {norm} AS part",
        ]
    if source_weight:
        return [*head, *walk_per_source, f"RETURN node, {factor} * tours AS part"]
    # Sources of equal weight share one walk, since their sums merge at the first hop.
    return [*head, *walk, f"RETURN {node} AS node, {factor} * {total} AS part"]


def standalone_query(catalog: Catalog, plan: Plan, sources: Sequence[Node], *, keyed: bool) -> str:
    """Return a query with no parameters that gives the rows and columns of `similar`.

    `keyed` says that the sources' keys identify them. Otherwise the query names them by element id.
    """
    catalog, values = replace(catalog, estimating=True), Values(inline=True)
    names = [node.key for node in sources]
    if keyed and (plan.source_weights is None or len(set(names)) == len(names)):
        anchor = by_keys(catalog, plan.start, names, values)
        source_name = key_of("source", possible_keys(catalog, [plan.start]))
    elif all(node.element_id for node in sources):
        names = [str(node.element_id) for node in sources]
        anchor, source_name = by_ids(names, values), "elementId(source)"
    else:
        raise HetFSError("Another node has the source's key, and this snapshot has no element ids. Take it again.")
    source_weight = None
    if plan.source_weights:
        cases = [
            f"WHEN {literal(name)} THEN {literal(float(weight))}"
            for name, weight in zip(names, plan.source_weights, strict=True)
        ]
        source_weight = f"CASE {source_name} {' '.join(cases)} END"
    rows = [
        "UNWIND range(0, size(hits) - 1) AS i",
        "RETURN i + 1 AS rank, hits[i][0] AS label, hits[i][1] AS key, hits[i][2] AS name, hits[i][3] AS score",
        "ORDER BY rank;",
    ]
    return "\n".join([*ranking(catalog, plan, anchor, values, source_weight), *rows])


def pair_sums(catalog: Catalog, plan: Plan, values: Values) -> list[str]:
    """Return the clauses that compute the list `sums` for the nodes in the variables `a` and `b`.

    It has an item per path: the tour sums from a to b, a to a and b to b, the last two 0 unless the plan normalises.
    The walks from both ends meet in the middle of each path.
    """
    walker = Walker(catalog, plan, values)
    lines, names = [], []
    for at, route in enumerate(plan.routes):
        sides = []
        for start, hops in zip("ab", route.halves(), strict=True):
            walked, node, total = walker.walk(start, hops, "n")
            ahead, behind = (total, "0.0") if start == "a" else ("0.0", total)
            sides.append([*walked, f"RETURN {node} AS middle, {ahead} AS ahead, {behind} AS behind"])
        meeting = ["WITH middle, sum(ahead) * sum(behind) AS met", f"RETURN sum(met) AS between{at}"]
        lines += call("a, b", [*call("a, b", *sides), *meeting])
        if plan.options.norm:
            lines += [
                line
                for end, hops in zip("ab", route.halves(), strict=True)
                for line in walker.self_sum(end, hops, f"{end}{at}")
            ]
        names.append(f"[between{at}, a{at}, b{at}]" if plan.options.norm else f"[between{at}, 0.0, 0.0]")
    return [*lines, f"WITH [{', '.join(names)}] AS sums"]


def walk_exists(catalog: Catalog, route: Route, steps: int, anchor: str) -> str:
    """Return a query that gives a row if some walk from the sources can take the path's first `steps` steps.

    `anchor` is the clause that matches each `source`.
    """
    lines, near = [anchor], "source"
    for at, step in enumerate(route.path.steps[:steps]):
        lines.append(f"MATCH {pattern(catalog, near, step, f'n{at}')} WITH DISTINCT n{at}")
        near = f"n{at}"
    return "\n".join([*lines, "RETURN 1 LIMIT 1"])
