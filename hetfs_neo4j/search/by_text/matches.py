"""Finds the nodes whose words or meaning fit a question, and gives each one score from 0 to 1."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter

from ...engines.cypher.text_search import Scores, TextSource, WordClauses, query_indexes
from ...store.connection import Connection


@dataclass(frozen=True)
class TextMatches:
    """The nodes that fit a question, by element id.

    Attributes:
        scores: Each match's score by words and meaning together, best first. The best has 1.
        background: The score that is assumed for a node which the indexes did not list.
        cosines: The cosine with the question, for the nodes that a vector index listed.
        meaning: Those nodes' scores by meaning alone. The best has 1.
        rankable: The matches that have the label of the results.
    """

    scores: Scores
    background: float
    cosines: Scores
    meaning: Scores
    rankable: set[str]


def find_matches(
    db: Connection,
    by_words: Sequence[tuple[TextSource, WordClauses]],
    by_meaning: Sequence[tuple[TextSource, Sequence[float]]],
    limit: int,
) -> TextMatches:
    """Ask the indexes for their `limit` best nodes each, and combine their scores.

    `by_words` and `by_meaning` pair sources with the question's words and with its vector. The scores by words and by
    meaning are each divided by their maximum, and added. A node that only one list has gets the other's lowest score
    if that list was cut off, and otherwise 0.
    """
    if not by_words and not by_meaning:
        return TextMatches({}, 0.0, {}, {}, set())
    word_lists, meaning_lists = query_indexes(db, by_words, by_meaning, limit)
    bm25, cosines = _merged(word_lists), _merged(meaning_lists)
    meaning = _relative(_stretched(cosines))
    sums, background = dict.fromkeys(bm25 | cosines, 0.0), 0.0
    for scores, lists in ((_relative(bm25), word_lists), (meaning, meaning_lists)):
        is_cut_off = any(len(listed) == limit for listed in lists)
        unlisted = min(scores.values(), default=0.0) if is_cut_off else 0.0
        sums = {node: total + scores.get(node, unlisted) for node, total in sums.items()}
        background += unlisted

    sources = [source for source, _ in (*by_words, *by_meaning)]
    ranked_lists = [
        listed for source, listed in zip(sources, word_lists + meaning_lists, strict=True) if source.ranked_as
    ]
    best = max(sums.values(), default=1.0)
    rankable = {node for listed in ranked_lists for node in listed}
    return TextMatches(_relative(_merged([sums])), background / best, cosines, meaning, rankable)


def _merged(lists: Iterable[Scores]) -> Scores:
    """Merge lists of scores into one, best first, without scores of 0 or less. A node keeps its highest score."""
    pairs = sorted(chain.from_iterable(scores.items() for scores in lists), key=itemgetter(1), reverse=True)
    highest = dict(reversed(pairs))
    return {node: highest[node] for node, score in pairs if score > 0}


def _relative(scores: Scores) -> Scores:
    """Return scores divided by their maximum."""
    best = max(scores.values(), default=1.0)
    return {node: score / best for node, score in scores.items()}


def _stretched(cosines: Scores) -> Scores:
    """Subtract a constant from some cosines, if that is needed to make the lowest at most half of the highest.

    Some models put all cosines between 0.7 and 0.9. Their differences would otherwise count for next to nothing.
    """
    lowest, highest = min(cosines.values(), default=0.0), max(cosines.values(), default=0.0)
    offset = max(0.0, 2 * lowest - highest) if lowest < highest else 0.0
    return {node: cosine - offset for node, cosine in cosines.items()}
