"""The `load` job: write a staged data set to the database, then prepare it."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from ..errors import HetFSError, warn
from ..loading import LoadSummary, Staged
from ..loading.staging.summary import describe_outline
from ..model.settings import Settings
from ..server import ManagedServer
from ..store.connection import Connection, Forbidden, TooLarge
from ..store.state.counts import read_counts
from ..store.state.lock import exclusively
from ..store.state.mappings import StoredMapping, store_mappings
from ..store.state.meta import Meta, begin_load, load_mark, meta_properties, read_meta, restore_meta
from ..store.writing import ingest
from ..store.writing.creation import is_blank
from ..support.text import listed, quoted
from .connect import connect_managed
from .first_load import Creator, NewGraph, finish, import_anew, import_into
from .prepare import PrepareSummary, prepare
from .reconcile import consistent_reading, mappings_to_store, match_key_properties
from .refresh import Refresher, RefreshSummary
from .row_writer import BadRow, RowWriter

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LoadReport:
    """What `load` wrote (`loaded`) and which weights it computed (`prepared`). Print it for a report."""

    loaded: LoadSummary
    prepared: PrepareSummary | RefreshSummary | None  # None after a dry run

    def __repr__(self) -> str:
        return f"{self.loaded}\n{self.prepared}" if self.prepared else str(self.loaded)


def load(db: Connection, staged: Staged, *, refresh: bool = False) -> LoadReport:
    """Write a data set that has been read and checked (`staged`) to the database, then compute weights.

    With `refresh`, only the weights that have changed are written, provided that the database was fully prepared and
    that this load changes neither its text properties nor its language.
    """
    _show_outline(staged)
    if staged.refusal_if_empty and not read_counts(db).labels:
        raise HetFSError(staged.refusal_if_empty)
    new = NewGraph(staged)
    return _write_and_prepare(db, new, is_imported=import_into(db, new), refresh=refresh)


def load_managed(store: str, staged: Staged, *, refresh: bool = False) -> LoadReport:
    """Load a data set, as `load` does, into the local Neo4j that HetFS runs for the named store.

    A large graph for a new store is imported offline before the server's first start, which saves a restart.
    """
    if staged.refusal_if_empty:  # only a running server can say whether its database is empty
        with closing(connect_managed(store)) as db:
            return load(db, staged, refresh=refresh)
    _show_outline(staged)
    new = NewGraph(staged)
    is_imported = import_anew(ManagedServer(store), new)
    with closing(connect_managed(store)) as db:
        if is_imported is None:
            is_imported = import_into(db, new)
        return _write_and_prepare(db, new, is_imported=is_imported, refresh=refresh)


def _show_outline(staged: Staged) -> None:
    """Log which graph several tables give, so that the user sees it before it is written."""
    if staged.outline:
        log.info("%s", describe_outline(staged.outline))


def _write_and_prepare(db: Connection, new: NewGraph, *, is_imported: bool, refresh: bool) -> LoadReport:
    """Take the writer's lock, write the graph and its weights, and return the load's report.

    If the offline importer has written it (`is_imported`), only the last steps remain. Otherwise it is created in an
    empty database, or merged into the stored data. `refresh` is as in `load`.
    """
    mappings = mappings_to_store(new.staged)
    try:
        with exclusively(db):
            if is_imported:
                is_untouched = meta_properties(db) == new.mark  # else another load or prepare had the lock first
                store_mappings(db, mappings)
                return LoadReport(new.summary, finish(db, new, weighed=is_untouched))
            if is_blank(db, new.keyed) and new.is_plain:
                return LoadReport(_run_writer(db, Creator(db, new), new.mark, mappings), finish(db, new))
            return _merge_and_prepare(db, new.staged, refresh)
    except Forbidden as error:
        raise HetFSError(f"{_missing_rights_message(error)} Nothing was written.") from error


def _merge_and_prepare(db: Connection, staged: Staged, refresh: bool) -> LoadReport:
    """Reconcile the data set with what the database holds, merge it in, and then prepare or refresh the weights."""
    meta = read_meta(db)
    counts = read_counts(db)
    with consistent_reading(db, staged, meta, counts) as (reading, mappings):
        if reading.outline and reading.outline != staged.outline:
            log.info("The database holds some of these tables in another way, which is kept.")
            _show_outline(reading)
        joins_stored_nodes = match_key_properties(db, reading, meta, counts.labels)
        _warn_of_other_data(reading, meta, joins_stored_nodes)
        settings = meta.settings.merged(reading.settings)
        mark = load_mark(settings, sorted({*meta.data_sets, reading.name}))
        loaded = _run_writer(db, RowWriter(db, reading), mark, mappings)
    is_fully_prepared = meta.generation and meta.run == meta.generation
    has_same_content = (settings.content, settings.language) == (meta.settings.content, meta.settings.language)
    if refresh and is_fully_prepared and has_same_content:
        report = LoadReport(loaded, Refresher(db, loading=True).run())
    else:
        report = LoadReport(loaded, prepare(db, Settings()))
    if reading.guessed_load and reading.guessed_mapping:
        reading.guessed_load.update_saved_file(reading.guessed_mapping)
    return report


def write_graph(db: Connection, staged: Staged, mark: Mapping[str, Any] | None = None) -> LoadSummary:
    """Merge a data set's nodes and relationships into the database, and compute no weights.

    `mark`, if given, has the properties that record on the HetfsMeta node that a load is under way.
    """
    return _run_writer(db, RowWriter(db, staged), mark, [])


def _run_writer(
    db: Connection, writer: RowWriter, mark: Mapping[str, Any] | None, mappings: Sequence[StoredMapping]
) -> LoadSummary:
    """Record in the database that a load is under way and by which mappings, then write the rows.

    `mark` has the bookkeeping properties to set. If Neo4j refuses the data, both records are taken back, since running
    the load again would not help. After any other failure they stay, and the error says how far the load got.
    """
    meta_before = meta_properties(db)
    try:
        writer.check_keys()
        if mark:
            begin_load(db, mark)
        store_mappings(db, mappings)
    except HetFSError:
        with suppress(HetFSError):
            ingest.drop_constraints(db, writer.constrained)
        raise
    try:
        return writer.write()
    except (BadRow, Forbidden, TooLarge) as error:
        with suppress(HetFSError):
            restore_meta(db, meta_before)
            if not writer.written:
                ingest.drop_constraints(db, writer.constrained)
        if isinstance(error, BadRow):
            cause = f"{error} Correct that row, or change the constraint or index that forbids it."
        elif isinstance(error, Forbidden):
            cause = _missing_rights_message(error)
        else:
            cause = str(error)
        outcome = "Nothing was written."
        if writer.written:
            outcome = (
                f"The load stopped after writing {writer.progress_text}, and will add the rest once that is put right."
            )
        raise HetFSError(f"{cause} {outcome}") from error
    except HetFSError as error:
        raise HetFSError(
            f"{error} The load stopped after writing {writer.progress_text}. Run it again to complete it."
        ) from error


def _missing_rights_message(error: Forbidden) -> str:
    """Return the message for a load that Neo4j forbade, with the server's reason and the rights that a load needs."""
    return (
        f"Neo4j does not allow this: {ingest.server_message(error)} A load needs a database that takes writes, "
        "and the rights of the role publisher, which docs/reference/rights.md lists."
    )


def _warn_of_other_data(staged: Staged, meta: Meta, joins_stored_nodes: bool) -> None:
    """Warn if the database holds an unrelated data set, or is prepared for only some labels or types.

    Data sets in one database share their weights. `joins_stored_nodes` says that some of the nodes in `staged` are
    stored already, in which case a table counts as related.
    """
    is_further_table = joins_stored_nodes and staged.guessed_load
    if meta.data_sets and staged.name not in meta.data_sets and not is_further_table:
        warn(
            f"This database already holds {listed(meta.data_sets)}, and {quoted(staged.name)} will now "
            "share its weights. To keep data sets apart, load each with a --database of its own."
        )
    if meta.settings.labels or meta.settings.types:
        prepared = listed([*meta.settings.labels, *meta.settings.types])
        warn(f"Only {prepared} are prepared in this database. For all that you load, run prepare --reset.")
