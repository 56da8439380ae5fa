"""Choosing one label's paths, path weights and options from measurements on a sample of its nodes."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...model.auto import EDGES_PER_QUERY, FILL_IN_WEIGHT, MAX_PATHS, OPTIONS, first_steps, mirrored, next_steps
from ...model.auto_choice import AutoChoice
from ...model.metapath import Step
from ...model.options import Options
from ...model.schema import Relation, Schema
from .matrices import StepMatrices
from .sample import LabelSample, MeasuredPath, Outward, Variant, query_cost, walk_count

_SAMPLED_SCORES = 3_000_000  # the most that one path should give from all sampled nodes together
_LEAST_SAMPLE, _MOST_SAMPLE = 20, 100
_MAX_OUTWARD = 3  # steps from the start of a path to its middle
_MAX_TRIED = 8  # paths of each length above two steps
_LEAST_WEIGHT = 0.1  # as a share of the highest; a lighter path is kept only if it fills places
_LEAST_GAIN = 0.02  # in the share of places that are filled
_HALF_FULL = 0.5  # with fewer places filled, even a slow path is needed
_NEARLY_COMPLETE = 0.95  # with more places filled and untied, no longer path is tried at all
_SLOW_COST = 4 * EDGES_PER_QUERY  # a path that reads more edges is taken only if it is needed
_FREQUENT = 0.25  # the share of rankings from which on one recurring result is a fault
_FEW_NODES = 50  # among fewer, results recur in any case
_MOSTLY_OBSCURE = 0.5  # the share of results from which on it is a fault that they have few edges
_MUCH_LESS = 0.8  # the factor by which a fault has to shrink, since the sample is small
_EVEN_WEIGHTS = 0.2  # the least ratio of the squared mean weight to the mean squared weight


class _Candidate(NamedTuple):
    """A path that has been measured, and its weight if it is chosen."""

    path: MeasuredPath
    factor: float  # 1 unless the path goes past nodes that already lead to results
    cost: float

    @property
    def weight(self) -> float:
        """Return the path's weight: high if few nodes resemble each other along it, and if most nodes have it.

        It is lower if the best scores are high, as they are with one shared neighbour such as a director.
        """
        information = max(-math.log(max(self.path.mean_score, 1e-12)), 0.01)
        return self.factor * math.sqrt(information * self.path.coverage / self.path.best_score)


class PathChooser:
    """Chooses the paths for one label. It starts with those of two steps, and goes further where they fall short."""

    def __init__(self, schema: Schema, relations: Mapping[str, Relation], matrices: StepMatrices, label: str) -> None:
        """Draw a sample of the nodes of a label that has relationships, the smaller the more nodes it has."""
        self._schema, self._relations, self._matrices, self._label = schema, relations, matrices, label
        self._costs: dict[Outward, float] = {}
        self._first_costs = {step: self._cost((step,)) for step in first_steps(schema, relations, label)}
        self._max_walks = max(2_000_000, 10 * sum(relation.edges for relation in relations.values()))
        size = int(np.clip(_SAMPLED_SCORES / matrices.size((label,)), _LEAST_SAMPLE, _MOST_SAMPLE))
        edges = [matrices.edges((label,), step) for step in self._first_costs]
        degrees = np.bincount(np.concatenate([each.rows for each in edges]), minlength=matrices.size((label,)))
        weights = np.concatenate([each.weights for each in edges])
        # Where a few weights dwarf the rest, as play counts do, a cosine would compare those few edges alone.
        are_weights_even = weights.sum() ** 2 >= _EVEN_WEIGHTS * len(weights) * np.square(weights).sum()
        self._usual = Variant(normalize=True, structure=OPTIONS["structure"], weighted=bool(are_weights_even))
        self._sample = LabelSample(matrices, label, matrices.centrality((label,)), degrees, size)
        self._chosen: list[_Candidate] = []

    def choose(self) -> AutoChoice:
        """Return the chosen paths, heaviest first and with a weight of 1 for that one, and the options."""
        self._choose_from([step for step, cost in self._first_costs.items() if cost <= _SLOW_COST])
        slow_steps = [step for step, cost in self._first_costs.items() if cost > _SLOW_COST]
        if slow_steps and self._filled() < _HALF_FULL:
            self._choose_from([min(slow_steps, key=self._first_costs.__getitem__)])
        self._drop_light_paths()
        if not self._chosen:
            return AutoChoice({})
        variant, weights = self._usual, [each.weight for each in self._chosen]
        if self._matrices.size((self._label,)) >= _FEW_NODES:
            self._drop_hub_paths()
            variant, weights = self._best_variant()
        paths = {
            str(mirrored(self._label, candidate.path.outward)): float(f"{weight / weights[0]:.2g}")
            for candidate, weight in zip(self._chosen, weights, strict=True)
        }
        defaults = Options()
        options = OPTIONS | variant._asdict()
        return AutoChoice(paths, {name: value for name, value in options.items() if value != getattr(defaults, name)})

    def _choose_from(self, steps: list[Step]) -> None:
        """Choose the two-step paths over some first steps that give any result, and the longer ones that are needed."""
        tried = [self._try((step,), 1.0) for step in steps]
        self._chosen += [candidate for candidate in tried if candidate.path.best_score]
        for length in range(2, _MAX_OUTWARD + 1):
            longer = self._extensions(tried)
            tried = self._choose_past_dead_ends({outward: 1.0 for outward, factor in longer.items() if factor == 1})
            if length == 2 or self._filled() < _NEARLY_COMPLETE:  # six steps are too slow for only breaking ties
                tried += self._choose_fill_ins({outward: factor for outward, factor in longer.items() if factor < 1})

    def _extensions(self, shorter: list[_Candidate]) -> dict[Outward, float]:
        """Return the paths that go one step further out than the `shorter` ones, each with the factor for its weight.

        Going on past a dead end costs no weight. The shorter paths take turns, so that the first few extend all alike.
        """
        longer = []
        for path, factor, _ in shorter:
            has_results = path.best_score > 0
            steps = next_steps(self._schema, self._relations, self._label, path.outward, turn_back=has_results)
            for rank, step in enumerate(steps):
                turns_back = has_results and rank == 0
                step_factor = 1.0 if path.is_dead_end and not turns_back else FILL_IN_WEIGHT
                longer.append((rank, (*path.outward, step), factor * step_factor))
        return {outward: factor for _, outward, factor in sorted(longer, key=itemgetter(0))}

    def _choose_past_dead_ends(self, paths: Mapping[Outward, float]) -> list[_Candidate]:
        """Try paths that go past a dead end, choose the heaviest and the quick ones, and return all those tried."""
        tried = self._try_some(paths, math.inf)
        useful = sorted((each for each in tried if each.path.best_score), key=lambda each: -each.weight)
        for number, candidate in enumerate(useful):
            is_needed = number == 0 and (candidate.cost <= _SLOW_COST or self._filled() < _HALF_FULL)
            if is_needed or candidate.cost <= self._spare_cost():
                self._chosen.append(candidate)
        return tried

    def _choose_fill_ins(self, paths: Mapping[Outward, float]) -> list[_Candidate]:
        """Try longer paths, choose the quick ones that fill empty places or break ties, and return all those tried."""
        scores = self._scores(self._chosen)
        completeness = self._sample.completeness(scores)
        if completeness >= _NEARLY_COMPLETE:
            return []
        tried = self._try_some(paths, self._spare_cost())
        gains = [
            (self._sample.completeness(scores + self._scores([candidate])) - completeness, candidate)
            for candidate in tried
            if candidate.path.best_score
        ]
        for gain, candidate in sorted(gains, key=lambda pair: -round(pair[0], 6)):
            if gain >= _LEAST_GAIN and candidate.cost <= self._spare_cost():
                self._chosen.append(candidate)
        return tried

    def _try_some(self, paths: Mapping[Outward, float], max_cost: float) -> list[_Candidate]:
        """Measure the first few of some paths that cost at most `max_cost`. `paths` has each one's weight factor."""
        tried: list[_Candidate] = []
        for outward, factor in islice(paths.items(), 2 * _MAX_TRIED):
            can_measure = 0 < walk_count(self._matrices, self._label, outward) <= self._max_walks
            if can_measure and self._cost(outward) <= max_cost:
                tried.append(self._try(outward, factor))
            if len(tried) == _MAX_TRIED:
                break
        return tried

    def _try(self, outward: Outward, factor: float) -> _Candidate:
        """Measure the path that goes out along some steps and the same way back."""
        return _Candidate(self._sample.measure(outward, self._usual), factor, self._cost(outward))

    def _cost(self, outward: Outward) -> float:
        """Estimate the number of edges that a query reads on its way out along some steps and back."""
        if outward not in self._costs:
            self._costs[outward] = query_cost(self._matrices, self._label, outward)
        return self._costs[outward]

    def _spare_cost(self) -> float:
        """Return how many more edges a query may read: twice those of the two-step paths, or else a fixed number."""
        short = sum(each.cost for each in self._chosen if len(each.path.outward) == 1)
        return max(EDGES_PER_QUERY, 2 * short) + short - sum(each.cost for each in self._chosen)

    def _scores(self, candidates: Iterable[_Candidate]) -> sparse.csr_array:
        """Return the sampled nodes' scores by the weighted sum of some paths."""
        return sum((each.weight * each.path.scores for each in candidates), self._sample.no_scores())

    def _filled(self) -> float:
        """Return the share of the places in the sampled rankings that the chosen paths fill."""
        return self._sample.filled(self._scores(self._chosen))

    def _drop_light_paths(self) -> None:
        """Sort the chosen paths by weight, and drop the lightest, and the light ones that fill no further places."""
        by_weight = sorted(self._chosen, key=lambda each: -round(each.weight, 9))
        self._chosen = []
        scores = self._sample.no_scores()
        for candidate in by_weight:
            more = scores + self._scores([candidate])
            is_heavy = candidate.weight >= _LEAST_WEIGHT * candidate.factor * by_weight[0].weight
            is_needed = is_heavy or self._sample.filled(more) - self._sample.filled(scores) >= _LEAST_GAIN
            if is_needed and len(self._chosen) < MAX_PATHS:
                self._chosen.append(candidate)
                scores = more

    def _drop_hub_paths(self) -> None:
        """Drop the lightest paths for as long as one node is in many rankings, unless that makes it much worse."""
        sample, scores = self._sample, self._scores(self._chosen)
        while len(self._chosen) > 1 and sample.recurrence(scores) >= _FREQUENT:
            without = self._scores(self._chosen[:-1])
            is_needed = sample.filled(scores) - sample.filled(without) >= _LEAST_GAIN
            if is_needed or _MUCH_LESS * sample.recurrence(without) > sample.recurrence(scores):
                return
            self._chosen.pop()
            scores = without

    def _best_variant(self) -> tuple[Variant, list[float]]:
        """Return the options, and the chosen paths' weights under them, that give the sampled rankings least fault.

        The usual options stay unless they have a fault, and others have much less.
        """
        best = self._usual, [each.weight for each in self._chosen]
        scores = self._scores(self._chosen)
        least_fault, variants = self._fault(scores), []
        if self._sample.recurrence(scores) >= _FREQUENT:
            variants += [self._usual._replace(weighted=not self._usual.weighted), self._usual._replace(structure=1.0)]
        if self._sample.obscurity(scores) >= _MOSTLY_OBSCURE:
            variants.append(self._usual._replace(normalize=False, structure=0.5))
        for variant in variants:
            paths = [self._sample.measure(each.path.outward, variant) for each in self._chosen]
            if not all(path.best_score for path in paths):
                continue
            # Each path's best results keep their size, which without normalising differs widely from path to path.
            pairs = zip(self._chosen, paths, strict=True)
            weights = [each.weight * each.path.best_score / path.best_score for each, path in pairs]
            parts = (weight * path.scores for weight, path in zip(weights, paths, strict=True))
            fault = self._fault(sum(parts, self._sample.no_scores()))
            if fault < _MUCH_LESS * least_fault:
                best, least_fault = (variant, weights), fault
        return best

    def _fault(self, scores: sparse.csr_array) -> float:
        """Return how far rankings are dominated by one node, or by nodes with few edges. From 1 on, that is a fault."""
        return max(self._sample.recurrence(scores) / _FREQUENT, self._sample.obscurity(scores) / _MOSTLY_OBSCURE)
