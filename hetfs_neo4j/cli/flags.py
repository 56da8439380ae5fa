"""Flags that several commands share: those made from the declared query options, and those that pick a database."""

import functools
import inspect
import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, fields, is_dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option, prompt

from ..engines import LIVE
from ..errors import HetFSError, warn
from ..model import option_types
from ..model.checks import non_negative_number, seconds
from ..model.filters import Condition
from ..model.options import MAX_AGE, TIMEOUT, arguments_from_text
from ..support.deadline import time_limit
from ..support.files import check_writable

if TYPE_CHECKING:
    from ..engines.memory.index.arrays import Index
    from ..graph import HetFS
    from ..jobs.snapshot_cache import SnapshotCache
    from ..snapshot import Snapshot
    from ..store.connection import Connection
    from ..verbs import Queries

NO_DATABASE = "A snapshot file needs no database. Leave out the file, or the flags that are for a database."


def _apply_verbose(context: Context, verbose: bool) -> bool:
    """With `--verbose`, let the query's debug messages through until the command ends."""
    if verbose:
        log = logging.getLogger("hetfs_neo4j.search.question")
        log.setLevel(logging.DEBUG)
        context.call_on_close(lambda: log.setLevel(logging.NOTSET))
    return verbose


def _check_output_file(path: str | None) -> str | None:
    """Check that the file which a flag names can be written, before the command starts its work."""
    if path is not None:
        check_writable(path)
    return path


Arguments = dict[str, Any]
NodeArgument = Annotated[str, Argument(help="A key or a name.")]
Html = Annotated[str | None, Option(callback=_check_output_file, help="Also draw it, into this HTML file.")]
OutputFile = Annotated[
    str | None, Option("-o", "--output", callback=_check_output_file, help="A .csv or .parquet file.")
]
Verbose = Annotated[
    bool, Option("--verbose", callback=_apply_verbose, help="List every path in full, with its relationship types.")
]


class OptionFlags:
    """Marks the parameter of a `with_flag_groups` command that receives query options.

    Each option becomes a flag. The parameter gets the keyword arguments for those flags that the user gave, and no
    others, so that a flag overrides a profile even when it repeats the default.

        def similar(arguments: Annotated[Arguments, OptionFlags(VERB_OPTIONS["similar"])]) -> None: ...
    """

    def __init__(self, options: Mapping[str, option_types.Option]) -> None:
        """Offer a flag for each of a query's `options`, except `timeout` and `max_age`."""
        # `TimeoutFlags` and `CacheFlags` offer these two, because they take effect while the graph is opened.
        self._options = {name: option for name, option in options.items() if name not in (TIMEOUT.name, MAX_AGE.name)}

    def parameters(self) -> list[inspect.Parameter]:
        """Return one parameter per option, annotated as Typer expects."""
        return [_typer_parameter(option) for option in self._options.values()]

    def take_arguments(self, parsed: dict[str, Any], context: Context) -> Arguments:
        """Remove these flags from Typer's `parsed` values, and return those that were given as keyword arguments."""
        given = {}
        for option in self._options.values():
            value, origin = parsed.pop(option.parameter), context.get_parameter_source(option.parameter)
            if origin is not None and origin.name != "DEFAULT":
                given[option.parameter] = value
        return arguments_from_text(given, self._options, as_flags=True)


def _typer_parameter(option: option_types.Option) -> inspect.Parameter:
    """Return the function parameter from which Typer makes the flag of a query option."""
    flag, help_text, kind = option.flag, option.help, option.text_type
    is_switch = isinstance(option, option_types.SwitchOption)
    if isinstance(option, option_types.SwitchOption) and option.opposite:
        flag += "/" + option.opposite
    if kind == list[str]:
        help_text += " Repeatable."
    if option.text_default is None:
        kind |= None
    spellings = [option.short, flag] if option.short else [flag]
    annotation = Annotated[kind, Option(*spellings, help=help_text, show_default=not is_switch)]  # type: ignore[valid-type]
    return inspect.Parameter(
        option.parameter, inspect.Parameter.KEYWORD_ONLY, default=option.text_default, annotation=annotation
    )


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take groups of flags, which Typer cannot.

    A parameter whose type is a dataclass gets one flag per field, and receives an instance. A parameter that is
    annotated with `OptionFlags` gets one flag per query option, and receives keyword arguments.
    """
    dataclasses: dict[str, Any] = {}
    option_flags: dict[str, OptionFlags] = {}
    flat = [inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=Context)]
    for name, parameter in inspect.signature(command).parameters.items():
        marker = getattr(parameter.annotation, "__metadata__", [None])[0]
        if isinstance(marker, OptionFlags):
            option_flags[name] = marker
            flat += marker.parameters()
        elif is_dataclass(parameter.annotation):
            dataclasses[name] = parameter.annotation
            flat += inspect.signature(dataclasses[name]).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def call_with_groups(context: Context, **parsed: Any) -> None:
        """Run the command, after gathering Typer's one value per flag into its dataclasses and dicts of options."""
        groups: dict[str, Any] = {name: flags.take_arguments(parsed, context) for name, flags in option_flags.items()}
        for name, group in dataclasses.items():
            groups[name] = group(**{field.name: parsed.pop(field.name) for field in fields(group)})
        command(**parsed, **groups)

    keyword_only = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    call_with_groups.__signature__ = inspect.Signature(keyword_only)  # type: ignore[attr-defined]
    call_with_groups.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call_with_groups


@dataclass
class DatabaseFlags:
    """The flags that say which database to use."""

    uri: Annotated[str | None, Option(help="Neo4j's address. Default: NEO4J_URI, else the managed server.")] = None
    user: Annotated[str | None, Option(help="Default: NEO4J_USERNAME, else neo4j.")] = None
    database: Annotated[str | None, Option(help="A database, or a managed store. Default: NEO4J_DATABASE.")] = None

    def connect(self, engine: str | None = None) -> "HetFS":
        """Return a `HetFS` on the database. `engine` is "cypher", "plugin", or None for the best one available."""
        from ..graph import HetFS

        return HetFS(self.open(), engine)

    def open(self, timeout: float | None = None) -> "Connection":
        """Open a connection. For a server of the user's own, ask for the password if NEO4J_PASSWORD is not set."""
        from ..jobs.connect import connect

        auth = None
        if self.uri or os.environ.get("NEO4J_URI"):
            user = self.user or os.environ.get("NEO4J_USERNAME") or "neo4j"
            password = os.environ.get("NEO4J_PASSWORD")
            if password is None and sys.stdin.isatty():
                password = prompt(f"Password for {user}", "", hide_input=True, show_default=False, err=True)
            auth = (user, password) if password else None
        elif self.user:
            raise HetFSError("--user needs a server to go with it. Give --uri, or set NEO4J_URI.")
        return connect(self.uri, auth, self.database, None, timeout)


EngineName = StrEnum("EngineName", [*LIVE, "memory"])  # type: ignore[misc]


@dataclass
class TimeoutFlags(DatabaseFlags):
    """The database flags and `--timeout`."""

    timeout: Annotated[float | None, Option(help=TIMEOUT.help)] = None

    def connect(self, engine: str | None = None) -> "HetFS":
        """Return a `HetFS` on the database, whose queries each end within `--timeout`."""
        from ..graph import HetFS

        timeout = seconds(TIMEOUT.flag, self.timeout)
        return HetFS(self.open(timeout), engine, timeout)


@dataclass
class CacheFlags(TimeoutFlags):
    """The flags of a command that answers from a snapshot, which is cached in a file between commands."""

    refresh: Annotated[bool, Option("--refresh", help="Take the kept snapshot again, even if nothing changed.")] = False
    max_age: Annotated[float | None, Option(help=MAX_AGE.help)] = None

    @contextmanager
    def open_snapshot(self, arguments: Mapping[str, Any]) -> Iterator["Snapshot"]:
        """Yield the database's cached snapshot, for a query with the keyword arguments `arguments`.

        The snapshot is rebuilt first if it is outdated, or lacks a property that the query's `where` filters on.
        """
        from ..snapshot import Snapshot

        timeout = seconds(TIMEOUT.flag, self.timeout)
        with closing(self.open(timeout)) as db, time_limit(timeout):
            cache, index = self._cached_index(db, arguments)
            yield Snapshot(index)
            cache.save_new_fits()

    def _cached_index(self, db: "Connection", arguments: Mapping[str, Any]) -> tuple["SnapshotCache", "Index"]:
        """Return the cache of the database's snapshot file, and the snapshot's arrays from it.

        The file is rebuilt first with `--refresh`, if it is more outdated than `--max-age` allows, or if it lacks a
        property that `where` in the query's `arguments` filters on.
        """
        from ..engines.live import LiveGraph
        from ..jobs.connect import snapshot_file
        from ..jobs.snapshot_cache import SnapshotCache

        properties = [Condition.parse(text).property for text in arguments.get("where") or ()]
        max_age = non_negative_number(MAX_AGE.flag, self.max_age or 0)
        cache = SnapshotCache(LiveGraph(db), snapshot_file(db))
        return cache, cache.get(properties, max_age, refresh=self.refresh).index


@dataclass
class SnapshotFlags(CacheFlags):
    """The flags of a command that answers from the cached snapshot of a database, or from a snapshot file."""

    snapshot: Annotated[str | None, Option(help="Ask a snapshot file, with no Neo4j.")] = None

    @contextmanager
    def open_snapshot(self, arguments: Mapping[str, Any]) -> Iterator["Snapshot"]:
        """Yield the snapshot in the `--snapshot` file, or else the database's cached one."""
        if self.snapshot is None:
            with super().open_snapshot(arguments) as cached:
                yield cached
            return
        from ..snapshot import Snapshot

        if self.uri or self.user or self.database or self.refresh:
            raise HetFSError(NO_DATABASE)
        if self.max_age is not None:
            warn("--max-age has no effect on a snapshot file, which is never renewed. Leave it out.")
        with time_limit(seconds(TIMEOUT.flag, self.timeout)):
            yield Snapshot.open(self.snapshot)


@dataclass
class EngineFlags(SnapshotFlags):
    """The flags of a command that any engine can answer: a live database, its cached snapshot, or a snapshot file."""

    engine: Annotated[
        EngineName | None,
        Option(
            help="Plain Cypher, the server plugin, or a kept snapshot. Default: the plugin where it is, else Cypher."
        ),
    ] = None

    @contextmanager
    def open_graph(self, arguments: Mapping[str, Any] | None = None, *, cached: bool = False) -> Iterator["Queries"]:
        """Yield the `Snapshot` or the live `HetFS` that the flags choose, able to answer a query with `arguments`.

        With `cached`, the query needs a snapshot even on a live graph, which then keeps it in the cache file.
        """
        if self.snapshot is not None and self.engine in LIVE:
            raise HetFSError(NO_DATABASE)
        graph: AbstractContextManager[Queries]
        if not self._is_live:
            graph = self.open_snapshot(arguments or {})
        elif cached:
            graph = self._connect_with_cache_file(arguments or {})
        elif self.refresh:
            raise HetFSError("--refresh renews a snapshot, so it goes with --engine memory.")
        else:
            graph = self.connect(self.engine)
        with graph as opened:
            yield opened

    @property
    def live_max_age(self) -> float | None:
        """Return `--max-age` for a query on a live database, and None for a query on a snapshot.

        `open_graph` has already checked a snapshot's age.
        """
        return self.max_age if self._is_live else None

    @property
    def _is_live(self) -> bool:
        """Tell whether the query runs in Neo4j: neither `--snapshot` nor `--engine memory` was given."""
        return self.snapshot is None and self.engine != "memory"

    def _connect_with_cache_file(self, arguments: Mapping[str, Any]) -> "HetFS":
        """Return a live `HetFS` that keeps its snapshot in the cache file. `--refresh` rebuilds that file first."""
        from ..graph import HetFS
        from ..jobs.connect import snapshot_file

        timeout = seconds(TIMEOUT.flag, self.timeout)
        db = self.open(timeout)
        if self.refresh:
            with time_limit(timeout):
                self._cached_index(db, arguments)
        return HetFS(db, self.engine, timeout, snapshot_file(db))
