"""Storing the vectors that HetFS computed from texts, and removing those that are no longer used."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Ints
from ...model.vector_source import VectorSource
from ..format import TEXT_HASH, VECTOR, text_hash_property, vector_property
from ..ids import is_node
from ..quoting import quote
from .batches import Writer
from .removal import property_names, remove_from_nodes


class NewVectors(NamedTuple):
    """Vectors that have been computed for some nodes of a label, and the nodes that no longer have a text."""

    label: str
    source: VectorSource
    ids: Ints
    text_hashes: list[str]
    vectors: NDArray[np.float32]
    ids_without_text: Ints


def write_vectors(writer: Writer, new: NewVectors) -> None:
    """Store each vector together with the hash of its text, and remove both from the nodes that have no text."""
    vector, text_hash = vector_property(new.label, new.source), quote(text_hash_property(new.label, new.source))
    node = f"MATCH (n) WHERE {is_node('n', '$ids[i]')} AND n:{quote(new.label)}"
    # The procedure stores 32-bit numbers, which take half the space of a list that SET stores.
    change = f"""{node} CALL db.create.setNodeVectorProperty(n, $property, $vectors[i])
        SET n.{text_hash} = $hashes[i]"""
    writer.each(change, {"ids": new.ids, "vectors": new.vectors, "hashes": np.array(new.text_hashes)}, property=vector)
    writer.each(f"{node} REMOVE n.{quote(vector)}, n.{text_hash}", {"ids": new.ids_without_text})


def remove_other_vectors(writer: Writer, sources: Mapping[str, VectorSource]) -> None:
    """Remove the vectors that HetFS computed with another model, or for another label, than `sources` now name."""
    in_use = {
        name(label, source) for label, source in sources.items() for name in (vector_property, text_hash_property)
    }
    names = [name for name in property_names(writer.db) if name.startswith((VECTOR, TEXT_HASH)) and name not in in_use]
    remove_from_nodes(writer, "Removing vectors that are no longer used", names)
