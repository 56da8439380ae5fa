"""The graph that the server answers from: a live database, or a snapshot file."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from ..engines.base import Engine
from ..engines.memory.index import file
from ..graph import HetFS
from ..model.nodes import Node
from ..model.options import Options
from ..model.plan import plan_free
from ..model.profiles import Profile
from ..model.schema import Catalog
from ..search.node_lookup import find_nodes
from ..snapshot import Snapshot
from ..store.connection import Connection, retrying_for
from ..store.reading.lookup import most_central
from ..verbs import Queries

T = TypeVar("T")
_HEALTH_RETRY_SECONDS = 0.2  # enough to replace a pooled connection that has gone stale


class ServedGraph(Queries):
    """A graph with its query methods, and the further things that the routes need of it."""

    title: str
    opening: dict[str, str]  # the flags by which a command reaches the same graph
    max_age: float | None = None

    def with_engine(self, work: Callable[[Engine], T], *, fresh: bool = False) -> T:
        """Call `work` with the graph's query engine, and return its result.

        `fresh` first checks that the engine's catalog (its schema and contributions) is current.
        """
        return self._with_engine(work, fresh=fresh)

    def catalog(self) -> Catalog:
        """Return the graph's current catalog: its schema and contributions."""
        return self._with_engine(lambda engine: engine.catalog, fresh=True)

    def saved_profiles(self) -> Mapping[str, Profile]:
        """Return the profiles that `tune` has saved, by name."""
        return self._profiles_and_types()[0]

    def check_profile(self, name: str, *, recommending: bool) -> None:
        """Raise an error unless the named profile exists and suits `recommend` (if `recommending`) or `similar`."""
        self._load_profile({"profile": name}, recommending=recommending)

    def index_names(self) -> None:
        """Build the index of names now, so that the first search need not wait for it."""
        self._with_engine(lambda engine: find_nodes(engine, "", None, 1))

    def is_searchable(self) -> bool:
        """Return whether `search` has any text or vectors to match. A snapshot file never has."""
        settings = self.catalog().settings
        return bool(self._db and settings and (settings.searched_texts or settings.vector_sources))

    @abstractmethod
    def most_central(self, label: str, most: int) -> list[Node]:
        """Return the `most` nodes of a label that have the highest centrality."""

    @abstractmethod
    def check_health(self) -> None:
        """Raise an error if the graph cannot be asked at the moment."""


class ServedFile(Snapshot, ServedGraph):
    """A snapshot file that is served."""

    def __init__(self, path: str) -> None:
        """Open the snapshot file at `path` for serving, and build its index of node names."""
        super().__init__(file.load(Path(path))[0])
        self.title = Path(path).name
        self.opening = {"snapshot": path}
        self.index_names()

    def warm_up(self) -> None:
        """Run a ranking and a pair's score, so that the kernels are loaded or compiled before the first request."""
        catalog = self.catalog()
        linked_labels = [label for label in catalog.schema.user_labels if catalog.schema.steps_from(label)]
        if linked_labels:
            plan = plan_free(catalog, linked_labels[0], Options())
            (node,) = self.most_central(linked_labels[0], 1)
            self._engine.rank([node], plan)
            self._engine.sums(node, node, plan)

    def most_central(self, label: str, most: int) -> list[Node]:
        """Return the `most` nodes of a label that have the highest centrality."""
        index = self._engine.index
        positions = index.nodes_with((label,))
        best = positions[index.graph.order[positions].argsort()[:most]]
        return list(map(self._engine.node, best))

    def check_health(self) -> None:
        """Do nothing: a file that is mapped into memory stays readable."""


class ServedDatabase(HetFS, ServedGraph):
    """A live database that is served."""

    def __init__(self, db: Connection, engine: str | None, opening: dict[str, str], max_age: float | None) -> None:
        """Serve the database behind `db`, and build its index of node names.

        `opening` holds the `uri`, `user` and `database` that copied code needs to reach the same graph. `max_age` is
        how many seconds old a cached snapshot may be.
        """
        super().__init__(db, engine)
        self.title = db.folder.name if db.folder else str(db.database)
        self.opening = opening
        self.max_age = max_age
        self.index_names()

    def most_central(self, label: str, most: int) -> list[Node]:
        """Return the `most` nodes of a label that have the highest stored centrality."""
        return most_central(self._db, self.catalog(), label, most)

    def check_health(self) -> None:
        """Send the database a trivial query, and raise an error at once if it cannot be reached."""
        with retrying_for(_HEALTH_RETRY_SECONDS):
            self._db.read("RETURN 1")
