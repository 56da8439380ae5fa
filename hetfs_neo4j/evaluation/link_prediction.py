"""Link prediction: a training graph, the pairs that it lacks, and how well scores find those pairs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..errors import HetFSError
from ..model.arrays import Flags, Floats, Ints
from ..model.metapath import MetaPath
from ..model.terms import HAS_TERM, OWN_TYPES
from ..support.text import printable
from .dataset import Dataset, pair_matrix
from .metrics import RANKING_METRICS, auc, ranking_metrics
from .scorers import DatasetScorer, PopularityScorer, row_slices

_MAX_SOURCES = 2000  # whose whole ranking is judged
_MAX_POSITIVE_PAIRS = 50_000  # for the AUC
_MAX_NEAR_STEPS = 4


@dataclass(frozen=True)
class LinkGoal:
    """What is predicted of a `start` and an `end` node.

    If `direct`, it is an edge of the type `kind` between them. Otherwise it is a shared neighbour by that type.
    """

    kind: str
    start: str
    end: str
    direct: bool

    @property
    def ends(self) -> tuple[str, ...]:
        """Return the labels of the nodes at which a predicted link may end."""
        return (self.end,)

    def linked_pairs(self, data: Dataset) -> sparse.csr_array:
        """Return a node-by-node matrix with 1 for each pair of different nodes that are linked in `data`.

        A link leads from a `self.start` node to a `self.end` node. It is a relationship of the type `self.kind` if
        `self.direct` is true, and otherwise a shared neighbour by that type.
        """
        links = data.links(self.kind)
        from_starts = _label_filter(data, (self.start,)) @ links
        reached = sparse.coo_array(from_starts if self.direct else from_starts @ links)
        valid = data.graph.has_any_label([self.end])[reached.col] & (reached.row != reached.col)
        return pair_matrix(reached.row[valid], reached.col[valid], len(data))


@dataclass(frozen=True)
class PathGoal(LinkGoal):
    """What `recommend` predicts: that a path, which may be a single step, comes to join two nodes."""

    path: MetaPath

    @classmethod
    def from_path(cls, path: MetaPath) -> "PathGoal":
        """Describe the task of predicting which pairs of nodes `path` will join.

        The links of its first step are what is held out, so that step must have one type. No step may lead to terms.
        """
        if len(path.steps[0].types) > 1 or path.steps[0].type in OWN_TYPES or HAS_TERM in path.types:
            raise HetFSError(
                f"The links of a path's first step are what is held out, so it has to be one of your types, "
                f"and no step can lead to terms. {printable(str(path))} does not fit: choose another path."
            )
        return cls(path.steps[0].type, path.start, path.end, len(path.steps) == 1, path)

    @property
    def ends(self) -> tuple[str, ...]:
        """Return the labels that the path may end at."""
        return self.path.steps[-1].labels

    def linked_pairs(self, data: Dataset) -> sparse.csr_array:
        """Return a matrix with 1 for each pair of different nodes that the path joins in `data`."""
        tours = _label_filter(data, (self.start,))
        for step in self.path.steps:
            tours = tours @ data.links(*step.types, direction=step.direction) @ _label_filter(data, step.labels)
        row, column = tours.nonzero()
        return pair_matrix(row[row != column], column[row != column], len(data))


def _label_filter(data: Dataset, labels: tuple[str, ...]) -> sparse.csr_array:
    """Return the diagonal matrix that has 1 for the nodes with any of the labels, and 0 for the others."""
    return sparse.diags_array(data.graph.has_any_label(labels).astype(float), format="csr")


@dataclass(frozen=True)
class LinkTask:
    """A training graph and the links to predict from it."""

    goal: LinkGoal
    train: Dataset
    train_pairs: sparse.csr_array  # joined already, and so no candidates
    test_pairs: sparse.csr_array  # those that a ranking should find
    pair_sources: Ints  # with the next two: the labelled pairs, for the AUC
    pair_targets: Ints
    positive: Flags
    sources: Ints  # whose whole ranking is judged
    k: int

    @property
    def targets(self) -> Ints:
        """Return the candidates for a ranking: all nodes with a label at which a predicted link may end.

        They are positions in the training graph, in ascending order.
        """
        return np.flatnonzero(self.train.graph.has_any_label(self.goal.ends))

    def baseline(self) -> DatasetScorer:
        """Return the scorer that ranks targets by their number of links in the training graph."""
        if isinstance(self.goal, PathGoal):
            return PopularityScorer(self.train_pairs.sum(axis=0))
        return PopularityScorer(self.train.links(self.goal.kind).sum(axis=1))

    def measure(self, scorer: DatasetScorer) -> dict[str, float]:
        """Return a scorer's AUC on the positive and negative test pairs, and its rankings' MRR, NDCG and recall."""
        pair_scores = scorer.pairs(self.pair_sources, self.pair_targets)
        return {"auc": auc(pair_scores, self.positive), **self.measure_rankings(scorer)}

    def measure_rankings(self, scorer: DatasetScorer) -> dict[str, float]:
        """Return a scorer's MRR, NDCG and recall, each averaged over the task's sources."""
        rows = [ranking_metrics(scores, relevant, self.k) for scores, relevant in self.rankings(scorer, self.sources)]
        return dict(zip(RANKING_METRICS, np.vstack(rows).mean(axis=0).tolist(), strict=True))

    def rankings(self, scorer: DatasetScorer, sources: Ints) -> Iterator[tuple[Floats, Flags]]:
        """Yield, for a few sources at a time, the scores of all targets and flags for the test pairs among them.

        The source itself, and the targets that it is joined to in the training graph, get -inf.
        """
        targets = self.targets
        for rows in row_slices(len(sources), len(targets)):
            batch = sources[rows]
            scores = scorer.block(batch, targets)
            scores[(self.train_pairs[batch][:, targets].toarray() > 0) | (batch[:, np.newaxis] == targets)] = -np.inf
            yield scores, self.test_pairs[batch][:, targets].toarray() > 0

    def labelled_cells(self, sources: Ints) -> tuple[Ints, Ints, Flags]:
        """Locate the positive and negative test pairs of `sources` in a matrix of those sources by all targets.

        Return three parallel arrays: each pair's row, its column, and whether it is positive.
        """
        row = np.full(len(self.train), -1)
        row[sources] = np.arange(len(sources))
        inside = row[self.pair_sources] >= 0
        columns = np.searchsorted(self.targets, self.pair_targets[inside])
        return row[self.pair_sources[inside]], columns, self.positive[inside]


def held_out_task(
    goal: LinkGoal, whole: Dataset, train: Dataset, near_negatives: bool, k: int, random: np.random.Generator
) -> LinkTask:
    """Build the task of predicting the linked pairs that the graph `whole` has and the graph `train` lacks.

    Each such positive pair gets one negative pair with the same source, and with a nearby target if `near_negatives`.
    `k` is the cut-off of NDCG and recall.
    """
    train_pairs = goal.linked_pairs(train)
    all_pairs = goal.linked_pairs(whole)
    test_pairs = sparse.csr_array(all_pairs > train_pairs, dtype=float)
    sources, targets = test_pairs.nonzero()
    if not len(sources):
        raise HetFSError(f"The held-out {printable(goal.kind)} relationships make no new pair. Hold out more.")
    sample = np.sort(random.permutation(len(sources))[:_MAX_POSITIVE_PAIRS])
    sources, targets = sources[sample], targets[sample]
    negatives = _draw_negatives(goal, train, all_pairs, sources, near_negatives, random)
    has_negative = negatives >= 0
    if not has_negative.any():
        raise HetFSError("Every source is joined to every target, so there is no negative pair to tell apart.")
    return LinkTask(
        goal,
        train,
        train_pairs,
        test_pairs,
        pair_sources=np.append(sources, sources[has_negative]),
        pair_targets=np.append(targets, negatives[has_negative]),
        positive=np.arange(len(sources) + has_negative.sum()) < len(sources),
        sources=_sample_sources(sources, random),
        k=k,
    )


def labelled_task(
    goal: LinkGoal, train: Dataset, sources: Ints, targets: Ints, positive: Flags, k: int, random: np.random.Generator
) -> LinkTask:
    """Build a link prediction task from test pairs that the user has labelled positive or negative.

    Pair i is (`sources[i]`, `targets[i]`), and `positive[i]` says whether it should be predicted from the graph
    `train`. `k` is the cut-off of NDCG and recall.
    """
    is_test_pair = positive & (sources != targets)
    test_pairs = pair_matrix(sources[is_test_pair], targets[is_test_pair], len(train))
    train_pairs = sparse.csr_array(goal.linked_pairs(train) > test_pairs, dtype=float)
    ranked_sources = _sample_sources(sources[positive], random)
    return LinkTask(goal, train, train_pairs, test_pairs, sources, targets, positive, ranked_sources, k)


def _sample_sources(sources: Ints, random: np.random.Generator) -> Ints:
    """Return a random sample of at most `_MAX_SOURCES` distinct sources, whose rankings are to be measured."""
    return random.permutation(np.unique(sources))[:_MAX_SOURCES]


def _draw_negatives(
    goal: LinkGoal, train: Dataset, all_pairs: sparse.csr_array, sources: Ints, near: bool, random: np.random.Generator
) -> Ints:
    """Draw a negative example for each entry of the sorted `sources`: a target that `all_pairs` does not link.

    An entry is -1 if there is none. With `near`, targets are drawn from two steps away in the training graph, else
    three or four, else from anywhere.
    """
    is_target = train.graph.has_any_label(goal.ends)
    targets = np.flatnonzero(is_target)
    links = train.links()
    negatives = np.full(len(sources), -1)
    for source, first, count in zip(*np.unique(sources, return_index=True, return_counts=True), strict=True):
        linked = np.append(all_pairs.indices[all_pairs.indptr[source] : all_pairs.indptr[source + 1]], source)
        candidates = _nearest_unlinked(links, source, is_target, linked) if near else targets[:0]
        if not len(candidates):
            # Among this many different targets, enough are certain to be unlinked.
            drawn = random.choice(targets, min(len(targets), len(linked) + 4 * count), replace=False)
            candidates = drawn[~np.isin(drawn, linked)]
        if len(candidates):
            negatives[first : first + count] = random.choice(candidates, count, replace=count > len(candidates))
    return negatives


def _nearest_unlinked(links: sparse.csr_array, source: int, is_target: Flags, linked: Ints) -> Ints:
    """Return the targets outside `linked` that are two steps from `source`, or else three, or else four."""
    reached = np.unique(links[[source]].indices)
    candidates = reached[:0]
    for _ in range(2, _MAX_NEAR_STEPS + 1):
        reached = np.unique(links[reached].indices)
        candidates = np.setdiff1d(reached[is_target[reached]], linked)
        if len(candidates):
            break
    return candidates
