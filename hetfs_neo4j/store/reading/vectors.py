"""Reading and checking the vectors that nodes hold, and the texts that vectors are computed from."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import HetFSError, warn
from ...model.arrays import GraphArrays, Ints, NodeVectors, Relationships
from ...model.terms import COSINE, NEAR, NEIGHBOURS
from ...model.vector_source import VectorSource
from ...support.progress import track
from ...support.text import counted, printable, quoted
from ..connection import Connection
from ..expressions import key_of, name_of
from ..format import text_hash_property, vector_property
from ..ids import id_of, is_node, prefixes
from ..quoting import quote
from .bulk import Columns, NodeArrays, read_relationships, scan_nodes
from .name_inference import Naming
from .sources import SOURCE_VALUE, STORED_WEIGHT

_NODES_PER_QUERY = 1000

Vector = NDArray[np.float32]


class TextNode(NamedTuple):
    """A node whose text is to be embedded, with what an earlier run stored on it."""

    id: int
    text: str  # empty if it has none
    text_hash: Any  # of the text that `vector` was computed from; "" if none is stored
    vector: Vector | None  # None unless a usable one is stored


def read_own_vectors(db: Connection, naming: Naming, label: str, source: VectorSource, ids: Ints) -> NodeVectors:
    """Read the user's own vectors of the nodes `ids`, which have `label`, and scale them to unit length.

    A node with no vector is left out, and so is one with only zeros, with a warning. Any other value that is not a list
    of finite numbers of the expected length is an error that names its node.
    """
    name = vector_property(label, source)
    vectors: dict[int, Vector] = {}
    faults: dict[int, str] = {}
    for chunk in _scan(db, label, f"n.{quote(name)} IS NOT NULL", {"value": f"n.{quote(name)}"}, ids):
        for id, value in zip(chunk["id"], chunk["value"], strict=True):
            try:
                vectors[id] = unit_vector(value)
            except ValueError as error:
                faults[id] = str(error)
    lengths = Counter(map(len, vectors.values()))
    length = source.dimensions or max(lengths, key=lengths.__getitem__, default=0)
    expected = f"the last prepare found {length:,}" if source.dimensions else f"most have {length:,}"
    faults |= {
        id: f"has {counted(len(vector), 'number')}, where {expected}"
        for id, vector in vectors.items()
        if len(vector) != length
    }
    if faults:
        first = min(faults)
        others = f" ({len(faults) - 1:,} more are wrong too)" if len(faults) > 1 else ""
        fix = "Correct or remove the vector, and try again."
        if source.dimensions and first in vectors:
            fix += f" After a change of model, run prepare --embedding {label}.{name}."
        elif not source.dimensions and not vectors:
            fix = "Name a property that holds vectors, or compute them from a text with embed."
        node = _describe_node(db, naming, first)
        raise HetFSError(printable(f"The property {name} of the {label} {node} {faults[first]}{others}. {fix}"))
    if zeros := [id for id, vector in vectors.items() if not vector.any()]:
        warn(
            printable(
                f"{label}.{name} holds only zeros on {counted(len(zeros), 'node')}, such as "
                f"{_describe_node(db, naming, zeros[0])}. Such a vector has no direction, and so gets no neighbours."
            )
        )
    return stacked({id: vector for id, vector in vectors.items() if vector.any()}, length)


def read_text_nodes(db: Connection, label: str, source: VectorSource, ids: Ints) -> Iterator[TextNode]:
    """Yield the nodes `ids`, which have `label`, each with its text properties joined into one text."""
    columns = {
        "texts": "[" + ", ".join(f"n.{quote(name)}" for name in source.texts) + "]",
        "hash": f"coalesce(n.{quote(text_hash_property(label, source))}, '')",
        "vector": f"coalesce(n.{quote(vector_property(label, source))}, '')",
    }
    for chunk in _scan(db, label, "true", columns, ids):
        for id, values, text_hash, stored in zip(*(chunk[name] for name in ("id", *columns)), strict=True):
            parts = [part for value in values for part in (value if isinstance(value, list) else [value])]
            text = "\n".join(part.strip() for part in parts if isinstance(part, str) and part.strip())
            try:
                vector = unit_vector(stored)
            except ValueError:  # it is missing, or a merge of two nodes has damaged it
                vector = None
            yield TextNode(id, text, text_hash, vector if np.shape(vector) == (source.dimensions,) else None)  # type: ignore[arg-type]


def read_neighbours(db: Connection, graph: GraphArrays, labels: Iterable[str]) -> Relationships | None:
    """Read the stored relationships from the graph's nodes of these labels to their neighbours, or None if none is.

    Their `values` are the cosines, and `stored` has their signed weights.
    """
    out_degree = np.where(graph.has_any_label(labels), NEIGHBOURS, 0)
    if not out_degree.any():
        return None
    nodes = NodeArrays(graph, out_degree, {})
    return read_relationships(db, nodes, [NEAR], SOURCE_VALUE, STORED_WEIGHT, sources={NEAR: COSINE}).get(NEAR)


def unit_vector(value: Any) -> Vector:
    """Return a list of numbers as a float32 vector of unit length, or of zeros if all of them are zero.

    For any other value, raise a ValueError that says what is wrong with it.
    """
    if hasattr(value, "to_native"):  # Neo4j's own VECTOR type
        value = value.to_native()
    if isinstance(value, str):
        raise ValueError(f"is the text {quoted(value[:40])}, and not a list of numbers")
    numbers = np.array(value)
    if not isinstance(value, list | np.ndarray) or numbers.ndim != 1 or numbers.dtype.kind not in "if":
        raise ValueError("is not a list of numbers")
    if not len(numbers):
        raise ValueError("is an empty list")
    if not np.isfinite(numbers).all():
        raise ValueError("holds NaN" if np.isnan(numbers).any() else "holds an infinite number")
    numbers = numbers.astype(float)
    numbers /= np.abs(numbers).max() or 1.0  # so that the squares cannot overflow
    return np.asarray(numbers / (np.linalg.norm(numbers) or 1.0), np.float32)


def stacked(vectors: Mapping[int, Vector], length: int) -> NodeVectors:
    """Return vectors of this length, which are given by node id, as one matrix in the order of the ids."""
    ids = sorted(vectors)
    return NodeVectors(
        np.array(ids, np.int64), np.array([vectors[id] for id in ids], np.float32).reshape(len(ids), length)
    )


def _scan(db: Connection, label: str, condition: str, columns: Mapping[str, str], ids: Ints) -> Iterator[Columns]:
    """Yield the "id" and the `columns` of the nodes `ids` that have `label` and meet a condition, in small chunks."""
    with track(f"Reading the vectors of {label}", len(ids)) as advance:
        for start in range(0, len(ids), _NODES_PER_QUERY):
            among = ids[start : start + _NODES_PER_QUERY]
            yield from scan_nodes(db, f"n:{quote(label)} AND {condition}", {"id": id_of("n"), **columns}, among)
            advance(len(among))


def _describe_node(db: Connection, naming: Naming, id: int) -> str:
    """Return a node's quoted name for a message, followed by its key if that is different."""
    key = key_of("n", naming.keys)
    query = f"MATCH (n) WHERE {is_node('n', '$id')} RETURN {key} AS key, {name_of('n', key, naming.names)} AS name"
    for row in db.read(query, id=id, **prefixes(db)):
        return quoted(row["name"]) + ("" if row["key"] == row["name"] else f" (key {quoted(row['key'])})")
    return "that has just been deleted"
