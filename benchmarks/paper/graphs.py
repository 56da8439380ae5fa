"""Every public data set as a graph in memory, read without a server."""

import sqlite3
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from zipfile import ZipFile

import numpy as np
import pandas as pd
from scipy import sparse

from hetfs_neo4j import Snapshot
from hetfs_neo4j.engines.memory.index.arrays import build_index
from hetfs_neo4j.jobs.first_load.new_graph import NewGraph
from hetfs_neo4j.loading.sources import stage
from hetfs_neo4j.model.arrays import GraphArrays, Relationships, Weights
from hetfs_neo4j.model.schema import Catalog
from hetfs_neo4j.model.settings import WeightSource
from hetfs_neo4j.weights import compute_weights
from hetfs_neo4j.weights.auto import choose_paths

from ..common import data

EdgeList = tuple[str, str, str, Iterable[object], Iterable[object]]  # start label, type, end label, and the ends' keys


@dataclass(frozen=True)
class PublicGraph:
    """A data set's nodes and relationships, its term nodes included, with what is needed to weigh them."""

    arrays: GraphArrays
    sources: Mapping[str, WeightSource] = field(default_factory=dict)
    content: np.ndarray | None = None

    def without(self, relationship_type: str) -> "PublicGraph":
        """Return the graph without the relationships of one type."""
        relations = {kind: links for kind, links in self.arrays.relations.items() if kind != relationship_type}
        return replace(self, arrays=replace(self.arrays, relations=relations))

    def weights(self) -> Weights:
        """Compute the weights that `prepare` would store."""
        return compute_weights(self.arrays, self.sources, self.content)

    def snapshot(self) -> Snapshot:
        """Return the snapshot that a prepared database would give, with the paths that `auto` chooses."""
        weights = self.weights()
        catalog = Catalog(self.arrays.schema(), weights.figures, {}, auto=choose_paths(self.arrays, weights))
        return Snapshot(build_index(self.arrays, weights, catalog))


def from_edge_lists(edge_lists: Iterable[EdgeList], names: Mapping[tuple[str, str], str] | None = None) -> PublicGraph:
    """Build a graph from lists of relationships. `names` has the name of any node, by its label and its key as text."""
    positions: dict[tuple[str, str], int] = {}

    def place(label: str, keys: Iterable[object]) -> np.ndarray:
        """Return the positions of the nodes with this label and these keys, adding those that are new."""
        return np.array([positions.setdefault((label, str(key)), len(positions)) for key in keys], np.int32)

    relations = {}
    for start_label, kind, end_label, start_keys, end_keys in edge_lists:
        start, end = place(start_label, start_keys), place(end_label, end_keys)
        relations[kind] = Relationships(start, end, np.arange(len(start)))
    labels, label_set = np.unique([label for label, _ in positions], return_inverse=True)
    columns = {"key": [key for _, key in positions], "name": [(names or {}).get(node, node[1]) for node in positions]}
    label_sets = [(label,) for label in labels.tolist()]
    return PublicGraph(GraphArrays(np.arange(len(positions)), label_sets, label_set, relations, columns))


def _loaded(name: str, mapping: str | None = None) -> PublicGraph:
    """Read a data set as `hetfs load` does, by default with the built-in mapping of the same name."""
    new = NewGraph(stage(mapping or name, data(name)))
    content = new.content_and_weights[0]
    keys, names = [], []
    for label, *_ in new.keyed:
        label_keys = list(map(str, new.keys(label)))
        keys += label_keys
        for key, (_, values) in zip(label_keys, new.staged.spool.nodes(label), strict=True):
            names.append(str(values.get("title", values.get("name", key))))
    content.graph.columns.update(key=keys + content.terms, name=names + content.terms)
    return PublicGraph(content.graph, new.settings.sources, content.chi)


def heco(name: str, *, with_words: bool = False) -> PublicGraph:
    """Read one of HeCo's sets, whose papers have authors, and subjects or references. A key is a node's number.

    `with_words` adds a node for each word of `heco-acm`, which HeCo takes as features.
    """
    kinds = {"pa": ("WRITTEN_BY", "Author"), "ps": ("HAS_SUBJECT", "Subject"), "pr": ("REFERS_TO", "Reference")}
    files = sorted(data(name).glob("p?.txt"))
    edge_lists = [("Paper", *kinds[file.stem], *np.loadtxt(file, int).T) for file in files]
    if with_words:
        edge_lists.append(("Paper", "HAS_WORD", "Word", *sparse.load_npz(data(name) / "p_feat.npz").nonzero()))
    return from_edge_lists(edge_lists)


def heco_classes(name: str) -> dict[str, int]:
    """Return the class of each paper of `heco-acm` or `heco-aminer`, by its key."""
    return {str(paper): kind for paper, kind in enumerate(np.load(data(name) / "labels.npy").tolist())}


def _triples(name: str) -> PublicGraph:
    """Read the training triples of a knowledge graph, whose nodes all get the label Entity."""
    rows = pd.read_csv(data(name) / "train.txt", sep="\t", names=["head", "type", "tail"], dtype=str)
    return from_edge_lists(
        ("Entity", kind, "Entity", part["head"], part["tail"]) for kind, part in rows.groupby("type")
    )


def _gowalla() -> PublicGraph:
    """Read Gowalla's training check-ins."""
    return from_edge_lists(
        [("User", "VISITED", "Place", *sparse.load_npz(data("gowalla") / "gowalla_train.npz").nonzero())]
    )


def _chinook() -> PublicGraph:
    """Read the music shop, with a relationship for each foreign key and for each row of its two join tables."""
    links = [
        ("Album", "BY_ARTIST", "Artist", "AlbumId, ArtistId FROM Album"),
        ("Track", "ON_ALBUM", "Album", "TrackId, AlbumId FROM Track"),
        ("Track", "IN_GENRE", "Genre", "TrackId, GenreId FROM Track"),
        ("Track", "ENCODED_AS", "MediaType", "TrackId, MediaTypeId FROM Track"),
        ("Playlist", "LISTS", "Track", "PlaylistId, TrackId FROM PlaylistTrack"),
        ("Invoice", "CONTAINS", "Track", "InvoiceId, TrackId FROM InvoiceLine"),
        ("Invoice", "BILLED_TO", "Customer", "InvoiceId, CustomerId FROM Invoice"),
        ("Customer", "SERVED_BY", "Employee", "CustomerId, SupportRepId FROM Customer"),
        ("Employee", "REPORTS_TO", "Employee", "EmployeeId, ReportsTo FROM Employee WHERE ReportsTo IS NOT NULL"),
    ]
    named_by = dict.fromkeys(("Artist", "Track", "Genre", "MediaType", "Playlist"), "Name") | {"Album": "Title"}
    uri = (data("chinook") / "Chinook_Sqlite.sqlite").absolute().as_uri() + "?immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as db:
        edge_lists = [(*link, *zip(*db.execute(f"SELECT {query}"), strict=True)) for *link, query in links]
        names = {
            (label, str(key)): name
            for label, column in named_by.items()
            for key, name in db.execute(f"SELECT {label}Id, {column} FROM {label}")
        }
    return from_edge_lists(edge_lists, names)


def _ratings() -> PublicGraph:
    """Read the ratings, genres and tags of ml-latest-small."""
    with ZipFile(data("ml-latest-small") / "ml-latest-small.zip") as archive:
        files = {name.rpartition("/")[2]: name for name in archive.namelist()}
        movies, ratings, tags = (pd.read_csv(archive.open(files[f"{n}.csv"])) for n in ("movies", "ratings", "tags"))
    genres = movies.assign(genre=movies["genres"].str.split("|")).explode("genre")
    edge_lists = [
        ("User", "RATED", "Movie", ratings["userId"], ratings["movieId"]),
        ("Movie", "IN_GENRE", "Genre", genres["movieId"], genres["genre"]),
        ("Movie", "TAGGED", "Tag", tags["movieId"], tags["tag"]),
    ]
    return from_edge_lists(edge_lists, {("Movie", str(row.movieId)): row.title for row in movies.itertuples()})


def _cacm() -> PublicGraph:
    """Read the authors and citation links of CACM's articles, without their texts."""
    authors, citations, names = [], [], {}
    article = section = ""
    for line in (data("cacm") / "cacm.all").read_text().splitlines():
        if line.startswith(".I "):
            article = line[3:].strip()
        elif len(line) == 2 and line.startswith("."):
            section = line
        elif section == ".T":
            names.setdefault(("Article", article), line.strip())
        elif section == ".A":
            authors.append((line.strip(), article))
        elif section == ".X" and line.split()[1:2] == ["5"] and int(line.split()[0]) < int(article):
            citations.append((article, line.split()[0]))
    edge_lists = [
        ("Author", "WROTE", "Article", *zip(*authors, strict=True)),
        ("Article", "CITES", "Article", *zip(*citations, strict=True)),
    ]
    return from_edge_lists(edge_lists, names)


_WITH_MAPPINGS = ("academic", "aminer", "imdb5000", "lastfm", "movielens", "wikipedia-movies", "yelp")
GRAPHS: dict[str, Callable[[], PublicGraph]] = {
    **{name: partial(_loaded, name) for name in _WITH_MAPPINGS},
    **{name: partial(heco, name) for name in ("heco-acm", "heco-aminer")},
    **{name: partial(_triples, name) for name in ("codex-s", "wn18rr")},
    "stock": partial(_loaded, "stock", "neo4j-import"),
    "chinook": _chinook,
    "ml-latest-small": _ratings,
    "gowalla": _gowalla,
    "cacm": _cacm,
}
