"""The verbs that predict links: `recommend` and `recommend_many`."""

from collections.abc import Iterable
from functools import partial
from typing import Unpack

import pandas as pd

from ..errors import HetFSError, warn
from ..model.checks import boolean, refuse_weights
from ..model.options import GIVEN, UNLIKE, RecommendOptions
from ..recommend.request import RecommendRequest
from ..search.node_lookup import NodeName, as_list, is_node
from .base import Queryable


class RecommendVerbs(Queryable):
    """The methods that rank what a node is likeliest to link to next."""

    def recommend(
        self,
        node: NodeName | None,
        type: str | None = None,
        k: int = 10,
        *,
        given: NodeName | Iterable[NodeName] | None = None,
        unlike: NodeName | Iterable[NodeName] | None = None,
        why: bool = False,
        parts: bool = False,
        **options: Unpack[RecommendOptions],
    ) -> pd.DataFrame:
        """Rank the nodes that a node is likeliest to link to next. What it is linked to already is left out.

        A source with no links of the type gets what its other relations suggest, or else what is popular. A warning
        and the result's `attrs["note"]` then say so. docs/guides/recommend.md describes the method.

        Args:
            node: The source, by its key or its name. None stands for someone who is not in the graph: see `given`.
            type: The relationship type to predict, such as "LISTENED", or a meta-path such as "APA". It may be left
                out with a `profile`, which knows its own.
            k: The most rows to return.
            given: One or more targets to count as linked to the source.
            unlike: One or more targets to count as disliked, as the option `against` does for a whole type.
            why: Add a column that names the source's links, or with `auto` the rule, that led to each result.
            parts: Add a column with what each of those links adds to the score.
            **options: `auto` fits the method to the graph on first use. `against` names the type or path of dislikes,
                and `repeat` offers linked targets again. Also `profile`, `label`, `weighted`, `timeout`, `max_age`,
                and the filters of `similar`.

        Returns:
            A DataFrame of rank, label, key, name and score, best first.

        Example:
            >>> graph.recommend(None, "ACTED_IN", given="Alien", k=2)[["rank", "name"]]
               rank                name
            0     1             Contact
            1     2  Alien Resurrection
        """
        from ..recommend.results import recommend_one

        request = RecommendRequest(type, k, options, self._load_profile(options, recommending=True))
        why, parts = boolean("why", why), boolean("parts", parts)
        if node is None and given is None:
            raise HetFSError("Name a node to recommend for, or what someone likes (--given, or given=).")
        refuse_weights("node", node)
        if isinstance(node, Iterable) and not isinstance(node, str | bytes) and not is_node(node):
            raise HetFSError("recommend takes one node. For several use recommend_many, and for liked items given=.")
        liked = [] if given is None else GIVEN.check(given)
        disliked = [] if unlike is None else UNLIKE.check(unlike)

        get_snapshot = partial(self._recent_memory_engine, request.question)
        with self._limits(request.question):
            table = self._with_engine(
                lambda engine: recommend_one(engine, get_snapshot, request, node, liked, disliked, why, parts, self._db)
            )
        if "note" in table.attrs:
            warn(table.attrs["note"])
        return table

    def recommend_many(
        self,
        sources: Iterable[NodeName] | None,
        type: str | None = None,
        k: int = 10,
        *,
        why: bool = False,
        top: int | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        **options: Unpack[RecommendOptions],
    ) -> pd.DataFrame:
        """Recommend for each of many sources separately.

        A live graph answers from a kept snapshot, as for `similar_many`, and takes the sources' own links from it too.

        Args:
            sources: Keys or names, or None for every node with the label that the type starts at, or with `label`.
            type: The relationship type or meta-path to predict, as for `recommend`.
            k: The most rows per source.
            why: Add the `why` column of `recommend`.
            top: With `auto`, keep only so many rows of all sources together, best first: the likeliest missing links.
            threads: How many threads do the work. The default is one per core.
            scheduler: The address of a Dask scheduler, to do the work on a cluster instead.
            **options: The options of `recommend`.

        Returns:
            One DataFrame with the columns of `recommend`, after a `source` column that holds the source's key.

        Example:
            >>> graph.recommend_many(["Tom Hanks", "Sigourney Weaver"], "ACTED_IN", k=1)[["source", "name"]]
                         source            name
            0         Tom Hanks    The Departed
            1  Sigourney Weaver  The Terminator
        """
        from ..engines.memory.parallel import check_workers
        from ..recommend.results import plan_bulk_run
        from ..search import many

        request = RecommendRequest(type, k, options, self._load_profile(options, recommending=True))
        why, top = boolean("why", why), request.checked_top(top)
        refuse_weights("sources", sources)
        check_workers(threads, scheduler)
        with self._limits(request.question):
            engine = self._memory_engine(request.question)
            run, note = plan_bulk_run(engine, request, None if sources is None else as_list(sources), self._db)
            table = many.to_table(engine, [run._replace(why=why, top=top)], threads, scheduler)
        if note:
            table.attrs["note"] = note
            warn(note)
        return table
