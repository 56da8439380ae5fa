"""Turns the text and images of nodes into term nodes, and computes each node's content weight χ."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import warn
from ..model.arrays import Floats, GraphArrays, Relationships, column
from ..model.settings import Settings
from ..model.terms import HAS_TERM, TERM, Corpus
from ..support.progress import track
from ..support.text import printable
from .vectors import Vectors, content_scores, shared_terms, text_vectors

__all__ = ["Content", "Lexicon", "with_terms"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Content:
    """A graph with its term nodes added, each node's content weight χ, and the word lists of each text property."""

    graph: GraphArrays  # with the term nodes last, and no ids for them yet
    chi: Floats | None
    terms: list[str]
    corpora: list[Corpus]


class Lexicon:
    """The stop words and synonyms of an earlier `prepare`, which `refresh` reuses instead of deriving new ones.

    It also caches each property's tf-idf vectors, so that unchanged texts are not read again.
    """

    def __init__(self, corpora: Iterable[Corpus]) -> None:
        """Index the stored word lists by the name of their text property, and start with an empty cache."""
        self.corpora = {corpus.name: corpus for corpus in corpora}
        self.cached: dict[str, tuple[list[object], Any, list[str]]] = {}  # by corpus: its values, matrix and terms
        self.outgrown: dict[str, str] = {}  # by corpus, why its lists should be derived again


def with_terms(graph: GraphArrays, settings: Settings, lexicon: Lexicon | None = None) -> Content:
    """Return the graph with a node added for each term of its texts and images, and the content weights.

    Term nodes are linked to the nodes that use them. `settings` names the text and image properties, and `lexicon`
    supplies the stop words and synonyms of an earlier `prepare`.
    """
    property_vectors: list[Vectors] = []
    corpora: list[Corpus] = []
    for label, name in settings.content:
        nodes = np.flatnonzero(graph.has_any_label([label]))
        values = [graph.columns[column(label, name)][node] for node in nodes]
        title = f"{label}.{name}"
        if not len(nodes):
            continue
        if lexicon and title in lexicon.cached and lexicon.cached[title][0] == values:
            _, matrix, terms = lexicon.cached[title]
        elif (label, name) in settings.images:
            from .images import image_vectors

            matrix, terms = image_vectors(title, values, settings)
        else:
            with track(f"Finding the terms of {title}", len(nodes)) as advance:
                documents, corpus = _tokenize_corpus(title, values, settings, advance, lexicon)
            if corpus.documents:
                corpora.append(corpus)
            matrix, terms = text_vectors(documents)
            if not lexicon and not corpus.documents and any(value != "" for value in values):
                warn(f"{printable(title)} holds no words, so it adds no content. Name a property that holds text.")
        if lexicon:
            lexicon.cached[title] = values, matrix, terms
        property_vectors.append(Vectors(label, nodes, matrix, terms))
    if not property_vectors:
        return Content(graph, None, [], [])

    start, term, tfidf, terms = shared_terms(property_vectors, len(graph), settings.max_terms or 50)
    index_type = graph.label_set.dtype
    links = Relationships(
        start.astype(index_type), (term + len(graph)).astype(index_type), np.full(len(start), -1), tfidf
    )
    joined = replace(
        graph,
        ids=np.append(graph.ids, np.full(len(terms), -1)),
        label_sets=[*graph.label_sets, (TERM,)],
        label_set=np.append(graph.label_set, np.full(len(terms), len(graph.label_sets), index_type)),
        relations=graph.relations | ({HAS_TERM: links} if terms else {}),
        times=None if graph.times is None else np.append(graph.times, np.full(len(terms), np.nan)),
        columns={
            name: values + (terms if name in ("key", "name", "text:name") else [False] * len(terms))
            for name, values in graph.columns.items()
        },
    )
    return Content(joined, content_scores(property_vectors, len(joined)), terms, corpora)


def _tokenize_corpus(
    title: str, values: list[object], settings: Settings, advance: Callable[[int], None], lexicon: Lexicon | None
) -> tuple[list[list[str]], Corpus]:
    """Split each value of a text property into words. Also return the stop words and synonyms applied.

    These come from `lexicon` if there is one, and are otherwise derived from the texts. `title` is the property's name,
    as in "Movie.plot", and `advance` moves the progress bar.
    """
    from .lists import derive_word_lists, why_outgrown
    from .words import Tokenizer

    tokenizer = Tokenizer(settings.language or "en", settings.stop_words, settings.synonyms)
    documents = []
    for value in values:
        documents.append(tokenizer.words(value))
        advance(1)
    if lexicon:
        corpus = lexicon.corpora.get(title) or Corpus(title, 0, [], {}, "it had no text")
        lexicon.outgrown[title] = why_outgrown(corpus, documents)
    else:
        corpus = derive_word_lists(title, documents, tokenizer.language, keep=tokenizer.protected_words)
    if not lexicon and corpus.skipped and corpus.documents:
        log.info("%s", printable(f"{title}: no stop words or synonyms are derived, because {corpus.skipped}."))
    stop = set(corpus.stop_words)
    return [[corpus.synonyms.get(word, word) for word in words if word not in stop] for words in documents], corpus
