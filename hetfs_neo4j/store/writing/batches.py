"""Changes to many nodes or relationships, in transactions that leave room for an application's own.

Neo4j ends a deadlock by failing the transaction with fewer locks, which beside a large batch is the application's, and
Cypher cannot try a lock without waiting for it. So batches are large only while nobody else writes. Else a transaction
changes one row, or of a large graph a few that lie far apart, which no other transaction is likely to want two of.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Ints
from ..connection import BATCH, OURS, Connection, Forbidden, Refused, Row, in_batches
from ..format import META, NEVER_SET
from ..ids import prefixes

Run = TypeVar("Run", bound=str | None)
Columns = Mapping[str, NDArray[Any]]

_CROWDED = 10_000  # the transactions that a change is spread over, at most, beside other writers
_CAUTIOUS = 500  # and where they are only expected
_PER_QUERY = 500  # small transactions
_TRIES = 5
_LOOK = 0.1  # seconds for which other writers are looked for, at least, before the first change
# Locks tell nothing, as a query that only reads holds some too. A transaction between two queries may be a writer's.
_WRITERS = r"""SHOW TRANSACTIONS YIELD database, metaData, currentQuery
    WHERE database = $database AND coalesce(metaData.app, '') <> $app
      AND coalesce(currentQuery, '') =~ '(?is)|.*\\b(CREATE|INSERT|MERGE|SET|REMOVE|DELETE)\\b.*'
    RETURN 1 AS writer"""


class Writer:
    """Make one before the reading that leads to its changes, so that it has the time to notice other writers."""

    def __init__(self, db: Connection, *, cautious: bool = False) -> None:
        """One that is `cautious` expects other writers, and sends no large batch at all."""
        self.db = db
        self._cautious = cautious
        self._crowded = False
        self._since, self._began = self.db.current_bookmark(), time.monotonic()
        self._fixed: dict[str, Any] = {}
        self._current = ""
        self.small = 0  # the rows in a transaction; 0 while batches are large

    def begin(self, mark: Callable[[], Run]) -> Run:
        """`mark` is the first write. If it gives the token of a run, nothing is changed once another run has begun."""
        time.sleep(max(0, self._began + _LOOK - time.monotonic()))
        with self.own_commits():
            run = mark()
        self._fixed = {"run": run, **prefixes(self.db)}
        self._current = f"MATCH (:{META} {{run: $run}}) WITH 1 AS current LIMIT 1 " if run else ""
        return run

    @contextmanager
    def own_commits(self) -> Iterator[None]:
        """Around every write, since any other commit is taken for someone else's."""
        self._crowded = self._crowded or self.db.current_bookmark() != self._since
        yield
        self._since = None if self._crowded else self.db.current_bookmark()

    def each(
        self, change: str, columns: Columns, advance: Callable[[int], None] = lambda done: None, **parameters: Any
    ) -> None:
        """Run Cypher for each row `i` of the columns, of which one is `ids`. It has to be safe to repeat."""
        for rows in self.parts(len(columns["ids"]), advance):
            self.send(change, {name: column[rows] for name, column in columns.items()}, **parameters)

    def each_link(
        self, match: str, locks: str, change: str, columns: Columns, advance: Callable[[int], None], **parameters: Any
    ) -> None:
        """`each` for relationships. Neo4j locks their nodes too, and an application may well want both of those.

        So beside other writers each has a transaction of its own, and first takes `locks`. If that meets a deadlock,
        it holds next to nothing yet, and is the one that Neo4j ends.
        """
        for rows in self.parts(len(columns["ids"]), advance, singly=True):
            part = {name: column[rows] for name, column in columns.items()}
            self.send(f"{match} {locks if self.small else ''} {change}", part, **parameters)

    def parts(self, total: int, advance: Callable[[int], None], *, singly: bool = False) -> Iterator[Ints]:
        """The rows to `send` together, in a fixed order."""
        done = self.small = 0
        while done < total and not (self._others_write() or self._cautious):
            rows = np.arange(done, min(done + BATCH, total))
            yield rows
            advance(len(rows))
            done += len(rows)
        if done < total:
            self.small = 1 if singly and self._crowded else -(-total // (_CROWDED if self._crowded else _CAUTIOUS))
            if singly:
                with self.own_commits(), suppress(Forbidden):
                    self.db.write("CALL db.createProperty($name)", name=NEVER_SET)
            stride = -(-(total - done) // self.small)
            order = done + np.argsort(np.arange(total - done) % stride, kind="stable")
            for start in range(0, len(order), step := self.small * _PER_QUERY):
                yield order[start : start + step]
                advance(min(step, len(order) - start))

    def send(self, change: str, columns: Columns, **parameters: Any) -> None:
        query = f"{self._current}UNWIND range(0, size($ids) - 1) AS i "
        query += f"CALL (i) {{ {change} }} IN TRANSACTIONS OF $small ROWS" if self.small else change
        write = self.db.write_in_parts if self.small else self.db.write

        def attempt(start: int, stop: int) -> None:
            lists = {name: column[start:stop].tolist() for name, column in columns.items()}
            for left in reversed(range(_TRIES)):
                try:
                    write(query, **lists, **parameters, **self._fixed, small=self.small)
                    return
                except Refused as error:  # deleted by someone else between the MATCH and the change
                    if not left or not error.code.endswith("EntityNotFound"):
                        raise

        with self.own_commits():
            in_batches(len(columns["ids"]), attempt)

    def _others_write(self) -> bool:
        if not self._crowded:
            self._crowded = bool(shown(self.db, _WRITERS, database=self.db.database, **OURS))
            self._crowded |= self.db.current_bookmark() != self._since
        return self._crowded


def lock(*entities: str) -> str:
    """A clause that locks nodes or relationships in this order, and changes nothing."""
    return " ".join(f"REMOVE {entity}.{NEVER_SET}" for entity in entities)


def shown(db: Connection, query: str, /, **parameters: object) -> list[Row]:
    """The rows of a SHOW command, from the member that writes. None for a user who may not see them."""
    try:
        return db.write(query, **parameters)
    except Forbidden:
        return []
