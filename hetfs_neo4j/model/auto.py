"""The paths of `auto` at query time: a label's stored choice, the choice from the schema, and the fallback paths.

`weights/auto/` makes the stored choice from the data. docs/internals/auto.md describes both.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from operator import truediv
from typing import Any

from ..errors import HetFSError
from .auto_choice import AutoChoice
from .metapath import MetaPath, Step
from .options import MAX_STEPS
from .parser import parse
from .schema import Catalog, Labels, Relation, Schema

MAX_PATHS = 16  # in one choice, so that a person can read it, and a server accepts it as a query's paths
# A cosine holds hubs back. In it, a shared neighbour counts by how few nodes have it, and not by how central it is.
OPTIONS: dict[str, Any] = {"normalize": True, "centrality": 0.0, "structure": 0.15}
FILL_IN_WEIGHT = 0.3  # the factor for going a step past nodes that already lead to results
EDGES_PER_QUERY = 50_000  # that the paths of more than two steps may always read together
_LONG_PATHS = 4  # of four steps, in a choice from the schema
_MAX_FIRST_STEPS = 12
_MAX_NEXT_STEPS = 8


@lru_cache(maxsize=256)
def auto_choice(catalog: Catalog, label: str) -> AutoChoice:
    """Return the paths, weights and options of `auto` for a label: those that are stored, or else from the schema.

    Stored paths that the schema no longer has are left out. The fallbacks always follow the current schema.
    """
    stored = (catalog.auto or {}).get(label, AutoChoice({}))
    paths = {text: weight for text, weight in stored.paths.items() if fits_schema(text, catalog.schema)}
    choice = replace(stored, paths=paths) if paths else choice_from_schema(catalog.schema, catalog.relations, label)
    return replace(choice, fallbacks=fallback_choices(catalog.schema, label))


def fits_schema(path_text: str, schema: Schema) -> bool:
    """Return whether a schema has all the labels and steps of a path that is spelt in full."""
    try:
        path = parse(path_text, schema)
    except HetFSError:
        return False
    # The parser also takes a name for the beginning of a longer one, which here would be another label or type.
    names = [name for labels in path.stops for name in labels] + list(path.types)
    return all(name.replace("`", "``") in path_text for name in names)


def choice_from_schema(schema: Schema, relations: Mapping[str, Relation], label: str) -> AutoChoice:
    """Choose normalised paths for a label from the schema and the sizes of the relations, without reading any node.

    It takes the paths of two steps, those that go past a dead end such as a customer's orders, and at a lower weight
    other paths of four steps. Of the longer paths it takes only a few, which are estimated to be quick.
    """

    def node_count(labels: Labels) -> int:
        return max(1, sum(schema.labels.get(name, 0) for name in labels))

    def edge_count(step: Step) -> int:
        return sum(relations[kind].edges for kind in step.types)

    def tour_count(path: MetaPath) -> float:
        """Estimate the number of tours that leave one node along a path, from the mean degrees at each step."""
        return float(math.prod(map(truediv, map(edge_count, path.steps), map(node_count, path.stops))))

    paths, longer = {}, {}
    for first in first_steps(schema, relations, label):
        paths[str(mirrored(label, (first,)))] = 1.0
        is_dead_end = label not in first.labels and edge_count(first) <= node_count(first.labels)
        for second in next_steps(schema, relations, label, (first,), turn_back=not is_dead_end):
            longer[mirrored(label, (first, second))] = 1.0 if is_dead_end else FILL_IN_WEIGHT
    by_priority = sorted(longer, key=lambda path: (-longer[path], tour_count(path)))
    for number, path in enumerate(by_priority[:_LONG_PATHS]):
        if tour_count(path) <= EDGES_PER_QUERY or (number == 0 and longer[path] == 1):
            paths[str(path)] = longer[path]
    return AutoChoice(paths, OPTIONS)


def first_steps(schema: Schema, relations: Mapping[str, Relation], label: str) -> list[Step]:
    """Return the steps with which the paths of `auto` may leave a label, those of the largest relations first.

    If there are many, the last step follows all the smaller relations at once.
    """
    steps = _steps_by_size(schema, relations, (label,))
    if len(steps) <= _MAX_FIRST_STEPS:
        return steps
    single, pooled = steps[: _MAX_FIRST_STEPS - 1], steps[_MAX_FIRST_STEPS - 1 :]
    types, labels = {step.type for step in pooled}, {name for step in pooled for name in step.labels}
    return [*single, Step(tuple(sorted(types)), "either", tuple(sorted(labels)))]


def next_steps(
    schema: Schema, relations: Mapping[str, Relation], label: str, outward: tuple[Step, ...], *, turn_back: bool
) -> list[Step]:
    """Return the steps with which a path of `auto` from `label` may go on after `outward`, the largest relations first.

    `turn_back` allows the step that undoes the last one, and so leads to the neighbours' neighbours.
    """
    last = outward[-1]
    back = last.back_to(outward[-2].labels if len(outward) > 1 else (label,))
    onward = [
        step
        for step in _steps_by_size(schema, relations, last.labels)
        if step.types != back.types or schema.companions(back.labels[0]).isdisjoint(step.labels)
    ]
    if len(last.types) > 1:  # after a step over many types, a single one would be arbitrary
        onward = []
    return ([back] if turn_back else []) + onward[:_MAX_NEXT_STEPS]


def mirrored(label: str, outward: tuple[Step, ...]) -> MetaPath:
    """Return the path that leaves `label` along some steps, and comes back the same way."""
    stops = [(label,), *(step.labels for step in outward)]
    back = [step.back_to(labels) for step, labels in zip(outward, stops, strict=False)]
    return MetaPath(label, (*outward, *back[::-1]))


_disjoint_steps = lru_cache(maxsize=1024)(Schema.disjoint_steps)


def _steps_by_size(schema: Schema, relations: Mapping[str, Relation], here: Labels) -> list[Step]:
    """Return the steps from the labels `here` over relations whose contribution is above 0, most nodes first."""
    steps = [step for step in _disjoint_steps(schema, here) if relations[step.type].mu > 0]
    return sorted(steps, key=lambda step: -relations[step.type].nodes)


def fallback_choices(schema: Schema, label: str) -> tuple[AutoChoice, ...]:
    """Return a choice for each length from one to four steps, that follows all paths of that length back to `label`.

    Each has a single path whose steps list alternative types and labels. Those of even length are normalised.
    """
    # The labels at which a walk from `label` can be after each number of steps. Walks back to it pass the same ones.
    reached = [frozenset({label})]
    for _ in range(MAX_STEPS - 1):
        reached.append(frozenset().union(*_labels_by_type(schema, reached[-1]).values()))
    choices = []
    for length in range(1, MAX_STEPS + 1):
        stops = [reached[0], *(reached[at] & reached[length - at] for at in range(1, length)), reached[0]]
        steps = tuple(_widest_step(schema, here, there) for here, there in pairwise(stops))
        if all(step.types for step in steps):
            choices.append(AutoChoice({str(MetaPath(label, steps)): 1.0}, {} if length % 2 else OPTIONS))
    return tuple(choices)


def _widest_step(schema: Schema, here: frozenset[str], there: frozenset[str]) -> Step:
    """Return the step over every relationship type that joins one of the labels `here` to one of those `there`."""
    types = [kind for kind, labels in _labels_by_type(schema, here).items() if not there.isdisjoint(labels)]
    return Step(tuple(sorted(types)), "either", tuple(sorted(there)))


@lru_cache(maxsize=1024)
def _labels_by_type(schema: Schema, here: frozenset[str]) -> dict[str, set[str]]:
    """Return, for each relationship type that the labels `here` have, the labels at its other end."""
    labels: dict[str, set[str]] = defaultdict(set)
    for starts, kind, ends in schema.links:
        for near, far in ((starts, ends), (ends, starts)):
            if not here.isdisjoint(near):
                labels[kind].update(far)
    return labels
