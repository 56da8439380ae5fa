"""The Cypher queries of `search`: asking Neo4j's full-text and vector indexes, and walking on from the matches.

None of them needs a stored weight to be a number. Tools that merge nodes, such as neo4j-graphrag's resolvers, turn
properties into lists, and a search has to work after them.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ...model.filters import Condition
from ...model.metapath import ARROWS, MetaPath
from ...model.nodes import Node
from ...model.schema import Catalog
from ...store.connection import Connection
from ...store.expressions import any_of
from ...store.format import PROPERTY_PREFIX, WEIGHT
from ...store.quoting import quote
from ...store.reading.lookup import node_from_row, node_list
from ...store.state.indexes import SearchIndexes
from .compiler import where_predicates
from .walks import Values, call, pattern

Scores = dict[str, float]  # by element id
WordClauses = Mapping[str, str]  # a Lucene query for each word of a question
_SAMPLED_NODES = 50
_FILTERED_CANDIDATES = 10  # a vector index cannot filter, so it is asked for this many times the nodes that are needed

_node_list = lru_cache(maxsize=16)(node_list)


class TextSource(NamedTuple):
    """A label whose nodes are matched against a question.

    Attributes:
        label: The label that holds the text or the vectors.
        indexes: Its properties and indexes.
        ranked_as: The label of the results, if the matches are results themselves. They must have that label too.
        where: The conditions that a match must meet.
    """

    label: str
    indexes: SearchIndexes
    ranked_as: str | None = None
    where: tuple[Condition, ...] = ()

    @property
    def is_filtered(self) -> bool:
        """Whether only some of the label's nodes may match."""
        return bool(self.where) or self.ranked_as not in (None, self.label)


class Arrival(NamedTuple):
    """The weight that reaches a node from the match `seed` along one path, with `previous` as the last node before it.

    Both nodes are given by their element ids.
    """

    seed: str
    path: MetaPath
    previous: str
    weight: float


class WalkResult(NamedTuple):
    """What some walks brought to each node, by element id: the total weight, and its parts if they were asked for.

    `seeds` has the seeds' keys and names. The best results are mostly seeds, so this usually saves a query.
    """

    totals: Scores
    arrivals: dict[str, list[Arrival]]
    seeds: dict[str, Node]


def query_indexes(
    db: Connection,
    by_words: Sequence[tuple[TextSource, WordClauses]],
    by_meaning: Sequence[tuple[TextSource, Sequence[float]]],
    limit: int,
) -> tuple[list[Scores], list[Scores]]:
    """Return the `limit` best nodes of each source, for the words or the vector that it is paired with.

    The scores are BM25 for words, and the cosine for meaning.
    """
    values = Values()
    lookups = [_match_words(*pair, number, limit, values) for number, pair in enumerate(by_words)]
    lookups += [_match_vector(*pair, number, limit, values) for number, pair in enumerate(by_meaning)]
    results = _read_scores(db, lookups, limit, values)
    meaning_results = results[len(by_words) :]
    for number, (source, vector) in enumerate(by_meaning):
        if source.is_filtered and source.indexes.vector and len(meaning_results[number]) < limit:
            values = Values()
            scan = _match_vector(source, vector, number, None, values)
            (meaning_results[number],) = _read_scores(db, [scan], limit, values)
    return results[: len(by_words)], meaning_results


def _read_scores(db: Connection, lookups: Sequence[list[str]], limit: int, values: Values) -> list[Scores]:
    """Run several lookups in one query, and return each one's first `limit` rows of `node` and `score`."""
    lines, columns = [], []
    for number, lookup in enumerate(lookups):
        collect = f"RETURN [collect(elementId(node)), collect(score)] AS matches{number}"
        lines += call("", [*lookup, f"WITH node, score LIMIT {values('limit', limit)}", collect])
        columns.append(f"matches{number}")
    (row,) = db.read("\n".join([*lines, f"RETURN {', '.join(columns)}"]), **values.parameters)
    return [dict(zip(nodes, scores, strict=True)) for nodes, scores in row.values()]


def _match_words(source: TextSource, clauses: WordClauses, number: int, limit: int, values: Values) -> list[str]:
    """Return the clauses that yield a source's nodes that have any of some words, as `node` and `score`, best first."""
    index, query = (
        values(f"fulltext{number}", source.indexes.fulltext),
        values(f"words{number}", " ".join(clauses.values())),
    )
    # An index of the user's may hold other labels. If every node that it lists is accepted, Lucene can stop early.
    accepts_all = str(source.indexes.fulltext).startswith(PROPERTY_PREFIX) and not source.is_filtered
    options = values(f"options{number}", {"limit": limit} if accepts_all else {})
    return [
        f"CALL db.index.fulltext.queryNodes({index}, {query}, {options}) YIELD node, score",
        f"WHERE {_accepts(source, values)}",
    ]


def _match_vector(
    source: TextSource, vector: Sequence[float], number: int, limit: int | None, values: Values
) -> list[str]:
    """Return the clauses that yield a source's nodes nearest to a vector, as `node` and `score` (a cosine), best first.

    They ask the source's vector index for `limit` nodes. With no index or no limit, they scan the label.
    """
    indexes, question = source.indexes, values(f"vector{number}", vector)
    stored = f"node.{quote(str(indexes.vector_property))}"
    # Neo4j refuses the cosine of a vector that is all 0, has a NaN or is of another length, so these score null.
    is_valid = f"size({stored}) = size({question}) AND 0 < reduce(sum = 0.0, x IN {stored} | sum + abs(x)) < Infinity"
    similarity = f"CASE WHEN {is_valid} THEN vector.similarity.cosine({stored}, {question}) END"
    if indexes.vector is None or limit is None:
        candidates = f"MATCH (node) WHERE {_accepts(source, values)}"
    else:
        count = values(f"count{number}", limit * _FILTERED_CANDIDATES if source.is_filtered else limit)
        candidates = (
            f"CALL db.index.vector.queryNodes({values(f'index{number}', indexes.vector)}, {count}, {question}) "
            f"YIELD node, score WHERE {_accepts(source, values)}"
        )
        if indexes.similarity == "cosine":
            similarity = "score"
    cosine = f"2 * {similarity} - 1"  # Neo4j gives (1 + cosine) / 2
    return [candidates, f"WITH node, {cosine} AS score WHERE score IS NOT NULL", "WITH node, score ORDER BY score DESC"]


def _accepts(source: TextSource, values: Values) -> str:
    """Return the predicate that `node` has a source's labels and meets its conditions."""
    labels = ":".join(map(quote, dict.fromkeys([source.label, source.ranked_as or source.label])))
    return " AND ".join([f"node:{labels}", *where_predicates(source.where, values)])


def words_in_nodes(
    db: Connection, by_words: Sequence[tuple[TextSource, WordClauses]], ids: Sequence[str]
) -> dict[str, list[str]]:
    """Return, by element id, the words that the full-text indexes find in each of some nodes, the weightiest first.

    `by_words` pairs each source with the words to look for in it. A node that has none of them is left out.
    """
    rows = db.read(
        """UNWIND $lookups AS lookup WITH lookup[0] AS index, lookup[1] AS word, lookup[2] AS clause
        CALL db.index.fulltext.queryNodes(index, clause) YIELD node, score WHERE elementId(node) IN $ids
        WITH node, word ORDER BY score DESC, word
        RETURN elementId(node) AS id, collect(DISTINCT word) AS words""",
        lookups=[[source.indexes.fulltext, *item] for source, clauses in by_words for item in clauses.items()],
        ids=ids,
    )
    return {row["id"]: row["words"] for row in rows}


def walk_from_seeds(
    db: Connection,
    catalog: Catalog,
    seeds: Scores,
    paths: Mapping[MetaPath, float],
    *,
    where: Sequence[Condition],
    limit: int,
    split_first_step: bool,
    smallest_share: float,
    itemised: bool,
) -> WalkResult:
    """Send each seed's weight along some weighted paths, and return what reaches the `limit` nodes that get the most.

    At each step, a node divides what it holds among its relationships of that step's types. Without
    `split_first_step`, each neighbour of a seed gets the seed's whole weight instead. A walk ends where it would carry
    less than `smallest_share` of its seed's weight. Only nodes that meet `where` are returned, and their single
    arrivals only with `itemised`.
    """
    values = Values()
    branches = [
        [
            *_walk(catalog, path, split_first_step, values("smallest", smallest_share)),
            f"RETURN n{len(path.steps)} AS node, n{len(path.steps) - 1} AS previous, {number} AS path,",
            f"  share * {values(f'path{number}', weight)} AS share",
        ]
        for number, (path, weight) in enumerate(paths.items())
    ]
    parts = "collect([seed, path, elementId(previous), weight])" if itemised else "null"
    lines = [
        f"UNWIND range(0, size({values('seeds', list(seeds))}) - 1) AS seed",
        "MATCH (n0) WHERE elementId(n0) = $seeds[seed]",
        *call("n0", *branches),
        f"WITH node, seed, path, previous, share * {values('weights', list(seeds.values()))}[seed] AS weight",
        "WHERE node <> n0",
        f"WITH node, sum(weight) AS total, {parts} AS parts",
        f"WHERE {' AND '.join(['total > 0', *where_predicates(where, values)])}",
        f"WITH node, total, parts ORDER BY total DESC LIMIT {values('limit', limit)}",
        "WITH collect(elementId(node)) AS nodes, collect(total) AS totals, collect(parts) AS parts",
        "RETURN nodes, totals, parts,",
        f"  COLLECT {{ MATCH (n) WHERE elementId(n) IN $seeds RETURN {_node_list(catalog)} }} AS seeds",
    ]
    (row,) = db.read("\n".join(lines), **values.parameters)
    seed_ids, path_list = list(seeds), list(paths)
    arrivals = {
        node: [Arrival(seed_ids[seed], path_list[path], *rest) for seed, path, *rest in of_node]
        for node, of_node in zip(row["nodes"], row["parts"], strict=itemised)
    }
    totals = dict(zip(row["nodes"], row["totals"], strict=True))
    return WalkResult(totals, arrivals, {seed[0]: node_from_row(catalog, seed) for seed in row["seeds"]})


def _walk(catalog: Catalog, path: MetaPath, split_first_step: bool, smallest_share: str) -> list[str]:
    """Return the clauses that walk a path from the node `n0`, leaving its last two nodes and a `share` of weight.

    The node after step i is in the variable `n<i>`. The other arguments are those of `walk_from_seeds`.
    """
    lines = [f"WITH n0, 1.0 AS share WHERE n0:{quote(path.start)}"]
    for number, step in enumerate(path.steps):
        near, far = f"n{number}", f"n{number + 1}"
        if number > 1:  # walks that have met go on as one, so the work grows with the edges and not with the walks
            lines.append(f"WITH {near}, sum(share) AS share")
        degree = "1"
        if number > 0 or split_first_step:
            degree = f"COUNT {{ ({near}){ARROWS[step.direction].format(f'[:{any_of(step.types)}]')}() }}"
        lines += [
            f"WITH {near}, share, {degree} AS degree WHERE degree > 0 AND share >= {smallest_share} * degree",
            f"MATCH {pattern(catalog, near, step, far)}",
            f"WITH {near}, {far}, share / degree * coalesce(toFloatOrNull(r.{WEIGHT}), 1.0) AS share",
        ]
    return lines


def read_nodes(db: Connection, catalog: Catalog, ids: Sequence[str]) -> dict[str, Node]:
    """Return, by element id, the nodes with their labels, keys and names. A deleted node is left out."""
    if not ids:
        return {}
    (row,) = db.read(f"MATCH (n) WHERE elementId(n) IN $ids RETURN collect({_node_list(catalog)}) AS nodes", ids=ids)
    return {values[0]: node_from_row(catalog, values) for values in row["nodes"]}


def sample_properties(db: Connection, label: str) -> dict[str, list[Any]]:
    """Return the values of each of the user's properties on the first few nodes of a label."""
    rows = db.read(
        f"""MATCH (n:{quote(label)}) WITH n LIMIT $most UNWIND keys(n) AS name
        WITH n, name WHERE NOT name STARTS WITH '{PROPERTY_PREFIX}' RETURN name, collect(n[name]) AS values""",
        most=_SAMPLED_NODES,
    )
    return {row["name"]: row["values"] for row in rows}


def read_texts(db: Connection, properties: Mapping[str, Sequence[str]], ids: Sequence[str]) -> dict[str, str]:
    """Return, by element id, each node's texts joined by line breaks. `properties` names them for each label."""
    rows = db.read(
        """MATCH (n) WHERE elementId(n) IN $ids UNWIND labels(n) AS label UNWIND $properties[label] AS name
        UNWIND [] + n[name] AS text WITH n, text WHERE text IS :: STRING NOT NULL
        RETURN elementId(n) AS id, collect(DISTINCT text) AS texts""",
        properties={label: list(names) for label, names in properties.items()},
        ids=ids,
    )
    return {row["id"]: "\n".join(row["texts"]) for row in rows}
