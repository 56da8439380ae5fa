"""Ranks nodes for a question, from its matches and from the nodes that the graph joins them to."""

import logging
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from ...engines.base import Engine
from ...engines.cypher.text_search import Arrival, Scores, WalkResult, read_nodes, walk_from_seeds, words_in_nodes
from ...model.nodes import Hit
from ...model.parser import shortest_spelling
from ...model.schema import Catalog, Schema
from ...store.connection import Connection, Refused
from ...support.text import listed, quoted
from ..question import excluded_nodes
from .indexes import require_fulltext, search_indexes
from .matches import TextMatches, find_matches
from .reasons import describe_match, describe_votes
from .request import SearchRequest
from .scope import SearchScope, search_scope
from .vectors import question_vectors
from .words import lucene_clauses

log = logging.getLogger(__name__)

_MATCHES = 100  # how many nodes each index lists
_SEEDS = 30  # how many of the best matches pass their weight on
_POWER = 4  # a match's weight is its score to this power, so that a good match outweighs many poor ones
_GRAPH_BONUS = 0.2  # the most that the graph adds to a score
_VOTERS = 300  # in place of _MATCHES and _SEEDS, when the results are of another label than the matches
_REACHED_PER_MATCH = 3  # the walks return this many nodes for each one that an index lists
_SMALLEST_SHARE = 0.001  # of a match's weight. Default paths stop below it, so that a hub takes no time
_MOST_EVIDENCE = 3  # matches, for each result


class SearchHit(NamedTuple):
    """One result of a search, with the text of its `why` and the element ids of the best matches that led to it."""

    hit: Hit
    why: str
    evidence: list[str]


def rank_by_text(db: Connection, engine: Engine, request: SearchRequest) -> list[SearchHit]:
    """Return the `k` best nodes for a search, best first."""
    catalog = engine.catalog
    indexes = search_indexes(db, catalog)
    try:
        return _rank_in_scope(db, engine, request, search_scope(request, catalog, indexes))
    except Refused:  # an index may have been dropped or replaced since it was looked up
        current = search_indexes(db, catalog, refresh=True)
        if current == indexes:
            raise
    return _rank_in_scope(db, engine, request, search_scope(request, catalog, current))


def _rank_in_scope(db: Connection, engine: Engine, request: SearchRequest, scope: SearchScope) -> list[SearchHit]:
    """Match the question against the scope's sources, follow its paths, and return the `k` best nodes, best first."""
    catalog = engine.catalog
    assert catalog.settings is not None
    engine.check_conditions(request.where, scope.ranked)
    excluded = {node.id for node in excluded_nodes(engine, request.exclude, scope.ranked)}
    by_words = [
        (source, clauses)
        for source in scope.sources
        if source.indexes.texts and (clauses := lucene_clauses(request.text, source.indexes.texts, catalog.settings))
    ]
    require_fulltext([source for source, _ in by_words])
    by_meaning = question_vectors(request, scope.sources)
    _log_scope(catalog.schema, scope, by_words=bool(by_words), by_meaning=bool(by_meaning))

    limit = max(_MATCHES if scope.ranks_matches else _VOTERS, request.k + len(excluded))
    matches = find_matches(db, by_words, by_meaning, limit)
    walked = _follow_paths(db, catalog, request, scope, matches, limit)
    words: dict[str, list[str]] = {}
    if by_words and (request.why or not scope.ranks_matches):
        words = words_in_nodes(db, by_words, list(matches.scores))
    scores = _scores_with_bonus(matches, walked) if scope.ranks_matches else _scores_by_vote(matches, walked, words)

    candidates = [node for node, score in scores.items() if score >= request.min_score and node not in excluded]
    best = sorted(candidates, key=scores.__getitem__, reverse=True)[: request.k]
    evidence = {node: _heaviest_seeds(walked.arrivals.get(node, ())) for node in best}
    needed = best + [arrival.previous for node in best for arrival in evidence[node][:1]]
    nodes = walked.seeds | read_nodes(db, catalog, [node for node in needed if node not in walked.seeds])

    results = []
    for node in (nodes[element_id] for element_id in best if element_id in nodes):
        why = ""
        if request.why and scope.ranks_matches:
            why = describe_match(words.get(node.id, []), matches.cosines.get(node.id), evidence[node.id], nodes)
        elif request.why:
            why = describe_votes(evidence[node.id], nodes, _MOST_EVIDENCE)
        label = next((label for label in scope.ranked if label in node.labels), scope.ranked[0])
        hit = Hit(label, node.key, node.name, scores[node.id], node.id)
        results.append(SearchHit(hit, why, [arrival.seed for arrival in evidence[node.id][:_MOST_EVIDENCE]]))
    if not results:
        log.warning("%s", _why_empty(request, scope, matches))
    return sorted(results, key=lambda result: (-result.hit.score, result.hit.key))


def _follow_paths(
    db: Connection, catalog: Catalog, request: SearchRequest, scope: SearchScope, matches: TextMatches, limit: int
) -> WalkResult:
    """Send the best matches' weights along the scope's paths, and return what arrives at each node.

    `limit` is the number of nodes that each index was asked for.
    """
    if not matches.scores or not scope.paths:
        return WalkResult({}, {}, {})
    seeds = islice(matches.scores.items(), _SEEDS if scope.ranks_matches else limit)
    return walk_from_seeds(
        db,
        catalog,
        {node: score**_POWER for node, score in seeds},
        scope.paths,
        where=request.where,
        limit=_REACHED_PER_MATCH * limit,
        split_first_step=scope.ranks_matches,
        smallest_share=_SMALLEST_SHARE if request.paths is None else 0.0,
        itemised=request.why or not scope.ranks_matches,
    )


def _scores_with_bonus(matches: TextMatches, walked: WalkResult) -> Scores:
    """Score nodes that hold text: their own match with the question, plus a bonus for the weight that reaches them."""
    scores = {node: score for node, score in matches.scores.items() if node in matches.rankable}
    for node, total in walked.totals.items():
        scores[node] = scores.get(node, matches.background) + _GRAPH_BONUS * min(1.0, total)
    return scores


def _scores_by_vote(matches: TextMatches, walked: WalkResult, words: Mapping[str, Sequence[str]]) -> Scores:
    """Score nodes that hold no text, such as authors, by the matches that reach them, such as their papers.

    The score is the fourth root of the weight that arrives, times the square of the node's coverage. Coverage is the
    share of the question's words that its matches have between them, or if higher, how near its best match comes in
    meaning. `words` has the question's words in each match.
    """
    word_count = len({word for found in words.values() for word in found}) or 1
    scores = {}
    for node, arrived in walked.arrivals.items():
        covered = {word for arrival in arrived for word in words.get(arrival.seed, ())}
        nearest = max(matches.meaning.get(arrival.seed, 0.0) for arrival in arrived)
        coverage = max(len(covered) / word_count, nearest)
        if coverage > 0:
            scores[node] = coverage**2 * walked.totals[node] ** (1 / _POWER)
    return scores


def _heaviest_seeds(arrivals: Sequence[Arrival]) -> list[Arrival]:
    """Return each seed's heaviest arrival at one node, the heaviest first."""
    by_seed: dict[str, Arrival] = {}
    for arrival in sorted(arrivals, key=lambda arrival: -arrival.weight):
        by_seed.setdefault(arrival.seed, arrival)
    return list(by_seed.values())


def _log_scope(schema: Schema, scope: SearchScope, *, by_words: bool, by_meaning: bool) -> None:
    """Log one line on what is matched, in which ways, and along which paths."""
    if not log.isEnabledFor(logging.INFO) or not (by_words or by_meaning):
        return
    ways = " and ".join(way for way, is_used in (("words", by_words), ("meaning", by_meaning)) if is_used)
    line = f"Matching {listed(source.label for source in scope.sources)} by {ways}"
    if scope.paths:
        line += f", then along {listed(shortest_spelling(path, schema) for path in scope.paths)}"
    log.info("%s", line)


def _why_empty(request: SearchRequest, scope: SearchScope, matches: TextMatches) -> str:
    """Return a sentence that explains a search with no results."""
    filtered = " that the filters let through" if request.where or request.exclude or request.min_score else ""
    if matches.scores:
        return f"Some nodes match, but they lead to no {listed(scope.ranked)}{filtered}."
    question = quoted(request.text) if request.text else "the vector"
    hint = " To look a node up by its name, use find." if request.text else ""
    return f"No {listed(source.label for source in scope.sources)}{filtered} matches {question}.{hint}"
