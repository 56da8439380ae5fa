"""Short descriptions that tell nodes with the same name apart."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ..engines.base import Engine
from ..engines.names.search import name_search
from ..model.nodes import Node

_LONGEST_VALUE = 40  # characters of a property's value
_NEIGHBOURS = 10  # of each node, from which one is chosen
_IDENTIFIER = re.compile(r"(?:^|[_ ])(?i:id|uuid|guid|key|hash|url|uri|href)$|[a-z](?:Id|ID|Key|Url|URL)$")


def node_details(engine: Engine, nodes: Sequence[Node]) -> list[str]:
    """Return a short description of each node, such as "year 1995, Actor Al Pacino", or "" if nothing is known.

    It holds a property and a neighbour. For nodes that share a name, both are chosen so that they differ.
    """
    if not nodes:
        return []
    properties = [
        _readable_properties(node, values) for node, values in zip(nodes, engine.properties(nodes), strict=True)
    ]
    neighbours = name_search(engine).neighbours(nodes, _NEIGHBOURS)

    def label_size(node: Node) -> int:
        """Return the number of nodes in the largest of a node's labels."""
        return max((engine.catalog.schema.labels.get(label, 0) for label in node.labels), default=0)

    namesakes = defaultdict(list)
    for position, node in enumerate(nodes):
        namesakes[node.name].append(position)
    details = [""] * len(nodes)
    for positions in namesakes.values():
        property_names = _most_telling_first([properties[position] for position in positions])
        times_linked = Counter(neighbour.name for position in positions for neighbour in neighbours[position])
        for position in positions:
            values = properties[position]
            facts = [f"{name} {values[name]}" for name in property_names if name in values][:1]
            named_neighbours = [other for other in neighbours[position] if other.name != other.element_id]
            if named_neighbours:
                # One that the namesakes do not share, and of a large label: an actor says more than a genre.
                neighbour = min(named_neighbours, key=lambda other: (times_linked[other.name], -label_size(other)))
                facts.append(" ".join([*neighbour.labels[:1], _shortened(neighbour.name)]))
            details[position] = ", ".join(facts)
    return details


def _readable_properties(node: Node, properties: Mapping[str, Any]) -> dict[str, str]:
    """Return a node's properties as short texts, without lists, identifiers, and those that repeat its key or name."""
    return {
        name: _shortened(str(value))
        for name, value in properties.items()
        if not isinstance(value, list | bytes) and str(value) not in ("", node.key, node.name)
        if not _IDENTIFIER.search(name)
    }


def _most_telling_first(namesakes: Sequence[Mapping[str, str]]) -> list[str]:
    """Return property names, ordered by how well they tell apart some nodes that share a name.

    `namesakes` holds each node's properties. Properties that are equal on all are left out, unless there is only one
    node. Among equally telling ones, "year" comes first, and then those with the shortest values.
    """
    columns = {name: [values.get(name, "") for values in namesakes] for values in namesakes for name in values}
    telling = [name for name, column in columns.items() if len(namesakes) == 1 or len(set(column)) > 1]
    return sorted(
        telling,
        key=lambda name: (-len(set(columns[name])), name.lower() != "year", max(map(len, columns[name])), name),
    )


def _shortened(text: str) -> str:
    """Cut a text to at most `_LONGEST_VALUE` characters, ending in "..." if it was longer."""
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."
