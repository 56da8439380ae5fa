"""`prepare`: read the graph, compute its weights, and store them."""

import logging
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..content import Content, with_terms
from ..content.languages import language_code
from ..errors import HetFSError, warn
from ..model.arrays import GraphArrays, Weights
from ..model.checks import boolean
from ..model.schema import Key, Relation, parts
from ..model.settings import Settings
from ..model.terms import HAS_TERM
from ..store.connection import Connection
from ..store.reading.naming import Naming, infer_naming
from ..store.reading.sources import checked_settings, read_sources
from ..store.state.counts import Counts, read_counts
from ..store.state.lock import exclusively
from ..store.state.meta import Meta, begin_prepare, finish_prepare, read_meta
from ..store.writing.batches import Writer
from ..store.writing.terms import write_terms
from ..store.writing.weights import remove_other_weights, write_edge_weights, write_node_weights
from ..support.progress import track
from ..support.text import counted, listed, printable, quoted
from ..weights import weigh

log = logging.getLogger(__name__)
_MOST_NAMESAKES = 10_000


@dataclass(frozen=True)
class PrepareSummary:
    """What `prepare` weighed. Print it for a report."""

    nodes: int
    edges: int
    terms: int
    generation: str
    seconds: float
    _relations: Mapping[str, Relation]

    def __repr__(self) -> str:
        sources = [
            f"{kind} by {found.weight_source}"
            for kind, found in self._relations.items()
            if found.weight_source and kind != HAS_TERM
        ]
        terms = f", with {counted(self.terms, 'term')}," if self.terms else ""
        return printable(
            f"Prepared {counted(self.nodes, 'node')} and {counted(self.edges, 'edge')}{terms} in {self.seconds:.1f} s."
            + (f" Weighted: {', '.join(sources)}." if sources else "")
        )


def lock_and_prepare(db: Connection, given: Settings, *, reset: bool = False) -> PrepareSummary:
    """Check the arguments of a user's `prepare` call, then take the writer's lock and prepare."""
    reset = boolean("reset", reset)
    if read_meta(db).state is None:  # taking the lock creates its constraint, which a refused call must not leave
        checked(db, given)
    with exclusively(db):
        return prepare(db, given, reset=reset)


def prepare(db: Connection, given: Settings, *, reset: bool = False) -> PrepareSummary:
    """Nothing is written until all is read and checked. The caller holds the lock."""
    began = time.monotonic()
    writer, meta = Writer(db), read_meta(db)
    counts = read_counts(db)
    given = checked(db, given)
    settings = (Settings() if reset else meta.settings).merged(given)
    settings.warn_of_unused(given)
    naming = infer_naming(db, meta, settings, counts)
    graph = read_sources(db, settings, counts, naming)
    if not len(graph) and meta.state is None:
        raise HetFSError("This database is empty, so there is nothing to prepare. Load some data first.")
    namesakes = take_namesakes(graph, naming)
    content, weights = weighed(graph, settings, meta)
    graph = content.graph

    run = writer.begin(lambda: begin_prepare(db, settings, sorted({*meta.degree_types, *weights.relations})))
    try:
        digest = write_terms(writer, graph, content.terms, weights, meta.terms_digest)
        if meta.degree_types and (settings.labels or settings.types):
            remove_other_weights(writer, graph, meta.degree_types)
        write_node_weights(writer, graph, weights, meta.degree_types)
        write_edge_weights(writer, graph, weights)
    except HetFSError as error:
        raise HetFSError(
            f"{error} Some of the weights were written, and your own data is unchanged. "
            "Run the same command again to finish."
        ) from error
    if new := [f"{label}.{key}" for label, key in naming.inferred_keys.items() if label not in meta.inferred_keys]:
        log.info("Took these as keys: %s. --key chooses others; `hetfs schema` shows keys and names.", listed(new))
    return publish(db, run, content, weights, counts.within(settings), naming, namesakes, digest, began)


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
    """The last step, once every weight is stored."""
    figures = content.graph.schema(), counts, weights.figures
    finish_prepare(db, run, *figures, content.corpora, digest, naming.names, naming.inferred_keys, namesakes)
    nodes = len(content.graph) - len(content.terms)
    edges = sum(found.edges for kind, found in weights.figures.items() if kind != HAS_TERM)
    return PrepareSummary(nodes, edges, len(content.terms), run, time.monotonic() - began, weights.figures)


def checked(db: Connection, given: Settings) -> Settings:
    return checked_settings(db, replace(given, language=given.language and language_code(given.language)))


def weighed(graph: GraphArrays, settings: Settings, meta: Meta) -> tuple[Content, Weights]:
    content = with_terms(graph, settings)
    with track("Computing weights"):
        return content, weigh(content.graph, settings.sources, content.chi, meta.relations)


def take_namesakes(graph: GraphArrays, naming: Naming, other_keys: Iterable[str] = ()) -> list[str]:
    """A live query by key does not look at names, so it has to be told which keys are also another node's name.

    This takes the columns of keys and names off the graph, and warns of keys that nodes share.
    """
    _warn_of_shared_keys(graph, naming.keys)
    keys, names = graph.columns.pop("key"), graph.columns.pop("name")
    named = {name for key, name in zip(keys, names, strict=True) if name != key}
    return sorted(named.intersection(chain(keys, other_keys)))[:_MOST_NAMESAKES]


def _warn_of_shared_keys(graph: GraphArrays, keys: Mapping[str, Key]) -> None:
    texts = np.array(graph.columns["key"], object)
    told: set[str] = set()
    for label in sorted({label for labels in graph.label_sets for label in labels}, key=lambda x: (x not in keys, x)):
        own = texts[graph.having([label])].tolist()
        shared = {key: count for key, count in Counter(own).items() if count > 1} if len(set(own)) < len(own) else {}
        if shared.keys() - told:
            told |= shared.keys()
            now = ",".join(parts(keys.get(label, "id")))
            warn(
                printable(
                    f"{sum(shared.values()):,} {label} nodes share a key with another, such as {quoted(min(shared))}, "
                    "so results cannot be told apart. Name a key that is unique; it may have several properties: "
                    f"prepare --key {label}.{now},OTHER"
                )
            )
