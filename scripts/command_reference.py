"""Print docs/reference/commands.md from the commands themselves. Run it with `make reference`."""

import inspect
from collections import Counter
from collections.abc import Iterator
from enum import Enum
from typing import Any, NamedTuple, get_args, get_origin

from typer import Context, Typer
from typer.models import ArgumentInfo

from hetfs_neo4j.cli import app

_HEAD = """# Commands

This page lists every command of `hetfs` with its arguments and flags, as `hetfs COMMAND --help` does.

Options follow the command. Results go to stdout; progress, warnings and the paths as they were understood go to
stderr. A failure prints its cause and exits with a non-zero status.

With `--format json` a ranking is one array of objects, with scores at full precision. In CSV, text that a spreadsheet
would run as a formula gets an apostrophe in front; JSON never alters text. A table leaves out the `key` column when it
only repeats the names.

| variable | meaning |
|---|---|
| `NEO4J_URI`, `NEO4J_USERNAME`, `NEO4J_DATABASE` | Defaults for `--uri`, `--user` and `--database`. With no URI, the [managed server](../guides/server.md) is used. |
| `NEO4J_PASSWORD` | The password. There is no flag for it; on a terminal the command asks. |
| `HETFS_DEBUG=1` | Print every Cypher query that is sent, and the traceback behind an error. |
"""  # noqa: E501
_SHARED_BY = 3  # an option that this many commands have is described once


def commands(group: Typer, prefix: str = "hetfs") -> Iterator[tuple[str, Any]]:
    """Yield the full name and the function of every command in a group and its subgroups."""
    for command in group.registered_commands:
        name = command.name or command.callback.__name__.replace("_", "-")
        yield f"{prefix} {name}", command.callback
    for inner in group.registered_groups:
        yield from commands(inner.typer_instance, f"{prefix} {inner.name}" if isinstance(inner.name, str) else prefix)


class Parameter(NamedTuple):
    """A command's argument or flag: its first spelling, and its row in a Markdown table."""

    name: str
    row: str
    is_flag: bool


def parameters(command: Any) -> Iterator[Parameter]:
    """Yield the arguments and flags of a command's function."""
    for name, parameter in inspect.signature(command).parameters.items():
        if parameter.annotation is Context:
            continue
        kind, info = get_args(parameter.annotation)
        text, default = info.help or "", parameter.default
        is_flag = not isinstance(info, ArgumentInfo)
        if is_flag:
            declared = [flag for flag in (info.default, *(info.param_decls or ())) if isinstance(flag, str)]
            spellings = [flag for pair in declared for flag in pair.split("/")] or ["--" + name.replace("_", "-")]
            if isinstance(default, Enum):
                text += f" One of {', '.join(type(default))}."
            if default not in (None, parameter.empty) and not isinstance(default, bool):
                text += f" Default: {default}."
        else:
            placeholder = (info.metavar or name).strip("[]").upper()
            if get_origin(kind) is list:
                placeholder += "..."
            spellings = [placeholder if default is parameter.empty else f"[{placeholder}]"]
        cells = [", ".join(f"`{spelling}`" for spelling in spellings), text.replace("|", "\\|")]
        yield Parameter(spellings[0], f"| {' | '.join(cells)} |", is_flag)


def table(rows: list[str]) -> str:
    """Return the rows as a Markdown table with an empty header."""
    return "\n".join(["| | |", "|---|---|", *rows, ""])


def reference() -> str:
    """Return the whole page: a section per command, and then one on the flags that many commands share."""
    functions = dict(commands(app))
    uses = Counter(item.row for function in functions.values() for item in parameters(function) if item.is_flag)
    shared_rows = [row for row, count in uses.items() if count >= _SHARED_BY]
    parts = [_HEAD]
    for name, function in functions.items():
        items = sorted(parameters(function), key=lambda item: item.is_flag)
        arguments = [item.name for item in items if not item.is_flag]
        text, _, example = inspect.cleandoc(function.__doc__).partition("Example: ")
        parts.append(f"## {' '.join([name, *arguments])}\n\n{text.strip()}\n")
        if example:
            parts.append(f"```sh\n{example.strip()}\n```\n")
        if unshared_rows := [item.row for item in items if item.row not in shared_rows]:
            parts.append(table(unshared_rows))
        if shared_flags := [f"`{item.name}`" for item in items if item.row in shared_rows]:
            parts.append(f"[Shared options](#shared-options): {', '.join(shared_flags)}.\n")
    parts += ["## Shared options\n", table(shared_rows)]
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
