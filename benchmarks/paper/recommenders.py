"""The recommenders to compare with, each with the settings that validation chooses among."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from implicit.cpu.als import AlternatingLeastSquares
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

from hetfs_neo4j.evaluation.link_prediction import LinkTask
from hetfs_neo4j.evaluation.recommending import measure_recommender
from hetfs_neo4j.evaluation.scorers import BlockScorer, DatasetScorer

from .baselines import PersonalisedPageRank

MOST_DENSE = 16_000  # the side of the square matrix that EASE may invert


class OnLinks(BlockScorer):
    """A method that sees only the 0/1 matrix of the sources and the targets that have a link."""

    def __init__(self, task: LinkTask) -> None:
        self.sources, self.targets = (np.flatnonzero(task.train_pairs.sum(axis=axis)) for axis in (1, 0))
        self.links = sparse.csr_array(task.train_pairs[self.sources][:, self.targets], dtype=np.float32)
        self._size = len(task.train)

    def rows(self, sources: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        known, scores = np.isin(sources, self.sources), np.zeros((len(sources), len(self.targets) + 1))
        scores[known, :-1] = self.rows(np.searchsorted(self.sources, sources[known]))
        column = np.full(self._size, -1)
        column[self.targets] = np.arange(len(self.targets))
        return scores.take(column[targets], axis=1)


class Ease(OnLinks):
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
            back = sparse.csr_array(x.T)
            parts = (back[at : at + 1000] for at in range(0, back.shape[0], 1000))
            self._diagonal = (1 - np.concatenate([(p * (p @ self._inverse)).sum(axis=1) for p in parts])) / ridge
        else:
            self._diagonal = self._inverse.diagonal()

    def rows(self, sources: np.ndarray) -> np.ndarray:
        own = self.links[sources]
        return (
            own.toarray()
            - (self._inverse[sources] @ self.links if self._wide else own @ self._inverse) / self._diagonal
        )


class Als(OnLinks):
    """implicit's alternating least squares, with its default of 15 iterations."""

    def __init__(self, task: LinkTask, factors: int, regularization: float, alpha: float) -> None:
        super().__init__(task)
        with threadpool_limits(1, "blas"):  # as implicit asks, since it has threads of its own
            self._model = AlternatingLeastSquares(factors, regularization, alpha, random_state=0)
            self._model.fit(sparse.csr_matrix(self.links), show_progress=False)

    def rows(self, sources: np.ndarray) -> np.ndarray:
        return self._model.user_factors[sources] @ self._model.item_factors.T


class OrPopular(BlockScorer):
    """A source that a method knows nothing of gets the popular targets, as anyone who ran it would arrange."""

    def __init__(self, task: LinkTask, scorer: DatasetScorer) -> None:
        self._scorer, self._popular = scorer, task.baseline()

    def block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        scores = self._scorer.block(sources, targets)
        lost = ~(scores * (sources[:, np.newaxis] != targets)).any(axis=1)
        scores[lost] = self._popular.block(sources[lost], targets)
        return scores


def _page_rank(task: LinkTask, restart: float, relations: str) -> DatasetScorer:
    return PersonalisedPageRank(task.train, restart, [task.goal.kind] * (relations == "the type"))


class Peer(NamedTuple):
    make: Callable[..., DatasetScorer]
    grid: dict[str, tuple[Any, ...]]

    def tuned(self, validation: LinkTask, metric: str) -> dict[str, Any]:
        """From the middle of the grid to the best neighbour in each setting in turn, until none is better."""

        @cache
        def value(*places: int) -> float:
            return measure_recommender(validation, self.fitted(validation, settings(places)))[metric]

        def settings(places: Sequence[int]) -> dict[str, Any]:
            return {name: values[at] for (name, values), at in zip(self.grid.items(), places, strict=True)}

        best, before = tuple(len(values) // 2 for values in self.grid.values()), None
        while best != before:
            before = best
            for axis, values in enumerate(self.grid.values()):
                near = [at for at in (best[axis], best[axis] - 1, best[axis] + 1) if 0 <= at < len(values)]
                best = max(((*best[:axis], at, *best[axis + 1 :]) for at in near), key=lambda places: value(*places))
        return settings(best)

    def fitted(self, task: LinkTask, settings: dict[str, Any]) -> DatasetScorer:
        return OrPopular(task, self.make(task, **settings))


PAGERANK = Peer(_page_rank, {"relations": ("the type", "all"), "restart": (0.05, 0.15, 0.3, 0.5, 0.8)})
EASE = Peer(Ease, {"ridge": (10, 30, 100, 300, 1000, 3000, 10_000)})
ALS = Peer(Als, {"regularization": (3, 10, 30, 100, 300), "alpha": (1, 3, 10, 30, 100), "factors": (16, 32, 64, 128)})
