"""The last steps of a first load, after the graph was written with its weights."""

import time

from ...model.settings import Settings
from ...store.connection import Connection
from ...store.expressions import in_scope
from ...store.reading.bulk import read_nodes
from ...store.reading.name_inference import Naming, infer_naming
from ...store.reading.sources import node_columns
from ...store.state.meta import Meta, begin_prepare
from ...store.writing.indexes import update_search_indexes
from ...store.writing.ingest import index_keys
from ...store.writing.terms import constrain_terms, terms_digest
from ...support.progress import track
from ..prepare import PrepareSummary, pop_namesakes, prepare, publish
from .new_graph import NewGraph


def finish(db: Connection, new: NewGraph, *, weighed: bool = True) -> PrepareSummary:
    """Complete a load into an empty database: index the keys, infer names, and mark the weights as ready.

    Pass `weighed=False` if another writer has changed the database since the graph was written with its weights. A full
    `prepare` is then run after the indexing.
    """
    with track("Indexing the keys"):
        index_keys(db, new.keyed, [])
    if not weighed:
        return prepare(db, Settings())
    began = time.monotonic() - new.seconds
    content, weights = new.content_and_weights
    counts = new.counts
    if content.terms:
        constrain_terms(db)
    naming = infer_naming(db, Meta(), new.settings, counts)
    namesakes = _namesakes(db, new, naming)
    run = begin_prepare(db, new.settings, sorted(weights.relations))
    update_search_indexes(db, new.settings)
    digest = terms_digest(content.graph, weights)
    return publish(db, run, content, weights, counts, naming, namesakes, digest, began)


def _namesakes(db: Connection, new: NewGraph, naming: Naming) -> list[str]:
    """Return the texts that are one node's key and another node's name, in a newly written graph.

    Names are read from the database, since Cypher formats them. Labels with nothing but a text key are not read.
    """
    spool = new.staged.spool
    key_only_labels = [label for label in new.settings.keys if spool.has_only_keys(label)]
    others = [label for label in new.settings.keys if label not in key_only_labels]
    if not others:
        return []
    graph = read_nodes(db, in_scope("n", others), (), node_columns(naming.keys, naming.names, ()), {}).graph
    return pop_namesakes(graph, naming, (key for label in key_only_labels for key in spool.keys(label)))
