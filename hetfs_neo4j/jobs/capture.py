"""Reading a live database into the arrays of a snapshot."""

from collections.abc import Sequence
from dataclasses import replace

from ..content.neighbours import with_neighbours
from ..engines.live import LiveGraph
from ..engines.memory.index.arrays import Index, build_index
from ..errors import HetFSError, warn
from ..model.schema import Catalog
from ..model.settings import Settings
from ..model.terms import NEAR, TERM
from ..store.connection import Connection
from ..store.expressions import in_scope
from ..store.format import WROTE
from ..store.reading.lookup import has_property, require_property
from ..store.reading.properties import sample_property_names
from ..store.reading.times import add_times
from ..store.reading.whole import Weighed, read_stored, read_unweighed
from ..store.state.meta import Meta, read_meta
from ..store.state.profiles import read_profiles
from ..support.progress import track
from ..weights.auto import choose_paths
from ..weights.estimates import with_estimates
from .prepare import add_terms_and_weigh, normalize_settings
from .vectors import VectorReader

USER_NODE = f"(x WHERE {in_scope('x', ())} OR x:{TERM})"  # a pattern for every node but HetFS's bookkeeping


def capture(live: LiveGraph, given: Settings, properties: Sequence[str]) -> Index:
    """Read the whole graph into a snapshot's arrays, with the node `properties` that filters may use.

    The stored weights are used if they are complete and the `given` settings name nothing but times. Otherwise the
    weights are computed in memory.
    """
    db = live.db
    meta = read_meta(db)
    for name in properties:
        require_property(db, USER_NODE, "node", name)
    # `classify` tells the values that it wrote from the user's own by their copies.
    copies = [WROTE + name for name in properties if has_property(db, USER_NODE, WROTE + name)]
    properties = list(dict.fromkeys([*properties, *copies]))
    if given != Settings():
        given = normalize_settings(db, given)
    stored = None
    if meta.state == "ready" and replace(given, times={}) == Settings():
        graph, weights, catalog = read_stored(db, live.current(), properties)
        add_times(db, graph, meta.settings.merged(given).times, given.times)
        stored = graph, with_estimates(graph, weights), catalog
        meta_after = read_meta(db)
        if meta_after.state != "ready" or meta_after.generation != meta.generation:  # a prepare wrote during the read
            stored = None
            meta = meta_after
    if meta.state == "loading":
        warn("A load is under way or was cut short, so data may be missing. Let it finish, or run it again.")
    graph, weights, catalog = stored or _read_and_weigh(db, meta, given, properties)
    if not len(graph):
        raise HetFSError("This database is empty, so there is nothing to take a snapshot of. Load some data first.")
    with track("Building the snapshot"):
        index = build_index(graph, weights, catalog)
    return replace(index, profiles=read_profiles(db)[0], property_names=sample_property_names(db, graph))


def _read_and_weigh(db: Connection, meta: Meta, given: Settings, properties: Sequence[str]) -> Weighed:
    """Read the graph without its stored weights, and compute weights in memory as `prepare` would."""
    settings = meta.settings.merged(given)
    settings.warn_of_unused(given)
    graph, naming = read_unweighed(db, meta, settings, properties, given.times)
    vectors = VectorReader(db, settings, naming).read(graph)
    graph = with_neighbours(graph, vectors, graph.relations.get(NEAR))
    content, weights = add_terms_and_weigh(graph, settings, meta)
    keys = {**naming.keys, TERM: "name"} if content.terms else naming.keys
    catalog = Catalog(
        content.graph.schema(),
        weights.figures,
        keys,
        frozenset(meta.written),
        naming.names,
        chosen=settings.chosen,
        auto=choose_paths(content.graph, weights),
    )
    return content.graph, weights, catalog
