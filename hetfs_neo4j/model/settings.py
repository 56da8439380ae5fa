"""The options of `prepare`, as they are stored and merged."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal

from ..errors import HetFSError
from ..text import quoted

Names = str | Iterable[str] | None


@dataclass(frozen=True)
class WeightSource:
    """A relationship property that gives w: read as it is, or as 1 / rank."""

    property: str
    kind: Literal["value", "rank"]

    def __str__(self) -> str:
        return f"1 / {self.property}" if self.kind == "rank" else self.property


@dataclass(frozen=True)
class Settings:
    """What `prepare` was told. Empty `labels` or `types` means all of them."""

    labels: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    weights: Mapping[str, WeightSource] = field(default_factory=dict)  # by relationship type
    keys: Mapping[str, str] = field(default_factory=dict)  # label -> property

    @classmethod
    def of(
        cls,
        *,
        weight: Names = None,
        rank: Names = None,
        key: Names = None,
        labels: Names = None,
        types: Names = None,
    ) -> "Settings":
        """Settings from the arguments of `prepare`, such as `rank="ACTED_IN.billing"`."""
        given = [(kind, WeightSource(name, "value")) for kind, name in dotted("weight", weight, "RATED.stars")]
        given += [(kind, WeightSource(name, "rank")) for kind, name in dotted("rank", rank, "ACTED_IN.billing")]
        weights: dict[str, WeightSource] = {}
        for kind, source in given:
            if weights.setdefault(kind, source) != source:
                raise HetFSError(f"{quoted(kind)} was given two weight sources. Name one, as a weight or a rank.")
        return cls(names("labels", labels), names("types", types), weights, dict(dotted("key", key, "Movie.title")))

    def merged(self, newer: "Settings") -> "Settings":
        """These settings with the newer ones on top: a mapping gains entries, anything else is replaced."""
        changes: dict[str, Any] = {}
        for item in fields(self):
            old, new = getattr(self, item.name), getattr(newer, item.name)
            if isinstance(new, Mapping):
                changes[item.name] = {**old, **new}
            elif new not in (None, ()):
                changes[item.name] = new
        return replace(self, **changes)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Settings":
        values: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value for name, value in stored.items()
        }
        values["weights"] = {kind: WeightSource(**source) for kind, source in stored.get("weights", {}).items()}
        return cls(**{item.name: values[item.name] for item in fields(cls) if item.name in values})


def names(option: str, given: Names) -> tuple[str, ...]:
    """One name or several, as a tuple without repeats."""
    if given is None:
        return ()
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for item in items:
        if not isinstance(item, str) or not item:
            raise HetFSError(f"{option} takes a name or a list of names, not {quoted(item)}.")
    return tuple(dict.fromkeys(items))


def dotted(option: str, given: Names, example: str) -> list[tuple[str, str]]:
    """`Owner.property` pairs. An owner with a dot in its name stands in backticks."""
    pairs = []
    for item in names(option, given):
        owner, _, name = item[1:].partition("`.") if item.startswith("`") else item.partition(".")
        if len(name) > 2 and name[0] == name[-1] == "`":
            name = name[1:-1]
        if not owner or not name:
            raise HetFSError(f"{option} {quoted(item)} needs two parts joined by a dot, as in {example}.")
        pairs.append((owner, name))
    return pairs
