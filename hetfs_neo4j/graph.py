"""`HetFS`: a graph in Neo4j.

What needs SciPy, Numba or the readers is imported on first use, so that a live query starts quickly.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar, Unpack

import pandas as pd

from .engines.base import Engine
from .engines.live import LiveGraph
from .engines.plugin.presence import has_plugin
from .errors import HetFSError
from .jobs.clean import CleanSummary, clean
from .jobs.connect import connect
from .model.options import Paths, RankOptions, amount, seconds, whole
from .model.profiles import RECOMMEND, Profile, no_such_profile, profile_name
from .model.schema import named
from .model.settings import Names, PrepareOptions, Settings, names
from .recommend.recommender import Recommender
from .recommend.request import MAX_AGE
from .search.finding import NodeName, resolve
from .search.question import Question, with_profile
from .search.terms import word_lists
from .store.connection import Connection
from .store.reading.lookup import heaviest_terms
from .store.state.lock import exclusively
from .store.state.meta import set_contribution
from .store.state.profiles import read_profiles, remove_profile, save_profile
from .support.deadline import in_time
from .support.text import quoted

if TYPE_CHECKING:
    from .engines.memory.engine import MemoryEngine
    from .evaluation.tuning import Tuned
    from .jobs.capture import Keeper
    from .jobs.load import LoadReport
    from .jobs.prepare import PrepareSummary
    from .jobs.refresh import RefreshSummary
    from .loading.options import LoadOptions
    from .snapshot import Snapshot

T = TypeVar("T")


class HetFS(Recommender):
    """A connection to one Neo4j database. Get one from `HetFS.connect`. Threads and forks may share it."""

    def __init__(
        self, connection: Connection, engine: str | None = None, timeout: float | None = None, keep: Path | None = None
    ) -> None:
        self._timeout, self._keep = timeout, keep
        if engine == "plugin":
            try:
                with self._within(None):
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

        What is not given comes from NEO4J_URI, NEO4J_USERNAME, NEO4J_PASSWORD and NEO4J_DATABASE. With no
        URI at all, the managed server is used, and `database` names one of its stores. `driver` is a
        `neo4j.Driver` of your own, which is left open, or a `py2neo.Graph`. `timeout` is the seconds that
        reaching the server, and then each query, may take. Queries use the server's HetFS plugin where it is:
        `plugin=True` insists on it, and False means plain Cypher.
        """
        timeout = seconds("timeout", timeout)
        if plugin not in (None, True, False):
            raise HetFSError(f"plugin is True, False or None, not {quoted(plugin)}.")
        engine = None if plugin is None else "plugin" if plugin else "cypher"
        return cls(connect(uri, auth, database, driver, timeout), engine, timeout)

    def close(self) -> None:
        """End the connection. A managed server keeps running."""
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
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
        """Load data, then prepare. It never deletes, and is safe to repeat.

        `mapping` is the name of a built-in mapping or a TOML file, with the data at `path`. Or it is the data
        itself: a table's file or a DataFrame, with `auto=True` or options such as `node="Movie=title"`; or a NetworkX
        graph, a GraphML or a GEXF file.
        `dry_run` only reports what would be loaded. `refresh` ends with `refresh` in place of `prepare`.
        """
        from .jobs.load import LoadReport, load
        from .loading import stage

        with stage(mapping, path, **options) as staged:
            if dry_run:
                return LoadReport(staged.preview(), None)
            return load(self._db, staged, refresh=True) if refresh else load(self._db, staged)

    def prepare(self, *, reset: bool = False, **options: Unpack[PrepareOptions]) -> "PrepareSummary":
        """Compute the weights and store them on the nodes and relationships.

        `weight` ("RATED.stars") and `rank` ("ACTED_IN.billing") name a relationship property that gives edge
        weights; `text` ("Movie.plot") names content; `key` ("Movie.title") says what identifies a label's nodes,
        and `name` what they are called; `labels` and `types` restrict the graph. Each takes one name or a list.
        docs/guides/content.md has the options for text and images. All merge into the stored settings,
        unless `reset` forgets those first.
        """
        from .jobs.prepare import prepare

        settings = Settings.of(options)
        with exclusively(self._db):
            return prepare(self._db, settings, reset=reset)

    def refresh(self, *, watch: "Callable[[RefreshSummary], object] | None" = None) -> "RefreshSummary":
        """Bring the stored weights up to date, and write only those that have changed enough to matter.

        With `watch`, such as `print`, it keeps doing so until it is interrupted, and calls that with each report.
        """
        from .jobs.refresh import Refresher
        from .jobs.watch import keep_refreshing

        if watch is None:
            return Refresher(self._db).run()
        keep_refreshing(self._db, watch, plugin=self._live.engine_name != "cypher")

    def clean(self) -> CleanSummary:
        """Remove the weights, the terms, the settings and all else that HetFS stored. Your own data stays."""
        return clean(self._db)

    def terms(
        self, node: NodeName | None = None, *, label: str | None = None, k: int = 20, timeout: float | None = None
    ) -> pd.DataFrame:
        """With a node, its k heaviest terms. Without one, each corpus's own stop words and synonyms."""
        with self._within(timeout):
            meta = self._live.current().meta
        if not meta.settings.content:
            raise HetFSError("This graph has no terms. Name a text first, as in: hetfs prepare --text Movie.plot")
        if node is None:
            return word_lists(meta.corpora, meta.settings)

        def heaviest(engine: Engine) -> list[tuple[str, float, int]]:
            schema = engine.catalog.schema
            labels = [schema.label_named(label)] if label else sorted({name for name, _ in meta.settings.content})
            return heaviest_terms(self._db, resolve(engine, node, labels).id, whole("k", k))

        with self._within(timeout):
            return pd.DataFrame(self._answer(heaviest), columns=["term", "tfidf", "nodes"])

    def set_contribution(self, type: str, value: float | None) -> float:
        """Set a relation's μ for all later queries, or with None go back to the computed one. Gives the μ in force."""
        relations = self._live.current().meta.relations
        kind = named("relationship type", type, relations)
        value = None if value is None else amount(f"The contribution of {quoted(kind)}", value)
        set_contribution(self._db, kind, value)
        return relations[kind].contribution if value is None else value

    def snapshot(self, *, properties: Names = None, **options: Unpack[PrepareOptions]) -> "Snapshot":
        """Read the graph into memory, where queries take microseconds. It writes nothing.

        It takes the stored weights. If there are none, or options of `prepare` are given, it computes its own.
        `properties` are those that `where` may then use.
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
        threads: int | None = None,
        scheduler: str | None = None,
        **options: Unpack[RankOptions],
    ) -> int:
        """Rank from every node, into the file `output` or as relationships of the type `write`. Gives their number.

        With `recommend`, a type or a path, the rankings are those of `recommend_many`.
        Writing replaces the results that were written before with that type from that label, and nothing else.
        """
        from .jobs.write_back import write_back
        from .search import many

        question, planned = self._from_all(paths, k, recommend, options)
        with self._within(question.timeout):
            if output is not None and write is None:
                engine = self._in_memory(question)
                return many.to_file(engine, planned(engine), output, threads, scheduler)
            if write is None or output is not None:
                raise HetFSError("Say where the rankings go: either a file (-o, output=) or a type (--write, write=).")
            return write_back(self._live, write, question.properties, planned, threads, scheduler)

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
        """How well scores predict what is held out: a row per measure and set of paths. It writes nothing.

        `task` is "links" with a relationship type as `target`, "recommend" with a type or a path, or "classify" or
        "cluster" with "Label.property". docs/guides/evaluation.md lists the options.
        """
        from .evaluation import comparing, recommending

        sets, profile = (
            [sets] if isinstance(sets, str) else sets,
            self._profile(options, recommending=task == RECOMMEND),
        )
        options.pop("profile", None)
        with self._within(options.pop("timeout", None)):
            if task == RECOMMEND:
                if paths is not None or sets or ablate:
                    raise HetFSError("recommend has no paths to compare or parts to ablate. Compare with a profile.")
                return in_time(lambda: recommending.evaluate(self._db, target, profile, _with_pairs(options)))
            if profile:
                paths, options = with_profile(paths, options, profile)
            return in_time(
                lambda: comparing.evaluate(self._db, task, target, paths, sets, ablate, _with_pairs(options))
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
        """Fit paths, weights and options to a task of `evaluate`, and test them on a split that fitting never saw.

        `save` stores the result in the database as a profile of that name, in place of any that had it.
        """
        from .evaluation.tuning import tune

        name = None if save is None else profile_name(save)
        with self._within(options.pop("timeout", None)):
            tuned = in_time(lambda: tune(self._db, task, target, paths, metric, _with_pairs(options)))
        if name:
            save_profile(self._db, name, tuned.profile)
        return replace(tuned, name=name)

    def remove_profile(self, name: str) -> None:
        """Remove a profile that `tune` saved."""
        if not remove_profile(self._db, profile_name(name)):
            raise no_such_profile(name, self._saved()[0])

    def _saved(self) -> tuple[Mapping[str, Profile], Collection[str]]:
        return read_profiles(self._db)

    def _recent(self, question: Question, current: bool) -> "MemoryEngine":
        if current or question.max_age is not None:
            return self._keeper.current(question.properties, None if current else question.max_age)
        return self._keeper.current(question.properties, MAX_AGE, same_weights=True)

    def _in_memory(self, question: Question) -> "MemoryEngine":
        return self._keeper.current(question.properties, question.max_age)

    @cached_property
    def _keeper(self) -> "Keeper":
        from .jobs.capture import Keeper

        return Keeper(self._live, self._keep)

    def _answer(self, question: Callable[[Engine], T], *, fresh: bool = False) -> T:
        return self._live.answer(question, fresh=fresh)


def _with_pairs(options: dict[str, Any]) -> dict[str, Any]:
    from .loading.readers.pairs import pair_rows

    return options if options.get("pairs") is None else options | {"pairs": pair_rows(options["pairs"])}
