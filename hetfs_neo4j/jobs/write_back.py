"""`all_pairs(write=...)`: store each node's top k as relationships."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice

from ..engines.live import LiveGraph
from ..engines.memory.engine import MemoryEngine
from ..engines.memory.runner import RankingBlock
from ..errors import HetFSError
from ..model.arrays import Ints
from ..model.settings import Settings
from ..search import many
from ..store.state.lock import exclusively
from ..store.writing.results import ResultWriter, SourceResults, check_result_type
from ..support.text import counted, printable
from .capture import capture

log = logging.getLogger(__name__)


def write_back(
    live: LiveGraph,
    relationship_type: str,
    properties: Sequence[str],
    plan_run: Callable[[MemoryEngine], many.Run],
    threads: int | None,
    scheduler: str | None,
) -> int:
    """Rank targets for every source, store the rankings as relationships, and return their number.

    They replace earlier results of `relationship_type`. `plan_run` gives the ranking job for a snapshot's engine. The
    snapshot is a fresh one with the node `properties`, because a cached one may hold deleted nodes. Nothing is changed
    until the first sources have been ranked, so a wrong argument loses nothing.
    """
    check_result_type(relationship_type)
    with exclusively(live.db):
        index = capture(live, Settings(), properties)
        assert index.ids is not None
        engine = MemoryEngine(index)
        run = plan_run(engine)
        writer = ResultWriter(live.db, index.catalog, relationship_type, run.start, run.method())
        with _reporting_progress_on_failure(writer, relationship_type, len(run.sources)):
            with closing(many.ranked_blocks(engine, run, threads, scheduler)) as blocks:
                for block in blocks:
                    writer.replace(_by_source(engine, index.ids, block, run.reasons(block) if run.why else None))
            writer.remove_from_other_sources(index.ids[run.sources])
        return writer.relationships_written


def _by_source(
    engine: MemoryEngine, ids: Ints, block: RankingBlock, reasons: Sequence[str] | None
) -> list[SourceResults]:
    """Split a block of rankings by source, with database ids and keys in place of snapshot positions.

    `reasons` holds a `why` text per result, if those are to be stored.
    """
    whys: Sequence[str | None] = reasons or [None] * len(block.nodes)
    results = zip(
        ids[block.nodes].tolist(), engine.keys[block.nodes].tolist(), block.scores.tolist(), whys, strict=True
    )
    sources = zip(ids[block.sources].tolist(), engine.keys[block.sources].tolist(), block.sizes.tolist(), strict=True)
    return [SourceResults(source_id, key, list(islice(results, size))) for source_id, key, size in sources]


@contextmanager
def _reporting_progress_on_failure(writer: ResultWriter, relationship_type: str, total_sources: int) -> Iterator[None]:
    """Tell the user how many sources' stored rankings were replaced, if the block fails or is interrupted."""
    try:
        yield
    except BaseException as error:
        state = (
            f"Each source has either all of its earlier {printable(relationship_type)} results or all of its new ones; "
            f"{writer.sources_replaced:,} of {counted(total_sources, 'source')} had been confirmed as replaced. "
            "Run it again to replace them all."
        )
        if isinstance(error, HetFSError):
            error.args = (f"{error} {state}",)  # in place, so that the error keeps its class
        else:
            log.warning("Stopped. %s", state)
        raise
