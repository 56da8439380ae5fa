"""The methods that recommend, written once for the live database and for snapshots."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from ..errors import HetFSError, warn
from ..model.options import RANK_OPTIONS, VERB_OPTIONS, Paths, RecommendOptions, drop_unused
from ..model.profiles import RECOMMEND
from ..search.finding import NodeName, as_list
from ..search.question import Question
from ..search.searcher import Searcher
from .request import Request

if TYPE_CHECKING:
    from ..engines.memory.engine import MemoryEngine
    from ..search.many import Run


class Recommender(Searcher):
    def _recent(self, question: Question, current: bool) -> "MemoryEngine":
        """`_in_memory`, for a question that reads the source's own links afresh. `current` rules out any age."""
        return self._in_memory(question)

    def recommend(
        self,
        node: NodeName | None,
        type: str | None = None,
        k: int = 10,
        *,
        given: NodeName | Iterable[NodeName] | None = None,
        why: bool = False,
        parts: bool = False,
        **options: Unpack[RecommendOptions],
    ) -> pd.DataFrame:
        """The k nodes that a node is likeliest to link to next, as a DataFrame of rank, label, key, name and score.

        `type` is a relationship type such as "LISTENED", or a path such as "APA"; a `profile` knows its own. What is
        linked already is left out. `given` are targets to count as linked: with None for a node, those of someone who
        is not in the graph. `why` adds a column that names the source's links that led to each result, and `parts` one
        with what each adds to the score. A source with no history gets what its other relations suggest, or else what
        is popular; a warning and `attrs["note"]` say so. docs/guides/recommend.md has the method and the options.
        """
        from .answering import one

        request = Request(type, k, options, self._profile(options, recommending=True))
        question, liked = request.question, [] if given is None else as_list(given)
        if node is None and given is None:
            raise HetFSError("Name a node to recommend for, or what someone likes (--given, or given=).")
        if node is not None and as_list(node) != [node]:
            raise HetFSError("recommend takes one node. For several use recommend_many, and for liked items given=.")

        with self._within(question.timeout):
            kept = partial(self._recent, question)
            table = self._answer(lambda engine: one(engine, kept, request, node, liked, why, parts))
        if "note" in table.attrs:
            warn(table.attrs["note"])
        return table

    def recommend_many(
        self,
        sources: Iterable[NodeName] | None,
        type: str | None = None,
        k: int = 10,
        *,
        threads: int | None = None,
        scheduler: str | None = None,
        **options: Unpack[RecommendOptions],
    ) -> pd.DataFrame:
        """Recommendations for each source, in one DataFrame whose `source` column holds the source's key.

        None stands for every node with the label that the type starts at, or with `label`. It runs as `similar_many`
        does, and takes the sources' own links from the same snapshot as the rest.
        """
        from ..search import many
        from .answering import run_of

        request = Request(type, k, options, self._profile(options, recommending=True))
        with self._within(request.question.timeout):
            engine = self._in_memory(request.question)
            run, note = run_of(engine, request, None if sources is None else as_list(sources))
            table = many.to_table(engine, [run], threads, scheduler)
        if note:
            table.attrs["note"] = note
            warn(note)
        return table

    def _from_all(
        self, paths: Paths, k: int, recommend: str | None, options: Mapping[str, Any]
    ) -> tuple[Question, Callable[["MemoryEngine"], "Run"]]:
        """What `all_pairs` was asked, and the way to its work."""
        from ..search import many
        from .answering import run_of

        profile = self._profile(options, recommending=None if recommend is None else True)
        if recommend is None and not (profile and profile.task == RECOMMEND):
            question = Question(paths, {"k": k, **options}, profile)
            return question, lambda engine: many.runs(engine, question, None)[0]
        if paths is not None:
            raise HetFSError("Paths rank what is similar. To recommend along a path, give it as recommend instead.")
        only_for_similar = sorted(RANK_OPTIONS.keys() - VERB_OPTIONS["recommend"].keys())
        options = drop_unused(options, only_for_similar, "is no option of recommend. Leave it out.")
        request = Request(recommend, k, options, profile)

        def planned(engine: "MemoryEngine") -> "Run":
            run, note = run_of(engine, request, None)
            if note:
                warn(note)
            return run

        return request.question, planned
