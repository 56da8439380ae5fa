"""Writing into an empty database, where nothing has to be looked up first. None of these writes is safe to repeat."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import HetFSError
from ...model.arrays import Ints
from ...model.blocks import Columns, LinkBlock, NodeBlock
from ...support.text import quoted
from ..connection import BATCH, Connection, Forbidden, in_batches
from ..format import LOCK, PROPERTY_PREFIX
from ..ids import id_of, is_node
from ..quoting import quote
from .batches import run_show_command
from .ingest import KeyedLabel

_LINKS_PER_TRANSACTION = 2500  # the server takes longer over each when there are more


def is_blank(db: Connection, keys: Sequence[KeyedLabel]) -> bool:
    """Tell whether the database has no node, and no constraint or index that could refuse a row of a load.

    Constraints and indexes on HetFS's own labels and on the load's `keys` are harmless. The answer is also False if the
    constraint that enforces HetFS's write lock is missing, since the caller's lock then keeps no other load out.
    """
    if db.write("MATCH (n) RETURN 1 LIMIT 1"):  # a read could go to a cluster's member that lags
        return False
    columns = "YIELD name, type, labelsOrTypes AS labels, properties"
    constraints, indexes = (run_show_command(db, f"SHOW {what} {columns}") for what in ("CONSTRAINTS", "INDEXES"))
    on_keys = [([keyed.label], [keyed.property]) for keyed in keys]
    return any(row["labels"] == [LOCK] for row in constraints) and all(
        row["type"] == "LOOKUP"
        or (row["type"] in ("FULLTEXT", "VECTOR") and row["name"].startswith(PROPERTY_PREFIX))
        or row["labels"][0].lower().startswith(PROPERTY_PREFIX.rstrip("_"))
        or ((row["labels"], row["properties"]) in on_keys and row["type"].endswith(("RANGE", "UNIQUENESS")))
        for row in constraints + indexes
    )


def is_unused(db: Connection) -> bool:
    """Tell whether the database has never held data.

    It must have no node, and no property name or index other than Neo4j's default ones and those of HetFS's lock.
    """
    try:
        return not db.read(
            """MATCH (n) RETURN 1 AS found LIMIT 1
            UNION CALL db.propertyKeys() YIELD propertyKey WHERE propertyKey <> 'id' RETURN 1 AS found"""
        ) and all(
            row["type"] == "LOOKUP" or row["labelsOrTypes"] == [LOCK]
            for row in db.read("SHOW INDEXES YIELD type, labelsOrTypes")
        )
    except Forbidden:
        return False


def create_nodes(db: Connection, block: NodeBlock) -> Ints:
    """Create a block of nodes with their first label and their properties, and return their ids."""
    properties, columns = _property_map(block.columns)
    query = f"""UNWIND range(0, $size - 1) AS i CREATE (n:{quote(block.label)} {properties})
        RETURN collect({id_of("n")}) AS found"""
    return np.concatenate(_write_batches(db, query, len(block.nodes), columns))


def add_label(db: Connection, ids: Ints, first_label: str, label: str, prefix: str) -> None:
    """Add `label` to the nodes that have these integer `ids` and the label `first_label`.

    `prefix` is the text before the integer in a node's element id.
    """
    query = f"""UNWIND $ids AS i MATCH (n) WHERE {is_node("n", "i")} AND n:{quote(first_label)} SET n:{quote(label)}
        RETURN count(*) AS found"""
    _write_batches(db, query, len(ids), {"ids": ids.tolist()}, node_prefix=prefix)


def create_links(db: Connection, block: LinkBlock, ids: Ints, prefix: str) -> None:
    """Create a block of relationships with their properties.

    The block gives their ends as node positions, which `ids` maps to integer database ids. `prefix` is the text before
    that integer in a node's element id.
    """
    properties, columns = _property_map(block.columns)
    query = f"""UNWIND range(0, $size - 1) AS i
        MATCH (a) WHERE {is_node("a", "$starts[i]")} MATCH (b) WHERE {is_node("b", "$ends[i]")}
        CREATE (a)-[:{quote(block.type)} {properties}]->(b) RETURN count(*) AS found"""
    columns |= {"starts": ids[block.start].tolist(), "ends": ids[block.end].tolist()}
    if sum(_write_batches(db, query, len(block.start), columns, _LINKS_PER_TRANSACTION, node_prefix=prefix)) < len(
        block.start
    ):
        raise HetFSError(f"Nodes that {quoted(block.type)} joins were deleted by someone else during the load.")


def _property_map(columns: Columns) -> tuple[str, Columns]:
    """Return a Cypher map of the columns' values in row `i`, and the query parameters that it uses."""
    entries = ", ".join(f"{quote(name)}: $values{at}[i]" for at, name in enumerate(columns))
    return f"{{{entries}}}", {f"values{at}": values for at, values in enumerate(columns.values())}


def _write_batches(
    db: Connection, query: str, size: int, columns: Columns, batch: int = BATCH, **parameters: Any
) -> list[Any]:
    """Run a write query on the `size` rows of `columns`, `batch` rows at a time.

    Return the query's `found` value for each batch. A batch that may have been committed is never sent again.
    """
    results = []

    def send(start: int, stop: int) -> None:
        """Write the rows from `start` to `stop`, and keep the query's result."""
        part = {name: column[start:stop] for name, column in columns.items()}
        results.append(db.write_once(query, size=stop - start, **part, **parameters)[0]["found"])

    in_batches(size, send, batch)
    return results
