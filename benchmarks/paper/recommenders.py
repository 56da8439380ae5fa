"""The recommenders to compare with, each with the settings that validation chooses among."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from implicit.cpu.als import AlternatingLeastSquares
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

from hetfs_neo4j.evaluation.link_prediction import LinkTask
from hetfs_neo4j.evaluation.recommend_evaluation import measure_recommender
from hetfs_neo4j.evaluation.scorers import BlockScorer, DatasetScorer

from .baselines import PersonalisedPageRank

MOST_DENSE = 16_000  # the side of the square matrix that EASE may invert


class MatrixRecommender(BlockScorer):
    """A base for methods that see only the 0/1 matrix of those sources and targets that have a link."""

    def __init__(self, task: LinkTask) -> None:
        self.sources, self.targets = (np.flatnonzero(task.train_pairs.sum(axis=axis)) for axis in (1, 0))
        self.links = sparse.csr_array(task.train_pairs[self.sources][:, self.targets], dtype=np.float32)
        self._size = len(task.train)

    def rows(self, sources: np.ndarray) -> np.ndarray:
        """Return the scores of all columns of `links` for the given rows of it."""
        raise NotImplementedError

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return the scores between nodes of the data set, with 0 for a source or target that has no link."""
        known, scores = np.isin(sources, self.sources), np.zeros((len(sources), len(self.targets) + 1))
        scores[known, :-1] = self.rows(np.searchsorted(self.sources, sources[known]))
        column = np.full(self._size, -1)
        column[self.targets] = np.arange(len(self.targets))
        return scores.take(column[targets], axis=1)


class Ease(MatrixRecommender):
    """Steck's closed form, B = I − P / diag(P) with P = (XᵀX + λI)⁻¹, by way of the smaller side of X."""

    def __init__(self, task: LinkTask, ridge: float) -> None:
        super().__init__(task)
        x = self.links
        if min(x.shape) > MOST_DENSE:
            raise MemoryError
        self._wide = x.shape[0] < x.shape[1]
        gram = (x @ x.T if self._wide else x.T @ x).toarray(order="F")
        gram[np.diag_indices_from(gram)] += ridge
        factor = linalg.cholesky(gram, overwrite_a=True, check_finite=False)
        upper, _ = linalg.lapack.spotri(factor, overwrite_c=True)
        upper += np.triu(upper, 1).T
        self._inverse = upper.T
        if self._wide:  # λP = I − Xᵀ (XXᵀ + λI)⁻¹ X
            transposed = sparse.csr_array(x.T)
            parts = (transposed[index : index + 1000] for index in range(0, transposed.shape[0], 1000))
            self._diagonal = (1 - np.concatenate([(p * (p @ self._inverse)).sum(axis=1) for p in parts])) / ridge
        else:
            self._diagonal = self._inverse.diagonal()

    def rows(self, sources: np.ndarray) -> np.ndarray:
        """Return EASE's scores, X B, for the given rows of the link matrix X."""
        history = self.links[sources]
        return (
            history.toarray()
            - (self._inverse[sources] @ self.links if self._wide else history @ self._inverse) / self._diagonal
        )


class Als(MatrixRecommender):
    """implicit's alternating least squares, with its default of 15 iterations."""

    def __init__(self, task: LinkTask, factors: int, regularization: float, alpha: float) -> None:
        super().__init__(task)
        with threadpool_limits(1, "blas"):  # as implicit asks, since it has threads of its own
            self._model = AlternatingLeastSquares(factors, regularization, alpha, random_state=0)
            self._model.fit(sparse.csr_matrix(self.links), show_progress=False)

    def rows(self, sources: np.ndarray) -> np.ndarray:
        """Return the products of the given users' factors with the factors of all items."""
        return self._model.user_factors[sources] @ self._model.item_factors.T


class WithPopularFallback(BlockScorer):
    """A wrapper that scores by popularity for each source to which its scorer gives no scores at all."""

    def __init__(self, task: LinkTask, scorer: DatasetScorer) -> None:
        self._scorer, self._popular = scorer, task.baseline()

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return the scores with a row per source and a column per target."""
        scores = self._scorer.block(sources, targets)
        has_no_scores = ~(scores * (sources[:, np.newaxis] != targets)).any(axis=1)
        scores[has_no_scores] = self._popular.block(sources[has_no_scores], targets)
        return scores


def _page_rank(task: LinkTask, restart: float, relations: str) -> DatasetScorer:
    """Build personalised PageRank over the predicted type if `relations` is "the type", else over all types."""
    return PersonalisedPageRank(task.train, restart, [task.goal.kind] if relations == "the type" else [])


class Peer(NamedTuple):
    """A recommender to compare with: a function that fits it, and the values to try for each of its settings."""

    make: Callable[..., DatasetScorer]
    grid: dict[str, tuple[Any, ...]]

    def best_settings(self, validation: LinkTask, metric: str) -> dict[str, Any]:
        """Find the best settings on a validation task, by moving from the middle of the grid to better neighbours."""

        @cache
        def value(*indices: int) -> float:
            """Fit the peer with the settings at these grid indices, and return its validation metric."""
            return measure_recommender(validation, self.fit(validation, settings(indices)))[metric]

        def settings(indices: Sequence[int]) -> dict[str, Any]:
            """Turn an index for each axis of the grid into keyword arguments."""
            return {name: values[index] for (name, values), index in zip(self.grid.items(), indices, strict=True)}

        best = tuple(len(values) // 2 for values in self.grid.values())
        before = None
        while best != before:
            before = best
            for axis, values in enumerate(self.grid.values()):
                nearby = [index for index in (best[axis], best[axis] - 1, best[axis] + 1) if 0 <= index < len(values)]
                best = max(
                    ((*best[:axis], index, *best[axis + 1 :]) for index in nearby), key=lambda indices: value(*indices)
                )
        return settings(best)

    def fit(self, task: LinkTask, settings: dict[str, Any]) -> DatasetScorer:
        """Fit the peer to a task's training graph, and return its scorer with a fallback on popularity."""
        return WithPopularFallback(task, self.make(task, **settings))


PAGERANK = Peer(_page_rank, {"relations": ("the type", "all"), "restart": (0.05, 0.15, 0.3, 0.5, 0.8)})
EASE = Peer(Ease, {"ridge": (10, 30, 100, 300, 1000, 3000, 10_000)})
ALS = Peer(Als, {"regularization": (3, 10, 30, 100, 300), "alpha": (1, 3, 10, 30, 100), "factors": (16, 32, 64, 128)})
