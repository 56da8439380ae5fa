"""`prepare`: read the graph, compute its weights, and store them."""

import logging
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from ..content import Content, with_terms
from ..content.languages import language_code
from ..content.neighbours import with_neighbours
from ..errors import HetFSError, warn
from ..model.arrays import GraphArrays, Relationships, Weights
from ..model.checks import boolean
from ..model.schema import Key, Relation, key_parts
from ..model.settings import Settings
from ..model.terms import NEAR, OWN_TYPES
from ..store.connection import Connection
from ..store.reading.name_inference import Naming, infer_naming
from ..store.reading.sources import checked_settings, read_sources
from ..store.reading.times import add_times
from ..store.reading.vectors import read_neighbours
from ..store.state.counts import Counts, read_counts
from ..store.state.lock import exclusively
from ..store.state.meta import Meta, begin_prepare, finish_prepare, read_meta
from ..store.writing.batches import Writer
from ..store.writing.indexes import update_search_indexes
from ..store.writing.links import delete_links, stored_link_ids
from ..store.writing.terms import write_terms
from ..store.writing.vectors import NewVectors, remove_other_vectors, write_vectors
from ..store.writing.weights import remove_other_weights, write_edge_weights, write_node_weights
from ..support.progress import track
from ..support.text import counted, listed, printable, quoted
from ..weights import compute_weights
from ..weights.auto import choose_paths
from .link_changes import LinkChanges
from .vectors import VectorReader

log = logging.getLogger(__name__)
_MOST_NAMESAKES = 10_000


@dataclass(frozen=True)
class PrepareSummary:
    """What `prepare` computed weights for. Print it for a report."""

    nodes: int
    edges: int
    terms: int
    generation: str
    seconds: float
    _relations: Mapping[str, Relation]
    vectors: int = 0  # the nodes that have a vector
    embedded: int = 0  # those of them whose text had to be embedded

    def __repr__(self) -> str:
        sources = [
            f"{kind} by {relation.weight_source}"
            for kind, relation in self._relations.items()
            if relation.weight_source and kind not in OWN_TYPES
        ]
        terms = f", with {counted(self.terms, 'term')}," if self.terms else ""
        return printable(
            f"Prepared {counted(self.nodes, 'node')} and {counted(self.edges, 'edge')}{terms} in {self.seconds:.1f} s."
            + (f" Weighted: {', '.join(sources)}." if sources else "")
            + (f" Found the nearest neighbours of {counted(self.vectors, 'vector')}." if self.vectors else "")
            + (f" Embedded {counted(self.embedded, 'text')}." if self.embedded else "")
        )


def lock_and_prepare(db: Connection, given: Settings, *, reset: bool = False) -> PrepareSummary:
    """Check the arguments of a user's `prepare` call, then take the writer's lock and prepare."""
    reset = boolean("reset", reset)
    if read_meta(db).state is None:  # taking the lock creates its constraint, which a refused call must not leave
        normalize_settings(db, given)
    with exclusively(db):
        return prepare(db, given, reset=reset)


def prepare(db: Connection, given: Settings, *, reset: bool = False) -> PrepareSummary:
    """Read the graph, compute its weights, store them, and return a summary. The caller holds the writer's lock.

    `given` is merged into the stored settings, or with `reset` replaces them. Nothing is written until everything has
    been read and checked, and then only new vectors are, until the weights have been computed too.
    """
    began = time.monotonic()
    writer = Writer(db)
    meta = read_meta(db)
    counts = read_counts(db)
    given = normalize_settings(db, given)
    settings = (Settings() if reset else meta.settings).merged(given)
    settings.warn_of_unused(given)
    naming = infer_naming(db, meta, settings, counts)
    reader = VectorReader(db, settings, naming)
    graph = read_sources(db, settings, counts, naming)
    if not len(graph) and meta.state is None:
        raise HetFSError("This database is empty, so there is nothing to prepare. Load some data first.")
    add_times(db, graph, given.times, given.times)  # only to check them: snapshots read the times themselves
    namesakes = pop_namesakes(graph, naming)
    graph = with_neighbours(graph, reader.read(graph, partial(_store_vectors, writer)))
    settings = reader.settings
    stored_neighbours = read_neighbours(db, graph, meta.settings.vector_sources)
    content, weights = add_terms_and_weigh(graph, settings, meta)
    graph = content.graph

    run = writer.begin(lambda: begin_prepare(db, settings, sorted({*meta.degree_types, *weights.relations})))
    try:
        digest = write_terms(writer, graph, content.terms, weights, meta.terms_digest)
        _write_neighbours(writer, graph, weights, stored_neighbours)
        if meta.degree_types and (settings.labels or settings.types):
            remove_other_weights(writer, graph, meta.degree_types)
        write_node_weights(writer, graph, weights, meta.degree_types)
        write_edge_weights(writer, graph, weights)
        update_search_indexes(db, settings)
        remove_other_vectors(writer, settings.vectors)
    except HetFSError as error:
        raise HetFSError(
            f"{error} Some of the weights were written, and your own data is unchanged. "
            "Run the same command again to finish."
        ) from error
    if new_keys := [f"{label}.{key}" for label, key in naming.inferred_keys.items() if label not in meta.inferred_keys]:
        log.info("Took these as keys: %s. --key chooses others; `hetfs schema` shows keys and names.", listed(new_keys))
    summary = publish(db, run, content, weights, counts.within(settings), naming, namesakes, digest, began)
    return replace(summary, vectors=sum(len(ids) for ids, _ in reader.vectors.values()), embedded=reader.embedded)


def _store_vectors(writer: Writer, new: NewVectors) -> None:
    """Store a batch of computed vectors before the prepare has begun, so that a killed run does not lose them."""
    writer.begin(lambda: None)
    write_vectors(writer, new)


def _write_neighbours(writer: Writer, graph: GraphArrays, weights: Weights, stored: Relationships | None) -> None:
    """Store exactly the graph's relationships to nearest neighbours, by changing the `stored` ones."""
    changes = LinkChanges(NEAR, graph, weights, stored, np.arange(len(graph)), tolerance=0)
    outside_graph = np.setdiff1d(stored_link_ids(writer.db, NEAR), stored.ids if stored else [])
    if total := len(outside_graph) + len(changes):
        with track("Writing neighbours", total) as advance:
            delete_links(writer, NEAR, outside_graph, advance)
            changes.write(writer, advance)


def publish(
    db: Connection,
    run: str,
    content: Content,
    weights: Weights,
    counts: Counts,
    naming: Naming,
    namesakes: list[str],
    digest: str | None,
    began: float,
) -> PrepareSummary:
    """Mark the weights of a prepare as ready, once all are stored, and return its summary.

    `run` is its token and `began` its `time.monotonic` start. `namesakes` are the texts that are one node's key and
    another's name, and `digest` is the hash of the relationships to terms. Both are stored with the schema.
    """
    schema = content.graph.schema()
    with track("Choosing paths"):
        auto = choose_paths(content.graph, weights)
    finish_prepare(
        db,
        run,
        schema,
        counts,
        weights.figures,
        content.corpora,
        digest,
        naming.names,
        naming.inferred_keys,
        namesakes,
        auto,
    )
    nodes = len(content.graph) - len(content.terms)
    edges = sum(relation.edges for kind, relation in weights.figures.items() if kind not in OWN_TYPES)
    return PrepareSummary(nodes, edges, len(content.terms), run, time.monotonic() - began, weights.figures)


def normalize_settings(db: Connection, given: Settings) -> Settings:
    """Return the settings with the language as a code, and with every name checked against the database."""
    return checked_settings(db, replace(given, language=given.language and language_code(given.language)))


def add_terms_and_weigh(graph: GraphArrays, settings: Settings, meta: Meta) -> tuple[Content, Weights]:
    """Add nodes for the terms (words) of the graph's texts and images, and compute all weights in memory.

    Return the extended graph as a `Content`, and its weights. `meta` supplies the contributions that the user has set.
    """
    content = with_terms(graph, settings)
    with track("Computing weights"):
        return content, compute_weights(content.graph, settings.sources, content.chi, meta.relations)


def pop_namesakes(graph: GraphArrays, naming: Naming, other_keys: Iterable[str] = ()) -> list[str]:
    """Remove the key and name columns from the graph, and return the texts that are a key and also another node's name.

    A live query by key does not look at names, so it has to be told of these. `other_keys` are the keys of nodes
    outside the graph. It also warns of keys that several nodes share.
    """
    _warn_of_shared_keys(graph, naming.keys)
    keys, names = graph.columns.pop("key"), graph.columns.pop("name")
    named = {name for key, name in zip(keys, names, strict=True) if name != key}
    return sorted(named.intersection(chain(keys, other_keys)))[:_MOST_NAMESAKES]


def _warn_of_shared_keys(graph: GraphArrays, keys: Mapping[str, Key]) -> None:
    """Warn, for each label, if several of its nodes have the same key. A key is reported only once."""
    texts = np.array(graph.columns["key"], object)
    reported: set[str] = set()
    all_labels = {label for labels in graph.label_sets for label in labels}
    for label in sorted(all_labels, key=lambda name: (name not in keys, name)):
        label_keys = texts[graph.has_any_label([label])].tolist()
        if len(set(label_keys)) == len(label_keys):
            continue
        shared = {key: count for key, count in Counter(label_keys).items() if count > 1}
        if shared.keys() - reported:
            reported |= shared.keys()
            key_properties = ",".join(key_parts(keys.get(label, "id")))
            warn(
                printable(
                    f"{sum(shared.values()):,} {label} nodes share a key with another, such as {quoted(min(shared))}, "
                    "so results cannot be told apart. Name a key that is unique; it may have several properties: "
                    f"prepare --key {label}.{key_properties},OTHER"
                )
            )
