"""The meta-path type: a label to start from, and the steps to take."""

from dataclasses import dataclass
from typing import Literal

from .terms import TERM, TERM_ALIAS

Direction = Literal["out", "in", "either"]
OPPOSITE: dict[Direction, Direction] = {"out": "in", "in": "out", "either": "either"}
ARROWS: dict[Direction, str] = {"out": "-{}->", "in": "<-{}-", "either": "-{}-"}
MAX_STEPS = 12


@dataclass(frozen=True, order=True)
class Step:
    """One step of a path: follow a relationship of any of `types` to a node that has any of `labels`.

    In a path that a user wrote, only steps to inner nodes may have several labels.
    """

    types: tuple[str, ...]
    direction: Direction
    labels: tuple[str, ...]

    @property
    def type(self) -> str:
        """Return the step's relationship type. The step must have exactly one."""
        (only,) = self.types
        return only

    def back_to(self, labels: tuple[str, ...]) -> "Step":
        """Return the step over the same types in the opposite direction, leading to `labels`."""
        return Step(self.types, OPPOSITE[self.direction], labels)

    def __str__(self) -> str:
        """Spell the step as it stands in a full path, such as `-[ACTED_IN]->Movie`."""
        return ARROWS[self.direction].format(f"[{join_alternatives(self.types)}]") + join_alternatives(self.labels)


@dataclass(frozen=True, order=True)
class MetaPath:
    """A start label and a sequence of steps. `str` gives the full form, with every type and arrow."""

    start: str
    steps: tuple[Step, ...]

    @property
    def end(self) -> str:
        """Return the label at which the path ends."""
        return self.steps[-1].labels[0]

    @property
    def types(self) -> set[str]:
        """Return all relationship types that the steps follow."""
        return {kind for step in self.steps for kind in step.types}

    @property
    def stops(self) -> list[tuple[str, ...]]:
        """Return the labels allowed at each position of the path, beginning with the start."""
        return [(self.start,), *(step.labels for step in self.steps)]

    def reversed(self) -> "MetaPath":
        """Return the same path walked from its end to its start."""
        back = [step.back_to(labels) for step, labels in zip(self.steps, self.stops, strict=False)]
        return MetaPath(self.end, tuple(back[::-1]))

    @property
    def is_mirrored(self) -> bool:
        """Return whether the path has an even number of steps and reads the same backwards."""
        return len(self.steps) % 2 == 0 and self == self.reversed()

    def in_words(self) -> str:
        """Return the path's labels for a person to read, as in "Person → Company → Concept"."""
        return " → ".join(" or ".join(map(label_for_users, labels)) for labels in self.stops)

    def __str__(self) -> str:
        return quote_in_path(self.start) + "".join(map(str, self.steps))


def label_for_users(label: str) -> str:
    """Return a label as users know it: "Term" for the internal label of terms, and any other unchanged."""
    return TERM_ALIAS if label == TERM else label


def quote_in_path(name: str) -> str:
    """Return a label or type as it is written in a path: in backticks unless it is a plain identifier."""
    return name if name.isidentifier() else "`" + name.replace("`", "``") + "`"


def join_alternatives(names: tuple[str, ...]) -> str:
    """Return alternative labels or types as they are written in a path, joined by `|`."""
    return "|".join(map(quote_in_path, names))
