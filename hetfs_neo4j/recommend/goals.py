"""What is to be recommended, as a meta-path from the sources to the targets. A relationship type is one step."""

from collections import Counter
from functools import lru_cache

from ..errors import HetFSError
from ..model.metapath import MetaPath, Step
from ..model.parser import AmbiguousPath, parse, shortest_spelling
from ..model.schema import Schema, named
from ..model.terms import HAS_TERM
from ..support.text import listed, printable, quoted, unknown


@lru_cache(maxsize=256)
def readings(schema: Schema, target: str, label: str | None = None) -> tuple[MetaPath, ...]:
    """A path; or a type from each label that has it, those where it starts first. `label` keeps those from there."""
    if any(kind.casefold() == target.casefold() for kind in schema.types):
        found = _by_type(schema, named("relationship type", target, schema.types))
    else:
        found = [_path(schema, target)]
    if not found:
        raise HetFSError(f"{quoted(target)} joins no nodes that have a label. Give them one, and prepare.")
    if label is None:
        return tuple(found)
    label = schema.label_named(label)
    fitting = [goal for goal in found if goal.start == label]
    if not (fitting := fitting or [goal for goal in found if goal.start in schema.companions(label)]):
        raise HetFSError(
            f"{quoted(target)} leads from {listed(goal.start for goal in found)}, but label is {quoted(label)}. "
            "label is that of the source: leave it out, or name one of those."
        )
    return tuple(fitting)


def checked_target(schema: Schema, target: object) -> str:
    if not isinstance(target, str):
        given = "" if target is None else f", not {quoted(target)}"
        raise HetFSError(f"Say what to recommend: a path, or one of the types {listed(_types(schema), 30)}{given}.")
    return target


def ends(goal: MetaPath) -> tuple[str, ...]:
    return goal.steps[-1].labels


def called(schema: Schema, goal: MetaPath) -> str:
    """A goal as a user would give it."""
    kind = goal.steps[0].types[0]
    return kind if goal in readings(schema, kind) else shortest_spelling(goal, schema)


def _types(schema: Schema) -> list[str]:
    return [kind for kind in schema.types if kind != HAS_TERM]


def _path(schema: Schema, text: str) -> MetaPath:
    try:
        return parse(text, schema)
    except HetFSError as error:
        if "-" in text or isinstance(error, AmbiguousPath):
            raise
        as_type = unknown("relationship type", text, _types(schema))
        as_path = f" Nor is it a path: {error}" * (text.isalpha() and len(text) <= 5)
        raise type(error)(as_type + as_path if text.strip() else printable(as_type)) from None


def _by_type(schema: Schema, kind: str) -> list[MetaPath]:
    goals: dict[str, MetaPath] = {}
    for end, against in ((0, "in"), (2, "out")):
        sets = Counter(label for link in schema.links if link[1] == kind for label in link[end])
        for label in sorted(schema.narrowest_first(sets), key=lambda label: -sets[label]):
            steps = [s for s in schema.disjoint_steps((label,)) if s.type == kind and s.direction != against]
            if steps:
                direction = steps[0].direction if len({step.direction for step in steps}) == 1 else "either"
                reached = tuple(sorted({far for step in steps for far in step.labels}))
                goals.setdefault(label, MetaPath(label, (Step((kind,), direction, reached),)))
    return list(goals.values())
