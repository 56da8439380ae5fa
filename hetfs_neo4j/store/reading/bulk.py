"""Reading whole graphs from Neo4j into arrays, in chunks of bounded size."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Floats, GraphArrays, Ints, Relationships
from ...model.schema import Labels
from ...support.progress import track
from ..connection import BATCH, Connection, TooLarge, in_batches
from ..expressions import any_of
from ..format import WRITTEN
from ..ids import id_of, is_node, prefixes

_RELATIONSHIPS_PER_CHUNK = 5 * BATCH

Columns = dict[str, list[Any]]


@dataclass
class NodeArrays:
    """The nodes that `read_nodes` found: a graph with no relationships yet, and further arrays by node position."""

    graph: GraphArrays
    out_degree: Ints
    numbers: dict[str, Floats]


def scan_nodes(
    db: Connection, condition: str, columns: Mapping[str, str], among: Ints | None = None, **parameters: Any
) -> Iterator[Columns]:
    """Yield the values of the nodes `n` that meet a Cypher condition, as chunks of columns, by ascending id.

    `columns` maps names to Cypher expressions, none of which may give null. `among` limits the scan to those ids.
    """
    if among is None:
        blocks = db.read(f"MATCH (n) WHERE {condition} RETURN DISTINCT {id_of('n')} / {BATCH} AS block", **parameters)
        block_starts = sorted(row["block"] * BATCH for row in blocks)
        ids = "range($low, $high)"
    else:
        block_starts = list(range(0, len(among), BATCH))
        ids = "$among"
    lists = ", ".join(f"collect({expression}) AS c{i}" for i, expression in enumerate(columns.values()))
    query = f"UNWIND {ids} AS i MATCH (n) WHERE {is_node('n', 'i')} AND {condition} RETURN {lists}"
    parameters |= prefixes(db)
    for first in block_starts:
        chunks: list[Columns] = []

        def fetch(start: int, stop: int, first: int = first, chunks: list[Columns] = chunks) -> None:
            """Read the nodes from `first + start` up to `first + stop`, and append their columns to `chunks`."""
            low, high = first + start, first + stop - 1
            chosen = None if among is None else among[low : high + 1].tolist()
            row = db.read(query, low=low, high=high, among=chosen, **parameters)[0]
            chunks.append(dict(zip(columns, row.values(), strict=True)))

        in_batches(BATCH, fetch)
        yield from chunks


def read_nodes(
    db: Connection,
    condition: str,
    labels: Sequence[str],
    columns: Mapping[str, str],
    numbers: Mapping[str, str],
    among: Ints | None = None,
) -> NodeArrays:
    """Read the nodes `n` that meet a Cypher condition, optionally only those with the ids `among`.

    If `labels` are given, a node's other labels are dropped. `columns` and `numbers` map names to Cypher expressions,
    which are read into lists and into float arrays.
    """
    label_set_numbers: dict[Labels, int] = {}
    number_by_raw_labels: dict[Labels, int] = {}  # by a node's labels as Neo4j lists them
    numeric_columns = {"#id": id_of("n"), "#labels": "labels(n)", "#out": "COUNT { (n)-->() }", **numbers}
    parts = {name: [np.empty(0, float if name in numbers else np.int64)] for name in numeric_columns}
    column_values: Columns = {name: [] for name in columns}
    for chunk in _with_progress(scan_nodes(db, condition, {**numeric_columns, **columns}, among)):
        raw_labels = list(map(tuple, chunk["#labels"]))
        for raw in sorted(set(raw_labels) - number_by_raw_labels.keys()):
            chosen_labels = tuple(sorted(label for label in raw if not labels or label in labels))
            number_by_raw_labels[raw] = label_set_numbers.setdefault(chosen_labels, len(label_set_numbers))
        chunk["#labels"] = [number_by_raw_labels[raw] for raw in raw_labels]
        for name, part in parts.items():
            part.append(np.array(chunk[name], part[0].dtype))
        for name in columns:
            column_values[name] += chunk[name]
    arrays: dict[str, Any] = {name: np.concatenate(part) for name, part in parts.items()}
    graph = GraphArrays(
        arrays.pop("#id"), list(label_set_numbers), arrays.pop("#labels").astype(np.int32), {}, column_values
    )
    graph.id_prefix = prefixes(db)["node_prefix"]
    return NodeArrays(graph, arrays.pop("#out"), arrays)


def _with_progress(chunks: Iterator[Columns]) -> Iterator[Columns]:
    """Yield the chunks while a "Reading nodes" progress indicator is shown."""
    with track("Reading nodes"):
        yield from chunks


def read_relationships(
    db: Connection, nodes: NodeArrays, types: Sequence[str], *values: str, **parameters: Any
) -> dict[str, Relationships]:
    """Read the relationships `r` of the given types that join two of the nodes, and return them by type.

    Rankings that HetFS stored as relationships are skipped. `values` are up to two numeric Cypher expressions on `r`.
    The first fills each result's `values` array, and the second its `stored` array.
    """
    ids = nodes.graph.ids
    if not types or not len(ids):
        return {}
    expressions = ["i", id_of("b"), id_of("r"), *values]
    match = f"UNWIND $ids AS i MATCH (a) WHERE {is_node('a', 'i')} MATCH (a)-[r:{any_of(types)}]->(b) "
    match += f"WHERE r.{WRITTEN} IS NULL RETURN type(r) AS type, "
    parameters |= {"node_prefix": nodes.graph.id_prefix}
    position_type = np.int32 if len(ids) < 2**31 else np.int64
    parts: dict[str, list[list[Any]]] = defaultdict(list)

    def add_chunk(kind: str, columns: Sequence[Sequence[Any]]) -> None:
        """Append a chunk of relationships of type `kind` to `parts`, turning node ids into positions.

        `columns` begins with the start and end ids. Relationships that end outside `nodes` are dropped.
        """
        start, end, *rest = map(np.array, columns)
        end_position = np.minimum(np.searchsorted(ids, end), len(ids) - 1)
        inside = ids[end_position] == end
        ends = [np.searchsorted(ids, start).astype(position_type), end_position.astype(position_type)]
        parts[kind].append([column[inside] for column in (*ends, *rest)])

    def as_lists(chunk: Ints) -> None:
        """Read the outgoing relationships of the nodes in `chunk`, collected into lists by the server."""
        lists = ", ".join(f"collect({expression})" for expression in expressions)
        for row in db.read(f"{match}[{lists}] AS columns", ids=chunk.tolist(), **parameters):
            add_chunk(row["type"], row["columns"])

    def as_rows(chunk: Ints) -> None:
        """Read the outgoing relationships of the nodes in `chunk` as a stream of rows, which suits a huge node."""
        by_type: dict[str, list[list[Any]]] = defaultdict(list)
        for row in db.read(f"{match}[{', '.join(expressions)}] AS row", ids=chunk.tolist(), **parameters):
            by_type[row["type"]].append(row["row"])
        for kind, rows in by_type.items():
            add_chunk(kind, list(zip(*rows, strict=True)))

    starts = np.flatnonzero(nodes.out_degree)
    with track("Reading relationships", int(nodes.out_degree.sum())) as advance:
        _read_in_chunks(ids[starts], nodes.out_degree[starts], as_lists, as_rows, advance)
    joined = {kind: [np.concatenate(column) for column in zip(*parts[kind], strict=True)] for kind in sorted(parts)}
    return {kind: Relationships(*columns) for kind, columns in joined.items() if len(columns[0])}


def _read_in_chunks(
    ids: Ints,
    degree: Ints,
    read_as_lists: Callable[[Ints], None],
    read_as_rows: Callable[[Ints], None],
    advance: Callable[[int], None],
) -> None:
    """Call `read_as_lists` on chunks of the node `ids`, each with a bounded total of relationships.

    `degree` has each node's number of relationships. A node that exceeds the bound alone goes to `read_as_rows`. The
    bound is halved when Neo4j runs out of memory. `advance` gets each finished chunk's total.
    """
    cumulative = np.concatenate([[0], np.cumsum(degree)])
    chunk_size = _RELATIONSHIPS_PER_CHUNK
    start = 0
    while start < len(ids):
        stop = int(np.searchsorted(cumulative, cumulative[start] + chunk_size, side="right")) - 1
        if stop == start:
            stop += 1
            read_as_rows(ids[start:stop])
        else:
            try:
                read_as_lists(ids[start:stop])
            except TooLarge:
                chunk_size = int(cumulative[stop] - cumulative[start]) // 2
                continue
        advance(int(cumulative[stop] - cumulative[start]))
        start = stop
