"""`hetfs server`: the managed local Neo4j."""

import os
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import HetFSError
from ..support.text import listed, quoted
from .output import FormatOption, OutputFormat, show_rows

if TYPE_CHECKING:
    from ..server import ManagedServer

app = typer.Typer(help="Manage the local Neo4j that is used when no URI is given.", no_args_is_help=True)

NameArgument = Annotated[
    str | None,
    typer.Argument(metavar="[NAME]", help="The store; the same as --database.", show_default=False),
]
DatabaseOption = Annotated[
    str | None,
    typer.Option(
        "--database",
        metavar="NAME",
        help="The store. Default: NEO4J_DATABASE, else neo4j. The demo's is demo.",
    ),
]

_COLUMNS = [
    "name",
    "state",
    "version",
    "pid",
    "uri",
    "browser_url",
    "user",
    "password_file",
    "folder",
    "log_file",
]
_BRIEF_COLUMNS = ["name", "state", "version", "uri", "browser_url"]
_CAPTIONS = {"name": "Store", "uri": "Bolt", "browser_url": "Browser"}


@app.command()
def start(name: NameArgument = None, database: DatabaseOption = None) -> None:
    """Start a store's server, and download Neo4j if need be. It runs until it is stopped.

    Example: hetfs server start demo
    """
    server = _chosen_server(name, database)
    server.start()
    _show_status(server, OutputFormat.table)


@app.command()
def stop(name: NameArgument = None, database: DatabaseOption = None) -> None:
    """Stop a store's server. Its data is kept.

    Example: hetfs server stop demo
    """
    server = _chosen_server(name, database)
    if server.stop():
        _say(f"Stopped the store {quoted(server.name)}.")
        return
    from ..server import stores

    running = [other.name for other in stores() if other.pid]
    hint = f" These are: {listed(running)}. To stop one: hetfs server stop {running[0]}" if running else ""
    _say(f"The store {quoted(server.name)} is not running.{hint}")


@app.command()
def status(
    name: NameArgument = None, database: DatabaseOption = None, format: FormatOption = OutputFormat.table
) -> None:
    """Show whether a store is running, its Bolt and Browser addresses, and where its password is.

    Example: hetfs server status demo
    """
    server = _chosen_server(name, database)
    _show_status(server, format)
    if not server.exists:
        _say(_no_store_message(server))


@app.command("list")
def list_stores(format: FormatOption = OutputFormat.table) -> None:
    """List the stores, running or not.

    Example: hetfs server list --format json
    """
    from ..server import home, stores

    rows = [_status_row(server) for server in stores()]
    if rows or format is not OutputFormat.table:
        show_rows(rows, _BRIEF_COLUMNS if format is OutputFormat.table else _COLUMNS, format)
    else:
        _say(f"There are no stores in {home()}. `hetfs demo` or `hetfs load` makes one.")


@app.command()
def remove(
    name: NameArgument = None,
    database: DatabaseOption = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")] = False,
) -> None:
    """Stop a store's server and delete the store with its whole graph, after asking.

    Example: hetfs server remove demo
    """
    server = _chosen_server(name, database)
    if not server.exists:
        raise HetFSError(_no_store_message(server))
    if not yes and not _confirm(f"Delete the store {quoted(server.name)} and its graph in {server.folder}?"):
        raise HetFSError("Nothing was removed. Answer y, or pass --yes.")
    server.remove()
    _say(f"Removed the store {quoted(server.name)}.")


def _chosen_server(name: str | None, database: str | None) -> "ManagedServer":
    """Return the managed server that the NAME argument or --database names, else the default one."""
    from ..server import ManagedServer

    if name is not None and database is not None and name.lower() != database.lower():
        raise HetFSError(f"Two stores are named, {quoted(name)} and {quoted(database)}. Name one.")
    named = database if name is None else name
    # An empty name is refused, not defaulted: `remove "$UNSET" --yes` must not delete the main store.
    return ManagedServer((os.environ.get("NEO4J_DATABASE") or "neo4j") if named is None else named)


def _no_store_message(server: "ManagedServer") -> str:
    """Return the message for a store that does not exist, with the names of those that do."""
    from ..server import stores

    others = listed(other.name for other in stores())
    hint = f"The stores are: {others}." if others else "`hetfs demo` or `hetfs load` makes one."
    return f"There is no store {quoted(server.name)}. {hint}"


def _status_row(server: "ManagedServer") -> dict[str, Any]:
    """Return a store's status as a row of the output table, with paths as text."""
    store_status = server.status()
    values = {column: getattr(store_status, column) for column in _COLUMNS}
    return {key: str(value) if isinstance(value, os.PathLike) else value for key, value in values.items()}


def _show_status(server: "ManagedServer", format: OutputFormat) -> None:
    """Print a store's status, as labelled lines or as one row of JSON or CSV."""
    row = _status_row(server)
    if format is not OutputFormat.table:
        show_rows([row], _COLUMNS, format)
        return
    # Plain lines, since a table would fold the addresses and paths that people copy.
    for column in _COLUMNS if server.exists else ["name", "state"]:
        if row[column] is not None:
            print(f"{_CAPTIONS.get(column, column.replace('_', ' ').capitalize()):<15}{row[column]}")


def _confirm(question: str) -> bool:
    """Ask a yes-or-no question on stderr, and tell whether the user answered yes."""
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not (answer and sys.stdin.isatty()):
        _say("")
    return answer.strip().lower() in ("y", "yes")


def _say(message: str) -> None:
    """Print a message to stderr."""
    print(message, file=sys.stderr)
