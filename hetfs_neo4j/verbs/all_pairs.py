"""What `HetFS.all_pairs` and `Snapshot.all_pairs` share: checking the arguments, and ranking into a file."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import HetFSError, warn
from ..model.checks import boolean, file_path, optional_text
from ..model.option_types import Paths
from ..model.options import RANK_OPTIONS, RECOMMEND_OPTIONS, drop_unused
from ..model.profiles import RECOMMEND
from ..recommend.request import RecommendRequest
from ..search.explanations import require_tours
from ..search.question import Question
from ..support.files import check_writable
from .base import Queryable

if TYPE_CHECKING:
    from ..engines.memory.engine import MemoryEngine
    from ..search.many import Run

_ONLY_FOR_RECOMMEND = RECOMMEND_OPTIONS.keys() - RANK_OPTIONS.keys()


class AllPairsCall(NamedTuple):
    """The checked arguments of an `all_pairs` call. `make_run` plans the ranking from every source on an engine."""

    question: Question
    make_run: Callable[["MemoryEngine"], "Run"]
    threads: int | None
    scheduler: str | None


class AllPairsVerb(Queryable):
    """The steps of `all_pairs`. Each graph class declares the method itself, since only a live one can take `write`."""

    def _check_all_pairs(
        self,
        paths: Paths,
        recommend: str | None,
        threads: int | None,
        scheduler: str | None,
        options: Mapping[str, Any],
        *,
        why: bool = False,
        top: int | None = None,
    ) -> AllPairsCall:
        """Check the arguments of `all_pairs`, and return them with a function that plans the rankings.

        These are recommendations if `recommend` is given or the profile was tuned for that, and else similarity
        rankings.
        """
        from ..engines.memory.parallel import check_workers
        from ..recommend.results import plan_bulk_run
        from ..search import many

        check_workers(threads, scheduler)
        recommend, why = optional_text("recommend", recommend), boolean("why", why)
        profile = self._load_profile(options, recommending=None if recommend is None else True)
        if recommend is None and not (profile and profile.task == RECOMMEND):
            for name in sorted(_ONLY_FOR_RECOMMEND):
                if options.get(name) is not None and RECOMMEND_OPTIONS[name].check(options[name]):
                    raise HetFSError(f"{name} goes with recommend. Name the type to recommend, or leave it out.")
            options = {name: value for name, value in options.items() if name not in _ONLY_FOR_RECOMMEND}
            question = Question(paths, options, profile)
            if why:
                require_tours(question.options, "why")
            if top is not None:
                raise HetFSError("top keeps the likeliest missing links, so it goes with recommend and auto. Use k.")

            def make_similarity_run(engine: "MemoryEngine") -> "Run":
                """Plan a ranking by similarity from every source."""
                return many.runs(engine, question, None)[0]._replace(why=why)

            return AllPairsCall(question, make_similarity_run, threads, scheduler)

        if paths is not None:
            raise HetFSError("Paths rank what is similar. To recommend along a path, give it as recommend instead.")
        only_for_similar = [name for name in RANK_OPTIONS if name not in RECOMMEND_OPTIONS]
        options = drop_unused(options, only_for_similar, "is no option of recommend. Leave it out.")
        request = RecommendRequest(recommend, options.pop("k"), options, profile)
        top = request.checked_top(top)

        def make_recommendation_run(engine: "MemoryEngine") -> "Run":
            """Plan recommendations for every source, and warn of the sources that have no links to go by."""
            run, note = plan_bulk_run(engine, request, None, self._db)
            if note:
                warn(note)
            return run._replace(why=why, top=top)

        return AllPairsCall(request.question, make_recommendation_run, threads, scheduler)

    def _rank_into_file(self, call: AllPairsCall, output: str | PathLike[str]) -> int:
        """Stream every source's ranking into a CSV or Parquet file, and return the number of rows."""
        from ..search import many

        path = file_path("output", output)
        check_writable(path)
        with self._limits(call.question):
            engine = self._memory_engine(call.question)
            return many.to_file(engine, call.make_run(engine), path, call.threads, call.scheduler)
