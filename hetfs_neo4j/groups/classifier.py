"""Predicting classes: the kinds of evidence are weighed, and the confidence is calibrated, by cross-validation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_softmax, logit, logsumexp, softmax

from ..model.arrays import Flags, Floats, Ints
from ..support.deadline import check_time
from .diffusion import Dense
from .evidence import Evidence, class_shares, weighed_by_skill
from .path_vectors import PathVectors
from .threads import single_threaded

_FOLDS = 5
_SHARE_ROUNDS = 20
_MOST_HELD_OUT = 3000  # known nodes that are predicted as a test
_TOTAL_WEIGHT = 1.5  # of all kinds of evidence, before anything is learnt
# The penalties on differences between the weights, on the weights themselves, and on the classes' offsets.
_SPREAD_PENALTY, _WEIGHT_PENALTY, _OFFSET_PENALTY = 10.0, 0.5, 3.0


@dataclass(frozen=True)
class Prediction:
    """The classes predicted for some nodes, and how well the same method did on known nodes that were held out."""

    classes: Ints  # -1 for a node that no known node reaches
    confidence: Floats  # NaN for such a node
    vectors: Sequence[PathVectors]  # with the weights that the known nodes gave them
    held_out_right: Flags  # for each held-out node that got a class, whether it was the true one


class ScoreMix(NamedTuple):
    """A softmax regression that adds up the kinds of evidence: a weight for each kind, and an offset for each class."""

    weights: Floats
    offsets: Floats

    @classmethod
    def fit(cls, scores: Dense, classes: Ints, shares: Floats) -> "ScoreMix":
        """Fit the mix to `scores` (nodes × classes × kinds) and the nodes' true `classes`.

        With few nodes, it stays near equal weights, and near offsets that give the classes their overall `shares`.
        """
        count, class_count, kinds = scores.shape
        scale = np.sqrt(scores.var(axis=1).mean(axis=0)) + 1e-3 if count else np.ones(kinds)
        flat, start = scores.reshape(-1, kinds) / scale.astype(np.float32), np.full(kinds, _TOTAL_WEIGHT / kinds)

        def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
            """Return the penalised cross-entropy for some weights followed by offsets, and its gradient."""
            check_time()
            weights, offsets = parameters[:kinds], parameters[kinds:]
            logits = (flat @ weights.astype(np.float32)).reshape(count, class_count) + offsets + np.log(shares)
            log_chances = log_softmax(logits, axis=1)
            errors = np.exp(log_chances)
            errors[np.arange(count), classes] -= 1
            pull = _SPREAD_PENALTY * (weights - weights.mean()) + _WEIGHT_PENALTY * (weights - start)
            penalty = (pull @ (weights - start) + _OFFSET_PENALTY * offsets @ offsets) / 2
            gradient = [errors.ravel().astype(np.float32) @ flat + pull, errors.sum(axis=0) + _OFFSET_PENALTY * offsets]
            return penalty - log_chances[np.arange(count), classes].sum(), np.concatenate(gradient)

        bounds = [(0, None)] * kinds + [(None, None)] * class_count
        initial = np.append(start, np.zeros(class_count))
        best = minimize(loss_and_gradient, initial, jac=True, bounds=bounds, options={"maxiter": 40, "ftol": 1e-5}).x
        return cls(best[:kinds] / scale, best[kinds:] + np.log(shares))

    def adapted(self, scores: Dense, shares: Floats, known_count: int) -> "ScoreMix":
        """Return the mix with its offsets moved towards the classes' shares among the nodes that have these `scores`.

        The known nodes, among which the classes have `shares`, are often no fair sample. The other nodes' shares are
        estimated by expectation maximisation, and since that overshoots on weak evidence, the offsets move half way.
        """
        logits, ratios = scores @ self.weights + self.offsets, np.ones(len(shares))
        for _ in range(_SHARE_ROUNDS):
            expected = softmax(logits + np.log(ratios), axis=1).sum(axis=0)
            ratios = (expected / shares + known_count) / (len(scores) + known_count)
        return self._replace(offsets=self.offsets + np.log(ratios) / 2)

    def best_classes(self, blocks: Iterable[tuple[Ints, Dense]]) -> tuple[Ints, Floats]:
        """Return each node's likeliest class and its probability, from the blocks that `Evidence.scores` yields."""
        winners, highest, totals = [], [], []
        for block, scores in blocks:
            logits = scores @ self.weights.astype(np.float32) + self.offsets[block]
            winners.append(block[logits.argmax(axis=1)])
            highest.append(logits.max(axis=1))
            totals.append(logsumexp(logits, axis=1))
        best = np.take_along_axis(np.array(winners), np.argmax(highest, axis=0)[np.newaxis], axis=0)[0]
        return best, np.exp(np.max(highest, axis=0) - logsumexp(totals, axis=0))


@single_threaded()
def predict_classes(vectors: Sequence[PathVectors], known: Ints, classes: Ints, nodes: Ints, seed: int) -> Prediction:
    """Predict the classes of `nodes` from the `classes` of the nodes `known`. Both are rows of the `vectors`."""
    if not vectors:
        return Prediction(np.full(len(nodes), -1), np.full(len(nodes), np.nan), [], np.empty(0, bool))
    class_count = int(classes.max()) + 1
    vectors = weighed_by_skill(vectors, known, classes)
    evidence, shares = Evidence(vectors, class_count, seed), class_shares(classes, class_count)
    scores, truth = _held_out_scores(evidence, known, classes, np.random.default_rng(seed))
    # When a class's only example is held out, nothing speaks for it. That counts as a mistake, but teaches nothing.
    is_instructive = np.bincount(classes)[truth] > 1

    def fit_mix(rows: Flags) -> ScoreMix:
        """Fit the mix of the evidence to the flagged held-out nodes."""
        return ScoreMix.fit(scores[rows & is_instructive], truth[rows & is_instructive], shares)

    # Each held-out node is judged by a mix that was fitted without it.
    guesses, chances, part = np.empty_like(truth), np.empty(len(truth)), np.arange(len(truth)) % _FOLDS
    for number in np.unique(part):
        judged = part == number
        guesses[judged], chances[judged] = fit_mix(~judged).best_classes([(np.arange(class_count), scores[judged])])

    reached = evidence.reached(known)[nodes]
    predicted, confidence = np.full(len(nodes), -1), np.full(len(nodes), np.nan)
    if reached.any():
        sample = np.random.default_rng(seed).permutation(nodes[reached])[:_MOST_HELD_OUT]
        mix = fit_mix(is_instructive).adapted(_all_scores(evidence, known, classes, sample), shares, len(known))
        predicted[reached], raw = mix.best_classes(evidence.scores(known, classes, nodes[reached]))
        confidence[reached] = _calibrated(raw, chances, guesses == truth)
    return Prediction(predicted, confidence, vectors, guesses == truth)


def _held_out_scores(evidence: Evidence, known: Ints, classes: Ints, random: np.random.Generator) -> tuple[Dense, Ints]:
    """Hold out one fold of the known nodes after another, and return their scores and their true classes.

    The folds have equal shares of each class. It stops when enough nodes were held out, and leaves out those that the
    other known nodes do not reach.
    """
    order = random.permutation(len(known))
    order = order[np.argsort(classes[order], kind="stable")]
    fold_count = min(len(known), max(_FOLDS, -(-len(known) // _MOST_HELD_OUT)))
    scores: list[Dense] = []
    truth: list[Ints] = []
    for fold in range(fold_count):
        held_out = order[fold::fold_count]
        if sum(map(len, truth)) + len(held_out) > _MOST_HELD_OUT:
            break
        rest = np.setdiff1d(order, held_out)
        held_out = held_out[evidence.reached(known[rest])[known[held_out]]]
        scores.append(_all_scores(evidence, known[rest], classes[rest], known[held_out]))
        truth.append(classes[held_out])
    return np.concatenate(scores), np.concatenate(truth)


def _all_scores(evidence: Evidence, known: Ints, classes: Ints, nodes: Ints) -> Dense:
    """Return the array of `nodes` × all classes × kinds of score, given the `classes` of the nodes `known`."""
    return np.concatenate([scores for _, scores in evidence.scores(known, classes, nodes)], axis=1)


def _calibrated(chances: Floats, held_out_chances: Floats, held_out_right: Flags) -> Floats:
    """Turn the mix's `chances` into the share of such predictions that were right on the held-out nodes.

    This is Platt scaling with a ceiling. One imagined mistake keeps the ceiling low while few nodes were held out.
    """

    def curve(parameters: Floats, raw: Floats) -> Floats:
        """Return the confidence for some raw chances, given the curve's slope, its shift and the ceiling's logit."""
        slope, shift, ceiling = parameters
        return np.asarray(expit(ceiling) * expit(slope * logit(np.clip(raw, 1e-6, 1 - 1e-6)) + shift))

    def loss(parameters: Floats) -> float:
        """Return the cross-entropy of a curve on the held-out nodes, with a penalty for leaving the diagonal."""
        (slope, shift, ceiling), confidence = parameters, curve(parameters, held_out_chances)
        likelihoods = np.where(held_out_right, confidence, 1 - confidence)
        prior = np.log(expit(ceiling) * expit(-ceiling)) - 4 * (slope - 1) ** 2 - 2 * shift**2
        return float(-np.log(likelihoods + 1e-12).sum() - prior)

    return curve(minimize(loss, [1.0, 0.0, 2.0], bounds=[(0.1, 3), (-5, 5), (-5, 10)]).x, chances)
