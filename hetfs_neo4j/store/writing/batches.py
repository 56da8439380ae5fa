"""Changing many nodes or relationships, in transactions that leave room for an application's own.

Neo4j ends a deadlock by failing the transaction with fewer locks, which beside a large batch is the application's.
Cypher cannot try a lock without waiting for it. So batches are large only while nobody else writes. Otherwise a
transaction changes one row, or in a large graph a few that lie far apart, of which no other transaction is likely to
need two.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Ints
from ..connection import BATCH, TRANSACTION_METADATA, Connection, Forbidden, Refused, Row, in_batches
from ..format import META, NEVER_SET
from ..ids import prefixes

RunToken = TypeVar("RunToken", bound=str | None)
Columns = Mapping[str, NDArray[Any]]

_TRANSACTIONS_BESIDE_WRITERS = 10_000  # the most that one change is spread over
_TRANSACTIONS_IF_CAUTIOUS = 500  # likewise, where other writers are only expected
_TRANSACTIONS_PER_QUERY = 500
_TRIES = 5
_WATCH_SECONDS = 0.1  # the least time for which other writers are looked for, before the first change
# Locks tell nothing, as a query that only reads holds some too. A transaction between two queries may be a writer's.
_WRITERS = r"""SHOW TRANSACTIONS YIELD database, metaData, currentQuery
    WHERE database = $database AND coalesce(metaData.app, '') <> $app
      AND coalesce(currentQuery, '') =~ '(?is)|.*\\b(CREATE|INSERT|MERGE|SET|REMOVE|DELETE)\\b.*'
    RETURN 1 AS writer"""


class Writer:
    """Applies a Cypher change to many rows, in large transactions or, if others are writing, in small ones.

    Create it before the reading that leads to the changes, so that it has time to notice other writers.
    """

    def __init__(self, db: Connection, *, cautious: bool = False) -> None:
        """Start watching `db` for other clients' commits, which make this writer switch to small transactions.

        With `cautious`, other writers are expected, and transactions are small from the start.
        """
        self.db = db
        self._cautious = cautious
        self._saw_other_writer = False
        self._last_bookmark = self.db.current_bookmark()
        self._began = time.monotonic()
        self._run_parameters: dict[str, Any] = {}
        self._run_guard = ""
        self.rows_per_transaction = 0  # 0 while batches are large

    def begin(self, mark: Callable[[], RunToken]) -> RunToken:
        """Call `mark`, which records in the database that a job has begun, and return its result.

        Call this before any change. If the result is the token of a prepare or refresh, later changes take effect only
        until another prepare or refresh begins.
        """
        time.sleep(max(0, self._began + _WATCH_SECONDS - time.monotonic()))
        with self.own_commits():
            run = mark()
        self._run_parameters = {"run": run, **prefixes(self.db)}
        self._run_guard = f"MATCH (:{META} {{run: $run}}) WITH 1 AS current LIMIT 1 " if run else ""
        return run

    @contextmanager
    def own_commits(self) -> Iterator[None]:
        """Treat the commits made in the block as ours. Any commit outside such a block counts as another writer's."""
        self._saw_other_writer = self._saw_other_writer or self.db.current_bookmark() != self._last_bookmark
        yield
        self._last_bookmark = None if self._saw_other_writer else self.db.current_bookmark()

    def each(
        self, change: str, columns: Columns, advance: Callable[[int], None] = lambda done: None, **parameters: Any
    ) -> None:
        """Run the Cypher clause `change` once for each row of the columns, in batches.

        Each column is a list parameter, and `i` is the row, as in `$ids[i]`; the column `ids` is required. The change
        must be safe to repeat. `advance` gets the number of rows in each finished batch.
        """
        for rows in self.parts(len(columns["ids"]), advance):
            self.send(change, {name: column[rows] for name, column in columns.items()}, **parameters)

    def each_link(
        self, match: str, locks: str, change: str, columns: Columns, advance: Callable[[int], None], **parameters: Any
    ) -> None:
        """Change one relationship for each row `i` of the columns, by the Cypher clauses `match` and `change`.

        Neo4j locks the relationship's nodes too, and an application may well need both. So while others are writing,
        each row has its own transaction, which runs the clause `locks` before the change. In a deadlock it then holds
        almost no locks, so Neo4j ends it and not the application's.
        """
        for rows in self.parts(len(columns["ids"]), advance, singly=True):
            part = {name: column[rows] for name, column in columns.items()}
            self.send(f"{match} {locks if self.rows_per_transaction else ''} {change}", part, **parameters)

    def parts(self, total: int, advance: Callable[[int], None], *, singly: bool = False) -> Iterator[Ints]:
        """Split `range(total)` into arrays of row numbers to `send` together, and set `rows_per_transaction`.

        They are large consecutive batches until another writer is noticed. The remaining rows are then interleaved, so
        that those of one small transaction lie far apart. With `singly`, a transaction beside other writers has just
        one row.
        """
        done = 0
        self.rows_per_transaction = 0
        while done < total and not (self._others_write() or self._cautious):
            rows = np.arange(done, min(done + BATCH, total))
            yield rows
            advance(len(rows))
            done += len(rows)
        if done < total:
            if not self._saw_other_writer:
                self.rows_per_transaction = math.ceil(total / _TRANSACTIONS_IF_CAUTIOUS)
            elif singly:
                self.rows_per_transaction = 1
            else:
                self.rows_per_transaction = math.ceil(total / _TRANSACTIONS_BESIDE_WRITERS)
            if singly:  # removing a property takes a lock only if Neo4j knows the property's name
                with self.own_commits(), suppress(Forbidden):
                    self.db.write("CALL db.createProperty($name)", name=NEVER_SET)
            stride = math.ceil((total - done) / self.rows_per_transaction)
            order = done + np.argsort(np.arange(total - done) % stride, kind="stable")
            step = self.rows_per_transaction * _TRANSACTIONS_PER_QUERY
            for start in range(0, len(order), step):
                yield order[start : start + step]
                advance(min(step, len(order) - start))

    def send(self, change: str, columns: Columns, **parameters: Any) -> None:
        """Run the Cypher clause `change` for each row `i` of the columns, which hold one batch from `parts`.

        The batch is one transaction, or is split into transactions of `rows_per_transaction` rows if that is set.
        """
        query = f"{self._run_guard}UNWIND range(0, size($ids) - 1) AS i "
        query += f"CALL (i) {{ {change} }} IN TRANSACTIONS OF $small ROWS" if self.rows_per_transaction else change
        write = self.db.write_in_parts if self.rows_per_transaction else self.db.write

        def attempt(start: int, stop: int) -> None:
            """Write the rows from `start` to `stop`, and try again if one of their entities was just deleted."""
            lists = {name: column[start:stop].tolist() for name, column in columns.items()}
            for tries_left in reversed(range(_TRIES)):
                try:
                    write(query, **lists, **parameters, **self._run_parameters, small=self.rows_per_transaction)
                    return
                except Refused as error:  # deleted by someone else between the MATCH and the change
                    if not tries_left or not error.code.endswith("EntityNotFound"):
                        raise

        with self.own_commits():
            in_batches(len(columns["ids"]), attempt)

    def _others_write(self) -> bool:
        """Tell whether another client has committed since we began, or seems to be in a write transaction."""
        if not self._saw_other_writer:
            self._saw_other_writer = bool(
                run_show_command(self.db, _WRITERS, database=self.db.database, **TRANSACTION_METADATA)
            )
            self._saw_other_writer |= self.db.current_bookmark() != self._last_bookmark
        return self._saw_other_writer


def lock(*entities: str) -> str:
    """Return a Cypher clause that locks the named nodes or relationships in this order, and changes nothing."""
    return " ".join(f"REMOVE {entity}.{NEVER_SET}" for entity in entities)


def run_show_command(db: Connection, query: str, /, **parameters: object) -> list[Row]:
    """Run a SHOW command on the cluster member that writes, and return its rows, or [] if the user may not see them."""
    try:
        return db.write(query, **parameters)
    except Forbidden:
        return []
