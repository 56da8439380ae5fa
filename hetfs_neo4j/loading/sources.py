"""The entry point of loading: decide what kind of thing the user named, and stage it accordingly."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from ..content.languages import language_code
from ..errors import HetFSError, warn
from ..support.text import listed, quoted
from .advice import without_mapping
from .checks import check_result
from .guessing import kept, release_0_1
from .guessing.related.load import READING_OPTIONS, stage_tables
from .guessing.related.selection import choose_tables, is_empty
from .guessing.repeats import stored_flags
from .guessing.table_load import stage_table
from .mapping import networks
from .mapping.admin import graph as admin
from .mapping.apply import stage_mapping
from .mapping.document import (
    NEO4J_IMPORT,
    Document,
    built_in,
    check_file_options,
    find_mapping,
    no_such_mapping,
    read_mapping,
    starts_like_a_mapping,
    validate_mapping,
)
from .options import FILE_OPTIONS, FORMAT_OPTIONS, LoadOptions, allow_only, file_options, flag_name, given_options
from .readers import table_for_reading
from .readers.graph_files import graph_format, read_graph
from .staging.staged import LoadIdentity, Staged, stage_with
from .tables import SourceTable, TableSource, as_path, open_source
from .tables.base import Matches
from .tables.file import FileTable, file_stem
from .tables.sql import is_url

_GRAPH_OPTIONS = ("node", "link", "label_from", "type_from", "weight", "text", "auto")
_IMPORT_OPTIONS = ("encoding", "delimiter", "decimal", "quote", "array_delimiter", "skip_bad_rows")
_LAYOUT_OPTIONS = {"format", "records"}  # these say that a file holds a table, whatever it looks like
_OPTIONS_FOR_SEVERAL_TABLES = (
    "auto",
    "table",
    "skip_table",
    "save_mapping",
    "skip_bad_rows",
    "language",
    *READING_OPTIONS,
)


def stage(source: Any, path: Any = None, **options: Unpack[LoadOptions]) -> Staged:
    """Read and check a data set, with no database.

    `source` is a built-in name, "neo4j-import" or a TOML file, with the data at `path`: a folder (by default the
    mapping's own), or any other source of tables. Or `source` is the data itself: a table's or a graph's file, a
    folder, a zip, a database, DataFrames or a NetworkX graph.
    """
    options = given_options(options)
    check_file_options(file_options(options))
    given_language = options.pop("language", None)
    language = language_code(given_language) if given_language else None
    if isinstance(source, str) and source == NEO4J_IMPORT:
        staged = _stage_admin_import(path, options)
    elif _names_a_mapping(source):
        staged = _stage_with_mapping(find_mapping(source), path, options)
    else:
        staged = _stage_without_mapping(source, path, options, language)
    staged.settings = replace(staged.settings, language=language or staged.settings.language)
    return staged


def _names_a_mapping(source: object) -> bool:
    """Return whether the argument is the name of a built-in mapping, or the path of a mapping file."""
    file = as_path(source)
    if file is None or is_url(source):
        return False
    if source in built_in() or file.suffix.lower() == ".toml":
        return True
    return os.path.isfile(file) and starts_like_a_mapping(file)


def _stage_with_mapping(mapping_file: Path, data: Any, options: LoadOptions) -> Staged:
    """Read and check a data set as a TOML mapping describes it.

    `data` is a path or DataFrames, and defaults to the mapping's `source`, or else its folder. Options such as
    `encoding` override those in the mapping.
    """
    allow_only(options, FILE_OPTIONS, "a mapping", "Change the mapping, or name the table alone.")
    mapping = read_mapping(mapping_file)
    overrides = check_file_options(file_options(options))
    mapping = mapping.model_copy(update={"tables": [spec.model_copy(update=overrides) for spec in mapping.tables]})
    if data is None and mapping.source:
        data = mapping.source if is_url(mapping.source) else mapping_file.parent / mapping.source
    source = open_source(mapping_file.parent if data is None else data)
    if source is None:
        if missing := as_path(data):
            raise HetFSError(f"There is no folder or file {quoted(missing)}. Check the path of the data.")
        raise HetFSError(
            "The data is the path of a folder or file, a DataFrame, or a dict of DataFrames by file name, "
            f"not this {type(data).__name__}."
        )
    with closing(source):
        tables = source.match(mapping)
        _warn_of_unused_options(options, tables)
        return stage_mapping(mapping, tables)


def _stage_without_mapping(data: Any, path: Any, options: LoadOptions, language: str | None) -> Staged:
    """Read and check a NetworkX graph, a graph file or some tables, guessing what the options leave open.

    `path` is the second argument of `load`. It must be None, since `data` is already the thing to load.
    """
    file = as_path(data)
    with without_mapping():
        is_file = file is not None and os.path.isfile(file)
        file_format = graph_format(file) if file and is_file and _LAYOUT_OPTIONS.isdisjoint(options) else None
        source = None if file_format else open_source(data)
    if source is None and not file_format and not networks.is_graph(data):
        if file:
            raise no_such_mapping(data)
        raise HetFSError(
            "The first argument, mapping, is a built-in name, a TOML file, a data file, a folder, a database's URL, a "
            f"DataFrame, a dict of DataFrames or a NetworkX graph, not a {type(data).__name__}."
        )
    if path is not None:
        raise HetFSError("Two things to load were given. Name the mapping first, then the data; or one table alone.")
    if source is not None:
        with closing(source), without_mapping():
            staged = _stage_source(source, options | {"language": language} if language else options)
        staged.close_source = source.close
        return staged
    if file and file_format:
        with without_mapping():
            staged = _stage_graph_file(file, file_format, options)
        if file_format == "json":
            staged.as_one_table = FileTable(file), options
        return staged
    return _stage_networkx(data, options)


def _stage_source(source: TableSource, options: LoadOptions) -> Staged:
    """Read and check a source's one table with the flags for a single file, or guess one mapping for its tables."""
    table = _single_table(source, options)
    if table:
        _warn_of_unused_options(options, [(table_for_reading({}), table)])
        staged = stage_table(table, options, options.get("language"))
    else:
        tables, left_out = choose_tables(source, options)
        _warn_of_unused_options(options, [(table_for_reading({}), table) for table in tables])
        staged = stage_tables(source, tables, left_out, options)
        table = source.whole_file()
    staged.as_one_table = (table, options) if table else None
    return staged


def _single_table(source: TableSource, options: LoadOptions) -> SourceTable | None:
    """Return the one table that is to be loaded as a single file is, or None if the source's tables are to be joined.

    Flags such as --node describe one table, so with those a source of several needs --table, or else its `whole_file`.
    """
    is_chosen = "table" in options or "skip_table" in options
    one_table_options = [name for name in options if name not in _OPTIONS_FOR_SEVERAL_TABLES]
    if is_chosen and (source.only_table() and not source.whole_file()):
        flag = flag_name("table" if "table" in options else "skip_table")
        raise HetFSError(f"{flag} chooses among several tables, and this is one. Leave it out.")
    if not is_chosen and (table := (one_table_options and source.whole_file()) or source.only_table()):
        return table
    if not one_table_options:
        return None
    tables, _ = choose_tables(source, options)
    if len(tables) != 1:
        raise HetFSError(
            f"{flag_name(one_table_options[0])} takes one table, not {len(tables)}. Choose it with --table from: "
            f"{listed(table.stem for table in tables or source.tables())}. Or load them all with --auto, and edit "
            "what --save-mapping writes."
        )
    return tables[0]


def stage_repeat(
    data: Any, options: Any, read_stored: Callable[[], list[tuple[LoadIdentity, Document]]]
) -> Staged | None:
    """Read and check tables by the mappings that an earlier load of them with the same flags stored, with no guess.

    `read_stored` returns a database's stored mappings, each after its load's identity. Return None unless
    each of the tables has one.
    """
    options = given_options(options)
    if "save_mapping" in options or not {"auto", "node"} & options.keys() or _names_a_mapping(data):
        return None
    if not (source := open_source(data)):
        return None
    with closing(source), without_mapping():
        single = _single_table(source, options)
        tables = [single] if single else [table for table in choose_tables(source, options)[0] if not is_empty(table)]
        flags = stored_flags(options)
        by_stem = {load.table: stored for load, stored in read_stored() if kept.are_same_flags(load.flags, flags)}
        if not tables or any(table.stem not in by_stem for table in tables):
            return None
        tables.sort(key=lambda table: list(by_stem).index(table.stem))
        document = kept.joined_mappings([by_stem[table.stem] for table in tables])
        if language := options.get("language"):
            document["language"] = language
        mapping = validate_mapping(document, "The mapping that the database stores")
        overrides = check_file_options(file_options(options))
        sections = [section.model_copy(update=overrides) for section in mapping.tables]
        note = "No fresh guess could read the data, so the mapping that an earlier load stored in the database is used."
        return stage_mapping(mapping, list(zip(sections, tables, strict=True)), [note])


def _warn_of_unused_options(options: LoadOptions, tables: Matches) -> None:
    """Warn of an option that affects none of the tables, such as a sheet for a CSV file.

    It is no error, because a script may pass one encoding for all of its files, whatever their formats.
    """
    for option, formats in FORMAT_OPTIONS.items():
        if option in options and tables and not any(table.accepts(option, spec) for spec, table in tables):
            names = listed(dict.fromkeys(table.name for _, table in tables), 3)
            warn(f"{flag_name(option)} is for {formats}, so it has no effect on {names}. Leave it out.")


def _stage_admin_import(path: Any, options: LoadOptions) -> Staged:
    """Read and check a folder of CSV files that were written for `neo4j-admin import`."""
    allow_only(options, _IMPORT_OPTIONS, NEO4J_IMPORT, "Name weights and texts with hetfs prepare.")
    folder = as_path(path)
    if folder is None:
        raise HetFSError(f"Name the folder of the files, as in: hetfs load {NEO4J_IMPORT} import/")
    with without_mapping():
        return stage_with(folder.resolve().name, lambda spool: admin.read(folder, dict(options), spool))


def _stage_graph_file(file: Path, kind: str, options: LoadOptions) -> Staged:
    """Read and check a graph file, of the `kind` that `graph_format` gave."""
    _check_graph_options(options, (*_GRAPH_OPTIONS, "encoding"), "a graph's file")
    graph = read_graph(file, kind, options.get("encoding"))
    staged = stage_with(file_stem(file), lambda spool: networks.read(graph, options, spool, from_file=True))
    if "auto" in options:
        check_result(staged, "The file lists no edges. To load its nodes alone, leave out --auto.")
    return staged


def _stage_networkx(graph: Any, options: LoadOptions) -> Staged:
    """Read and check a NetworkX graph for loading.

    The returned object's `stage_as_release_0_1` reads it again with the labels and types that release 0.1.0 chose.
    """
    _check_graph_options(options, _GRAPH_OPTIONS, "a NetworkX graph")
    staged = stage_with(str(graph.name or "networkx"), lambda spool: networks.read(graph, options, spool))
    if "auto" in options:
        check_result(staged, "The graph has no edges. To load its nodes alone, leave out auto.")

    def stage_as_release_0_1() -> Staged | None:
        """Read the graph again with the labels and types of release 0.1.0, or return None if they are the same."""
        old_options = release_0_1.networkx_options(graph, options)
        return _stage_networkx(graph, options | old_options) if old_options else None

    staged.stage_as_release_0_1 = stage_as_release_0_1
    return staged


def _check_graph_options(options: LoadOptions, allowed: tuple[str, ...], source: str) -> None:
    """Refuse options that are not `allowed`, and two options that name different label or type attributes.

    `source` is what the message calls the input, such as "a NetworkX graph".
    """
    allow_only(options, allowed, source, "Leave it out.")
    for first, second, purpose in (("node", "label_from", "labels"), ("link", "type_from", "types")):
        if first in options and second in options and options.get(first) != options.get(second):
            raise HetFSError(
                f"For a graph, {flag_name(first)} and {flag_name(second)} both name the attribute of the {purpose}. "
                "Keep one."
            )
