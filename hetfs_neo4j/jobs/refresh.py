"""`refresh`: bring the stored weights up to date, and write only what has changed enough to matter."""

import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass

from ..content import Lexicon
from ..errors import HetFSError
from ..model.arrays import Ints
from ..model.schema import Schema
from ..store.connection import Connection
from ..store.reading.mirror import Mirror, patched, read_mirror
from ..store.reading.naming import infer_naming
from ..store.state.catalog import unprepared
from ..store.state.counts import Counts, read_counts
from ..store.state.lock import exclusively
from ..store.state.meta import Meta, begin_refresh, finish_prepare, read_meta
from ..store.writing.batches import Writer
from ..support.progress import track
from ..support.text import counted, listed, printable
from .drift import Drift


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

    def __repr__(self) -> str:
        lines = ["The weights are up to date."]
        if self.changed:
            terms = f", with {counted(self.term_links, 'link')} to terms," if self.term_links else ""
            written = f"{counted(self.nodes, 'node')} and {counted(self.relationships, 'relationship')}{terms}"
            lines = [f"Refreshed the weights of {written} in {self.seconds:.1f} s."]
        if self.growth:
            lines.append(f"Changed: {listed(f'{name} {more:+,}' for name, more in self.growth.items())}.")
        if self.due:
            lines.append(f"A full prepare is due: {self.due}.")
        return printable(" ".join(lines))


class Refresher:
    """It keeps a copy of the graph, so that a later run need read only the nodes that were touched."""

    def __init__(self, db: Connection, *, loading: bool = False) -> None:
        """With `loading`, the caller is a load, and holds the lock."""
        self._db, self._loading = db, loading
        self._kept: tuple[str | None, Mirror, Lexicon] | None = None  # with the run whose weights it has
        self.read_whole_graph = False  # in the last run

    def run(self, touched: Ints | None = None) -> RefreshSummary:
        """`touched` has the id of every node that changed since the last run began, if that is known."""
        began = time.monotonic()
        self.read_whole_graph = False
        while (summary := self._attempt(touched, began)) is None:
            pass
        return summary

    def _attempt(self, touched: Ints | None, began: float) -> RefreshSummary | None:
        """None if another writer came between the reading and the writing."""
        db, kept, self._kept = self._db, self._kept, None
        meta, writer = self._ready(), Writer(db, cautious=True)
        counts = read_counts(db).within(meta.settings)
        if kept is None or kept[0] != meta.run:
            kept, lexicon = None, Lexicon(meta.corpora)
        else:
            lexicon = kept[2]
        if kept is None or touched is None:
            self.read_whole_graph = True
            mirror = read_mirror(db, meta, counts)
        else:
            mirror = patched(db, meta, counts, kept[1], touched)
        del kept
        drift = Drift(db, meta, mirror, lexicon)
        schema, run = drift.graph.schema(), meta.run
        found = schema, counts, drift.weights.figures, "ready"
        if changed := bool(drift.size) or found != (meta.schema, meta.counts, meta.relations, meta.state):
            with nullcontext() if self._loading else exclusively(db):
                now = read_meta(db)
                if (now.run, now.state) != (meta.run, meta.state):
                    return None
                run = _write(writer, meta, drift, schema, counts)
        self._kept = run, mirror, lexicon
        due = "; ".join(filter(None, lexicon.outgrown.values())) or None
        sizes = drift.nodes, drift.relationships, drift.term_links, drift.properties
        return RefreshSummary(changed, _growth(meta.counts, counts), *sizes, due, time.monotonic() - began)

    def _ready(self) -> Meta:
        meta = read_meta(self._db)
        if self._loading or meta.state == "ready":
            return meta
        if meta.state is not None:
            with exclusively(self._db):  # waits for work that is under way
                meta = read_meta(self._db)
        if meta.generation is None:
            raise HetFSError(unprepared(self._db, meta))
        if meta.state != "ready":
            work = "load" if meta.state == "loading" else "prepare"
            raise HetFSError(
                f"A {work} of this database was cut short, and refresh cannot finish it. Run {work} again."
            )
        return meta


def _write(writer: Writer, meta: Meta, drift: Drift, schema: Schema, counts: Counts) -> str:
    db, figures = writer.db, drift.weights.figures
    names = meta.names
    if schema.labels.keys() - meta.schema.labels.keys():
        names = infer_naming(db, meta, meta.settings, counts).names
    run = writer.begin(lambda: begin_refresh(db, sorted({*meta.degree_types, *figures})))
    try:
        with track("Writing weights", drift.size) as advance:
            drift.write(writer, advance)
    except HetFSError as error:
        raise HetFSError(f"{error} Nothing is lost: the next refresh writes the rest.") from error
    digest = None if drift.term_links else meta.terms_digest
    namesakes = sorted(meta.namesakes)
    finish_prepare(db, run, schema, counts, figures, meta.corpora, digest, names, meta.inferred_keys, namesakes)
    return run


def _growth(before: Counts, now: Counts) -> dict[str, int]:
    return {
        name: new.get(name, 0) - old.get(name, 0)
        for old, new in ((before.labels, now.labels), (before.types, now.types))
        for name in sorted({*old, *new})
        if new.get(name) != old.get(name)
    }
