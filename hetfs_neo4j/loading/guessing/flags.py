"""What the flags for a table ask for, before the table is read."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...errors import HetFSError
from ...model.settings import names
from ...support.text import quoted, unknown
from ..options import LoadOptions
from ..readers.rows import positions
from ..spec import graph_name

_NAMED = re.compile(r"(?P<label>[^.:]+)(\.(?P<key>[^:]+))?(:(?P<type>.+))?")
_EXAMPLES = {"node": "Movie=title", "link": "Actor=cast"}


class Nodes(NamedTuple):
    """`Label.property:TYPE=column,column`, in which the property and the type are optional."""

    label: str
    key: str | None
    type: str | None
    columns: list[str]


class Wanted:
    """The flags that shape the graph, checked against each other. Links are known by their position."""

    def __init__(self, options: LoadOptions) -> None:
        own = nodes("node", options.get("node"))
        if len(own) != 1:
            raise HetFSError(
                "Say what each row is with one --node, as in: --node Movie=title --link Actor=cast. "
                "Other kinds of node come from --link, or from a mapping."
            )
        self._options = options
        self.node, self.links = own[0], nodes("link", options.get("link"))
        self.texts = [text.removeprefix(f"{self.node.label}.") for text in names("text", options.get("text"))]
        self.label_from = options.get("label_from")
        self.splits = self._by_link("split", "divides the cells")
        self.fields = self._by_link("field", "names a field in the objects")
        self.types = self._by_link("type_from", "gives the types")
        self.weights = self._wanted_weights()

    @property
    def linked(self) -> list[str]:
        return [column for link in self.links for column in link.columns]

    @property
    def weighing(self) -> list[str]:
        return [column for _, column in self.weights.values() if column]

    @property
    def naming(self) -> list[str]:
        """The columns that give types and labels."""
        return [*self.types.values(), *filter(None, [self.label_from])]

    @property
    def used(self) -> list[str]:
        return [*self.node.columns, *self.linked, *self.weighing, *self.naming, *self.texts]

    def _by_link(self, option: str, purpose: str) -> dict[int, str]:
        """The value that was given for each link. One with no owner is for all."""
        found: dict[int, str] = {}
        for owner, value in sorted(pairs(option, self._options.get(option))):
            flag = option.replace("_", "-")
            if not self.links:
                raise HetFSError(f"--{flag} {purpose} of a --link. Add one, as in --link Actor=cast.")
            if option == "type_from" and not owner and len(self.links) > 1:
                example = f"--{flag} {self.links[0].label}={value}"
                raise HetFSError(f"There are several links, so say whose type {quoted(value)} holds: {example}")
            if option != "split" and not value.strip():
                raise HetFSError(f"--{flag} {owner}= needs a name after the equals sign.")
            numbers = [self._link(flag, owner)] if owner else range(len(self.links))
            found |= dict.fromkeys(numbers, value if option == "split" else value.strip())
        return found

    def _wanted_weights(self) -> dict[int, tuple[str, str | None]]:
        """For each weighted link, "weight" or "rank" and its column. A rank with no column is the list's order."""
        found: dict[int, tuple[str, str | None]] = {}
        for option in ("weight", "rank"):
            for owner, value in pairs(option, self._options.get(option)):
                column: str | None = value.strip()
                if not self.links:
                    raise HetFSError(f"--{option} weighs the relationships of a --link. Add one, such as Actor=cast.")
                if not column:
                    raise HetFSError(f"--{option} {owner}= needs a column after the equals sign.")
                if option == "rank" and not owner and self._links_called(column):
                    owner, column = column, None
                if not owner and len(self.links) > 1:
                    example = f"--{option} {self.links[0].label}={column}"
                    raise HetFSError(f"There are several links, so say which one {quoted(column)} weighs: {example}")
                number = self._link(option, owner) if owner else 0
                if number in found:
                    raise HetFSError(f"--link {self.links[number].label} was given two weights or ranks. Keep one.")
                found[number] = option, column
        return found

    def _links_called(self, name: str) -> list[int]:
        return [i for i, link in enumerate(self.links) if positions(name, [link.label, *link.columns])]

    def _link(self, option: str, name: str) -> int:
        found = self._links_called(name)
        if len(found) > 1:
            raise HetFSError(f"--{option}: several links are called {quoted(name)}. Name the link by its column.")
        if not found:
            known = {known for link in self.links for known in (link.label, *link.columns)}
            raise HetFSError(f"--{option}: {unknown('link', name, known)}")
        return found[0]


def pairs(option: str, given: Any) -> list[tuple[str, str]]:
    """Each `owner=value` as a pair, and a bare value with "" as its owner."""
    if isinstance(given, Mapping):
        if not all(isinstance(part, str) for pair in given.items() for part in pair):
            raise HetFSError(f"{option} takes a dict of texts, not {quoted(given)}.")
        return list(given.items())
    parted = [(item, *item.partition("=")) for item in names(option, given)]
    return [(owner.strip(), value) if owner and sign else ("", item) for item, owner, sign, value in parted]


def nodes(option: str, given: Any) -> list[Nodes]:
    """The values of `node` or `link`."""
    if isinstance(given, Mapping):
        items = [(str(owner), list(names(option, columns))) for owner, columns in given.items()]
    else:
        items = [(owner, column_names(text)) for owner, text in pairs(option, given)]
    found = []
    for owner, columns in items:
        parts = _NAMED.fullmatch(owner)
        if not parts or not columns or (parts["type"] and option == "node"):
            shown = f"{owner}={','.join(columns)}".removeprefix("=")
            raise HetFSError(f"--{option} takes a label and a column, as in {_EXAMPLES[option]}, not {quoted(shown)}.")
        try:
            for name in filter(None, parts.groupdict().values()):
                graph_name(name)
        except ValueError as error:
            raise HetFSError(f"--{option}: {error}") from None
        found.append(Nodes(parts["label"], parts["key"], parts["type"], columns))
    return found


def column_names(text: str) -> list[str]:
    """Names joined by commas, apart. A name with a comma of its own stands in backticks."""
    found = (ticked or plain for ticked, plain in re.findall(r"\s*`([^`]+)`|([^,]+)", text))
    return [name.strip() for name in found if name.strip()]
