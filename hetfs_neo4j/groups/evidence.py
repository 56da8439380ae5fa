"""The evidence for each class at each node, which `classifier.py` weighs and adds up."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..engines.memory.sparse.matrices import one_hot
from ..model.arrays import Flags, Floats, Ints
from .diffusion import Dense, Diffusion, community_vectors, degree_vectors, profile_vectors
from .path_vectors import PathVectors, row_sums

_SPREADING = 0.95, 20  # the chance of a further step, and the number of steps
_SPREAD_PRIOR = 1e-3  # the weight of the classes' overall shares at a node, as a share of what reaches the mean node
_VOTE_PRIOR = 0.3  # likewise for a vote
_RIDGE_PENALTY = 1.0
_BLOCK_CELLS = 4_000_000  # nodes times classes, that are worked on at once
_SAMPLED_VOTERS = 2000
_PRIOR_VOTERS = 10  # a path's skill is judged as if so many more nodes had shown the mean skill of all paths
_LEAST_PATH_FACTOR = 0.02


class Evidence:
    """Computes several scores for each node and class from the nodes whose class is known.

    The scores are: the class's share of what spreads to the node from the known nodes; ridge regressions on three kinds
    of dense node vectors; and for each path, the class's share of a vote among the known nodes that have neighbours
    in common with the node.
    """

    def __init__(self, vectors: Sequence[PathVectors], class_count: int, seed: int) -> None:
        """Do the work that does not depend on which nodes are known."""
        self._vectors, self._class_count = vectors, class_count
        self._diffusion = Diffusion(vectors)
        self._dense = [make(vectors, self._diffusion, seed) for make in (community_vectors, profile_vectors)]
        self._dense.append(degree_vectors(vectors, self._diffusion))

    def reached(self, known: Ints) -> Flags:
        """Return a flag per node: whether anything spreads to it from the nodes `known`."""
        sources = np.zeros((len(self._diffusion.degrees), 1), np.float32)
        sources[known] = 1
        return np.asarray(self._diffusion.spread(sources, *_SPREADING)[:, 0] > 0)

    def scores(self, known: Ints, classes: Ints, nodes: Ints) -> Iterator[tuple[Ints, Dense]]:
        """Yield blocks of class numbers, each with an array of `nodes` × those classes × kinds of score.

        The nodes `known` have the `classes`, and are not among `nodes`. A score of 0 is no evidence either way.
        """
        size, shares = len(self._diffusion.degrees), class_shares(classes, self._class_count)
        block_count = -(-self._class_count * size // _BLOCK_CELLS)
        for block in np.array_split(np.arange(self._class_count), min(block_count, self._class_count)):
            # The last column stands for all classes together.
            members = np.zeros((size, len(block) + 1), np.float32)
            members[known, :-1] = classes[:, np.newaxis] == block
            members[known, -1] = 1
            spread = self._diffusion.spread(members, *_SPREADING)[nodes]
            scores: list[NDArray[np.floating]] = [_log_lift(spread, shares[block], _SPREAD_PRIOR * len(known) / size)]
            targets = members[known, :-1] - members[known, :-1].mean(axis=0)
            scores += [dense[nodes] @ _ridge_coefficients(dense[known], targets) for dense in self._dense]
            for path in self._vectors:
                per_neighbour = path.matrix[known].T @ members[known]
                mean_vote = float(path.matrix.sum(axis=0) @ per_neighbour[:, -1]) / size
                scores.append(_log_lift(path.matrix[nodes] @ per_neighbour, shares[block], _VOTE_PRIOR * mean_vote))
            yield block, np.stack(scores, axis=2, dtype=np.float32)


def class_shares(classes: Ints, class_count: int) -> Floats:
    """Return each class's share of the known nodes' `classes`, smoothed so that none is 0."""
    return np.asarray((np.bincount(classes, minlength=class_count) + 0.5) / (len(classes) + 0.5 * class_count))


def vote_skill(path: PathVectors, known: Ints, classes: Ints) -> tuple[float, int]:
    """Measure how well a vote along one path tells each known node's class from the other known nodes.

    Return the skill, which is 0 for chance and 1 for no mistake, and the number of nodes that got a vote.
    """
    class_count = int(classes.max()) + 1
    sample = np.arange(0, len(known), -(-len(known) // _SAMPLED_VOTERS))
    rows, truth = path.matrix[known[sample]].astype(float), classes[sample]
    votes = (rows @ (path.matrix[known].T @ one_hot(classes, class_count))).toarray()
    votes[np.arange(len(sample)), truth] -= row_sums(sparse.csr_array(rows.power(2)))
    has_vote = votes.max(axis=1) > 1e-6
    if not has_vote.any():
        return 0.0, 0
    guesses, truth = (votes / np.sqrt(class_shares(classes, class_count)))[has_vote].argmax(axis=1), truth[has_vote]
    by_chance = class_shares(guesses, class_count) @ class_shares(truth, class_count)
    return max(0.0, float((np.mean(guesses == truth) - by_chance) / (1 - by_chance))), len(truth)


def weighed_by_skill(vectors: Sequence[PathVectors], known: Ints, classes: Ints) -> list[PathVectors]:
    """Multiply each path's weight by how well it tells the `classes` of the nodes `known`. The largest becomes 1."""
    skills, voters = np.array([vote_skill(path, known, classes) for path in vectors]).T
    skills = (skills * voters + skills.mean() * _PRIOR_VOTERS) / (voters + _PRIOR_VOTERS)
    weights = np.maximum(skills / max(skills.max(), 1e-9), _LEAST_PATH_FACTOR) * [path.weight for path in vectors]
    return [replace(path, weight=float(weight)) for path, weight in zip(vectors, weights / weights.max(), strict=True)]


def _log_lift(amounts: Dense, shares: Floats, prior: float) -> Floats:
    """Return the logarithm of each class's share of `amounts` at each node, over its overall share in `shares`.

    The last column of `amounts` is the total of all classes. `prior` is added to it, divided as `shares` says.
    """
    amounts, prior = np.maximum(amounts, 0), prior + 1e-12
    return np.asarray(np.log((amounts[:, :-1] / shares + prior) / (amounts[:, -1:] + prior)))


def _ridge_coefficients(rows: Dense, targets: Dense) -> Dense:
    """Fit a ridge regression from `rows` to each column of `targets`, and return a column of coefficients for each."""
    gram = rows.T.astype(float) @ rows + _RIDGE_PENALTY * np.eye(rows.shape[1])
    return np.asarray(np.linalg.solve(gram, rows.T @ targets), np.float32)
