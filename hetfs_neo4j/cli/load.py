"""The `hetfs load` command."""

import re
import sys
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer, confirm

from ..errors import HetFSError
from .flags import DatabaseFlags, with_flag_groups

if TYPE_CHECKING:
    from ..store.connection import Connection

app = Typer()
Repeatable = list[str] | None


@dataclass
class LoadFlags:
    """The flags that become the options of `stage`, under the same names."""

    auto: Annotated[bool, Option("--auto", help="Guess the graph, for one table or several.")] = False
    table: Annotated[
        Repeatable, Option(help="A table to load, of several: a name, or a pattern such as sales.*. Repeatable.")
    ] = None
    skip_table: Annotated[Repeatable, Option(help="A table to leave out: a name or a pattern. Repeatable.")] = None
    node: Annotated[Repeatable, Option(help="What each row is, and its key: Movie=title, or Movie=title,year.")] = None
    link: Annotated[
        Repeatable, Option(help="Nodes from a column: Actor=cast, or with a type Actor:STARS_IN=cast. Repeatable.")
    ] = None
    text: Annotated[Repeatable, Option(help="A column whose words count as content. Repeatable.")] = None
    split: Annotated[
        Repeatable, Option(help="What divides lists: / for every link, or cast=/ for one. Repeatable.")
    ] = None
    rank: Annotated[Repeatable, Option(help="A link whose list order is a rank, or a column of ranks. Repeatable.")] = (
        None
    )
    weight: Annotated[Repeatable, Option(help="A column that weighs a link: plays, or Artist=plays. Repeatable.")] = (
        None
    )
    field: Annotated[
        Repeatable, Option(help="The key in a list of objects: genres=name. Default: name, else id. Repeatable.")
    ] = None
    type_from: Annotated[
        Repeatable, Option(help="A column that holds a link's type: relation, or Entity=relation. Repeatable.")
    ] = None
    link_if: Annotated[
        Repeatable, Option(help="A column of 1 and 0, or yes and no, that says which rows give a link. Repeatable.")
    ] = None
    time: Annotated[str | None, Option(help="A column that holds the time of each row.")] = None
    keep_case: Annotated[bool, Option("--keep-case", help="Keep values such as Rice and rice apart.")] = False
    label_from: Annotated[str | None, Option(help="A column that holds a further label for each row's node.")] = None
    keep_placeholders: Annotated[
        bool, Option("--keep-placeholders", help="Load values such as \\N and n/a as they are.")
    ] = False
    skip_bad_rows: Annotated[bool, Option("--skip-bad-rows", help="Load the other rows, and count the bad ones.")] = (
        False
    )
    columns: Annotated[str | None, Option(help="The names for a file with no header: user,item,rating.")] = None
    gather: Annotated[
        Repeatable, Option(help="Make one list of a matrix's columns: genre=genre_*, or band=first..last. Repeatable.")
    ] = None
    number_rows: Annotated[str | None, Option(help="The name of a new column that numbers the rows, for a key.")] = None
    records: Annotated[str | None, Option(help="Where a JSON file has its rows: message.items.")] = None
    format: Annotated[
        str | None, Option(help="The file's format, such as delimited, json, baskets or adjacency. Default: detected.")
    ] = None
    save_mapping: Annotated[str | None, Option(help="Write the mapping that these flags give to a TOML file.")] = None
    encoding: Annotated[str | None, Option(help="The files' encoding, as cp1252. Default: detected.")] = None
    delimiter: Annotated[
        str | None, Option(help="What divides columns: a sign such as ; or ::, tab or space. Default: detected.")
    ] = None
    quote: Annotated[str | None, Option(help="The quote around values, double or single. Default: double.")] = None
    array_delimiter: Annotated[
        str | None, Option(help="What divides labels and lists for neo4j-import. Default: detected.")
    ] = None
    decimal: Annotated[str | None, Option(help="The decimal mark, a point or a comma. Default: detected.")] = None
    sheet: Annotated[str | None, Option(help="A workbook's sheet. Default: the one that has the columns.")] = None
    language: Annotated[str | None, Option(help="The texts' language, as de or german. Default: en.")] = None


@app.command()
@with_flag_groups
def load(
    source: Annotated[
        str,
        Argument(
            help="A table, a folder, a zip, a SQLite file, a database's URL, a GraphML or GEXF file, a built-in "
            "mapping's name, neo4j-import or a TOML file."
        ),
    ],
    flags: LoadFlags,
    database: DatabaseFlags,
    path: Annotated[str | None, Argument(help="After a mapping: the folder, file or URL of the data.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Show what would be loaded, with no database.")] = False,
    refresh: Annotated[bool, Option("--refresh", help="End with refresh in place of the full prepare.")] = False,
) -> None:
    """Load files or a SQL database into Neo4j, then prepare them.

    For a table with no flags, it shows the columns and suggests the flags.

    Example: hetfs load films.csv --node Movie=title --link Actor=cast --text plot
    """
    from ..jobs.staging import stage_for_database
    from ..loading import NeedsFlags, stage

    options = {name: value for name, value in vars(flags).items() if value not in (None, [], False)}
    try:
        # No server starts for this, unless the guess fails and an earlier load may have stored a mapping.
        staged = stage_for_database(lambda: None if dry_run else _open_if_present(database), source, path, options)
    except NeedsFlags as error:
        suggestion = error.suggestion
        command = suggestion.command(_destination_flags(database, refresh))
        print(f"{suggestion.description}\nTo load it so:\n\n  {command}\n", flush=True)
        if not (sys.stdin.isatty() and sys.stdout.isatty()):
            raise HetFSError("Nothing was loaded. Run that command, changed as you like, or add --auto.") from None
        if not confirm("Try that now?" if dry_run else "Run it now?", err=True):
            raise Exit(1) from None
        staged = stage(source, path, **suggestion.options)
    with staged:
        if dry_run:
            print(staged.preview())
            return
        from ..jobs import load as job
        from ..jobs.connect import managed_store_name

        if not database.user and (store := managed_store_name(database.uri, database.database)):
            print(job.load_managed(store, staged, refresh=refresh))
            return
        with closing(database.open()) as db:
            print(job.load(db, staged, refresh=refresh))


def _open_if_present(database: DatabaseFlags) -> "closing[Connection] | None":
    """Connect to the database, or return None if it is a managed store that has not been created yet."""
    from ..jobs.connect import managed_store_name
    from ..server import ManagedServer

    store = managed_store_name(database.uri, database.database)
    return None if store and not ManagedServer(store).exists else closing(database.open())


def _destination_flags(database: DatabaseFlags, refresh: bool) -> list[str]:
    """Return the user's flags for the database and `--refresh`, to repeat in a suggested command, with no password."""
    given = vars(database) | {"uri": database.uri and re.sub(r"(?<=//).*@", "", database.uri)}
    arguments = [part for name, value in given.items() if value for part in (f"--{name}", value)]
    if refresh:
        arguments.append("--refresh")
    return arguments
