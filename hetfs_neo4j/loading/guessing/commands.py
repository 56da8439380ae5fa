"""Writing a guessed mapping as the options of `load`, and options as a command line."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from ...support.text import CONTROL, printable
from .. import spec
from ..options import LoadOptions, flag_name
from .fields import USUAL_FIELDS
from .flags import ITEM_FIELD
from .roles import ColumnRoles, LinkRole, roles_in_mapping


def options_for_mapping(mapping: spec.MappingSpec, user_options: LoadOptions) -> LoadOptions:
    """Return the explicit `load` options that reproduce a guessed mapping without `auto`.

    They are `user_options`, plus `node`, `link` and others as read from the mapping.
    """
    options: dict[str, Any] = {}
    table = mapping.tables[0]
    if table.columns:
        options["columns"] = _join_columns(table.columns)
    options |= {name: value for name in ("format", "records", "number_rows") if (value := getattr(table, name))}
    if table.gather:
        options["gather"] = [f"{name}={_join_columns(patterns)}" for name, patterns in table.gather.items()]
    if table.gather and "gather" not in user_options:  # the user's --link may have named the gathered columns
        user_options = cast(LoadOptions, {name: value for name, value in user_options.items() if name != "link"})
    return cast(LoadOptions, options) | options_for_roles(roles_in_mapping(mapping), user_options)


def options_for_roles(roles: ColumnRoles, user_options: LoadOptions) -> LoadOptions:
    """Return `user_options` without `auto`, plus the `load` options that give the columns these `roles`."""
    options: dict[str, Any] = {"node": f"{roles.label}={_join_columns(roles.key)}"}
    if roles.links and "link" not in user_options:
        for link in roles.links:
            link.field = None if link.field == USUAL_FIELDS[0] else link.field
            link.weight = f"{link.columns[0]}{ITEM_FIELD}{link.weight_field}" if link.weight_field else link.weight
        options["link"] = [_link_value(link) for link in roles.links]
        for option in ("field", "type_from", "link_if", "weight", "rank"):
            values = [_link_option_value(roles.links, link, option) for link in roles.links if getattr(link, option)]
            if values:
                options[option] = values[0] if len(values) == 1 else values
    if roles.label_from:
        options["label_from"] = roles.label_from
    if roles.texts:
        options["text"] = roles.texts
    if roles.time:
        options["time"] = roles.time
    return cast(LoadOptions, options | {name: value for name, value in user_options.items() if name != "auto"})


def _link_value(link: LinkRole) -> str:
    """Write a link as the value of `--link`: `Actor=cast`, or `Movie:RATED=film`."""
    target = f"{link.label}:{link.type}" if link.type else link.label
    return f"{target}={_join_columns(link.columns)}"


def _link_option_value(links: list[LinkRole], link: LinkRole, option: str) -> str:
    """Write the value of the flag `option` (such as "type_from" or "weight") for one of the `links`.

    That is a column's name, as in `rating`, or `Movie=rating` where it would be unclear which link is meant.
    """
    column: str = getattr(link, option)
    if len(links) == 1 and "=" not in column and not (option == "rank" and link.is_called(column)):
        return column
    shares_its_label = sum(other.is_called(link.label) for other in links) > 1
    return f"{link.columns[0] if shares_its_label else link.label}={column}"


def _join_columns(columns: Iterable[str]) -> str:
    """Join column names with commas, putting backticks around a name that holds one."""
    return ",".join(f"`{column}`" if "," in column else column for column in columns)


def flag_values(name: str, value: Any) -> list[str]:
    """Return an option's value as the command line spells it: a string for each use of the flag, none for a switch."""
    if value is True:
        return []
    if isinstance(value, Mapping):
        join = _join_columns if name in ("node", "link", "gather") else ",".join
        return [f"{key}={join([item] if isinstance(item, str) else item)}" for key, item in value.items()]
    if isinstance(value, str | os.PathLike):
        return ["tab" if (name, value) == ("delimiter", "\t") else str(value)]
    return [_join_columns(value)] if name == "columns" else list(value)


def load_command(location: str | None, options: LoadOptions, more_arguments: Sequence[str] = ()) -> str:
    """Return the `hetfs load` command for a table and its options, quoted for this platform's shell."""
    source = location or "FILE"
    arguments = ["hetfs", "load", f"./{source}" if source.startswith("-") else source]
    for name, value in options.items():
        if value is True:
            arguments.append(flag_name(name))
        for text in flag_values(name, value):
            arguments += [flag_name(name), text]
    arguments += more_arguments
    if os.name == "nt":
        return printable(subprocess.list2cmdline(arguments))
    return " ".join(map(shell_quote, arguments))


def shell_quote(text: str) -> str:
    """Quote an argument for a POSIX shell. Control characters are escaped, so that printing it is safe."""
    if not CONTROL.search(text):
        return shlex.quote(text)
    escaped = text.replace("\\", "\\\\").replace("'", "\\'")
    escaped = CONTROL.sub(lambda match: "".join(f"\\x{byte:02x}" for byte in os.fsencode(match[0])), escaped)
    return f"$'{escaped}'"
