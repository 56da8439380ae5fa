"""`refresh`: bring the stored weights up to date, and write only what has changed enough to matter."""

import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import NamedTuple

from ..content import Lexicon
from ..errors import HetFSError
from ..model.arrays import Ints
from ..model.schema import Schema
from ..store.connection import Connection
from ..store.reading.mirror import Mirror, read_mirror, update_mirror
from ..store.reading.name_inference import infer_naming, stored_naming
from ..store.state.catalog import unprepared_message
from ..store.state.counts import Counts, read_counts
from ..store.state.lock import exclusively
from ..store.state.meta import Meta, begin_refresh, finish_prepare, read_meta
from ..store.writing.batches import Writer
from ..store.writing.vectors import NewVectors, write_vectors
from ..support.progress import track
from ..support.text import counted, listed, printable
from ..weights.auto import current_choices
from .drift import Drift
from .vectors import VectorReader


@dataclass(frozen=True)
class RefreshSummary:
    """What `refresh` found and wrote. Print it for a report."""

    changed: bool  # whether anything was written
    growth: Mapping[str, int]  # by how many each label or type has grown or shrunk
    nodes: int  # whose weights were written
    relationships: int
    term_links: int  # added, removed or reweighed
    properties: int
    due: str | None  # why a full `prepare` is due, if it is
    seconds: float
    neighbour_links: int = 0  # added, removed or reweighed
    embedded: int = 0  # the nodes whose text had to be embedded

    def __repr__(self) -> str:
        lines = ["The weights are up to date."]
        if self.changed:
            terms = f", with {counted(self.term_links, 'link')} to terms," if self.term_links else ""
            written = f"{counted(self.nodes, 'node')} and {counted(self.relationships, 'relationship')}{terms}"
            lines = [f"Refreshed the weights of {written} in {self.seconds:.1f} s."]
        if self.embedded:
            lines.append(f"Embedded {counted(self.embedded, 'text')}.")
        if self.neighbour_links:
            lines.append(f"Updated {counted(self.neighbour_links, 'link')} to nearest neighbours.")
        if self.growth:
            lines.append(f"Changed: {listed(f'{name} {more:+,}' for name, more in self.growth.items())}.")
        if self.due:
            lines.append(f"A full prepare is due: {self.due}.")
        return printable(" ".join(lines))


class _LastRead(NamedTuple):
    """What a `Refresher` remembers from its last run."""

    run: str | None  # the token of the run whose weights the mirror has
    mirror: Mirror
    lexicon: Lexicon
    vector_reader: VectorReader


class Refresher:
    """Refreshes one database's weights. It keeps a copy of the graph, so that later runs read only what changed."""

    def __init__(self, db: Connection, *, loading: bool = False) -> None:
        """Get ready to refresh the weights in `db`. A load, which holds the writer's lock already, sets `loading`."""
        self._db = db
        self._loading = loading
        self._last_read: _LastRead | None = None
        self.read_whole_graph = False  # in the last run

    def run(self, touched: Ints | None = None) -> RefreshSummary:
        """Bring the stored weights up to date, and return a summary.

        `touched` has the ids of all nodes that changed since the last run began. With None, the whole graph is read.
        """
        began = time.monotonic()
        self.read_whole_graph = False
        summary = None
        while summary is None:
            summary = self._attempt(touched, began)
        return summary

    def _attempt(self, touched: Ints | None, began: float) -> RefreshSummary | None:
        """Try one refresh: read the graph without a lock, then lock and correct the outdated weights.

        Return None, with nothing written, if another job has changed the weights or the state in between. `touched` is
        as in `run`, and `began` is the `time.monotonic` start, for the summary.
        """
        db = self._db
        last, self._last_read = self._last_read, None  # a run that fails leaves nothing to build on
        meta = self._ready_meta()
        writer = Writer(db, cautious=True)
        counts = read_counts(db).within(meta.settings)
        new_vectors: list[NewVectors] = []  # they wait for the lock
        _, mirror, lexicon, reader = read = self._read(last, meta, counts, touched, new_vectors.append)
        del last  # frees the old mirror before the weights are computed
        drift = Drift(db, meta, mirror, lexicon, reader.vectors)
        schema = drift.graph.schema()
        true_bookkeeping = (schema, counts, drift.weights.figures, "ready")
        stored_bookkeeping = (meta.schema, meta.counts, meta.relations, meta.state)
        changed = bool(drift.size or new_vectors) or true_bookkeeping != stored_bookkeeping
        run = meta.run
        if changed:
            with nullcontext() if self._loading else exclusively(db):
                now = read_meta(db)
                if (now.run, now.state) != (meta.run, meta.state):
                    return None
                run = _write(writer, meta, drift, new_vectors, schema, counts)
        self._last_read = read._replace(run=run)
        due = "; ".join(filter(None, lexicon.outgrown.values())) or None
        sizes = drift.nodes, drift.relationships, drift.term_links, drift.properties
        growth, seconds = _growth(meta.counts, counts), time.monotonic() - began
        return RefreshSummary(changed, growth, *sizes, due, seconds, drift.neighbour_links, reader.embedded)

    def _read(
        self,
        last: _LastRead | None,
        meta: Meta,
        counts: Counts,
        touched: Ints | None,
        keep: Callable[[NewVectors], None],
    ) -> _LastRead:
        """Return an up-to-date copy of the graph in memory, the lexicon for its texts, and its vectors.

        If the `last` run's copy is still valid, only the nodes with the ids `touched` are read again. Otherwise, or if
        `touched` is None, the whole graph is read. `keep` is given the vectors that had to be computed.
        """
        if last is not None and last.run != meta.run:  # someone else has written weights since
            last = None
        if last is not None and touched is not None:
            mirror = update_mirror(self._db, meta, counts, last.mirror, touched)
            last.vector_reader.read(mirror.graph, keep, touched)
            return last._replace(mirror=mirror)
        self.read_whole_graph = True
        mirror = read_mirror(self._db, meta, counts)
        vector_reader = VectorReader(self._db, meta.settings, stored_naming(meta))
        vector_reader.read(mirror.graph, keep)
        return _LastRead(meta.run, mirror, last.lexicon if last else Lexicon(meta.corpora), vector_reader)

    def _ready_meta(self) -> Meta:
        """Wait for any load or prepare to end, and return the database's stored state and settings.

        Missing or unfinished weights are an error. A refresh that is part of a load neither waits nor checks.
        """
        meta = read_meta(self._db)
        if self._loading or meta.state == "ready":
            return meta
        if meta.state is not None:
            with exclusively(self._db):  # waits for work that is under way
                meta = read_meta(self._db)
        if meta.generation is None:
            raise HetFSError(unprepared_message(self._db, meta))
        if meta.state != "ready":
            work = "load" if meta.state == "loading" else "prepare"
            raise HetFSError(
                f"A {work} of this database was cut short, and refresh cannot finish it. Run {work} again."
            )
        return meta


def _write(
    writer: Writer, meta: Meta, drift: Drift, new_vectors: list[NewVectors], schema: Schema, counts: Counts
) -> str:
    """Write the new vectors and the weights that `drift` found outdated, and store the new schema and counts.

    The database is then marked as ready. Return the token that identifies this refresh in the database.
    """
    db = writer.db
    figures = drift.weights.figures
    names = meta.names
    if schema.labels.keys() - meta.schema.labels.keys():
        names = infer_naming(db, meta, meta.settings, counts).names
    auto = current_choices(drift.graph, drift.weights, meta.auto, meta.schema)
    run = writer.begin(lambda: begin_refresh(db, sorted({*meta.degree_types, *figures})))
    try:
        for batch in new_vectors:
            write_vectors(writer, batch)
        with track("Writing weights", drift.size) as advance:
            drift.write(writer, advance)
    except HetFSError as error:
        raise HetFSError(f"{error} Nothing is lost: the next refresh writes the rest.") from error
    digest = None if drift.term_links else meta.terms_digest
    namesakes = sorted(meta.namesakes)
    finish_prepare(db, run, schema, counts, figures, meta.corpora, digest, names, meta.inferred_keys, namesakes, auto)
    return run


def _growth(before: Counts, now: Counts) -> dict[str, int]:
    """Return the change in the count of each label and relationship type whose count has changed."""
    return {
        name: new.get(name, 0) - old.get(name, 0)
        for old, new in ((before.labels, now.labels), (before.types, now.types))
        for name in sorted({*old, *new})
        if new.get(name) != old.get(name)
    }
