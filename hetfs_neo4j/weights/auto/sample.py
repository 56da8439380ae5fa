"""Measuring mirrored meta-paths on a sample of one label's nodes: what they cost, reach and tell apart."""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import matmul
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...model.arrays import Floats, Ints
from ...model.metapath import Step
from ...model.options import Options
from ...model.schema import Labels
from .matrices import StepMatrices

Outward = tuple[Step, ...]  # the steps from a mirrored path's start to its middle
TOP = 10  # the length of the rankings that are judged
_FAINT = 0.1  # a mean best cosine up to which nodes have next to nothing in common
_TIE = 3 * TOP  # a result whose tie goes on beyond this rank is lost in it


class Variant(NamedTuple):
    """The query options that change the order of the results along a path."""

    normalize: bool
    structure: float
    weighted: bool


@dataclass(frozen=True)
class MeasuredPath:
    """A mirrored path with its scores from the sampled nodes to all nodes of their label."""

    outward: Outward
    scores: sparse.csr_array  # a row per sampled node, without the node itself
    coverage: float  # the share of the label's nodes from which the path's middle can be reached
    mean_score: float  # from such a node to any other node of the label
    best_score: float  # to a sampled node's first result, on average
    is_dead_end: bool  # whether nodes share next to nothing along it, as customers share no orders


class LabelSample:
    """Some nodes of one label, from which paths are tried."""

    def __init__(self, matrices: StepMatrices, label: str, centrality: Floats, degrees: Ints, size: int) -> None:
        """Take up to `size` nodes, evenly spread over the sum of the `centrality` of the label's nodes.

        So well-linked nodes, which users ask about most, are likelier to be taken, and the nodes' order plays no part.
        `degrees` has each node's number of edges.
        """
        self._matrices, self._label = matrices, (label,)
        order = np.argsort(centrality.round(6), kind="stable")
        totals = np.cumsum(centrality[order])
        self._sources = order[np.unique(np.searchsorted(totals, (np.arange(size) + 0.5) / size * totals[-1]))]
        self._degrees, self._node_count = degrees, len(degrees)

    def measure(self, outward: Outward, variant: Variant) -> MeasuredPath:
        """Compute the scores of the path that goes out along some steps and the same way back."""
        steps = (
            self._matrices.matrix(here, step, variant.structure, weighted=variant.weighted)
            for here, step in _with_origins(self._label, outward)
        )
        vectors = reduce(matmul, steps) if len(outward) > 1 else next(steps).copy()
        squares = sparse.csr_array((np.square(vectors.data), vectors.indices, vectors.indptr), vectors.shape)
        lengths = np.sqrt(squares @ np.ones(vectors.shape[1]))
        if variant.normalize:
            vectors.data /= np.repeat(np.where(lengths > 0, lengths, 1), np.diff(vectors.indptr))
        else:
            vectors.data *= Options().decay ** (len(outward) / 2)
        scores = (vectors @ vectors[self._sources].T).T.tocsr()
        scores.data[scores.indices == np.repeat(self._sources, np.diff(scores.indptr))] = 0
        scores.eliminate_zeros()

        linked = np.count_nonzero(lengths)
        total = np.square(np.ones(self._node_count) @ vectors).sum() - linked  # of all scores of two nodes
        best = np.maximum.reduceat(scores.data, scores.indptr[:-1][np.diff(scores.indptr) > 0])
        is_dead_end = bool(best.sum() <= _FAINT * np.count_nonzero(lengths[self._sources]))
        mean_score = total / max(1, linked * (self._node_count - 1))
        coverage = linked / self._node_count
        return MeasuredPath(outward, scores, coverage, mean_score, best.mean() if len(best) else 0.0, is_dead_end)

    def no_scores(self) -> sparse.csr_array:
        """Return a matrix of zeros with a row per sampled node, to add the scores of paths to."""
        return sparse.csr_array((len(self._sources), self._node_count))

    def filled(self, scores: sparse.csr_array) -> float:
        """Return the share of the places in the sampled nodes' top ten that `scores` has a result for."""
        places = max(1, min(TOP, self._node_count - 1))
        return float(np.minimum(np.diff(scores.indptr), places).mean() / places)

    def completeness(self, scores: sparse.csr_array) -> float:
        """Return the share of the places in the top ten that are filled, where a result in a large tie counts half."""
        untied = np.minimum(list(map(len, _clear_best(scores, _TIE))), TOP)
        return (self.filled(scores) + float(untied.mean()) / max(1, min(TOP, self._node_count - 1))) / 2

    def recurrence(self, scores: sparse.csr_array) -> float:
        """Return the share of the sampled nodes that have the commonest result among their best five."""
        nodes = np.concatenate(_clear_best(scores, TOP // 2))
        return float(np.bincount(nodes, minlength=1).max() / len(self._sources))

    def obscurity(self, scores: sparse.csr_array) -> float:
        """Return the share of results that have under a tenth of their source's edges.

        It looks at the best five results of the fifth of the sample that has most edges.
        """
        rows = np.argsort(self._degrees[self._sources], kind="stable")[-max(1, len(self._sources) // 5) :]
        pairs = zip(self._sources[rows], _clear_best(scores[rows], TOP // 2), strict=True)
        is_obscure = np.concatenate([10 * self._degrees[nodes] < self._degrees[source] for source, nodes in pairs])
        return float(is_obscure.mean()) if len(is_obscure) else 0.0


def query_cost(matrices: StepMatrices, label: str, outward: Outward) -> float:
    """Estimate how many edges a query reads on its way out along some steps and back, for an average source."""
    walk = [matrices.edges(here, step)[:2] for here, step in _with_origins((label,), outward)]
    walk += [(far, near) for near, far in reversed(walk)]
    chance = np.minimum(np.bincount(walk[0][0]), 1.0)  # of each node, that the walk is there
    chance /= max(1.0, chance.sum())
    cost = 0.0
    for near, far in walk:
        arrivals = np.bincount(far, _padded(chance, near)[near])
        cost += arrivals.sum()
        chance = -np.expm1(-arrivals)
    return cost


def walk_count(matrices: StepMatrices, label: str, outward: Outward) -> float:
    """Count the walks along some steps from all nodes of a label. Normalising a path's scores takes that much work."""
    walks: NDArray[Any] = np.ones(matrices.size((label,)))
    for here, step in _with_origins((label,), outward):
        edges = matrices.edges(here, step)
        walks = np.bincount(edges.columns, walks[edges.rows], matrices.size(step.labels))
    return float(walks.sum())


def _padded(values: Floats, positions: Ints) -> Floats:
    """Return `values` with as many zeros appended as it takes to have all the `positions`."""
    return np.concatenate([values, np.zeros(max(0, positions.max(initial=0) + 1 - len(values)))])


def _with_origins(start: Labels, outward: Outward) -> list[tuple[Labels, Step]]:
    """Pair each step with the labels of the nodes that it leaves."""
    return list(zip([start, *(step.labels for step in outward)], outward, strict=False))


def _clear_best(scores: sparse.csr_array, count: int) -> list[Ints]:
    """Return, for each row, the columns of its `count` highest scores, without any that tie with a lower-ranked one."""
    best = []
    for start, stop in pairwise(scores.indptr.tolist()):
        nodes, values = scores.indices[start:stop], scores.data[start:stop]
        if len(nodes) > count:
            nodes = nodes[values > np.partition(values, -count - 1)[-count - 1] * (1 + 1e-9)]
        best.append(nodes)
    return best
