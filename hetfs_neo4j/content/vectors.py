"""Computes tf-idf vectors, and from them the content weight χ and the terms that become nodes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints


@dataclass(frozen=True)
class Vectors:
    """The tf-idf matrix of one property. Each node of its label has a row, of unit length or all zero."""

    label: str
    nodes: Ints
    matrix: sparse.csr_array
    terms: list[str]


def tfidf(counts: sparse.csr_array) -> sparse.csr_array:
    """Convert a matrix of term counts to tf-idf rows of unit length. Empty rows do not count as documents."""
    from sklearn.feature_extraction.text import TfidfTransformer

    filled = np.diff(counts.indptr) > 0
    return sparse.csr_array(TfidfTransformer().fit(counts[filled]).transform(counts) if filled.any() else counts)


def text_vectors(documents: list[list[str]]) -> tuple[sparse.csr_array, list[str]]:
    """Return the tf-idf matrix of tokenised documents, and the term of each column."""
    from sklearn.feature_extraction.text import CountVectorizer

    if not any(documents):
        return sparse.csr_array((len(documents), 0)), []
    counter = CountVectorizer(analyzer=iter)
    counts = sparse.csr_array(counter.fit_transform(documents))
    counts.sort_indices()  # the order of a sum must not depend on the order of the nodes
    return tfidf(counts), counter.get_feature_names_out().tolist()


def content_scores(property_vectors: Sequence[Vectors], node_count: int) -> Floats:
    """Compute each node's content weight χ, which grows with the sum of its tf-idf values.

    It is (1 + that sum / the mean sum of the label's nodes with content) / 2, and 1 for a node with no content. A node
    with content under several labels gets the mean over those labels.
    """
    total, labels = np.zeros(node_count), np.zeros(node_count)
    for label in sorted({vectors.label for vectors in property_vectors}):
        raw = np.zeros(node_count)
        for vectors in property_vectors:
            if vectors.label == label:
                raw[vectors.nodes] += vectors.matrix.sum(axis=1)
        if (filled := raw > 0).any():
            total[filled] += (1 + raw[filled] / raw[filled].mean()) / 2
            labels += filled
    return np.where(labels > 0, total / np.maximum(labels, 1), 1.0)


def shared_terms(
    property_vectors: Sequence[Vectors], node_count: int, max_terms: int
) -> tuple[Ints, Ints, Floats, list[str]]:
    """Choose the links from nodes to terms: for each node and property, the `max_terms` heaviest terms.

    Terms that only one node has are dropped first. Return three parallel arrays (each link's node, term index and tf-
    idf value), and the list of terms that the indices refer to.
    """
    names = sorted({term for vectors in property_vectors for term in vectors.terms})
    places = {name: at for at, name in enumerate(names)}
    entries = []
    for vectors in property_vectors:
        matrix = vectors.matrix.tocoo()
        term = np.array([places[name] for name in vectors.terms], np.int64)[matrix.col]
        entries.append((vectors.nodes[matrix.row], term, matrix.data))

    def summed(parts: list[tuple[Ints, Ints, Floats]]) -> sparse.csr_array:
        """Add up several properties' (node, term, tf-idf) entries into one matrix of nodes by terms."""
        node, term, value = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((value, (node, term)), shape=(node_count, len(names)))

    shared = np.bincount(summed(entries).indices, minlength=len(names)) > 1
    kept = []
    for entry in entries:
        node, term, value = (part[shared[entry[1]]] for part in entry)
        order = np.lexsort((term, -np.round(value, 12), node))
        place = np.arange(len(order)) - np.searchsorted(node[order], node[order])
        kept.append((node[order[place < max_terms]], term[order[place < max_terms]], value[order[place < max_terms]]))
    links = summed(kept).tocoo()
    used, term = np.unique(links.col, return_inverse=True)
    return links.row, term, links.data, [names[at] for at in used]
