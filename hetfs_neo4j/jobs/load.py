"""`load`: write a staged data set, then prepare."""

from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from ..errors import HetFSError, warn
from ..loading import LoadSummary, Staged
from ..model.settings import Settings
from ..server import ManagedServer
from ..store.connection import Connection, Forbidden, TooLarge
from ..store.state.counts import read_counts
from ..store.state.lock import exclusively
from ..store.state.meta import Meta, begin_load, load_mark, meta_properties, read_meta, restore_meta
from ..store.writing import ingest
from ..store.writing.creation import is_blank
from ..support.text import listed, quoted
from .connect import managed
from .first_load import Creator, NewGraph, finish, import_anew, import_into
from .prepare import PrepareSummary, prepare
from .reconcile import join_keys, reading_for
from .refresh import Refresher, RefreshSummary
from .writing_rows import BadRow, RowWriter


@dataclass(frozen=True)
class LoadReport:
    """What `load` wrote and then prepared. Print it."""

    loaded: LoadSummary
    prepared: PrepareSummary | RefreshSummary | None  # None after a dry run

    def __repr__(self) -> str:
        return f"{self.loaded}\n{self.prepared}" if self.prepared else str(self.loaded)


def load(db: Connection, staged: Staged, *, refresh: bool = False) -> LoadReport:
    """`refresh` stands in for `prepare` where there are weights to refresh, and word lists for all the text."""
    new = NewGraph(staged)
    return _load(db, new, import_into(db, new), refresh)


def load_managed(store: str, staged: Staged, *, refresh: bool = False) -> LoadReport:
    """`load` for a managed store, which spares one that is new a start before the import."""
    new = NewGraph(staged)
    imported = import_anew(ManagedServer(store), new)
    with closing(managed(store)) as db:
        return _load(db, new, import_into(db, new) if imported is None else imported, refresh)


def _load(db: Connection, new: NewGraph, imported: bool, refresh: bool) -> LoadReport:
    try:
        with exclusively(db):
            if imported:
                untouched = meta_properties(db) == new.mark  # else another load or prepare had the lock first
                return LoadReport(new.summary, finish(db, new, weighed=untouched))
            if is_blank(db, new.keyed) and new.is_plain:
                return LoadReport(_write(db, Creator(db, new), new.mark), finish(db, new))
            return _merge(db, new.staged, refresh)
    except Forbidden as error:
        raise HetFSError(f"{_no_right(error)} Nothing was written.") from error


def _merge(db: Connection, staged: Staged, refresh: bool) -> LoadReport:
    meta = read_meta(db)
    sizes = read_counts(db).labels
    with reading_for(db, staged, sizes, meta.data_sets) as chosen:
        joins = join_keys(db, chosen, meta, sizes)
        _warn_of_neighbours(chosen, meta, joins)
        settings, data_sets = meta.settings.merged(chosen.settings), sorted({*meta.data_sets, chosen.name})
        loaded = write_graph(db, chosen, load_mark(settings, data_sets))
    same_text = (settings.content, settings.language) == (meta.settings.content, meta.settings.language)
    if refresh and meta.generation and meta.run == meta.generation and same_text:
        return LoadReport(loaded, Refresher(db, loading=True).run())
    return LoadReport(loaded, prepare(db, Settings()))


def write_graph(db: Connection, staged: Staged, mark: Mapping[str, Any] | None = None) -> LoadSummary:
    """Merge a data set into whatever the database holds."""
    return _write(db, RowWriter(db, staged), mark)


def _write(db: Connection, writer: RowWriter, mark: Mapping[str, Any] | None) -> LoadSummary:
    """`mark` says that the load is under way. A refusal takes it back, as running the load again would not help."""
    before = meta_properties(db)
    try:
        writer.check_keys()
        if mark:
            begin_load(db, mark)
    except HetFSError:
        with suppress(HetFSError):
            ingest.drop_constraints(db, writer.constrained)
        raise
    try:
        return writer.write()
    except (BadRow, Forbidden, TooLarge) as error:
        with suppress(HetFSError):
            restore_meta(db, before)
            ingest.drop_constraints(db, () if writer.written else writer.constrained)
        if isinstance(error, BadRow):
            cause = f"{error} Correct that row, or change the constraint or index that forbids it."
        else:
            cause = _no_right(error) if isinstance(error, Forbidden) else str(error)
        rest = f"The load stopped after writing {writer.so_far}, and will add the rest once that is put right."
        raise HetFSError(f"{cause} {rest if writer.written else 'Nothing was written.'}") from error
    except HetFSError as error:
        raise HetFSError(
            f"{error} The load stopped after writing {writer.so_far}. Run it again to complete it."
        ) from error


def _no_right(error: Forbidden) -> str:
    return (
        f"Neo4j does not allow this: {ingest.servers_words(error)} A load needs a database that takes writes, "
        "and the rights of the role publisher, which docs/reference/rights.md lists."
    )


def _warn_of_neighbours(staged: Staged, meta: Meta, joins: bool) -> None:
    """A table that `joins` the database's nodes is a further part of its data set."""
    if meta.data_sets and staged.name not in meta.data_sets and not (joins and staged.by_flags):
        warn(
            f"This database already holds {listed(meta.data_sets)}, and {quoted(staged.name)} will now "
            "share its weights. To keep data sets apart, load each with a --database of its own."
        )
    if meta.settings.labels or meta.settings.types:
        chosen = listed([*meta.settings.labels, *meta.settings.types])
        warn(f"Only {chosen} are prepared in this database. For all that you load, run prepare --reset.")
