"""Baseline methods, each of which gives a scorer for the nodes of a data set."""

import math
from collections.abc import Sequence

import numpy as np
from gensim.models import Word2Vec
from scipy import sparse

from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.evaluation.scorers import BlockScorer, DatasetScorer
from hetfs_neo4j.model.parser import parse

WALKS, LENGTH = 10, 20
TOKENS = 6_000_000  # to train on, at least


class Embedding:
    """A scorer that compares nodes by the cosine of their vectors."""

    def __init__(self, vectors: np.ndarray) -> None:
        self.vectors = vectors
        self._vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return the cosines with a row per source and a column per target."""
        return (self._vectors[sources] @ self._vectors[targets].T).astype(float)

    def pairs(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the cosine of `a[i]` and `b[i]` for each i."""
        return np.einsum("ij,ij->i", self._vectors[a], self._vectors[b]).astype(float)


def _with_terms(data: Dataset) -> Dataset:
    """Return the data set with the terms of its texts added as ordinary nodes."""
    return Dataset(data.with_terms().graph, data.settings)


def path_matrices(data: Dataset, text: str) -> tuple[np.ndarray, list[sparse.csr_array]]:
    """Parse a path, and return the nodes that it can start from and the adjacency matrix of each step."""
    path = parse(text, data.graph.schema())
    steps = [
        data.links(s.type) @ sparse.diags_array(data.graph.has_any_label(s.labels).astype(float)) for s in path.steps
    ]
    return np.flatnonzero(data.graph.has_any_label([path.start])), [step.tocsr() for step in steps]


def random_walks(
    starts: np.ndarray, steps: Sequence[sparse.csr_array], length: int, random: np.random.Generator
) -> np.ndarray:
    """Walk at random from each start, cycling through the step matrices, and return a row of nodes per walk.

    A walk that gets stuck is filled up with -1.
    """
    walks = np.full((len(starts), length), -1)
    walks[:, 0] = starts
    for position in range(1, length):
        step = steps[(position - 1) % len(steps)]
        alive = np.flatnonzero((walks[:, position - 1] >= 0) & (np.diff(step.indptr)[walks[:, position - 1]] > 0))
        here = walks[alive, position - 1]
        walks[alive, position] = step.indices[random.integers(step.indptr[here], step.indptr[here + 1])]
    return walks


def _walk_sentences(
    starts: np.ndarray, steps: Sequence[sparse.csr_array], random: np.random.Generator
) -> list[list[int]]:
    """Return several random walks from each start as lists of nodes, for Word2Vec to read as sentences."""
    walks = random_walks(np.tile(starts, WALKS), steps, LENGTH, random)
    return [walk[:length] for walk, length in zip(walks.tolist(), (walks >= 0).sum(axis=1), strict=True) if length > 1]


def _skip_gram(walks: list[list[int]], size: int, random: np.random.Generator) -> Embedding:
    """Train Word2Vec on the walks, and return the embedding of all `size` nodes. Unvisited ones get zeros."""
    random.shuffle(walks)
    epochs = math.ceil(TOKENS / sum(map(len, walks)))
    words = Word2Vec(walks, vector_size=64, window=5, sg=1, min_count=1, epochs=epochs, workers=2, seed=1).wv
    vectors = np.zeros((size, 64), np.float32)
    vectors[words.index_to_key] = words.vectors
    return Embedding(vectors)


def deepwalk(data: Dataset, seed: int) -> Embedding:
    """Train DeepWalk: skip-gram on random walks over all relationships."""
    data = _with_terms(data)
    random = np.random.default_rng(seed)
    return _skip_gram(_walk_sentences(np.arange(len(data)), [data.links()], random), len(data), random)


def metapath2vec(data: Dataset, paths: Sequence[str], seed: int) -> Embedding:
    """Train metapath2vec: skip-gram on walks that repeat each of some paths, which end where they start."""
    data = _with_terms(data)
    random = np.random.default_rng(seed)
    walks = [walk for path in paths for walk in _walk_sentences(*path_matrices(data, path), random)]
    return _skip_gram(walks, len(data), random)


class PersonalisedPageRank(BlockScorer):
    """A scorer by personalised PageRank over the given types, or over all, cut off after 10 steps."""

    def __init__(self, data: Dataset, restart: float = 0.15, types: Sequence[str] = ()) -> None:
        links = _with_terms(data).links(*types)
        self._restart = restart
        self._flow = sparse.csr_array(
            links @ sparse.diags_array((1 - restart) / np.maximum(links.sum(axis=0), 1)), dtype="f"
        )

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return each target's PageRank (columns) for a walk that restarts at each source (rows)."""
        rows = []
        for batch in np.array_split(sources, math.ceil(len(sources) / 32)):
            mass = np.zeros((self._flow.shape[0], len(batch)), np.float32)
            for _ in range(11):
                mass = self._flow @ mass
                mass[batch, np.arange(len(batch))] += self._restart
            rows.append(mass[targets].T)
        return np.vstack(rows).astype(float)


class NeighbourRecommender(BlockScorer):
    """A recommender that adds up the links of the 50 users whom a measure finds most similar, weighted by score."""

    def __init__(self, scorer: DatasetScorer, users: np.ndarray, links: sparse.csr_array) -> None:
        scores = scorer.block(users, users)
        np.fill_diagonal(scores, 0)
        scores[scores < np.partition(scores, -50, axis=1)[:, [-50]]] = 0
        self._users, self._scores = users, sparse.csr_array(scores) @ links[users]

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return the scores with a row per source and a column per target."""
        return self._scores[np.searchsorted(self._users, sources)][:, targets].toarray()
