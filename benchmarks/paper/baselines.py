"""Methods to compare with. Each gives a scorer for the nodes of a data set."""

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
    """The cosine of two nodes' vectors."""

    def __init__(self, vectors: np.ndarray) -> None:
        self.vectors = vectors
        self._vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return (self._vectors[sources] @ self._vectors[targets].T).astype(float)

    def pairs(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", self._vectors[a], self._vectors[b]).astype(float)


def _with_terms(data: Dataset) -> Dataset:
    return Dataset(data.with_terms().graph, data.settings)


def steps_of(data: Dataset, text: str) -> tuple[np.ndarray, list[sparse.csr_array]]:
    """The nodes that a path starts from, and the links of each of its steps."""
    path = parse(text, data.graph.schema())
    steps = [data.links(s.type) @ sparse.diags_array(data.graph.having(s.labels).astype(float)) for s in path.steps]
    return np.flatnonzero(data.graph.having([path.start])), [step.tocsr() for step in steps]


def walked(
    starts: np.ndarray, steps: Sequence[sparse.csr_array], length: int, random: np.random.Generator
) -> np.ndarray:
    """Uniform walks that take the steps in turn, over and over. One that is stuck ends in -1s."""
    walks = np.full((len(starts), length), -1)
    walks[:, 0] = starts
    for at in range(1, length):
        step = steps[(at - 1) % len(steps)]
        alive = np.flatnonzero((walks[:, at - 1] >= 0) & (np.diff(step.indptr)[walks[:, at - 1]] > 0))
        here = walks[alive, at - 1]
        walks[alive, at] = step.indices[random.integers(step.indptr[here], step.indptr[here + 1])]
    return walks


def _walks(starts: np.ndarray, steps: Sequence[sparse.csr_array], random: np.random.Generator) -> list[list[int]]:
    walks = walked(np.tile(starts, WALKS), steps, LENGTH, random)
    return [walk[:length] for walk, length in zip(walks.tolist(), (walks >= 0).sum(axis=1), strict=True) if length > 1]


def _skip_gram(walks: list[list[int]], size: int, random: np.random.Generator) -> Embedding:
    random.shuffle(walks)
    epochs = -(-TOKENS // sum(map(len, walks)))
    words = Word2Vec(walks, vector_size=64, window=5, sg=1, min_count=1, epochs=epochs, workers=2, seed=1).wv
    vectors = np.zeros((size, 64), np.float32)
    vectors[words.index_to_key] = words.vectors
    return Embedding(vectors)


def deepwalk(data: Dataset, seed: int) -> Embedding:
    data, random = _with_terms(data), np.random.default_rng(seed)
    return _skip_gram(_walks(np.arange(len(data)), [data.links()], random), len(data), random)


def metapath2vec(data: Dataset, paths: Sequence[str], seed: int) -> Embedding:
    """Walks along each of some paths that end where they start."""
    data, random = _with_terms(data), np.random.default_rng(seed)
    walks = [walk for path in paths for walk in _walks(*steps_of(data, path), random)]
    return _skip_gram(walks, len(data), random)


class PersonalisedPageRank(BlockScorer):
    """Over some relations, or all; cut off after 10 steps."""

    def __init__(self, data: Dataset, restart: float = 0.15, types: Sequence[str] = ()) -> None:
        links, self._restart = _with_terms(data).links(*types), restart
        self._flow = sparse.csr_array(
            links @ sparse.diags_array((1 - restart) / np.maximum(links.sum(axis=0), 1)), dtype="f"
        )

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        rows = []
        for part in np.array_split(sources, -(-len(sources) // 32)):
            mass = np.zeros((self._flow.shape[0], len(part)), np.float32)
            for _ in range(11):
                mass = self._flow @ mass
                mass[part, np.arange(len(part))] += self._restart
            rows.append(mass[targets].T)
        return np.vstack(rows).astype(float)


class ThroughNeighbours(BlockScorer):
    """A measure between users as a recommender: the links of the 50 most similar users, weighted by their scores."""

    def __init__(self, scorer: DatasetScorer, users: np.ndarray, links: sparse.csr_array) -> None:
        scores = scorer.block(users, users)
        np.fill_diagonal(scores, 0)
        scores[scores < np.partition(scores, -50, axis=1)[:, [-50]]] = 0
        self._users, self._scores = users, sparse.csr_array(scores) @ links[users]

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return self._scores[np.searchsorted(self._users, sources)][:, targets].toarray()
