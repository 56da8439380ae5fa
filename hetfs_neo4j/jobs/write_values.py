"""`classify(write=...)` and `cluster(write=...)`: store each node's result as a property."""

import logging
from collections.abc import Callable

import pandas as pd

from ..engines.memory.engine import MemoryEngine
from ..errors import HetFSError, warn
from ..groups.tables import NodeTable, with_none
from ..model.terms import TERM
from ..store.connection import Connection
from ..store.state.lock import exclusively
from ..store.writing.values import NodeValues, check_result_property, check_unused_by_hetfs, replace_values
from ..support.text import counted, printable, quoted

log = logging.getLogger(__name__)

_CUT_SHORT = "Each node has either its earlier result or its new one. Run it again to replace them all."


def write_values(
    db: Connection,
    write: object,
    current_engine: Callable[[], tuple[MemoryEngine, str]],
    compute: Callable[[MemoryEngine, str], NodeTable],
) -> pd.DataFrame:
    """Compute a class or a group for the nodes of a label, store it as the property `write`, and return the rows.

    `current_engine` gives an up-to-date snapshot and the label, and `compute` makes the table from those. Nothing is
    changed until the table is complete, so a wrong argument loses nothing.
    """
    name = check_result_property(write)
    with exclusively(db):
        engine, label = current_engine()
        if label == TERM:
            raise HetFSError("Term nodes are replaced by prepare, so nothing can be stored on them. Leave out write.")
        check_unused_by_hetfs(db, engine.catalog, label, name)
        table = compute(engine, label)
        rows = with_none(table.rows)
        values = rows["value" if "value" in rows else "group"].tolist()
        confidence = rows["confidence"].tolist() if "confidence" in rows else [None] * len(rows)
        assert engine.index.ids is not None
        new = NodeValues(engine.index.ids[table.nodes], rows["key"].tolist(), values, confidence)
        try:
            written = replace_values(db, engine.catalog, label, name, new)
        except HetFSError as error:
            error.args = (f"{error} {_CUT_SHORT}",)  # in place, so that the error keeps its class
            raise
        except KeyboardInterrupt:
            log.warning("Stopped. %s", _CUT_SHORT)
            raise
    log.info("Wrote %s on %s.", quoted(name), counted(written, printable(label) + " node"))
    if skipped := max(0, sum(value is not None for value in values) - written):
        warn(f"Left {counted(skipped, 'node')} unchanged that had a value of your own in {quoted(name)}, or had gone.")
    table.rows.attrs["written"] = written
    return table.rows
