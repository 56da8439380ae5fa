"""The `hetfs` command: flags in, one API call, a table out.

Commands import the API when they run, so that `--help` stays quick.
"""

import logging
import os
import sys
import warnings
from typing import Annotated

import typer

from ..errors import HetFSError, HetFSWarning
from ..support.text import printable
from . import analysts, data, demo, evaluation, groups, load, mcp, plugin, queries, recommend, search, serve, server
from .interrupt import ends_on_interrupt

app = typer.Typer(
    help="Find what is most like a node in Neo4j, along the connections that you choose. Start with: hetfs demo",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for commands in (demo, load, data, queries, search, recommend, groups, serve, mcp, analysts, evaluation):
    app.add_typer(commands.app)
app.add_typer(server.app, name="server")
app.add_typer(plugin.app, name="plugin")


def _show_version(requested: bool) -> None:
    """Print the version and exit, if `--version` was given."""
    if requested:
        from importlib.metadata import version

        print(f"hetfs-neo4j {version('hetfs-neo4j')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Declare the flags that come before any command."""


class _StderrHandler(logging.Handler):
    """A log handler that looks `sys.stderr` up for each record, because a running progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        _print_message(self.format(record))


def _print_message(message: str) -> None:
    """Print a message to stderr, with any terminal control characters escaped."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def main() -> None:
    """Run the `hetfs` command. Logs, warnings and errors go to stderr as plain sentences, with no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A terminal keeps its own encoding. Files and pipes get UTF-8.
            stream.reconfigure(errors="backslashreplace", encoding=None if stream.isatty() else "utf-8")
    log = logging.getLogger("hetfs_neo4j")
    log.handlers = [_StderrHandler()]
    log.setLevel(logging.DEBUG if os.environ.get("HETFS_DEBUG") else logging.INFO)
    logging.getLogger("neo4j").addHandler(logging.NullHandler())  # the driver's faults surface as our errors
    warnings.simplefilter("always", HetFSWarning)
    warnings.showwarning = lambda message, *_, **__: _print_message(f"Warning: {message}")
    try:
        with ends_on_interrupt():
            app(prog_name="hetfs")
    except (HetFSError, OSError) as error:
        log.debug("The cause:", exc_info=True)
        _print_message(f"Error: {error}")
        sys.exit(1)
