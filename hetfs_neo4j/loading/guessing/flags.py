"""Parsing the flags that give columns their roles, such as `--node Movie=title` and `--link Actor=cast`."""

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from ...errors import HetFSError
from ...model.settings import names
from ...support.text import quoted, unknown
from ..options import LoadOptions, flag_name
from ..spec import graph_name
from .roles import ColumnRoles, LinkRole, is_among

ITEM_FIELD = "[]."  # in --weight, between a column of lists and a field of its items
_LABEL_KEY_TYPE = re.compile(r"(?P<label>[^.:]+)(\.(?P<key>[^:]+))?(:(?P<type>.+))?")  # Label.property:TYPE
_EXAMPLES = {"node": "Movie=title", "link": "Actor=cast"}
_PURPOSES = {
    "split": "divides the cells",
    "field": "names a field in the objects",
    "type_from": "gives the types",
    "link_if": "picks the rows",
    "weight": "weighs the relationships",
    "rank": "weighs the relationships",
}


def roles_from_flags(options: LoadOptions, defaults: ColumnRoles | None = None) -> ColumnRoles:
    """Work out from flags such as --node and --link which columns are the key, links, weights and texts.

    Raise HetFSError if the flags contradict each other. `defaults` fill in what no flag says.
    """
    if defaults and "node" not in options:
        roles = ColumnRoles(defaults.label, defaults.key)
    else:
        roles = parse_node(options.get("node"))
    if defaults:
        roles.links = deepcopy(defaults.links)
        roles.label_from = defaults.label_from
        roles.texts = defaults.texts
        roles.time = defaults.time
    if "link" in options:
        roles.links = _parse_labelled_columns("link", options["link"])
    if "text" in options:
        roles.texts = [text.removeprefix(f"{roles.label}.") for text in names("text", options["text"])]
    roles.label_from = options.get("label_from", roles.label_from)
    roles.time = options.get("time", roles.time)
    roles.keep_case = "keep_case" in options
    for option in ("split", "field", "type_from", "link_if"):
        _apply_link_option(roles.links, option, options.get(option))
    _apply_weights(roles.links, options)
    return roles


def parse_node(given: Any) -> ColumnRoles:
    """Parse the value of `--node`, such as `Movie=title`, into the label and key columns of each row's node."""
    parsed = _parse_labelled_columns("node", given)
    if len(parsed) != 1:
        raise HetFSError(
            "Say what each row is with one --node, as in: --node Movie=title --link Actor=cast. "
            "Other kinds of node come from --link, or from a mapping."
        )
    return ColumnRoles(parsed[0].label, parsed[0].columns, parsed[0].key_property)


def parse_gather(given: Any) -> dict[str, list[str]]:
    """Parse the values of `--gather`, such as `genre=genre_*`, into the column patterns for each new list."""
    if isinstance(given, Mapping):
        pairs = [(name, list(names("gather", patterns))) for name, patterns in given.items()]
    else:
        pairs = [(name, split_column_names(text)) for name, text in parse_assignments("gather", given)]
    if not all(name and patterns for name, patterns in pairs) or len(dict(pairs)) < len(pairs):
        raise HetFSError("--gather takes a new name and some columns, as in genre=genre_* or band=first..last.")
    return dict(pairs)


def named_columns(options: LoadOptions) -> list[str]:
    """List the columns that `--node` and `--link` name, with those of the key first."""
    given = [(option, options.get(option)) for option in ("node", "link") if option in options]
    return [name for option, value in given for role in _parse_labelled_columns(option, value) for name in role.columns]


def split_column_names(text: str) -> list[str]:
    """Split a comma-separated list of column names. A name that holds a comma stands in backticks."""
    parts = (in_backticks or bare for in_backticks, bare in re.findall(r"\s*`([^`]+)`|([^,]+)", text))
    return [name.strip() for name in parts if name.strip()]


def parse_assignments(option: str, given: Any) -> list[tuple[str, str]]:
    """Parse an option's `name=value` strings, or its dict, into pairs. A bare value gets "" as its name."""
    if isinstance(given, Mapping):
        if not all(isinstance(value, str) for value in given.values()):
            raise HetFSError(f"{option} takes a dict of texts, not {quoted(given)}.")
        return list(given.items())
    pairs = []
    for item in names(option, given):
        name, equals_sign, value = item.partition("=")
        pairs.append((name.strip(), value) if name and equals_sign else ("", item))
    return pairs


def _parse_labelled_columns(option: str, given: Any) -> list[LinkRole]:
    """Parse the values of `--node` or `--link`, each of the form `Label.property:TYPE=column,column`."""
    if isinstance(given, Mapping):
        items = [(target, list(names(option, columns))) for target, columns in given.items()]
    else:
        items = [(target, split_column_names(text)) for target, text in parse_assignments(option, given)]
    parsed = []
    for target, columns in items:
        parts = _LABEL_KEY_TYPE.fullmatch(target)
        if not parts or not columns or (parts["type"] and option == "node"):
            shown = f"{target}={','.join(columns)}".removeprefix("=")
            raise HetFSError(f"--{option} takes a label and a column, as in {_EXAMPLES[option]}, not {quoted(shown)}.")
        try:
            for name in filter(None, parts.groupdict().values()):
                graph_name(name)
        except ValueError as error:
            raise HetFSError(f"--{option}: {error}") from None
        parsed.append(LinkRole(parts["label"], columns, parts["type"], parts["key"]))
    return parsed


def _apply_link_option(links: list[LinkRole], option: str, given: Any) -> None:
    """Parse the value `given` for `option` (such as "split" or "type_from"), and set it on the `--link`s.

    `Actor=value` sets it on the link of that name. A value with no name applies to all links that get none of their
    own.
    """
    flag = flag_name(option)
    values: dict[int | None, str] = {}  # by the link's position; None for the bare value
    for link_name, value in parse_assignments(option, given):
        _require_links(links, option)
        if option == "type_from" and not link_name and len(links) > 1:
            example = f"{flag} {links[0].label}={value}"
            raise HetFSError(f"There are several links, so say whose type {quoted(value)} holds: {example}")
        if option != "split":  # a separator may be a space, or empty
            value = value.strip()
            if not value:
                raise HetFSError(f"{flag} {link_name}= needs a name after the equals sign.")
        position = _find_link(links, option, link_name) if link_name else None
        if values.setdefault(position, value) != value:
            raise HetFSError(f"{flag} gives one link both {quoted(values[position])} and {quoted(value)}. Keep one.")
    for position, link in enumerate(links):
        setattr(link, option, values.get(position, values.get(None, getattr(link, option))))


def _apply_weights(links: list[LinkRole], options: LoadOptions) -> None:
    """Set the weight or rank of each link that `--weight` or `--rank` names, in place of any that it had."""
    weighted: set[int] = set()
    for option in ("weight", "rank"):
        for link_name, value in parse_assignments(option, options.get(option)):
            _require_links(links, option)
            column = value.strip()
            if not column:
                raise HetFSError(f"--{option} {link_name}= needs a column after the equals sign.")
            by_order = option == "rank" and not link_name and any(link.is_called(column) for link in links)
            item_column, brackets, item_field = column.partition(ITEM_FIELD) if option == "weight" else ("", "", "")
            if by_order or (brackets and not link_name):
                link_name = item_column or column
            if not link_name and len(links) > 1:
                example = f"--{option} {links[0].label}={column}"
                raise HetFSError(f"There are several links, so say which one {quoted(column)} weighs: {example}")
            position = _find_link(links, option, link_name) if link_name else 0
            link = links[position]
            if position in weighted:
                raise HetFSError(f"--link {link.label} was given two weights or ranks. Keep one.")
            weighted.add(position)
            if brackets and not (item_field and len(link.columns) == 1 and is_among(item_column, link.columns)):
                raise HetFSError(
                    f"--weight takes a field of its link's own column, as in {link.columns[0]}[].quantity."
                )
            link.weight = column if option == "weight" and not brackets else None
            link.weight_field = item_field or None
            link.rank = column if option == "rank" and not by_order else None
            link.rank_by_order = by_order


def _require_links(links: list[LinkRole], option: str) -> None:
    """Raise HetFSError if an `option` that modifies a `--link`, such as "weight", is given with no link."""
    if not links:
        raise HetFSError(f"{flag_name(option)} {_PURPOSES[option]} of a --link. Add one, as in --link Actor=cast.")


def _find_link(links: list[LinkRole], option: str, name: str) -> int:
    """Return the position of the link with this label or column. Raise HetFSError unless there is exactly one."""
    matching = [position for position, link in enumerate(links) if link.is_called(name)]
    if len(matching) > 1:
        raise HetFSError(f"{flag_name(option)}: several links are called {quoted(name)}. Name the link by its column.")
    if not matching:
        known = {known for link in links for known in (link.label, *link.columns)}
        raise HetFSError(f"{flag_name(option)}: {unknown('link', name, known)}")
    return matching[0]
