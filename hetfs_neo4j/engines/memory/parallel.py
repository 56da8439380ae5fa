"""Ranking from many sources in parallel, on threads or on a Dask cluster.

The sources are cut into blocks. Only a few blocks are under way at a time, and they are yielded in their order.
"""

import math
import os
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from ...errors import HetFSError, warn
from ...model.checks import whole_number
from ...model.plan import Plan
from ...support.deadline import run_with_deadline, wait_for_result
from ...support.text import missing_extra, quoted
from .index.arrays import Index
from .kernels.layout import Array
from .runner import RankingBlock, Runner, stop

T = TypeVar("T")
_ROWS_PER_BLOCK = 100_000
_BLOCKS_PER_WORKER = 4  # more would leave less idle time at the end, but each block has an overhead
_CLUSTER_WAIT = 10  # seconds to wait for a scheduler, and for its first worker
# The last call's thread pool, by process id and size. New threads would have to fault in new working memory.
_idle_pools: dict[tuple[int, int], ThreadPoolExecutor] = {}

Started = tuple[Callable[[Array], RankingBlock], Callable[[], None]]  # what `Job.start` returns


class Job(Protocol):
    """A way of ranking that is applied to each of many sources. It is pickled when it runs on a cluster."""

    @property
    def k(self) -> int:
        """The most results that one source gets."""

    def start(self, runner: Runner) -> Started:
        """Return two functions: one that ranks a block of sources, which threads may share, and one that cancels it."""


@dataclass(frozen=True)
class PlanJob:
    """The job of ranking by a similarity plan."""

    plan: Plan

    @property
    def k(self) -> int:
        """The most results that one source gets."""
        return self.plan.options.k

    def start(self, runner: Runner) -> Started:
        """Compile the plan, and return the functions that rank a block of sources by it and that cancel the ranking."""
        program = runner.program(self.plan)
        return runner.ranker(self.plan, program), partial(stop, program)


def cores() -> int:
    """Return the number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_workers(threads: object, scheduler: object) -> None:
    """Check the user's `threads` and `scheduler` arguments, and warn if both are given."""
    if threads is not None:
        whole_number("threads", threads)
    if scheduler is None:
        return
    is_address = isinstance(scheduler, str) and scheduler.strip()
    if not is_address and not hasattr(scheduler, "scheduler_address"):  # Dask also takes a cluster object
        raise HetFSError(
            f"scheduler has to be the address of a Dask scheduler, such as tcp://host:8786, not {quoted(scheduler)}."
        )
    if threads is not None:
        warn("threads has no effect with a scheduler, since each worker decides how many threads it has.")


def on_threads(
    runner: Runner, sources: Array, job: Job, threads: int, finish: Callable[[RankingBlock], T]
) -> Iterator[T]:
    """Rank the sources on a thread pool, and yield `finish(block)` for each block, computed on the block's thread."""
    rank, cancel = job.start(runner)
    pool = _idle_pools.pop((os.getpid(), threads), None) or ThreadPoolExecutor(threads, "hetfs-ranking")

    def submit_block(block_sources: Array) -> Any:
        """Queue a block of sources on the pool, in a copy of the caller's context, and return its future."""
        return pool.submit(copy_context().run, lambda: finish(rank(block_sources)))

    try:
        yield from _blocks_in_order(submit_block, wait_for_result, sources, job, threads)
    except BaseException:
        cancel()
        pool.shutdown(wait=False)
        raise
    _idle_pools.clear()
    _idle_pools[os.getpid(), threads] = pool


def on_cluster(index: Index, sources: Array, job: Job, address: str) -> Iterator[RankingBlock]:
    """Send the snapshot to the workers of the Dask scheduler at `address`, and yield the blocks that they rank."""
    try:
        from distributed import Client, KilledWorker, WorkerPlugin
    except ImportError:
        raise HetFSError(missing_extra("A scheduler needs Dask", "dask")) from None

    class RankingPlugin(WorkerPlugin):
        """Keeps the started job on a worker. Unlike scattered data, a plugin also reaches workers that join later."""

        def __init__(self, index: Index) -> None:
            """Hold the snapshot's arrays, which Dask sends to each worker with this plugin."""
            self.index = index

        def setup(self, worker: Any) -> None:
            """Start the job on this worker's copy of the snapshot."""
            self.rank, self.cancel = job.start(Runner(self.index.writable()))

        def teardown(self, worker: Any) -> None:
            """Cancel any ranking that is still running on this worker."""
            self.cancel()

    try:
        client: Any = Client(address, timeout=_CLUSTER_WAIT, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise HetFSError(f"Cannot reach a Dask scheduler at {quoted(address)}. Check its address.") from error
    plugin_name = f"hetfs-{uuid.uuid4().hex}"
    with client:
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_WAIT)
        except TimeoutError:
            raise HetFSError(f"The Dask scheduler at {quoted(address)} has no worker. Start one.") from None
        try:
            client.register_plugin(RankingPlugin(index), name=plugin_name)
            yield from _blocks_in_order(
                lambda block_sources: client.submit(_rank_on_worker, plugin_name, block_sources, pure=False),
                lambda future: run_with_deadline(future.result),
                sources,
                job,
                workers=sum(client.nthreads().values()),
            )
        except (OSError, CancelledError, KilledWorker) as error:
            raise HetFSError(
                f"The Dask cluster at {quoted(address)} stopped working ({type(error).__name__}). Check its logs."
            ) from error
        finally:
            with suppress(OSError, ValueError):  # a worker, or the scheduler, may be gone
                client.unregister_worker_plugin(plugin_name)


def _rank_on_worker(plugin_name: str, sources: Array) -> RankingBlock:
    """Rank a block of sources on a Dask worker, with the job that the named plugin started there."""
    from distributed import get_worker

    plugin: Any = get_worker().plugins[plugin_name]
    block: RankingBlock = plugin.rank(sources)
    return block


def _blocks_in_order(
    submit: Callable[[Array], Any], wait_for: Callable[[Any], Any], sources: Array, job: Job, workers: int
) -> Iterator[Any]:
    """Submit the sources block by block, at most two blocks per worker ahead, and yield the results in order."""
    even_share = math.ceil(len(sources) / (workers * _BLOCKS_PER_WORKER))
    block_size = max(1, min(_ROWS_PER_BLOCK // job.k, even_share))
    pending: deque[Any] = deque()
    try:
        for start in range(0, len(sources), block_size):
            pending.append(submit(sources[start : start + block_size]))
            if len(pending) > 2 * workers:
                yield wait_for(pending.popleft())
        while pending:
            yield wait_for(pending.popleft())
    finally:
        for future in pending:
            future.cancel()
