"""From a written path to the one meta-path that it means in a schema, and back."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice, pairwise, product
from operator import add
from typing import NamedTuple

from ..errors import HetFSError
from ..support.text import listed, printable, quoted, unknown
from .metapath import MAX_STEPS, Direction, MetaPath, Step, either, written
from .schema import Labels, Schema
from .spelling import Join, Spelling, check_length, in_letters, no_step, split
from .terms import HAS_TERM, TERM, TERM_ALIAS

_MOST_READINGS = 8


class DeadEnd(HetFSError):
    """No relationship that the schema knows of fits one of a path's steps."""


class AmbiguousPath(HetFSError):
    """A written path fits the schema in more than one way."""


class _Stop(NamedTuple):
    """One meaning of a name. A letter that is read as a type's initial has that type in `via`."""

    labels: Labels
    via: str = ""


_Move = tuple[Step, _Stop, int]  # the step, where it leads, and how far it strains the spelling


@lru_cache(maxsize=512)
def parse(text: str, schema: Schema) -> MetaPath:
    """The path's only reading. Several readings, or none, are an error that says what to write."""
    spelling = _split(text, schema)
    try:
        reader = _Reader(text, spelling, schema)
        readings = list(islice(reader.readings(), _MOST_READINGS + 1))
        if not readings:
            raise reader.dead_end()
    except HetFSError:
        if any(text.strip().casefold() == label.casefold() for label in schema.labels):
            raise no_step(text) from None
        raise
    if len(readings) > 1:
        lines = [printable(str(path)) for path in readings[:_MOST_READINGS]]
        lines += ["... and more"] * (len(readings) > _MOST_READINGS)
        if (merged := reader.merged(readings[0])) != readings[0]:
            lines.append(f"or add the relations up, leaving out any that you wish: {printable(str(merged))}")
        raise AmbiguousPath(
            f"The path {quoted(text)} has several readings. Write the one that you mean:\n  " + "\n  ".join(lines)
        )
    return readings[0]


def shortest_spelling(path: MetaPath, schema: Schema) -> str:
    """Letters if they mean this path alone, else its labels, else either with its types, else the full form."""
    names = [TERM_ALIAS if labels[0] == TERM else labels[0] for labels in path.stops]
    letters = [name[0].upper() for name in names]
    by_type = list(letters)
    by_type[1:-1:2] = [step.types[0][0].upper() for step in path.steps[:-1:2]]
    joins = ["", *(f"-[{either(step.types)}]-" for step in path.steps)]
    typed = ["".join(map(add, joins, map(written, stops))) for stops in (letters, names)]
    if any(len(_fitting(letter, schema.user_labels)) > 1 for letter in letters):  # a reader could not tell which
        del typed[0]
    for text in ("".join(letters), "".join(by_type), "-".join(map(written, names)), *typed):
        try:
            if list(islice(_Reader(text, _split(text, schema), schema).readings(), 2)) == [path]:
                return text
        except HetFSError:
            continue
    return str(path)


def _split(text: str, schema: Schema) -> Spelling:
    return split(
        text, numbered=not any(name[0] in text for name in (*schema.labels, *schema.types) if name[0].isdigit())
    )


class _Reader:
    def __init__(self, text: str, spelling: Spelling, schema: Schema) -> None:
        self._text = text
        self._schema = schema
        self._spelling = spelling = in_letters(
            spelling, lambda name: name.isupper() and not (schema.means_term(name) or _fitting(name, schema.labels))
        )
        check_length(text, spelling)
        self._stops = [self._meanings(names) for names in spelling.stops]
        self._types = [self._choices(join) for join in spelling.joins]
        self._options: list[dict[_Stop, list[_Move]]] = []  # per step, the moves from each stop that is reached
        reached = self._stops[0]
        for at in range(len(self._types)):
            onward = tuple(self._stops[at + 1]), tuple(self._types[at]), spelling.joins[at].direction, at == 0
            self._options.append({stop: _moves(schema, stop, *onward) for stop in reached})
            reached = sorted({to for found in self._options[-1].values() for _, to, _ in found})

    def readings(self) -> Iterator[MetaPath]:
        """The readings that take the fewest letters for types, without listing all the others first."""
        moves = self._options
        strain = [dict.fromkeys(self._stops[-1], 0)]  # the least that is still to come, from each position
        for options in moves[::-1]:
            after = strain[0]
            costs = {s: [c + after[to] for _, to, c in found if to in after] for s, found in options.items()}
            strain.insert(0, {stop: min(found) for stop, found in costs.items() if found})

        def finish(at: int, stop: _Stop) -> Iterator[tuple[Step, ...]]:
            if at == len(moves):
                yield ()
                return
            for step, to, cost in moves[at][stop]:
                if to in strain[at + 1] and cost + strain[at + 1][to] == strain[at][stop]:
                    yield from ((step, *rest) for rest in finish(at + 1, to))

        totals = {stop: cost + bool(stop.via) for stop, cost in strain[0].items()}
        for stop, total in totals.items():
            if total == min(totals.values()):
                yield from (MetaPath(stop.labels[0], steps) for steps in finish(0, stop))

    def _meanings(self, names: tuple[str, ...]) -> list[_Stop]:
        schema = self._schema
        if len(names) > 1:
            return [_Stop(tuple(sorted({schema.label_named(name) for name in names})))]
        name = names[0]
        stops = [
            _Stop((label,)) for label in ([TERM] if schema.means_term(name) else _fitting(name, schema.user_labels))
        ]
        if len(name) == 1:
            kinds = _fitting(name, set(schema.types) - {HAS_TERM})
            stops += sorted({_Stop((end,), t) for a, t, b in schema.triples if t in kinds for end in (a, b)})
        if stops:
            return stops
        if len(name) > 1:
            raise HetFSError(f"In the path {quoted(self._text)}: {unknown('label', name, schema.labels)}")
        raise HetFSError(
            f"In the path {quoted(self._text)}, no label or relationship type starts with {quoted(name)}. "
            f"The labels are {listed(sorted(schema.labels), 30) or '(none)'}. Whole labels are joined by hyphens."
            + " There are no terms until prepare is given a text."
            * (name.upper() == TERM_ALIAS[0])
        )

    def _choices(self, join: Join) -> list[tuple[str, ...]]:
        """What a step may follow: each of several readings is one type, and alternatives are one reading."""
        fitting = [_fitting(name, self._schema.types) for name in join.types] or [self._schema.types]
        for name, kinds in zip(join.types, fitting, strict=False):
            if not kinds or len(kinds) > 1 < len(fitting):
                problem = unknown("relationship type", name, kinds or self._schema.types)
                raise HetFSError(f"In the path {quoted(self._text)}: {problem}")
        if len(fitting) > 1:
            return [tuple(sorted({kinds[0] for kinds in fitting}))]
        return [(kind,) for kind in fitting[0]]

    def _step(self, at: int, here: Labels, kinds: tuple[str, ...], there: Labels) -> Step | None:
        return _step(self._schema, here, kinds, there, self._spelling.joins[at].direction)

    def merged(self, reading: MetaPath) -> MetaPath:
        """A reading in which each step has, as alternatives, every type that the spelling allows there."""
        steps = []
        for at, (here, step) in enumerate(zip(reading.stops, reading.steps, strict=False)):
            moves = [move for stop, found in self._options[at].items() if stop.labels == here for move in found]
            kinds = sorted({kind for other, *_ in moves if other.labels == step.labels for kind in other.types})
            steps.append(self._step(at, here, tuple(kinds), step.labels) or step)
        return MetaPath(reading.start, tuple(steps))

    def dead_end(self) -> HetFSError:
        at = next(at for at, options in enumerate(self._options) if not any(options.values()))
        here, there = _labels_of(list(self._options[at])), _labels_of(self._stops[at + 1])
        join = self._spelling.joins[at]
        alternatives = self._types[at][0] if len(join.types) > 1 else ()
        lacking = [kind for kind in alternatives if not self._step(at, tuple(here), (kind,), tuple(there))]
        how = f"{' or '.join(lacking or join.types)} relationship".lstrip()
        gap = {"out": "leads from {} to {}", "in": "leads into {} from {}"}.get(join.direction or "", "joins {} and {}")
        steps = [written(label) + str(step) for label in here for step in self._schema.steps_from(label)]
        message = printable(
            f"The path {quoted(self._text)} fails at step {at + 1}: no {how} "
            + gap.format(" or ".join(here), " or ".join(there))
            + f". The steps that exist there: {listed(steps) or '(none)'}."
        )
        repair = self._repaired()
        return DeadEnd(message + (f" Try {printable(repair)}." if repair else ""))

    def _repaired(self) -> str | None:
        """The path with each gap bridged by the fewest steps."""
        labels = [_labels_of(stops)[0] for stops in self._stops]
        steps: list[Step] = []
        for here, there in pairwise(labels):
            bridge = _bridge(self._schema, here, there)
            if bridge is None:
                return None
            steps += bridge
        if not len(self._types) < len(steps) <= MAX_STEPS:
            return None
        return shortest_spelling(MetaPath(labels[0], tuple(steps)), self._schema)


@lru_cache(maxsize=4096)  # where many labels share a letter, spelling each of many paths would take seconds
def _moves(
    schema: Schema,
    stop: _Stop,
    stops: tuple[_Stop, ...],
    choices: tuple[tuple[str, ...], ...],
    wanted: Direction | None,
    first: bool,
) -> list[_Move]:
    moves = []
    for to, kinds in product(stops, choices):
        turns_off = stop.via not in ("", *kinds)
        fits = to.via in ("", *kinds) and not (turns_off and first)
        if fits and (step := _step(schema, stop.labels, kinds, to.labels, wanted)):
            moves.append((step, to, bool(to.via) + turns_off))
    return moves


@lru_cache(maxsize=4096)
def _step(schema: Schema, here: Labels, kinds: tuple[str, ...], there: Labels, wanted: Direction | None) -> Step | None:
    """None unless each type joins the labels in the direction that was written."""
    joining = {step.type for label in here for step in schema.steps_from(label) if step.labels[0] in there}
    if not joining.issuperset(kinds):
        return None
    existing = {schema.direction(here, kind, there) for kind in kinds}
    if wanted:
        return Step(kinds, wanted, there) if existing <= {wanted, "either"} else None
    return Step(kinds, existing.pop() if len(existing) == 1 else "either", there)


def _fitting(name: str, known: Iterable[str]) -> list[str]:
    """The names that are `name`, else those that are so in another case, else those that start with it."""
    names, folded = sorted(known), name.casefold()
    return (
        [n for n in names if n == name]
        or [n for n in names if n.casefold() == folded]
        or [n for n in names if n.casefold().startswith(folded)]
    )


def _labels_of(stops: list[_Stop]) -> list[str]:
    plain = [stop for stop in stops if not stop.via] or stops
    return sorted({label for stop in plain for label in stop.labels})


def _bridge(schema: Schema, here: str, there: str) -> list[Step] | None:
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
