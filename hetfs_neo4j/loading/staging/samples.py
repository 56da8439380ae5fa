"""Shows a few nodes and relationships as they would be stored, so that a dry run reveals a misread file."""

import json
from collections.abc import Mapping
from itertools import islice
from typing import Any

from .spool import Spool

_MOST_KINDS = 8  # labels, or links
_LONGEST_LINE = 160  # characters of properties
_LONGEST_VALUE = 40


def samples(spool: Spool, keys: Mapping[str, Any]) -> list[str]:
    """Write examples of a load in Cypher notation: two nodes per label, and a relationship per type and labels.

    `keys` maps each label to its key property. The second node has non-ASCII text if any does, since that is where a
    wrong encoding shows.
    """
    lines = []
    for label in islice(keys, _MOST_KINDS):
        nodes = [(key, {keys[label]: key, **values}) for key, values in islice(spool.nodes(label), 500)]
        non_ascii = next((node for node in nodes[1:] if not _format_properties(node[1]).isascii()), None)
        for key, values in [nodes[0], non_ascii] if non_ascii else nodes[:2]:
            further_labels = [
                other
                for (first_label, other), members in spool.more_labels.items()
                if first_label == label and key in members
            ]
            lines.append(f"(:{':'.join([label, *further_labels])}{_format_properties(values)})")
    for link in spool.links[:_MOST_KINDS]:
        if example := spool.first_relationship(link):
            start, end, values = example
            near, far = (f"(:{label} {_format_value(key)})" for label, key in ((link.start, start), (link.end, end)))
            lines.append(f"{near}-[:{link.type}{_format_properties(values)}]->{far}")
    return lines


def _format_properties(values: Mapping[str, Any]) -> str:
    """Format properties as a Cypher map with a leading space, cut short if it is long."""
    parts: list[str] = []
    for name, value in values.items():
        if sum(map(len, parts)) > _LONGEST_LINE:
            parts.append("...")
            break
        parts.append(f"{name}: {_format_value(value)}")
    return f" {{{', '.join(parts)}}}" if parts else ""


def _format_value(value: Any) -> str:
    """Format a property value as a Cypher literal, shortening long texts and lists."""
    if isinstance(value, list):
        items = ", ".join(map(_format_value, value[:3]))
        return f"[{items}, ...]" if len(value) > 3 else f"[{items}]"
    if isinstance(value, str) and len(value) > _LONGEST_VALUE:
        value = value[: _LONGEST_VALUE - 3] + "..."
    return json.dumps(value, ensure_ascii=False)
