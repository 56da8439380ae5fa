"""tf-idf vectors, and what is taken from them: χ, and the terms that become nodes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints


@dataclass(frozen=True)
class Vectors:
    """One property: a row of length 1, or of zeros, for each node of its label."""

    label: str
    nodes: Ints
    matrix: sparse.csr_array
    terms: list[str]


def tfidf(counts: sparse.csr_array) -> sparse.csr_array:
    """Rows with no content do not count as documents."""
    from sklearn.feature_extraction.text import TfidfTransformer

    filled = np.diff(counts.indptr) > 0
    return sparse.csr_array(TfidfTransformer().fit(counts[filled]).transform(counts) if filled.any() else counts)


def text_vectors(documents: list[list[str]]) -> tuple[sparse.csr_array, list[str]]:
    from sklearn.feature_extraction.text import CountVectorizer

    if not any(documents):
        return sparse.csr_array((len(documents), 0)), []
    counter = CountVectorizer(analyzer=iter)
    counts = sparse.csr_array(counter.fit_transform(documents))
    counts.sort_indices()  # the order of a sum must not depend on the order of the nodes
    return tfidf(counts), counter.get_feature_names_out().tolist()


def content_scores(found: Sequence[Vectors], size: int) -> Floats:
    """χ. A node that has content under several labels takes the mean of what each gives it."""
    total, labels = np.zeros(size), np.zeros(size)
    for label in sorted({vectors.label for vectors in found}):
        raw = np.zeros(size)
        for vectors in found:
            if vectors.label == label:
                raw[vectors.nodes] += vectors.matrix.sum(axis=1)
        if (filled := raw > 0).any():
            total[filled] += (1 + raw[filled] / raw[filled].mean()) / 2
            labels += filled
    return np.where(labels > 0, total / np.maximum(labels, 1), 1.0)


def shared_terms(found: Sequence[Vectors], size: int, most: int) -> tuple[Ints, Ints, Floats, list[str]]:
    """Node, term and tf-idf of every link to a term, and the terms in order.

    Terms on one node only go first; then each node keeps its `most` heaviest of each property.
    """
    names = sorted({term for vectors in found for term in vectors.terms})
    places = {name: at for at, name in enumerate(names)}
    entries = []
    for vectors in found:
        matrix = vectors.matrix.tocoo()
        term = np.array([places[name] for name in vectors.terms], np.int64)[matrix.col]
        entries.append((vectors.nodes[matrix.row], term, matrix.data))

    def summed(parts: list[tuple[Ints, Ints, Floats]]) -> sparse.csr_array:
        node, term, value = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((value, (node, term)), shape=(size, len(names)))

    shared = np.bincount(summed(entries).indices, minlength=len(names)) > 1
    kept = []
    for entry in entries:
        node, term, value = (part[shared[entry[1]]] for part in entry)
        order = np.lexsort((term, -np.round(value, 12), node))
        place = np.arange(len(order)) - np.searchsorted(node[order], node[order])
        kept.append((node[order[place < most]], term[order[place < most]], value[order[place < most]]))
    links = summed(kept).tocoo()
    used, term = np.unique(links.col, return_inverse=True)
    return links.row, term, links.data, [names[at] for at in used]
