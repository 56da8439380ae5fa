"""`HetFS`: a connection to a graph in Neo4j.

Whatever needs SciPy, Numba or the file readers is imported on first use, so that a live query starts quickly.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import nullcontext
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar, Unpack

import pandas as pd

from .engines.base import Engine
from .engines.live import LiveGraph
from .engines.plugin.presence import has_plugin
from .errors import HetFSError, warn
from .jobs.clean import CleanSummary, clean
from .jobs.connect import connect
from .model.checks import boolean, non_negative_number, optional_text, required_text, seconds
from .model.option_types import Paths
from .model.options import K_TERMS, ONLY_LABEL, AllPairsOptions
from .model.profiles import RECOMMEND, Profile, no_such_profile, profile_name
from .model.schema import match_name
from .model.settings import Names, PrepareOptions, Settings, names
from .recommend.request import DEFAULT_MAX_AGE
from .search.node_lookup import NodeName, resolve
from .search.question import Question, with_profile
from .search.terms import word_lists
from .store.connection import Connection
from .store.reading.lookup import heaviest_terms
from .store.state.meta import set_contribution
from .store.state.profiles import read_profiles, remove_profile
from .support.deadline import run_with_deadline
from .support.text import quoted
from .verbs import Queries

if TYPE_CHECKING:
    from .engines.memory.engine import MemoryEngine
    from .evaluation.tuning import Tuned
    from .jobs.load import LoadReport
    from .jobs.prepare import PrepareSummary
    from .jobs.refresh import RefreshSummary
    from .jobs.snapshot_cache import SnapshotCache
    from .loading.options import LoadOptions
    from .snapshot import Snapshot

T = TypeVar("T")


class HetFS(Queries):
    """A connection to one Neo4j database, with the methods that load, prepare and query its graph.

    Get one from `HetFS.connect`. Threads and forked processes may share it. In the methods' examples, `graph` is a
    `HetFS` that holds the demo films: see `load`.
    """

    _db: Connection

    def __init__(
        self, connection: Connection, engine: str | None = None, timeout: float | None = None, keep: Path | None = None
    ) -> None:
        """Wrap an open connection; users call `connect` instead.

        `engine` is "cypher", "plugin", or None for the best available. `timeout` is each query's default limit in
        seconds. `keep` is a file in which to cache the snapshot that in-memory queries use.
        """
        self._default_timeout = timeout
        self._snapshot_file = keep
        if engine == "plugin":
            try:
                with self._time_limit(None):
                    has_plugin(connection, insist=True)
            except BaseException:
                connection.close()
                raise
        self._db = connection
        self._live = LiveGraph(connection, engine)

    @classmethod
    def connect(
        cls,
        uri: Any = None,
        auth: Any = None,
        database: str | None = None,
        *,
        driver: Any = None,
        timeout: float | None = None,
        plugin: bool | None = None,
    ) -> Self:
        """Connect to Neo4j.

        What is not given comes from NEO4J_URI, NEO4J_USERNAME, NEO4J_PASSWORD and NEO4J_DATABASE. With no URI at all,
        the managed server is used: a local Neo4j that is downloaded and started when it is first needed.

        Args:
            uri: The server's address, such as "neo4j://localhost:7687".
            auth: A (user, password) pair, or another form of login that the Neo4j driver takes.
            database: The database, or on the managed server the name of a store.
            driver: In place of `uri` and `auth`: a `neo4j.Driver` of your own, which is left open, or a `py2neo.Graph`.
            timeout: The seconds that reaching the server, and then each query, may take.
            plugin: True insists on the server's HetFS plugin, and False uses plain Cypher. By default queries use the
                plugin if it is installed.

        Returns:
            The connection. Close it with `close`, or use it in a `with` block.

        Example:
            >>> with HetFS.connect() as films:
            ...     print(films.similar("Alien", "MAM")["name"][0])
            Aliens
        """
        timeout = seconds("timeout", timeout)
        if database != "":  # an empty name means the default, as an empty NEO4J_DATABASE does
            optional_text("database", database)
        engine = None
        if plugin is not None:
            engine = "plugin" if boolean("plugin", plugin) else "cypher"
        return cls(connect(uri, auth, database, driver, timeout), engine, timeout)

    def close(self) -> None:
        """End the connection. A managed server keeps running, and a driver of your own stays open.

        Example:
            >>> films = HetFS.connect()
            >>> films.close()
        """
        if "_snapshots" in vars(self):
            self._snapshots.save_new_fits()
        self._live.close()
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        """Refuse to be pickled, with an error that says what to do instead."""
        raise HetFSError("A connection cannot be pickled. Connect in each worker, or send it graph.snapshot().")

    def __repr__(self) -> str:
        return f"<HetFS {self._db.address} database={self._db.database!r}>"

    def load(
        self,
        mapping: Any,
        path: Any = None,
        *,
        dry_run: bool = False,
        refresh: bool = False,
        **options: "Unpack[LoadOptions]",
    ) -> "LoadReport":
        """Load data into the database, and then `prepare` it. It never deletes, and is safe to repeat.

        Args:
            mapping: The name of a built-in mapping or a TOML file, which describes the data at `path`. Or the data
                itself: a table's file, a DataFrame, a NetworkX graph or a graph's file, or several tables in a
                folder, a zip, a workbook, a SQLite file, a dict of DataFrames or the database at a URL.
            path: The file, folder or database that the mapping reads.
            dry_run: Only report what would be loaded.
            refresh: End with `refresh` in place of `prepare`, which writes less after a small addition.
            **options: How to turn a table into a graph: `auto=True`, or options such as `node="Movie=title"` and
                `link="Actor=cast"`. docs/reference/table-flags.md lists them.

        Returns:
            A report to print. Its `loaded` counts the nodes and relationships, and `prepared` describes the weights.

        Example:
            >>> report = graph.load("demo")
            >>> report.loaded.nodes
            752
        """
        from .jobs.load import LoadReport, load
        from .jobs.staging import stage_for_database

        dry_run, refresh = boolean("dry_run", dry_run), boolean("refresh", refresh)
        with stage_for_database(lambda: None if dry_run else nullcontext(self._db), mapping, path, options) as staged:
            if dry_run:
                return LoadReport(staged.preview(), None)
            return load(self._db, staged, refresh=True) if refresh else load(self._db, staged)

    def prepare(self, *, reset: bool = False, **options: Unpack[PrepareOptions]) -> "PrepareSummary":
        """Compute the weights that scores are made of, and store them on the nodes and relationships.

        Run it once on a graph that `load` did not bring in. The options merge into the settings stored by earlier runs.

        Args:
            reset: Forget the stored settings first.
            **options: Each of these takes one name or a list. `weight` ("RATED.stars") and `rank` ("ACTED_IN.billing")
                name a relationship property that gives edge weights. `text` ("Movie.plot") names content. `key`
                ("Movie.title") says what identifies a label's nodes, and `name` what they are called. `labels` and
                `types` restrict the graph. `time` ("RATED.timestamp" or "Order.orderDate") says when links were made.
                `embedding` ("Paper.embedding") names vectors that the nodes have, and `embed` ("Paper.abstract") texts
                to compute them from, with `embed_model`. docs/guides/content.md has further options for content.

        Returns:
            A report to print.

        Example:
            >>> print(graph.prepare(rank="ACTED_IN.billing", text="Movie.plot"))
            Prepared 752 nodes and 1,566 edges, with 495 terms, in ...
        """
        from .jobs.prepare import lock_and_prepare

        return lock_and_prepare(self._db, Settings.of(options), reset=reset)

    def refresh(self, *, watch: "Callable[[RefreshSummary], object] | None" = None) -> "RefreshSummary":
        """Bring the stored weights up to date with the graph, writing only those that have changed enough to matter.

        Args:
            watch: A function such as `print`. With it, the call keeps refreshing after every change until it is
                interrupted, and passes each report to the function.

        Returns:
            A report to print.

        Example:
            >>> print(graph.refresh())
            The weights are up to date.
        """
        from .jobs.refresh import Refresher
        from .jobs.watch import keep_refreshing

        if watch is None:
            return Refresher(self._db).run()
        if not callable(watch):
            raise HetFSError(f"watch is a function that takes each report, such as print, not {quoted(watch)}.")
        keep_refreshing(self._db, watch, plugin=self._live.engine_name != "cypher")

    def clean(self) -> CleanSummary:
        """Remove the weights, the terms, the settings and all else that HetFS stored. Your own data stays.

        Returns:
            A report to print.

        Example:
            >>> print(graph.clean())
            Removed ...
        """
        return clean(self._db)

    def terms(
        self, node: NodeName | None = None, *, label: str | None = None, k: int = 20, timeout: float | None = None
    ) -> pd.DataFrame:
        """Show the terms that `prepare` drew from a node's text, or with no node the stop words and synonyms.

        Args:
            node: A node with text, by its key or its name.
            label: The node's label, where keys or names repeat.
            k: The most terms to return for the node.
            timeout: The seconds after which to give up.

        Returns:
            For a node, a DataFrame of its heaviest terms: `term`, `tfidf`, and the number of `nodes` that have the
            term. With no node, a DataFrame of `corpus`, `list`, `word`, and what a synonym `becomes`.

        Example:
            >>> graph.terms("Alien", k=2)
                     term     tfidf  nodes
            0       alien  1.222911     19
            1  mysterious  0.350766      2
        """
        k, label = K_TERMS.check(k), ONLY_LABEL.check(label)
        if node is None and (label or k != K_TERMS.default):
            warn(f"{'label' if label else 'k'} only has an effect on a node's terms. Name a node, or leave it out.")
        with self._time_limit(timeout):
            meta = self._live.current().meta
        if not meta.settings.content:
            raise HetFSError("This graph has no terms. Name a text first, as in: hetfs prepare --text Movie.plot")
        if node is None:
            return word_lists(meta.corpora, meta.settings)

        def read_terms(engine: Engine) -> list[tuple[str, float, int]]:
            """Look the node up among the labels that have content, and return the rows of its k heaviest terms."""
            schema = engine.catalog.schema
            labels = [schema.label_named(label)] if label else sorted({name for name, _ in meta.settings.content})
            return heaviest_terms(self._db, resolve(engine, node, labels).id, k)

        with self._time_limit(timeout):
            return pd.DataFrame(self._with_engine(read_terms), columns=["term", "tfidf", "nodes"])

    def set_contribution(self, type: str, value: float | None) -> float:
        """Store how much a relation counts (its contribution μ), for all later queries.

        Args:
            type: A relationship type.
            value: A number of at least 0, or None to go back to the value that `prepare` computed.

        Returns:
            The contribution that is now in force.

        Example:
            >>> graph.set_contribution("DIRECTED", 0.5)
            0.5
            >>> round(graph.set_contribution("DIRECTED", None), 3)
            0.104
        """
        relations = self._live.current().meta.relations
        kind = match_name("relationship type", required_text("type", type), relations)
        if value is not None:
            value = non_negative_number(f"The value of the contribution of {quoted(kind)}", value)
        set_contribution(self._db, kind, value)
        return relations[kind].contribution if value is None else value

    def snapshot(self, *, properties: Names = None, **options: Unpack[PrepareOptions]) -> "Snapshot":
        """Copy the graph into memory, where queries take microseconds. It writes nothing to the database.

        Args:
            properties: The node properties to carry along, so that `where` can filter on them.
            **options: The options of `prepare`. With any but `time`, or if the database has no stored weights, the
                snapshot computes its own weights.

        Returns:
            A `Snapshot`, which has the same query methods and does not follow later changes.

        Example:
            >>> graph.snapshot(properties=["year"])
            <Snapshot of 1,247 nodes and 3,484 edges>
        """
        from .jobs.capture import capture
        from .snapshot import Snapshot

        return Snapshot(capture(self._live, Settings.of(options), names("properties", properties)))

    def all_pairs(
        self,
        paths: Paths = None,
        k: int = 10,
        *,
        output: str | PathLike[str] | None = None,
        write: str | None = None,
        recommend: str | None = None,
        why: bool = False,
        top: int | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        **options: Unpack[AllPairsOptions],
    ) -> int:
        """Rank from every node, and store each one's top k in a file or as relationships.

        Args:
            paths: One meta-path, a list, or a mapping to weights, as for `similar`. With none, give `label`.
            k: The most results per source.
            output: A .csv or .parquet file for the rows of `similar_many`.
            write: In place of `output`, a relationship type under which to store the results. They replace those that
                were written before with that type from that label, and nothing else.
            recommend: A relationship type or a path, to rank as `recommend_many` does instead of by similarity.
            why: Give each result its reasons, as a column or a property `why`.
            top: With `recommend` and `auto`, keep only so many results of all sources together.
            threads: How many threads do the work. The default is one per core.
            scheduler: The address of a Dask scheduler, to do the work on a cluster instead.
            **options: The options of `similar`, or with `recommend` those of `recommend`.

        Returns:
            The number of rows or relationships written.

        Example:
            >>> graph.all_pairs("MGM", k=3, output="similar.csv")
            600
        """
        from .jobs.write_back import write_back

        call = self._check_all_pairs(paths, recommend, threads, scheduler, {"k": k, **options}, why=why, top=top)
        if (output is None) == (write is None):
            raise HetFSError("Say where the rankings go: either a file (-o, output=) or a type (--write, write=).")
        if output is not None:
            return self._rank_into_file(call, output)
        kind = required_text("write", write)
        with self._limits(call.question):
            return write_back(self._live, kind, call.question.properties, call.make_run, call.threads, call.scheduler)

    def evaluate(
        self,
        task: str,
        target: str,
        paths: Paths = None,
        *,
        sets: Iterable[Paths] = (),
        ablate: bool = False,
        **options: Any,
    ) -> pd.DataFrame:
        """Measure how well scores predict links or classes that are held out of the graph. It writes nothing.

        Args:
            task: "links", "recommend", "classify" or "cluster".
            target: For "links" a relationship type, for "recommend" a type or a path, and for the others the property
                that holds the classes, as "Label.property".
            paths: The meta-paths to score by, as for `similar`.
            sets: Further sets of paths to compare with them.
            ablate: Also measure with content, centrality and semantics removed in turn.
            **options: How to split the data (`test`, `seed`, `time` and more), and how to score (`measure`, `profile`
                and more). docs/guides/evaluation.md lists them.

        Returns:
            A DataFrame of metrics, with a row per measure and set of paths, and a last row for a simple baseline.

        Example:
            >>> graph.evaluate("links", "ACTED_IN")[["measure", "paths", "auc"]].round(1)
                  measure paths  auc
            0       hetfs  AMAM  0.6
            1  popularity        0.3
        """
        from .evaluation import path_evaluation, recommend_evaluation

        task, ablate = required_text("task", task), boolean("ablate", ablate)
        path_sets = _path_sets(sets)
        profile = self._load_profile(options, recommending=task == RECOMMEND)
        options.pop("profile", None)
        with self._time_limit(options.pop("timeout", None)):
            if task == RECOMMEND:
                if paths is not None or path_sets or ablate:
                    raise HetFSError("recommend has no paths to compare or parts to ablate. Compare with a profile.")
                return run_with_deadline(
                    lambda: recommend_evaluation.evaluate(self._db, target, profile, _read_pairs(options))
                )
            if profile:
                paths, options = with_profile(paths, options, profile)
            return run_with_deadline(
                lambda: path_evaluation.evaluate(self._db, task, target, paths, path_sets, ablate, _read_pairs(options))
            )

    def tune(
        self,
        task: str,
        target: str,
        paths: Paths = None,
        *,
        metric: str | None = None,
        save: str | None = None,
        **options: Any,
    ) -> "Tuned":
        """Fit paths, their weights and options to a task, and test the result on data that the fitting never saw.

        Args:
            task: "links", "recommend", "classify" or "cluster", as for `evaluate`.
            target: What to predict, as for `evaluate`.
            paths: The meta-paths to try. By default they come from the schema.
            metric: What to maximise. For links it is "ndcg" (the default), "auc", "mrr" or "recall".
            save: Store the result in the database as a profile of this name, in place of any that has it.
            **options: How to split the data, as for `evaluate`.

        Returns:
            The fitted `paths` and `options`, with the test's `results` as a DataFrame. Pass it, or the name that it was
            saved under, as `profile=` to a query.

        Example:
            >>> tuned = graph.tune("links", "ACTED_IN", ["AMAM", "AMDM"], save="roles")
            >>> graph.similar("Tom Hanks", profile="roles", k=1)["label"].tolist()
            ['Movie']
        """
        from .evaluation.tuning import check_can_save, save_tuned, tune

        with self._time_limit(options.pop("timeout", None)):
            name = None if save is None else check_can_save(self._db, required_text("save", save))
            tuned = run_with_deadline(lambda: tune(self._db, task, target, paths, metric, _read_pairs(options)))
        return tuned if name is None else save_tuned(self._db, name, tuned)

    def remove_profile(self, name: str) -> None:
        """Remove a profile that `tune` saved.

        Args:
            name: The name that it was saved under. It is an error if no profile has it.

        Example:
            >>> graph.remove_profile("roles")
        """
        if not remove_profile(self._db, profile_name(name)):
            profiles, _ = self._profiles_and_types()
            raise no_such_profile(name, profiles)

    def _with_engine(self, work: Callable[[Engine], T], *, fresh: bool = False) -> T:
        """Call `work` with the live engine, and again if the schema was outdated. `fresh` checks the schema first."""
        return self._live.answer(work, fresh=fresh)

    def _memory_engine(self, question: Question) -> "MemoryEngine":
        """Return the engine of this connection's cached snapshot, with the properties that `where` filters on.

        The snapshot is taken again after any commit, unless it is less than `question.max_age` seconds old.
        """
        return self._snapshots.get(question.properties, question.max_age)

    def _recent_memory_engine(self, question: Question, current: bool) -> "MemoryEngine":
        """Return the engine of this connection's cached snapshot for `recommend`, which tolerates some lag.

        The snapshot may be `question.max_age` seconds old, or by default a minute. `current` insists on an up-to-date
        one.
        """
        # It needs no properties, because `recommend` checks `where` against the database itself.
        if current:
            return self._snapshots.get(max_age=0)
        if question.max_age is not None:
            return self._snapshots.get(max_age=question.max_age)
        return self._snapshots.get(max_age=DEFAULT_MAX_AGE, same_weights=True)

    def _profiles_and_types(self) -> tuple[Mapping[str, Profile], Collection[str]]:
        """Read the saved profiles by name, and the relationship types, from the database."""
        return read_profiles(self._db)

    @cached_property
    def _snapshots(self) -> "SnapshotCache":
        """The cache that holds this connection's kept snapshot, created on first use."""
        from .jobs.snapshot_cache import SnapshotCache

        # Since Python 3.12 a cached property takes no lock. setdefault gives threads that race the same cache.
        cache: SnapshotCache = vars(self).setdefault("_snapshots", SnapshotCache(self._live, self._snapshot_file))
        return cache


def _path_sets(sets: Any) -> list[Paths]:
    """Return the `sets` argument of `evaluate` as a list. A single path or a mapping of paths to weights is one set."""
    if sets is None:
        return []
    is_list = isinstance(sets, Iterable) and not isinstance(sets, str | bytes | Mapping)
    path_sets = list(sets) if is_list else [sets]
    for paths in path_sets:
        if isinstance(paths, bytes) or not isinstance(paths, Iterable | None):
            raise HetFSError(f'sets takes sets of paths, as in [["MAM", "MDM"], "MGM"], not {quoted(paths)}.')
    return path_sets


def _read_pairs(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with the file or table in `pairs`, if there is one, replaced by its rows."""
    from .loading.readers.pairs import pair_rows

    if options.get("pairs") is None:
        return options
    return options | {"pairs": pair_rows(options["pairs"])}
