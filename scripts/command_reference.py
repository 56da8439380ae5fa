"""Print docs/reference/commands.md from the commands themselves. Run it with `make reference`."""

import inspect
from collections import Counter
from collections.abc import Iterator
from enum import Enum
from typing import Any, get_args, get_origin

from typer import Context, Typer
from typer.models import ArgumentInfo

from hetfs_neo4j.cli import app

_HEAD = """# Commands

Options follow the command. Results go to stdout; progress, warnings and the paths as they were understood go to
stderr. A failure prints its cause and exits with a non-zero status.

With `--format json` a ranking is one array of objects, with scores at full precision. In CSV, text that a spreadsheet
would run as a formula gets an apostrophe in front; JSON never alters text. A table leaves out the `key` column when it
only repeats the names.

| variable | meaning |
|---|---|
| `NEO4J_URI`, `NEO4J_USERNAME`, `NEO4J_DATABASE` | Defaults for `--uri`, `--user` and `--database`. With no URI, the [managed server](server.md) is used. |
| `NEO4J_PASSWORD` | The password. There is no flag for it; on a terminal the command asks. |
| `HETFS_DEBUG=1` | Print every Cypher query that is sent, and the traceback behind an error. |
"""  # noqa: E501
_SHARED_BY = 3  # an option that this many commands have is described once


def commands(group: Typer, words: str = "hetfs") -> Iterator[tuple[str, Any]]:
    for command in group.registered_commands:
        name = command.name or command.callback.__name__.replace("_", "-")
        yield f"{words} {name}", command.callback
    for inner in group.registered_groups:
        yield from commands(inner.typer_instance, f"{words} {inner.name}" if isinstance(inner.name, str) else words)


def parameters(command: Any) -> Iterator[tuple[list[str], str]]:
    """Each parameter's spellings, and its row in a table."""
    for name, parameter in inspect.signature(command).parameters.items():
        if parameter.annotation is Context:
            continue
        kind, info = get_args(parameter.annotation)
        text, default = info.help or "", parameter.default
        if isinstance(info, ArgumentInfo):
            name = (info.metavar or name).strip("[]").upper() + "..." * (get_origin(kind) is list)
            names = [name if default is parameter.empty else f"[{name}]"]
        else:
            spellings = [flag for flag in (info.default, *(info.param_decls or ())) if isinstance(flag, str)]
            names = [flag for spelling in spellings for flag in spelling.split("/")]
            names = names or ["--" + name.replace("_", "-")]
            if isinstance(default, Enum):
                text += f" One of {', '.join(type(default))}."
            if default not in (None, parameter.empty) and not isinstance(default, bool):
                text += f" Default: {default}."
        yield names, f"| {', '.join(f'`{name}`' for name in names)} | " + text.replace("|", "\\|") + " |"


def reference() -> str:
    found = dict(commands(app))
    options = Counter(row for command in found.values() for names, row in parameters(command) if names[0][0] == "-")
    shared = [row for row, count in options.items() if count >= _SHARED_BY]
    parts = [_HEAD]
    for words, command in found.items():
        rows = sorted(parameters(command), key=lambda item: item[0][0][0] == "-")
        arguments = [names[0] for names, _ in rows if names[0][0] != "-"]
        text, _, example = inspect.cleandoc(command.__doc__).partition("Example: ")
        parts.append(f"## {' '.join([words, *arguments])}\n\n{text.strip()}\n")
        if example:
            parts.append(f"```sh\n{example.strip()}\n```\n")
        if own := [row for _, row in rows if row not in shared]:
            parts.append("\n".join(["| | |", "|---|---|", *own, ""]))
        if common := [f"`{names[0]}`" for names, row in rows if row in shared]:
            parts.append(f"[Shared options](#shared-options): {', '.join(common)}.\n")
    parts.append("\n".join(["## Shared options\n", "| | |", "|---|---|", *shared, ""]))
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
