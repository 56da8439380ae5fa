"""What kind of thing is to be loaded, and the way from it to a staged data set."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

from ..content.languages import language_code
from ..errors import HetFSError, HetFSWarning, warn
from ..model.settings import Settings
from ..support.text import quoted
from .advice import advice, without_mapping
from .guessing.inference import Draft
from .guessing.opening import stem_of
from .guessing.suggestion import NeedsFlags, suggest
from .mapping import networks
from .mapping.admin import graph as admin
from .mapping.document import (
    NEO4J_IMPORT,
    built_in,
    check_flags,
    checked,
    find_mapping,
    is_saved,
    read_mapping,
    save_mapping,
    starts_like_a_mapping,
)
from .mapping.extraction import Extractor
from .mapping.files import find_sources, path_from
from .options import FILE_OPTIONS, LoadOptions, allow_only, file_options, given_options
from .readers import Source, foreign, is_frame, read_rows
from .readers.xml_graphs import graph_format, read_graph
from .spec import Mapping
from .staging.spool import Spool
from .staging.staged import EarlierReading, Staged, staged_by

_GRAPH_OPTIONS = ("node", "link", "label_from", "type_from", "weight", "text", "auto")


def stage(source: Any, path: Any = None, **options: Unpack[LoadOptions]) -> Staged:
    """Read and check a data set, with no database.

    `source` is a built-in name, "neo4j-import" or a TOML file, with the data at `path`: a folder, by default the
    mapping's own, or a file, a DataFrame or a dict of DataFrames by file name. Or `source` is the data itself:
    a table's or a graph's file, a DataFrame or a NetworkX graph.
    """
    options = given_options(options)
    check_flags(file_options(options))
    language = language_code(options.pop("language") or "") if "language" in options else None
    if isinstance(path, str | os.PathLike):
        path = Path(os.path.expanduser(path))
    named = isinstance(source, str | os.PathLike)
    if not (named or is_frame(source) or networks.is_graph(source)):
        raise HetFSError(
            "What to load is a built-in name, a TOML file, a data file, a DataFrame or a NetworkX graph, "
            f"not a {type(source).__name__}."
        )
    if named and source == NEO4J_IMPORT:
        staged = _stage_import(path, options)
    elif named and _is_mapping(source):
        staged = _stage_file(find_mapping(source), path, options)
    elif path is not None:
        raise HetFSError("Two things to load were given. Name the mapping first, then the data; or one table alone.")
    elif networks.is_graph(source):
        staged = _stage_network(source, options)
    else:
        staged = _stage_data(Path(os.path.expanduser(source)) if named else source, options, language)
    staged.settings = replace(staged.settings, language=language or staged.settings.language)
    return staged


def _is_mapping(source: str | os.PathLike[str]) -> bool:
    """False for a data file. What does not exist is left for `find_mapping` to report."""
    file = Path(os.path.expanduser(source))
    if source in built_in() or file.suffix.lower() == ".toml" or not os.path.exists(file):
        return True
    if file.is_dir():
        raise HetFSError(f"{quoted(file)} is a folder. Name a table in it, or a mapping first and then the folder.")
    if not file.is_file():
        raise HetFSError(f"{quoted(file)} is a pipe or a device. Save the data to a file, and name that.")
    return starts_like_a_mapping(file)


def _stage_file(file: Path, data: Any, options: LoadOptions) -> Staged:
    allow_only(options, FILE_OPTIONS, "a mapping", "Change the mapping, or name the table alone.")
    mapping, changes = read_mapping(file), check_flags(file_options(options))
    mapping = mapping.model_copy(update={"tables": [table.model_copy(update=changes) for table in mapping.tables]})
    return stage_mapping(mapping, file.parent if data is None else data)


def _stage_import(path: Any, options: LoadOptions) -> Staged:
    allow_only(
        options,
        ("encoding", "delimiter", "decimal", "skip_bad_rows"),
        NEO4J_IMPORT,
        "Name weights and texts with hetfs prepare.",
    )
    if not isinstance(path, Path):
        raise HetFSError(f"Name the folder of the files, as in: hetfs load {NEO4J_IMPORT} import/")
    with without_mapping():
        return staged_by(path.resolve().name, lambda spool: admin.read(path, file_options(options), spool))


def _stage_network(graph: Any, options: LoadOptions) -> Staged:
    allow_only(options, _GRAPH_OPTIONS, "a NetworkX graph", "Leave it out.")
    staged = staged_by(str(graph.name or "networkx"), lambda spool: networks.read(graph, options, spool))
    if before := networks.names_by_label(graph, options):
        staged.earlier = EarlierReading(lambda: _stage_network(graph, options | before))
    return staged


def _stage_data(source: Source, options: LoadOptions, language: str | None) -> Staged:
    """A file or a DataFrame that came with no mapping."""
    with without_mapping():
        if isinstance(source, Path):
            foreign.refuse_binary(source)
            if kind := graph_format(source):
                allow_only(options, (*_GRAPH_OPTIONS, "encoding"), "a graph's file", "Leave it out.")
                graph = read_graph(source, kind, options.get("encoding"))
                return staged_by(stem_of(source), lambda spool: networks.read(graph, options, spool, from_file=True))
            foreign.refuse_text(source)
        target = options.get("save_mapping")
        if target is not None and not (isinstance(target, str | os.PathLike) and Path(target).suffix == ".toml"):
            raise HetFSError(f"--save-mapping takes a file name that ends in .toml, not {quoted(target)}.")
        if "node" in options and "auto" not in options:
            return _Table(source, options, language).stage()
        suggestion = suggest(source, options | ({"language": language} if language else {}))
        if "auto" not in options:
            raise NeedsFlags(suggestion)
        staged = _Table(source, suggestion.options, language).stage()
        staged.spool.findings.assumptions.insert(0, f"The flags: {suggestion.command()}")
        return staged


class _Table:
    """A table with its flags."""

    def __init__(self, source: Source, options: LoadOptions, language: str | None) -> None:
        self._source, self._options, self._language = source, options, language
        target = options.get("save_mapping")
        self._target = None if target is None else Path(os.path.expanduser(target))

    def stage(self) -> Staged:
        draft = Draft(self._source, self._options)
        staged = self._staged(draft)
        if draft.has_earlier:
            staged.earlier = EarlierReading(self._stage_earlier, lambda: self._save(self._earlier))
        try:
            if not self._target or not os.path.exists(self._target):
                self._save(draft)
            elif not is_saved(self._document(draft), self._target):
                self._check_saved(draft, self._target)
        except BaseException:
            staged.spool.close()
            raise
        return staged

    @cached_property
    def _earlier(self) -> Draft:
        with without_mapping(), warnings.catch_warnings(action="ignore", category=HetFSWarning):
            return Draft(self._source, self._options, earlier=True)

    def _stage_earlier(self) -> Staged:
        with without_mapping():
            return self._staged(self._earlier)

    def _staged(self, draft: Draft) -> Staged:
        document = draft.document | ({"language": self._language} if self._language else {})
        staged = stage_mapping(checked(document, "The mapping that these flags give"), self._source, draft.assumptions)
        ends = (draft.wanted.node, *draft.wanted.links)
        staged.by_flags = True
        staged.unnamed_keys = frozenset({end.label for end in ends} - {end.label for end in ends if end.key})
        return staged

    def _document(self, draft: Draft) -> dict[str, Any]:
        """As it is saved."""
        table = draft.document["table"][0]
        if isinstance(self._source, Path) and self._target:
            table = table | {"files": path_from(self._target.parent, self._source)}
        return draft.document | {"table": [table]} | ({"language": self._language} if self._language else {})

    def _save(self, draft: Draft) -> None:
        if self._target:
            save_mapping(self._document(draft), self._target)

    def _check_saved(self, draft: Draft, file: Path) -> None:
        """A different file is never replaced, as it may have been edited."""
        if not (draft.has_earlier and is_saved(self._document(self._earlier), file)):
            raise HetFSError(
                f"{quoted(file)} exists, with other content. Delete it, or give --save-mapping another name."
            )
        warn(f"{quoted(file)} holds the reading of release 0.1.0, and stays. Delete it to have today's saved.")


def stage_mapping(mapping: Mapping, data: Any, assumptions: Sequence[str] = ()) -> Staged:
    """`stage` for a mapping that is already in memory."""
    sources = find_sources(mapping, data)

    def fill(spool: Spool) -> Settings:
        spool.findings.assumptions += assumptions
        extractor = Extractor(mapping, spool)
        for table, name, source in sources:
            if any(node.alias for node in table.nodes):
                extractor.learn_aliases(table, name, read_rows(source, name, table))
        for table, name, source in sources:
            extractor.add(table, name, read_rows(source, name, table))
        spool.merge(extractor.weightings)
        return mapping.settings(extractor.weightings)

    example = advice('key = ["title", "year"].', "--node Movie=title,year. If each row is an edge, name its --weight.")
    return staged_by(mapping.name, fill, f"To keep them apart, build the key from more columns, as in {example}")
