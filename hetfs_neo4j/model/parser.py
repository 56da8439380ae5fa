"""From a written path to the one meta-path that it means in a schema, and back to a short spelling.

A name in a path may have several meanings: `A` may be the label Actor, or the far end of the type ACTED_IN. A *reading*
gives each name one meaning such that every step exists in the schema. Its *cost* counts the letters that it reads as
types, and only the cheapest readings count. The plugin's Java parser follows the same rules, and
tests/vectors/paths.toml holds both to the same readings and messages.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

from ..errors import HetFSError
from ..support.text import listed, printable, quoted, unknown
from .metapath import MAX_STEPS, Direction, MetaPath, Step, join_alternatives, label_for_users, quote_in_path
from .schema import Labels, Schema
from .spelling import Join, Spelling, check_length, expand_initials, no_step_error, tokenize_path
from .terms import OWN_TYPES, TERM, TERM_ALIAS

_MAX_LISTED_READINGS = 8
_MISSING_STEP = {"out": "leads from {} to {}", "in": "leads into {} from {}"}


class DeadEnd(HetFSError):
    """No relationship that the schema knows of fits one of a path's steps."""


class AmbiguousPath(HetFSError):
    """A written path fits the schema in more than one way."""


class _Stop(NamedTuple):
    """One meaning of a name in a path. If a letter is read as a type's initial, `via_type` is that type."""

    labels: Labels
    via_type: str = ""


class _Move(NamedTuple):
    """One way to read a step: the step, the meaning of the name that it leads to, and what that adds to the cost."""

    step: Step
    stop: _Stop
    cost: int


@lru_cache(maxsize=512)
def parse(text: str, schema: Schema) -> MetaPath:
    """Return the only meta-path that `text` can mean. If there are several or none, the error says what to write."""
    spelling = _tokenize(text, schema)
    try:
        reader = _PathReader(text, spelling, schema)
        readings = list(islice(reader.readings(), _MAX_LISTED_READINGS + 1))
        if not readings:
            raise reader.dead_end_error()
    except HetFSError:
        if any(text.strip().casefold() == label.casefold() for label in schema.labels):
            raise no_step_error(text) from None
        raise
    if len(readings) == 1:
        return readings[0]
    lines = [printable(str(path)) for path in readings[:_MAX_LISTED_READINGS]]
    if len(readings) > _MAX_LISTED_READINGS:
        lines.append("... and more")
    if (summed := reader.with_all_types(readings[0])) != readings[0]:
        lines.append(f"or add the relations up, leaving out any that you wish: {printable(str(summed))}")
    raise AmbiguousPath(
        f"The path {quoted(text)} has several readings. Write the one that you mean:\n  " + "\n  ".join(lines)
    )


def shortest_spelling(path: MetaPath, schema: Schema) -> str:
    """Return the shortest text that `parse` reads as this path alone: letters, labels, or a form with types."""
    return next((text for text in _spellings(path, schema) if _only_reading(text, schema) == path), str(path))


@lru_cache(maxsize=512)  # many paths have the same letters
def _only_reading(text: str, schema: Schema) -> MetaPath | None:
    """Return the one meta-path that `text` means, or None if it is invalid or ambiguous.

    This is `parse` without the cost of wording an error message.
    """
    try:
        readings = list(islice(_PathReader(text, _tokenize(text, schema), schema).readings(), 2))
    except HetFSError:
        return None
    return readings[0] if len(readings) == 1 else None


def _spellings(path: MetaPath, schema: Schema) -> Iterator[str]:
    """Yield ways to write a path, the shortest first. They may be ambiguous, or mean another path."""
    names = [label_for_users(labels[0]) for labels in path.stops]
    initials = [name[0].upper() for name in names]
    yield "".join(initials)
    with_type_initials = list(initials)
    with_type_initials[1:-1:2] = [step.types[0][0].upper() for step in path.steps[:-1:2]]
    yield "".join(with_type_initials)
    yield "-".join(map(quote_in_path, names))
    # Beside types, an initial is used only if a person can tell which label it stands for.
    initials_are_clear = all(len(_matching_names(initial, schema.user_labels)) <= 1 for initial in initials)
    joins = ["", *(f"-[{join_alternatives(step.types)}]-" for step in path.steps)]
    for stops in (initials, names) if initials_are_clear else (names,):
        yield "".join(join + quote_in_path(stop) for join, stop in zip(joins, stops, strict=True))


def _tokenize(text: str, schema: Schema) -> Spelling:
    """Split a written path into its names and the joins between them.

    A digit counts as an initial only if some label or type starts with it. Otherwise it belongs to the letter before.
    """
    has_digit_initial = any(name[0] in text for name in (*schema.labels, *schema.types) if name[0].isdigit())
    return tokenize_path(text, digits_are_suffixes=not has_digit_initial)


class _PathReader:
    """All the ways to read one written path in a schema, as a graph with a layer of moves for each step."""

    def __init__(self, text: str, spelling: Spelling, schema: Schema) -> None:
        """Look up what each name in the path may mean, and which steps of the schema lead from one to the next.

        `spelling` is the path's `text` split into names and joins. The text itself is kept for error messages.
        """
        self._text = text
        self._schema = schema
        spelling = expand_initials(spelling, self._is_initials)
        check_length(text, spelling)
        self._joins = spelling.joins
        self._stops = [self._meanings(names) for names in spelling.stops]
        self._type_choices = [self._types_for(join) for join in spelling.joins]
        self._moves: list[dict[_Stop, list[_Move]]] = []  # per step: the moves from each stop that can be reached
        reached = self._stops[0]
        for position, join in enumerate(self._joins):
            next_stops, choices = tuple(self._stops[position + 1]), tuple(self._type_choices[position])
            layer = {stop: _moves(schema, stop, next_stops, choices, join.direction, position == 0) for stop in reached}
            self._moves.append(layer)
            reached = sorted({move.stop for moves in layer.values() for move in moves})

    def readings(self) -> Iterator[MetaPath]:
        """Yield, lazily, each meta-path that the written path can mean at the least cost.

        The cost counts the letters that are taken as initials of relationship types, so labels are preferred.
        """
        remaining = self._remaining_costs()

        def completions(position: int, stop: _Stop) -> Iterator[tuple[Step, ...]]:
            """Yield each cheapest sequence of steps that finishes the path from its node number `position`.

            `stop` is the meaning that was chosen for that node's name.
            """
            if position == len(self._moves):
                yield ()
                return
            later = remaining[position + 1]
            for move in self._moves[position][stop]:
                if move.stop in later and move.cost + later[move.stop] == remaining[position][stop]:
                    yield from ((move.step, *rest) for rest in completions(position + 1, move.stop))

        totals = {stop: cost + 1 if stop.via_type else cost for stop, cost in remaining[0].items()}
        cheapest = min(totals.values(), default=0)
        for stop, total in totals.items():
            if total == cheapest:
                yield from (MetaPath(stop.labels[0], steps) for steps in completions(0, stop))

    def with_all_types(self, reading: MetaPath) -> MetaPath:
        """Return the meta-path `reading` with each step widened to all relationship types that the text allows.

        The error for an ambiguous path offers this as a way to add the alternatives up.
        """
        steps = []
        for position, (labels, step) in enumerate(zip(reading.stops, reading.steps, strict=False)):
            moves = [move for stop, moves in self._moves[position].items() if stop.labels == labels for move in moves]
            types = sorted({kind for move in moves if move.step.labels == step.labels for kind in move.step.types})
            direction = self._joins[position].direction
            steps.append(_existing_step(self._schema, labels, tuple(types), step.labels, direction) or step)
        return MetaPath(reading.start, tuple(steps))

    def dead_end_error(self) -> DeadEnd:
        """Return the error for a written path that fits no meta-path of the schema.

        It names the first step that fails and the steps that exist there, and may suggest a longer path that works.
        """
        position = next(position for position, layer in enumerate(self._moves) if not any(layer.values()))
        here = _labels_of(list(self._moves[position]))
        there = _labels_of(self._stops[position + 1])
        join = self._joins[position]
        alternatives = self._type_choices[position][0] if len(join.types) > 1 else ()
        missing_types = [
            kind
            for kind in alternatives
            if not _existing_step(self._schema, tuple(here), (kind,), tuple(there), join.direction)
        ]
        relationship = f"{' or '.join(missing_types or join.types)} relationship".lstrip()
        gap = _MISSING_STEP.get(join.direction or "", "joins {} and {}").format(" or ".join(here), " or ".join(there))
        steps = [quote_in_path(label) + str(step) for label in here for step in self._schema.steps_from(label)]
        message = (
            f"The path {quoted(self._text)} fails at step {position + 1}: no {relationship} {gap}. "
            f"The steps that exist there: {listed(steps) or '(none)'}."
        )
        if suggestion := self._suggest_longer_path():
            message += f" Try {suggestion}."
        return DeadEnd(printable(message))

    def _is_initials(self, name: str) -> bool:
        """Return whether a name is a run of capital initials, such as APV, and not a label or the start of one."""
        return name.isupper() and not (self._schema.means_term(name) or _matching_names(name, self._schema.labels))

    def _remaining_costs(self) -> list[dict[_Stop, int]]:
        """Return, for each node of the path, the least cost of finishing the path from each meaning of its name.

        The cost counts the letters that are taken as relationship types. Meanings that cannot reach the end are left
        out.
        """
        remaining = [dict.fromkeys(self._stops[-1], 0)]
        for layer in self._moves[::-1]:
            later = remaining[0]
            costs = {
                stop: [move.cost + later[move.stop] for move in moves if move.stop in later]
                for stop, moves in layer.items()
            }
            remaining.insert(0, {stop: min(options) for stop, options in costs.items() if options})
        return remaining

    def _meanings(self, names: tuple[str, ...]) -> list[_Stop]:
        """Return what the name, or the alternative `names`, written for one node of the path may stand for.

        That is each matching label and, for a single letter, the labels at the ends of each relationship type with that
        initial. Raise an error if nothing matches.
        """
        schema = self._schema
        if len(names) > 1:
            return [_Stop(tuple(sorted({schema.label_named(name) for name in names})))]
        name = names[0]
        labels = [TERM] if schema.means_term(name) else _matching_names(name, schema.user_labels)
        stops = [_Stop((label,)) for label in labels]
        if len(name) == 1:
            types = set(_matching_names(name, set(schema.types) - OWN_TYPES.keys()))
            stops += sorted({_Stop((end,), kind) for a, kind, b in schema.triples if kind in types for end in (a, b)})
        if stops:
            return stops
        if len(name) > 1:
            raise HetFSError(f"In the path {quoted(self._text)}: {unknown('label', name, schema.labels)}")
        message = (
            f"In the path {quoted(self._text)}, no label or relationship type starts with {quoted(name)}. "
            f"The labels are {listed(sorted(schema.labels), 30) or '(none)'}. Whole labels are joined by hyphens."
        )
        if name.upper() == TERM_ALIAS[0]:
            message += " There are no terms until prepare is given a text."
        raise HetFSError(message)

    def _types_for(self, join: Join) -> list[tuple[str, ...]]:
        """Return the sets of relationship types that the text between two nodes of the path may mean.

        Each set is a single matching type, or all the alternatives of `[A|B]` together. If no type is written, any
        fits.
        """
        all_types = self._schema.types
        if not join.types:
            return [(kind,) for kind in all_types]
        has_alternatives = len(join.types) > 1
        matches = [_matching_names(name, all_types) for name in join.types]
        for name, types in zip(join.types, matches, strict=True):
            if not types or (has_alternatives and len(types) > 1):
                problem = unknown("relationship type", name, types or all_types)
                raise HetFSError(f"In the path {quoted(self._text)}: {problem}")
        if has_alternatives:
            return [tuple(sorted({types[0] for types in matches}))]
        return [(kind,) for kind in matches[0]]

    def _suggest_longer_path(self) -> str | None:
        """Suggest a path that visits the written labels in order, with steps inserted where none joins them.

        Return its shortest spelling, or None if there is no such longer path within the limit on steps.
        """
        labels = [_labels_of(stops)[0] for stops in self._stops]
        steps: list[Step] = []
        for here, there in pairwise(labels):
            connection = _shortest_connection(self._schema, here, there)
            if connection is None:
                return None
            steps += connection
        if not len(self._joins) < len(steps) <= MAX_STEPS:
            return None
        return shortest_spelling(MetaPath(labels[0], tuple(steps)), self._schema)


@lru_cache(maxsize=4096)  # where many labels share a letter, spelling each of many paths would take seconds
def _moves(
    schema: Schema,
    stop: _Stop,
    next_stops: tuple[_Stop, ...],
    type_choices: tuple[tuple[str, ...], ...],
    direction: Direction | None,
    is_first_step: bool,
) -> list[_Move]:
    """Return the schema's steps from one meaning of a name in a path (`stop`) to any meaning of the next name.

    A letter that is taken as a relationship type's initial has to be reached over that type, which costs 1. Leaving it
    over another type costs 1 too, and is not allowed in the first step. The parser prefers the cheapest path.
    """
    neighbours = {step.labels[0] for label in stop.labels for step in schema.steps_from(label)}
    moves = []
    for next_stop in next_stops:
        if neighbours.isdisjoint(next_stop.labels):
            continue
        for types in type_choices:
            leaves_by_other_type = bool(stop.via_type) and stop.via_type not in types
            arrives_by_other_type = bool(next_stop.via_type) and next_stop.via_type not in types
            if arrives_by_other_type or (leaves_by_other_type and is_first_step):
                continue
            if step := _existing_step(schema, stop.labels, types, next_stop.labels, direction):
                moves.append(_Move(step, next_stop, int(bool(next_stop.via_type)) + int(leaves_by_other_type)))
    return moves


@lru_cache(maxsize=4096)
def _existing_step(
    schema: Schema, here: Labels, types: tuple[str, ...], there: Labels, direction: Direction | None
) -> Step | None:
    """Return the step from `here` to `there` over `types`, or None unless each type joins them in that direction.

    With no direction given, the step takes the one that its types have in the schema.
    """
    joining_types = {step.type for label in here for step in schema.steps_from(label) if step.labels[0] in there}
    if not joining_types.issuperset(types):
        return None
    directions = {schema.direction(here, kind, there) for kind in types}
    if direction:
        return Step(types, direction, there) if directions <= {direction, "either"} else None
    return Step(types, directions.pop() if len(directions) == 1 else "either", there)


def _matching_names(text: str, known: Iterable[str]) -> list[str]:
    """Return the known names that `text` matches: exactly, or else ignoring case, or else as a prefix."""
    names, folded = sorted(known), text.casefold()
    return (
        [name for name in names if name == text]
        or [name for name in names if name.casefold() == folded]
        or [name for name in names if name.casefold().startswith(folded)]
    )


def _labels_of(stops: list[_Stop]) -> list[str]:
    """Return the sorted labels that a name in a path may stand for, given its possible meanings `stops`.

    Meanings that take a letter as a relationship type's initial count only if there are no others.
    """
    preferred = [stop for stop in stops if not stop.via_type] or stops
    return sorted({label for stop in preferred for label in stop.labels})


def _shortest_connection(schema: Schema, here: str, there: str) -> list[Step] | None:
    """Return the fewest steps, but at least one, that lead from one label to another, or None if none do."""
    queue: deque[tuple[str, list[Step]]] = deque([(here, [])])
    seen = {here}
    while queue:
        label, steps = queue.popleft()
        for step in schema.steps_from(label):
            if step.labels[0] == there:
                return [*steps, step]
            if step.labels[0] not in seen:
                seen.add(step.labels[0])
                queue.append((step.labels[0], [*steps, step]))
    return None
