"""A graph's schema (which labels its relationships join), and the catalog of all that a query is planned from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..errors import HetFSError
from ..support.text import unknown
from .auto_choice import AutoChoice
from .metapath import Direction, MetaPath, Step
from .terms import TERM, TERM_ALIAS

if TYPE_CHECKING:
    from .settings import Settings

Labels = tuple[str, ...]
Key = str | tuple[str, ...]  # the property, or the properties, that identify or name a node
Link = tuple[Labels, str, Labels]  # all the labels of a start node, a type, all the labels of an end node


@dataclass(frozen=True)
class Schema:
    """The labels of a graph with their numbers of nodes, and the combinations of labels that types join."""

    labels: Mapping[str, int] = field(hash=False)
    links: frozenset[Link]

    @cached_property
    def triples(self) -> frozenset[tuple[str, str, str]]:
        """Return each (start label, type, end label) that some relationship has."""
        return frozenset((a, kind, b) for starts, kind, ends in self.links for a in starts for b in ends)

    @cached_property
    def types(self) -> list[str]:
        """Return the relationship types, sorted."""
        return sorted({kind for _, kind, _ in self.links})

    @cached_property
    def user_labels(self) -> list[str]:
        """Return the labels, without the internal one of terms."""
        return [label for label in self.labels if label != TERM]

    def steps_from(self, label: str) -> list[Step]:
        """Return the steps that a path can take from `label`: one per relationship type and neighbouring label.

        A step's direction is "either" if the type runs both ways between the two labels.
        """
        return self._steps_by_label.get(label, [])

    def companions(self, label: str) -> set[str]:
        """Return `label` and every other label that some linked node with that label has too."""
        return {label, *self._companions_by_label.get(label, ())}

    def label_named(self, name: str) -> str:
        """Return the label that a user means by `name`, in any case. An unknown one is an error that lists choices."""
        return TERM if self.means_term(name) else match_name("label", name, self.labels)

    def means_term(self, name: str) -> bool:
        """Return whether a name that the user wrote means the internal label of terms (words drawn from texts).

        `Term` does, unless the user has a label of that name. So does a prefix of `Term` that starts none of the user's
        labels.
        """
        if TERM not in self.labels:
            return False
        folded, alias = name.casefold(), TERM_ALIAS.casefold()
        user_labels = [label.casefold() for label in self.user_labels]
        if folded == alias:
            return alias not in user_labels
        is_free_prefix = alias.startswith(folded) and not any(label.startswith(folded) for label in user_labels)
        return is_free_prefix or folded == TERM.casefold()

    def free_paths(self, label: str, depth: int) -> list[MetaPath]:
        """Return the paths of a search with no path given, the shortest first.

        They go up to `depth` steps out from `label`, and the same way back. No outward step undoes the one before it.
        """
        return [path for steps in range(1, depth + 1) for path in self.mirrored_paths(label, steps)]

    def mirrored_paths(self, label: str, steps: int) -> Iterator[MetaPath]:
        """Yield the meta-paths that go exactly `steps` steps out from `label` and the same way back.

        No outward step undoes the one before it.
        """
        for outward in self._outward_paths(label, steps):
            stops = [(label,), *(step.labels for step in outward)]
            back = [step.back_to(labels) for step, labels in zip(outward, stops, strict=False)]
            yield MetaPath(label, (*outward, *back[::-1]))

    def disjoint_steps(self, here: Labels) -> list[Step]:
        """Return steps that together reach each labelled neighbour of the labels `here` exactly once per type.

        Far labels that share nodes, such as Actor and Person, make one step, so that no tour counts twice.
        """
        far_label_sets: dict[str, set[Labels]] = defaultdict(set)
        for label in here:
            for kind, far_labels in self._neighbours_by_label.get(label, ()):
                far_label_sets[kind].add(far_labels)
        steps = []
        for kind, label_sets in far_label_sets.items():
            for group in _group_overlapping(label_sets):
                common = set.intersection(*map(set, group))
                reached = (self.narrowest_first(common)[0],) if common else tuple(sorted(set().union(*group)))
                steps.append(Step((kind,), self.direction(here, kind, reached), reached))
        return sorted(steps)

    def direction(self, here: Labels, kind: str, there: Labels) -> Direction:
        """Return the way that the type `kind` runs from `here` to `there`; "either" if it runs both ways or neither."""
        runs_out = any((a, kind, b) in self.triples for a in here for b in there)
        runs_in = any((b, kind, a) in self.triples for a in here for b in there)
        if runs_out == runs_in:
            return "either"
        return "out" if runs_out else "in"

    def narrowest_first(self, labels: Iterable[str]) -> list[str]:
        """Sort labels from the most specific to the most general: by their number of nodes, and then by name."""
        return sorted(labels, key=lambda label: (self.labels.get(label, 0), label))

    def to_json(self) -> dict[str, Any]:
        """Return the schema as plain dicts and sequences, for storing as JSON."""
        return {"labels": dict(self.labels), "links": sorted(self.links)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Schema":
        """Rebuild a schema from the result of `to_json`."""
        return cls(stored["labels"], frozenset((tuple(a), kind, tuple(b)) for a, kind, b in stored["links"]))

    def _outward_paths(self, start: str, length: int) -> Iterator[tuple[Step, ...]]:
        """Yield each sequence of `length` steps from the label `start` that never turns straight back.

        Turning back means following the previous step's relationship type to the label that it came from.
        """
        if length == 1:
            yield from ((step,) for step in self.disjoint_steps((start,)))
            return
        for steps in self._outward_paths(start, length - 1):
            last = steps[-1]
            previous_labels = steps[-2].labels if len(steps) > 1 else (start,)
            behind = set().union(*map(self.companions, previous_labels))
            for step in self.disjoint_steps(last.labels):
                if step.type != last.type or behind.isdisjoint(step.labels):
                    yield (*steps, step)

    @cached_property
    def _steps_by_label(self) -> dict[str, list[Step]]:
        """Map each label to the sorted steps that a path can take from it, for `steps_from` to look up."""
        steps: dict[str, set[Step]] = defaultdict(set)
        for start, kind, end in self.triples:
            both_ways = (end, kind, start) in self.triples
            steps[start].add(Step((kind,), "either" if both_ways else "out", (end,)))
            steps[end].add(Step((kind,), "either" if both_ways else "in", (start,)))
        return {label: sorted(label_steps) for label, label_steps in steps.items()}

    @cached_property
    def _companions_by_label(self) -> dict[str, set[str]]:
        """Map each label to all the labels that occur together with it on a linked node."""
        companions: dict[str, set[str]] = defaultdict(set)
        for labels in {labels for starts, _, ends in self.links for labels in (starts, ends)}:
            for label in labels:
                companions[label].update(labels)
        return dict(companions)

    @cached_property
    def _neighbours_by_label(self) -> dict[str, set[tuple[str, Labels]]]:
        """Map each label to the pairs of a type and all the labels of a node at that type's other end."""
        neighbours: dict[str, set[tuple[str, Labels]]] = defaultdict(set)
        for starts, kind, ends in self.links:
            if starts and ends:
                for label in starts:
                    neighbours[label].add((kind, ends))
                for label in ends:
                    neighbours[label].add((kind, starts))
        return dict(neighbours)


@dataclass(frozen=True)
class Relation:
    """The figures of one relationship type: its size, its contribution μ, and the property that weighs its edges."""

    edges: int
    nodes: int
    contribution: float  # as computed from the sizes
    user_contribution: float | None = None
    weight_source: str | None = None

    @property
    def mu(self) -> float:
        """Return the contribution that scores use: the user's own if one is set, else the computed one."""
        return self.contribution if self.user_contribution is None else self.user_contribution


@dataclass(frozen=True, eq=False)
class Catalog:
    """All that is known of a graph before any node is read."""

    schema: Schema
    relations: Mapping[str, Relation]
    keys: Mapping[str, Key]  # by label, where one was named, is constrained or was inferred
    written: frozenset[str] = frozenset()  # types that may also hold written-back results, which never count
    names: Mapping[str, Key] = field(default_factory=dict)  # by label; of a node's labels, the first here decides
    namesakes: frozenset[str] = frozenset()  # texts that are one node's key and another's name
    chosen: tuple[Labels, tuple[str, ...]] = (), ()  # the labels and types that the graph is restricted to, if any
    estimating: bool = False  # whether compiled queries estimate a missing weight, instead of stopping at it
    auto: Mapping[str, AutoChoice] | None = None  # by label, as stored, if any is; read it with `auto_choice`
    settings: "Settings | None" = None  # the stored options of `prepare`; a snapshot has none


def key_parts(key: Key) -> tuple[str, ...]:
    """Return the names of the one or several properties that make up a key."""
    return (key,) if isinstance(key, str) else key


def keys_from_json(stored: Mapping[str, Any]) -> dict[str, Key]:
    """Read each label's key properties from JSON, where a key of several properties is a list."""
    return {label: key if isinstance(key, str) else tuple(key) for label, key in stored.items()}


def match_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Return the known name that equals `name`, exactly or else in another case.

    If there is not exactly one, raise an error that calls it a `kind`, such as "label", and lists the choices.
    """
    names = list(known)
    matches = [other for other in names if other == name]
    if not matches:
        matches = [other for other in names if other.casefold() == str(name).casefold()]
    if len(matches) != 1:
        raise HetFSError(unknown(kind, str(name), names))
    return matches[0]


def _group_overlapping(label_sets: Iterable[Labels]) -> list[list[Labels]]:
    """Group sets of labels so that two sets that share a label, directly or through other sets, are in one group."""
    unvisited = set(label_sets)
    sets_by_label: dict[str, list[Labels]] = defaultdict(list)
    for labels in unvisited:
        for label in labels:
            sets_by_label[label].append(labels)
    groups = []
    while unvisited:
        group = [unvisited.pop()]
        for labels in group:  # the group grows while it is read
            for label in labels:
                overlapping = unvisited.intersection(sets_by_label.pop(label, ()))
                unvisited -= overlapping
                group += overlapping
        groups.append(group)
    return groups
