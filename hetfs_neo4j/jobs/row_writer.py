"""The part of `load` that writes a staged data set, a batch at a time."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

from ..errors import HetFSError
from ..loading import LoadSummary, Staged
from ..loading.staging.keys import ODD_SPACES, UNSEEN, KeyValues, tidy_key
from ..loading.staging.spool import Link
from ..store.connection import BATCH, Connection
from ..store.reading.keys import element_ids, only_plain_text, stored_keys
from ..store.writing import ingest
from ..store.writing.removal import property_names
from ..store.writing.values import as_users_own
from ..support.progress import track
from ..support.text import printable, quoted

Rows = list[tuple[Any, ...]]  # each has one or two keys as the files spell them, and then its properties


class BadRow(HetFSError):
    """The database refuses a row, and would refuse it again if the load were repeated."""


class RowWriter:
    """Merges a staged data set into a database: it adds missing nodes and relationships, and sets their properties.

    It deletes nothing. `constrained` lists the keys that it gave a constraint, and `written` counts its progress.
    """

    def __init__(self, db: Connection, staged: Staged) -> None:
        """Get ready to merge `staged`, a data set that has been read and checked, into `db`."""
        self._db = db
        self._staged = staged
        self._spool = staged.spool
        findings = staged.spool.findings
        self._totals = {"nodes": findings.nodes.total(), "relationships": findings.relationships.total()}
        self._keyed: dict[str, ingest.KeyedLabel] = {}
        self._finders: dict[str, Callable[[str], Any]] = {}  # from a key in the files to what finds its node
        self._advance: Callable[[int], None] = lambda done: None
        self.constrained: list[ingest.KeyedLabel] = []
        self.written: Counter[str] = Counter()

    @property
    def progress_text(self) -> str:
        """The progress as text, such as "10 of 20 nodes and 0 of 35 relationships"."""
        return " and ".join(f"{self.written[what]:,} of {total:,} {what}" for what, total in self._totals.items())

    def check_keys(self) -> None:
        """Give each label's key a constraint or index, and refuse stored duplicates. Call it before `write`."""
        keys = [ingest.KeyedLabel(label, str(name)) for label, name in self._staged.settings.keys.items()]
        self._keyed = {keyed.label: keyed for keyed in ingest.index_keys(self._db, keys, self.constrained)}

    def write(self) -> LoadSummary:
        """Merge all nodes, their further labels and then all relationships, and return the load's summary."""
        nodes: Counter[str] = Counter()
        relationships: Counter[str] = Counter()
        with track("Writing nodes and relationships", sum(self._totals.values())) as self._advance:
            for label, keyed in self._keyed.items():
                nodes[label] = self._merge_nodes(keyed)
            for (label, other), members in self._spool.more_labels.items():
                for rows in _batches((key, None) for key in members):
                    with self._blaming(rows, partial(self._describe_node, label)):
                        ingest.add_label(self._db, self._keyed[label], other, self._columns(rows, label)[0])
            for link in self._spool.links:
                relationships[link.type] += self._merge_relationships(link)
        return self._staged.summary(nodes, relationships)

    def _merge_nodes(self, keyed: ingest.KeyedLabel) -> int:
        """Merge the staged nodes of one label, and return how many were new.

        It also notes how a key in the files maps to the stored key, or to the element id if the key has no index.
        """
        db = self._db
        label = keyed.label
        created = 0
        declared = self._spool.numbered.get(label)
        ignore_case = label in self._staged.caseless_labels
        plain = not declared and not ignore_case and all(tidy_key(key) == key for key in self._spool.keys(label))
        plain = plain and only_plain_text(db, label, keyed.property, ODD_SPACES + UNSEEN)
        stored = () if plain else stored_keys(db, label, keyed.property)
        stored_key = self._finders[label] = KeyValues(stored, declared, ignore_case=ignore_case)
        our_properties = property_names(db)
        for rows in _batches(self._spool.nodes(label)):
            with self._blaming(rows, partial(self._describe_node, label)):
                keys, values = self._columns(rows, label)
                columns = [keys, as_users_own(values, our_properties)]
                created += ingest.merge_nodes(db, keyed, columns, partial(self._count_written, "nodes"))
        if not keyed.indexed:
            ids = element_ids(db, label, keyed.property)
            self._finders[label] = lambda key: ids.get(stored_key(key))
        return created

    def _merge_relationships(self, link: Link) -> int:
        """Merge the staged relationships of one type between two labels, and return how many were new."""
        created = 0
        for forward, group in groupby(self._spool.relationships(link), itemgetter(0)):
            near, far = (link.start, link.end) if forward else (link.end, link.start)
            step = ingest.KeyedRelationship(self._keyed[near], link.type, forward, self._keyed[far])
            for rows in _batches(row[1:] for row in group):
                with self._blaming(rows, partial(self._describe_relationship, link, forward)):
                    columns = self._columns(rows, near, far)
                    created += ingest.merge_relationships(
                        self._db, step, columns, partial(self._count_written, "relationships")
                    )
        return created

    def _columns(self, rows: Rows, *labels: str) -> list[list[Any]]:
        """Turn rows into columns for a query: one of stored keys for each label, then one of properties.

        A row has a key for each of the `labels`, and then its properties. Rows whose keys prove to be the same, as 1
        and 1.0 are for a stored 1, are merged, and the duplicates are removed from `rows` in place.
        """
        *keys, values = zip(*rows, strict=True)
        stored = [list(map(self._finders[label], column)) for label, column in zip(labels, keys, strict=True)]
        first_rows: dict[tuple[Any, ...], int] = {}
        for at, ends in enumerate(zip(*stored, strict=True)):
            first = first_rows.setdefault(ends, at)
            if first != at and values[at]:
                values[first].update(values[at] | values[first])
        rows[:] = [rows[at] for at in first_rows.values()]
        return [[column[at] for at in first_rows.values()] for column in (*stored, values)]

    def _count_written(self, what: str, number: int) -> None:
        """Count `number` more "nodes" or "relationships" as written, and advance the progress bar."""
        self.written[what] += number
        self._advance(number)

    @contextmanager
    def _blaming(self, rows: Rows, describe: Callable[[tuple[Any, ...]], str]) -> Iterator[None]:
        """Turn Neo4j's refusal of one of the `rows` in the block into a `BadRow` error that names that row.

        `describe` gives a row's description for the message.
        """
        try:
            yield
        except ingest.RowRefused as error:
            which = describe(rows[error.at or 0])
            if error.at is None and len(rows) > 1:
                which += f", or one of the {len(rows) - 1:,} after it"
            raise BadRow(f"Neo4j refused {printable(which)}: {error}") from error

    def _describe_node(self, label: str, row: tuple[Any, ...]) -> str:
        """Describe a node's row for an error message, with the file and line that it came from."""
        origin = self._spool.origin(label, row[0])
        return f"the {label} {quoted(row[0])}" + (f" of {origin}" if origin else "")

    def _describe_relationship(self, link: Link, forward: bool, row: tuple[Any, ...]) -> str:
        """Describe a relationship's row for an error message, with the file and line that it came from.

        The row begins with the keys of the start and end nodes if `forward`, and else with those of the end and start.
        """
        start, end = row[:2] if forward else row[1::-1]
        origin = self._spool.origin(link.start, start, link, end)
        return f"the {link.type} from {quoted(start)} to {quoted(end)} of {origin}"


def _batches(rows: Iterator[tuple[Any, ...]]) -> Iterator[Rows]:
    """Yield the rows in lists of at most `BATCH`."""
    while batch := list(islice(rows, BATCH)):
        yield batch
