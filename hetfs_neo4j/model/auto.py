"""The paths of `auto` at query time: a label's stored choice, the choice from the schema, and the fallback paths.

`weights/auto/` makes the stored choice from the data. docs/internals/auto.md describes both.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from ..errors import HetFSError
from .auto_choice import AutoChoice
from .metapath import MetaPath, Step
from .options import MAX_STEPS
from .parser import parse
from .schema import Catalog, Relation, Schema

MAX_PATHS = 12  # in one choice, so that a person can read it, and a server accepts it as a query's paths
_LONG_PATHS = 4  # of four steps, in a choice from the schema
_LONG_PATH_WEIGHT = 0.3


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

    It takes the two-step paths of the largest relations, and at a lower weight the four-step paths with fewest tours.
    """

    def fan_out(path: MetaPath) -> float:
        """Estimate the number of tours that leave one node along a path, from the mean degrees at each step."""
        sizes = (max(1, sum(schema.labels.get(name, 0) for name in labels)) for labels in path.stops)
        return math.prod(relations[step.type].edges / size for step, size in zip(path.steps, sizes, strict=False))

    short = sorted(schema.mirrored_paths(label, 1), key=lambda path: -relations[path.steps[0].type].edges)
    long = sorted(schema.mirrored_paths(label, 2), key=fan_out)[:_LONG_PATHS]
    paths = dict.fromkeys(map(str, short[: MAX_PATHS - len(long)]), 1.0)
    paths |= dict.fromkeys(map(str, long), _LONG_PATH_WEIGHT)
    return AutoChoice(paths, {"normalize": True})


def fallback_choices(schema: Schema, label: str) -> tuple[AutoChoice, ...]:
    """Return a choice for each length from one to four steps, that follows all paths of that length back to `label`.

    Each has a single path whose steps list alternative types and labels. Those of even length are normalised.
    """
    # The labels at which a walk from `label` can be after each number of steps. Walks back to it pass the same ones.
    reached = [{label}]
    for _ in range(MAX_STEPS - 1):
        reached.append({step.labels[0] for here in reached[-1] for step in schema.steps_from(here)})
    choices = []
    for length in range(1, MAX_STEPS + 1):
        inner = [reached[at] & reached[length - at] for at in range(1, length)]
        stops = [{label}, *inner, {label}]
        steps = tuple(_widest_step(schema, stops[at], stops[at + 1]) for at in range(length))
        if all(step.types for step in steps):
            choices.append(AutoChoice({str(MetaPath(label, steps)): 1.0}, {} if length % 2 else {"normalize": True}))
    return tuple(choices)


def _widest_step(schema: Schema, here: set[str], there: set[str]) -> Step:
    """Return the step over every relationship type that joins one of the labels `here` to one of those `there`."""
    types = {step.type for label in here for step in schema.steps_from(label) if step.labels[0] in there}
    return Step(tuple(sorted(types)), "either", tuple(sorted(there)))
