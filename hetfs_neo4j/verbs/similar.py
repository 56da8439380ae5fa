"""The verbs that rank nodes by similarity: `similar`, `similar_many` and `cypher`."""

import logging
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, Unpack, overload

import pandas as pd

from ..engines.base import Engine
from ..engines.cypher.compiler import standalone_query
from ..errors import HetFSError
from ..model.checks import boolean, refuse_weights
from ..model.nodes import Hit
from ..model.option_types import Paths
from ..model.options import RankOptions
from ..model.plan import Plan
from ..model.schema import Catalog
from ..search.auto import auto_report
from ..search.explanations import reasons, require_tours
from ..search.node_lookup import NodeName, as_text
from ..search.question import Question, is_logging_queries, log_query, why_empty
from ..search.sources import SourceNames, Sources
from ..search.tables import Rankings, ranking_rows, ranking_table
from .base import Queryable

log = logging.getLogger(__name__)


class _RankedNodes(NamedTuple):
    """The result of one ranking, with the plan that produced it and the catalog that the plan was made from."""

    hits: list[Hit]
    reasons: list[str]  # empty unless `why` was asked for
    plan: Plan
    catalog: Catalog


class SimilarVerbs(Queryable):
    """The methods that rank nodes by their similarity to one or more sources."""

    _warned_of_empty_ranking = False

    def similar(
        self, node: SourceNames, paths: Paths = None, k: int = 10, *, why: bool = False, **options: Unpack[RankOptions]
    ) -> pd.DataFrame:
        """Rank the nodes that are most like a node.

        Args:
            node: The source, by its key or its name. A list ranks by the mean score from all of them. A mapping such
                as `{"Alien": 1, "Avatar": -0.5}` ranks by the weighted sum over the sum of the positive weights, so a
                negative weight means "unlike this". Sources are never among the results.
            paths: One meta-path such as "MAM", a list of them, or a mapping of them to weights. By default every
                relation of the source's label counts, and where that finds nothing, `auto` chooses.
            k: The most rows to return.
            why: Add a column that names what each result has in common with the source.
            **options: `auto=True`, which chooses the paths from the data; filters such as `where="year>=2000"`; and
                terms of the score such as `normalize=True`. docs/reference/python.md lists them all.

        Returns:
            A DataFrame of rank, label, key, name and score, best first. Only scores above 0 are ranked, so it may
            have fewer than `k` rows. If `auto` chose the paths, `attrs["auto"]` has its `paths`, `options` and `flags`.

        Example:
            >>> graph.similar("Alien", "MAM", k=2, why=True)[["name", "score", "why"]]
                             name     score               why
            0              Aliens  0.012613  Sigourney Weaver
            1  Alien Resurrection  0.012613  Sigourney Weaver
        """
        question, why = self._question(paths, {"k": k, **options}), boolean("why", why)
        ranked = self._rank(Sources.of(node), question, why)
        table = ranking_table(ranked.hits, ranked.reasons if why else None, errors=question.options.method == "sampled")
        if report := auto_report(ranked.catalog, ranked.plan):
            table.attrs["auto"] = report
        return table

    def _rank(self, sources: Sources, question: Question, why: bool) -> _RankedNodes:
        """Return the best nodes for the sources, and with `why` a text for each that names its reasons."""
        if why:
            require_tours(question.options, "why")
        # A single key can be looked up and ranked from in one round trip, unless the source node itself is needed.
        is_one_key = len(sources.names) == 1 and isinstance(sources.names[0], str | int)
        needs_lookup = why or question.options.label or question.exclude or is_logging_queries()

        def rank_on(engine: Engine) -> _RankedNodes:
            """Resolve the sources on this engine, and return their ranking with its reasons."""
            plan = question.plan(engine.catalog)
            if plan and is_one_key and not needs_lookup:
                hits = engine.rank_by_key(as_text(sources.names[0]), plan)
                if hits:
                    return _RankedNodes(hits, [], plan, engine.catalog)
            nodes, plan = question.resolve(engine, sources, plan)
            hits = engine.rank(nodes, plan)
            if not hits and (fallback := question.fall_back(engine, nodes, plan)) is not plan:
                plan, hits = fallback, engine.rank(nodes, fallback)
            log_query(engine.catalog, plan, nodes)
            # Warn only once per graph, or a loop over many sources would fill the log.
            level = logging.DEBUG if self._warned_of_empty_ranking else logging.WARNING
            if not hits and log.isEnabledFor(level):
                log.log(level, "%s", why_empty(engine, nodes, plan))
                self._warned_of_empty_ranking = True
            return _RankedNodes(hits, reasons(engine, nodes, hits, plan) if why else [], plan, engine.catalog)

        return self._answer(question, rank_on)

    @overload
    def similar_many(
        self,
        sources: Iterable[NodeName] | None,
        paths: Paths = None,
        k: int = 10,
        *,
        threads: int | None = None,
        scheduler: str | None = None,
        arrays: Literal[False] = False,
        **options: Unpack[RankOptions],
    ) -> pd.DataFrame: ...

    @overload
    def similar_many(
        self,
        sources: Iterable[NodeName] | None,
        paths: Paths = None,
        k: int = 10,
        *,
        threads: int | None = None,
        scheduler: str | None = None,
        arrays: Literal[True],
        **options: Unpack[RankOptions],
    ) -> Rankings: ...

    def similar_many(
        self,
        sources: Iterable[NodeName] | None,
        paths: Paths = None,
        k: int = 10,
        *,
        threads: int | None = None,
        scheduler: str | None = None,
        arrays: bool = False,
        **options: Unpack[RankOptions],
    ) -> pd.DataFrame | Rankings:
        """Rank the most similar nodes for each of many sources separately.

        A live graph answers from a snapshot, which it keeps until anything is committed. With `max_age`, it keeps the
        snapshot for that many seconds whatever is committed.

        Args:
            sources: Keys or names, or None for every node that the paths can start at.
            paths: One meta-path, a list, or a mapping to weights, as for `similar`.
            k: The most rows per source.
            threads: How many threads do the work. The default is one per core.
            scheduler: The address of a Dask scheduler, to do the work on a cluster instead.
            arrays: Return NumPy arrays, which is quicker than building a DataFrame.
            **options: The options of `similar`.

        Returns:
            One DataFrame with the columns of `similar`, after a `source` column that holds the source's key. With
            `arrays`, the named tuple `(keys, sources, starts, nodes, scores)`: the ranking of `keys[sources[i]]` is
            `keys[nodes[starts[i]:starts[i + 1]]]`.

        Example:
            >>> graph.similar_many(["Alien", "Titanic"], "MDM", k=1)[["source", "name"]]
                source                      name
            0    Alien               The Martian
            1  Titanic  Avatar: The Way of Water
        """
        from ..engines.memory.parallel import check_workers
        from ..search import many

        question = self._question(paths, {"k": k, **options})
        refuse_weights("sources", sources)
        check_workers(threads, scheduler)
        collect = many.to_arrays if boolean("arrays", arrays) else many.to_table
        with self._limits(question):
            engine = self._memory_engine(question)
            return collect(engine, many.runs(engine, question, sources), threads, scheduler)

    def cypher(self, node: SourceNames, paths: Paths = None, k: int = 10, **options: Unpack[RankOptions]) -> str:
        """Write the ranking of `similar` as one Cypher query, to run in Neo4j Browser or cypher-shell.

        The query reads the nodes' weights when it runs, but has the relations' contributions written in.

        Args:
            node: The source, a list of sources, or a mapping of them to weights, as for `similar`.
            paths: One meta-path, a list, or a mapping to weights, as for `similar`.
            k: The most rows that the query returns.
            **options: The options of `similar`, except for a recursive or a sampled score.

        Returns:
            The text of a query that takes no parameters and returns the rows of `similar`.

        Example:
            >>> print(graph.cypher("Alien", "MAM"))
            MATCH (source:`Movie`) WHERE source.`title` IN ['Alien']
            ...
        """
        question, sources = self._question(paths, {"k": k, **options}), Sources.of(node)
        if question.options.in_memory:
            raise HetFSError("Only a sum along paths can be written in Cypher, not a recursive or a sampled score.")

        def write_query(engine: Engine) -> str:
            """Resolve the sources on this engine, and return the Cypher text that ranks from them."""
            nodes, plan = question.resolve(engine, sources, question.plan(engine.catalog))
            plan = question.fall_back(engine, nodes, plan)
            engine.check_conditions(plan.options.where, plan.ends)
            query = standalone_query(engine.catalog, plan, nodes, keyed=engine.named_by_keys(nodes, plan.start))
            log_query(engine.catalog, plan, nodes)
            return query

        return self._answer(question, write_query)


def similar_rows(
    graph: SimilarVerbs, node: object, paths: Paths = None, k: int = 10, *, why: bool = False, **options: Any
) -> list[dict[str, Any]]:
    """Return the rows of `graph.similar` as dictionaries. Going through a DataFrame adds a third to a quick query."""
    return similar_rows_and_auto(graph, node, paths, k, why=why, **options)[0]


def similar_rows_and_auto(
    graph: SimilarVerbs, node: object, paths: Paths = None, k: int = 10, *, why: bool = False, **options: Any
) -> tuple[list[dict[str, Any]], dict[str, Any] | None]:
    """Return the rows of `graph.similar` as dictionaries, and what `auto` chose, or None if it chose nothing."""
    question = graph._question(paths, {"k": k, **options})  # noqa: SLF001
    ranked = graph._rank(Sources.of(node), question, boolean("why", why))  # noqa: SLF001
    return ranking_rows(ranked.hits, ranked.reasons), auto_report(ranked.catalog, ranked.plan)
