"""The goal of a recommendation: a meta-path from the sources to the targets. A relationship type is one step."""

from collections import Counter
from functools import lru_cache

from ..errors import HetFSError
from ..model.metapath import MetaPath, Step
from ..model.parser import AmbiguousPath, parse, shortest_spelling
from ..model.schema import Schema, match_name
from ..model.terms import OWN_TYPES
from ..support.text import listed, printable, quoted, unknown

_MAX_LETTERS = 5  # a longer word that is no type is taken for a misspelt type, not for a path in letters


@lru_cache(maxsize=256)
def possible_goals(schema: Schema, target: str, label: str | None = None) -> tuple[MetaPath, ...]:
    """Return the meta-paths that `target`, the relationship type or path to recommend, can mean.

    A path means itself. A type gives a one-step path from each label at either of its ends, with its start labels
    first, as the likeliest. With `label`, only the paths that start at that label are returned.
    """
    if names_a_type(schema, target):
        goals = _goals_of_type(schema, match_name("relationship type", target, schema.types))
    else:
        goals = [_parse_goal(schema, target)]
    if not goals:
        raise HetFSError(f"{quoted(target)} joins no nodes that have a label. Give them one, and prepare.")
    if label is None:
        return tuple(goals)
    label = schema.label_named(label)
    matching = [goal for goal in goals if goal.start == label]
    if not matching:
        companions = schema.companions(label)
        matching = [goal for goal in goals if goal.start in companions]
    if not matching:
        raise HetFSError(
            f"{quoted(target)} leads from {listed(goal.start for goal in goals)}, but label is {quoted(label)}. "
            "label is that of the source: leave it out, or name one of those."
        )
    return tuple(matching)


def names_a_type(schema: Schema, target: str) -> bool:
    """Return whether the text `target` is the name of a relationship type, in any case, and so not a path."""
    return any(kind.casefold() == target.casefold() for kind in schema.types)


def checked_target(schema: Schema, target: object) -> str:
    """Check that the type or path to recommend is given as text, and return it."""
    if not isinstance(target, str):
        given = "" if target is None else f", not {quoted(target)}"
        types = listed(_user_types(schema), 30)
        raise HetFSError(
            f"Say what to recommend: a path, or one of the types {types}{given}. "
            "A path may go through other nodes, as Customer-Order-Product does."
        )
    return target


def target_labels_of(goal: MetaPath) -> tuple[str, ...]:
    """Return the labels at the end of the path `goal`: those of the nodes that can be recommended."""
    return goal.steps[-1].labels


def describe_goal(schema: Schema, goal: MetaPath) -> str:
    """Return the path to recommend as a user would write it: as a relationship type if possible, else as a path."""
    kind = goal.steps[0].types[0]
    return kind if goal in possible_goals(schema, kind) else shortest_spelling(goal, schema)


def _user_types(schema: Schema) -> list[str]:
    """Return the schema's relationship types, without the internal ones that stand for texts and vectors."""
    return [kind for kind in schema.types if kind not in OWN_TYPES]


def _parse_goal(schema: Schema, text: str) -> MetaPath:
    """Parse `text` as a path. If that fails and it looks like a misspelt relationship type, the error says so."""
    try:
        return parse(text, schema)
    except AmbiguousPath:
        raise
    except HetFSError as error:
        if "-" in text:
            raise
        message = unknown("relationship type", text, _user_types(schema))
        if text.isalpha() and len(text) <= _MAX_LETTERS:
            message += f" Nor is it a path: {error}"
        # The class stays, because a live graph answers a dead end by reading its schema again.
        raise type(error)(message if text.strip() else printable(message)) from None


def _goals_of_type(schema: Schema, kind: str) -> list[MetaPath]:
    """Return a one-step meta-path over the relationship type `kind` from each label at either of its ends.

    Paths from the labels that the type starts at come first.
    """
    links = [link for link in schema.links if link[1] == kind]
    start_counts = Counter(label for starts, _, _ in links for label in starts)
    end_counts = Counter(label for _, _, end_labels in links for label in end_labels)
    goals: dict[str, MetaPath] = {}
    for counts, wrong_direction in ((start_counts, "in"), (end_counts, "out")):
        for label in sorted(schema.narrowest_first(counts), key=lambda label: -counts[label]):
            steps = [
                step
                for step in schema.disjoint_steps((label,))
                if step.type == kind and step.direction != wrong_direction
            ]
            if steps:
                direction = steps[0].direction if len({step.direction for step in steps}) == 1 else "either"
                target_labels = tuple(sorted({far for step in steps for far in step.labels}))
                goals.setdefault(label, MetaPath(label, (Step((kind,), direction, target_labels),)))
    return list(goals.values())
