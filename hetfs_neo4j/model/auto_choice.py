"""What `auto` has chosen for one label, in the form that is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class AutoChoice:
    """The meta-paths, weights and options with which `auto` ranks the nodes of one label.

    The field names are part of the stored format.

    Attributes:
        paths: Each path, spelt in full, with its weight.
        options: Keyword arguments of the query. The user's own overrule them.
        fallbacks: The choices to try in turn for a source from which `paths` reach no other node.
        edges: The number of edges that the graph had when the paths were measured; 0 if they come from the schema.
    """

    paths: Mapping[str, float]
    options: Mapping[str, Any] = field(default_factory=dict)
    fallbacks: tuple["AutoChoice", ...] = ()
    edges: int = 0


def choices_to_json(choices: Mapping[str, AutoChoice]) -> dict[str, Any]:
    """Return each label's `auto` choice as plain dicts and lists, for storing as JSON."""

    def query_of(choice: AutoChoice) -> dict[str, Any]:
        return {"paths": dict(choice.paths), "options": dict(choice.options)}

    return {
        label: query_of(choice) | {"fallbacks": list(map(query_of, choice.fallbacks)), "edges": choice.edges}
        for label, choice in choices.items()
    }


def choices_from_json(stored: Mapping[str, Any]) -> dict[str, AutoChoice]:
    """Rebuild each label's `auto` choice from `choices_to_json`'s result, ignoring fields of later releases."""
    return {
        label: AutoChoice(
            choice["paths"],
            choice["options"],
            tuple(AutoChoice(fallback["paths"], fallback["options"]) for fallback in choice.get("fallbacks", ())),
            choice.get("edges", 0),
        )
        for label, choice in stored.items()
    }
