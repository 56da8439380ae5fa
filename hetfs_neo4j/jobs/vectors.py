"""Getting the vectors of a graph's nodes: reading the user's own, and embedding the texts that are new or changed."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from hashlib import sha256

import numpy as np

from ..content.embedding import embedder_for, load_embedder
from ..errors import HetFSError
from ..model.arrays import GraphArrays, Ints, NodeVectors
from ..model.settings import Settings
from ..model.vector_source import VectorSource
from ..store.connection import Connection
from ..store.reading.name_inference import Naming
from ..store.reading.vectors import Vector, read_own_vectors, read_text_nodes, stacked, unit_vector
from ..store.writing.vectors import NewVectors
from ..support.progress import track
from ..support.text import listed, printable, quoted

_TEXTS_PER_BATCH = 256  # that are embedded, and then stored, together
_NO_IDS = np.empty(0, np.int64)


class VectorReader:
    """Reads and computes the vectors of a graph's nodes, by label.

    `vectors` has the result of the last `read`, and `embedded` the number of nodes whose text it had to embed.
    """

    def __init__(self, db: Connection, settings: Settings, naming: Naming) -> None:
        """Load each model that the settings newly name, and note its fingerprint and length in `self.settings`."""
        self._db, self._naming = db, naming
        self.settings = settings
        self.vectors: dict[str, NodeVectors] = {}
        self.embedded = 0
        for label, source in settings.vector_sources.items():
            if source.model and not source.fingerprint:
                embedder = load_embedder(source.model)
                dimensions = embedder.dimensions if source.texts else source.dimensions
                self._update_source(label, replace(source, fingerprint=embedder.fingerprint, dimensions=dimensions))
        self._newly_named = {
            label for label, source in settings.vector_sources.items() if source != self.settings.vectors[label]
        }

    def read(
        self, graph: GraphArrays, store: Callable[[NewVectors], None] = lambda new: None, touched: Ints | None = None
    ) -> Mapping[str, NodeVectors]:
        """Return the vectors of the graph's nodes by label. `store` is given each batch that had to be computed.

        If `touched` has the ids of all nodes that have changed since the last call, only those are read again. The
        user's own vectors are read first, so that an error in them comes before anything is stored.
        """
        self.embedded = 0
        for label, source in sorted(self.settings.vector_sources.items(), key=lambda item: bool(item[1].texts)):
            ids = graph.ids[graph.has_any_label([label])]
            earlier = None if touched is None else self.vectors.get(label)
            to_read = ids if earlier is None or touched is None else np.intersect1d(ids, touched)
            if source.texts:
                fresh = self._embed_changed(label, source, to_read, store)
            else:
                fresh = self._read_own(label, source, to_read)
            self.vectors[label] = fresh if earlier is None else _merged(earlier, np.setdiff1d(ids, to_read), fresh)
        return dict(sorted(self.vectors.items()))

    def _read_own(self, label: str, source: VectorSource, ids: Ints) -> NodeVectors:
        """Read the user's own vectors of the nodes `ids`, note their length, and check it against a named model's."""
        vectors = read_own_vectors(self._db, self._naming, label, source, ids)
        length = vectors.matrix.shape[1]
        if source.model and label in self._newly_named and length not in (0, embedder_for(source).dimensions):
            raise HetFSError(
                printable(
                    f"The vectors in {label}.{source.embedding} have {length:,} numbers, and those of the model "
                    f"{quoted(source.model)} have {embedder_for(source).dimensions:,}. Name the model that made them "
                    "with embed_model, or leave it out."
                )
            )
        self._update_source(label, replace(source, dimensions=length or None))
        return vectors

    def _embed_changed(
        self, label: str, source: VectorSource, ids: Ints, store: Callable[[NewVectors], None]
    ) -> NodeVectors:
        """Return the vectors of the texts of the nodes `ids`, and embed only texts that have no stored vector yet.

        `store` is given the new vectors, and the nodes whose text is gone.
        """
        vectors: dict[int, Vector] = {}
        ids_by_new_text: dict[str, list[int]] = defaultdict(list)
        ids_without_text = []
        for node in read_text_nodes(self._db, label, source, ids):
            if not node.text:
                ids_without_text += [node.id] if node.text_hash else []
            elif node.vector is not None and node.text_hash == _hash(node.text):
                vectors[node.id] = node.vector
            else:
                ids_by_new_text[node.text].append(node.id)
        if ids_without_text:
            store(NewVectors(label, source, _NO_IDS, [], np.empty(0, np.float32), np.array(ids_without_text)))
        if ids_by_new_text:
            vectors |= self._embed(label, source, ids_by_new_text, store)
        if label in self._newly_named and not vectors:
            names = listed(f"{label}.{name}" for name in source.texts)
            raise HetFSError(f"There is no text to embed in {names}. For vectors that you have already, use embedding.")
        return stacked(vectors, source.dimensions or 0)

    def _embed(
        self,
        label: str,
        source: VectorSource,
        ids_by_text: Mapping[str, list[int]],
        store: Callable[[NewVectors], None],
    ) -> dict[int, Vector]:
        """Embed each text once, and return the vectors by the ids of the nodes that have the texts.

        The vectors go to `store` in batches, so that an interrupted run keeps what it has computed.
        """
        vectors: dict[int, Vector] = {}
        texts = sorted(ids_by_text, key=len)
        with track(f"Embedding the texts of {label}", len(texts)) as advance:
            for start in range(0, len(texts), _TEXTS_PER_BATCH):
                batch = texts[start : start + _TEXTS_PER_BATCH]
                text_of_node = [row for row, text in enumerate(batch) for _ in ids_by_text[text]]
                new_ids = [id for text in batch for id in ids_by_text[text]]
                computed = embedder_for(source).embed(batch)[text_of_node]
                hashes = [_hash(batch[row]) for row in text_of_node]
                store(NewVectors(label, source, np.array(new_ids), hashes, computed, _NO_IDS))
                vectors.update(zip(new_ids, map(unit_vector, computed), strict=True))  # just as a later run reads them
                self.embedded += len(new_ids)
                advance(len(batch))
        return vectors

    def _update_source(self, label: str, source: VectorSource) -> None:
        """Replace one label's source of vectors in `self.settings`."""
        self.settings = replace(self.settings, vectors={**self.settings.vectors, label: source})


def _hash(text: str) -> str:
    """Return the short hash by which a stored vector is known to belong to a text."""
    return sha256(text.encode(errors="replace")).hexdigest()[:16]


def _merged(earlier: NodeVectors, unchanged_ids: Ints, fresh: NodeVectors) -> NodeVectors:
    """Return the `earlier` vectors of the nodes `unchanged_ids` together with the `fresh` ones, in the order of ids."""
    kept = np.isin(earlier.ids, unchanged_ids)
    if not kept.any():
        return fresh
    ids = np.append(earlier.ids[kept], fresh.ids)
    order = np.argsort(ids)
    return NodeVectors(ids[order], np.concatenate([earlier.matrix[kept], fresh.matrix])[order])
