"""Ranking from many sources by a list of plans, of which each source gets the first that reaches another node."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..engines.memory.kernels.layout import Array
from ..engines.memory.parallel import Job, PlanJob, Started
from ..engines.memory.runner import RankingBlock, Runner
from ..model.plan import Plan
from ..model.schema import Catalog
from .auto import log_fallback
from .question import Question, log_query, unfiltered


def similarity_job(catalog: Catalog, question: Question, plan: Plan) -> Job:
    """Return the job that ranks each source as `similar` does: by `plan`, or else by the question's fallback plans."""
    fallbacks = [replace(other, excluded=plan.excluded) for other in question.fallback_plans(catalog, [plan.start])]
    return FallbackJob((plan, *fallbacks)) if fallbacks else PlanJob(plan)


@dataclass(frozen=True)
class FallbackJob:
    """The job of ranking each source by the first of several plans that reaches another node, filters aside."""

    plans: tuple[Plan, ...]

    @property
    def k(self) -> int:
        """The most results that one source gets."""
        return self.plans[0].options.k

    def start(self, runner: Runner) -> Started:
        """Return the functions that rank a block of sources and that cancel it. Plans are compiled when first used."""
        cancels: list[Callable[[], None]] = []

        @cache
        def ranker(plan: Plan) -> Callable[[Array], RankingBlock]:
            """Compile a plan, and return the function that ranks a block of sources by it."""
            rank, cancel = PlanJob(plan).start(runner)
            cancels.append(cancel)
            return rank

        @cache
        def log_use(number: int) -> None:
            """Tell the user, once, that some sources are ranked by the fallback plan with this number."""
            log_fallback(runner.index.catalog, self.plans[number - 1], "some sources")
            log_query(runner.index.catalog, self.plans[number])

        def rank(sources: Array, number: int = 0) -> RankingBlock:
            """Rank the sources by the plan with this number, and those that it leads nowhere from by later plans."""
            plan = self.plans[number]
            block = ranker(plan)(sources)
            stuck = np.flatnonzero(block.sizes == 0)
            if number + 1 == len(self.plans):
                return block
            if len(stuck):
                stuck = stuck[ranker(unfiltered(plan))(sources[stuck]).sizes == 0]
            if not len(stuck):
                return block
            later = rank(sources[stuck], number + 1)
            if len(later.nodes):
                log_use(number + 1)
            return _filled_in(block, stuck, later)

        def cancel_all() -> None:
            """Stop the rankings by every plan that has been compiled."""
            for cancel in cancels:
                cancel()

        ranker(self.plans[0])
        return rank, cancel_all


def _filled_in(block: RankingBlock, gaps: Array, rankings: RankingBlock) -> RankingBlock:
    """Return `block` with `rankings` put in for its sources at the positions `gaps`, which have no results in it."""
    places = np.repeat(np.cumsum(block.sizes)[gaps], rankings.sizes)
    sizes = block.sizes.copy()
    sizes[gaps] = rankings.sizes
    nodes, scores = np.insert(block.nodes, places, rankings.nodes), np.insert(block.scores, places, rankings.scores)
    return RankingBlock(block.sources, sizes, nodes, scores)
