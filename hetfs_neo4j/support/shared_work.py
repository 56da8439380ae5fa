"""Work that concurrent callers share, so that it is done once and not once for each of them.

All state is kept per process id: a fork copies locks that are held and work that is under way, but not the threads.
"""

import atexit
import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from weakref import WeakSet

from ..errors import collected_warnings, warn
from .deadline import Deadline, check_time, under_deadline, wait_until
from .progress import without_progress

log = logging.getLogger(__name__)

_CANCEL_SECONDS = 1.0  # how long `cancel` waits for the work to notice
_outdated_allowed = ContextVar("outdated_allowed", default=False)
_threaded_tasks: "WeakSet[BackgroundTask]" = WeakSet()


@contextmanager
def allow_outdated() -> Iterator[None]:
    """Let caches answer with outdated content inside the block, where renewing it would keep the caller waiting."""
    token = _outdated_allowed.set(True)
    try:
        yield
    finally:
        _outdated_allowed.reset(token)


def outdated_allowed() -> bool:
    """Return whether caches may answer the current call with outdated content, as `allow_outdated` permits."""
    return _outdated_allowed.get()


@dataclass
class _TaskRun:
    """One run of a `BackgroundTask`. Its deadline has no limit, and serves to cancel it."""

    deadline: Deadline = field(default_factory=Deadline)
    outcome: "Future[None]" = field(default_factory=Future)


class BackgroundTask:
    """Long work, such as rebuilding a cache, that runs once at a time and goes on when its callers time out.

    The work stores its own result. After waiting, a caller has to check that the result suits it, because the run may
    have been another caller's, or may have been cancelled.
    """

    def __init__(self, thread_name: str) -> None:
        """Create an idle task. `thread_name` names the threads on which its work will run."""
        self._thread_name = thread_name
        self._runs: dict[int, _TaskRun] = {}
        self._warnings: list[str] = []
        self._last_end = -math.inf
        self.last_seconds = 0.0  # how long the last run took
        self.last_error: Exception | None = None

    @property
    def seconds_running(self) -> float | None:
        """For how long the current run has been under way, or None if there is none."""
        run = self._runs.get(os.getpid())
        return None if run is None else time.monotonic() - run.deadline.start

    def has_rested(self, factor: float) -> bool:
        """Return whether the time since the last run ended is at least `factor` times that run's duration."""
        return time.monotonic() >= self._last_end + factor * self.last_seconds

    def start(self, work: Callable[[], None]) -> None:
        """Start `work` on a thread, unless a run is under way. Do not wait for it, and show no progress."""
        run = _TaskRun()
        if self._runs.setdefault(os.getpid(), run) is run:
            self._start_thread(run, work, quiet=True)

    def run(self, work: Callable[[], None], until: float = math.inf) -> bool:
        """Start `work` unless a run is under way, then wait for the run, and raise its error if it fails.

        Returns False if the `time.monotonic` moment `until` comes first, and raises `OutOfTime` if the caller's
        deadline does. In both cases the run goes on. Ctrl-C cancels a run that this call started.
        """
        may_stop_waiting = check_time() is not None or until < math.inf
        new_run = _TaskRun()
        run = self._runs.setdefault(os.getpid(), new_run)
        try:
            if run is new_run and may_stop_waiting:
                self._start_thread(run, work, quiet=False)
            elif run is new_run:
                self._execute(run, work)
            if not wait_until(run.outcome, until):
                return False
        except KeyboardInterrupt:
            new_run.deadline.cancel()
            raise
        self.issue_warnings()
        run.outcome.result()
        return True

    def issue_warnings(self) -> None:
        """Issue, to the current caller, the warnings that runs on other threads have collected."""
        messages, self._warnings = self._warnings, []
        for message in messages:
            warn(message)

    def cancel(self) -> None:
        """Cancel the run that is under way, if any, and wait a moment for it to end."""
        if run := self._runs.get(os.getpid()):
            run.deadline.cancel()
            wait([run.outcome], _CANCEL_SECONDS)

    def _start_thread(self, run: _TaskRun, work: Callable[[], None], *, quiet: bool) -> None:
        """Execute `work` on a new daemon thread as the given run, and keep its warnings for `issue_warnings`.

        With `quiet`, it shows no progress.
        """

        def work_with_warnings_kept() -> None:
            """Do the work, and collect its warnings for a later caller instead of issuing them."""
            with collected_warnings() as messages, without_progress() if quiet else nullcontext():
                work()
            self._warnings = messages

        _threaded_tasks.add(self)
        arguments = [self._execute, run, work_with_warnings_kept]
        threading.Thread(target=copy_context().run, args=arguments, name=self._thread_name, daemon=True).start()

    def _execute(self, run: _TaskRun, work: Callable[[], None]) -> None:
        """Do the work on this thread, free of the caller's deadline, and report the outcome to those who wait."""
        failure = None
        try:
            with under_deadline(run.deadline):
                work()
        except Exception as error:
            log.debug("%s failed: %s", self._thread_name, error)
            if not run.deadline.is_cancelled:
                failure = error
        finally:
            self._last_end = time.monotonic()
            self.last_seconds = self._last_end - run.deadline.start
            self.last_error = failure
            del self._runs[os.getpid()]
            if failure:
                run.outcome.set_exception(failure)
            else:
                run.outcome.set_result(None)


@atexit.register
def _cancel_tasks() -> None:
    """Cancel all background work at exit, since a daemon thread that dies in compiled code can abort the process."""
    for task in list(_threaded_tasks):
        task.cancel()


@dataclass
class _CheckQueue:
    """The state of a `SharedCheck` in one process. Checks are numbered from 1, in the order of their start."""

    condition: threading.Condition = field(default_factory=threading.Condition)
    running: bool = False
    last_started: int = 0
    last_succeeded: int = 0


class SharedCheck:
    """A short check of the database that waiting callers share, as transactions share a group commit.

    A check that starts after a caller arrived is as good as the caller's own. So however many callers there are, each
    waits for at most two checks, where a plain lock would have each wait for all those ahead of it.
    """

    def __init__(self) -> None:
        """Start with no waiting callers. Each process that calls `run` gets a queue of its own."""
        self._queues: dict[int, _CheckQueue] = {}

    def run(self, check: Callable[[], None]) -> None:
        """Run `check`, or share another thread's run of it, and return once one has succeeded.

        Only a check that started after this call began counts. If this caller's own check fails, its error is raised.
        """
        queue = self._queues.get(os.getpid()) or self._queues.setdefault(os.getpid(), _CheckQueue())
        with queue.condition:
            needed = queue.last_started + 1
            while queue.running and queue.last_succeeded < needed:
                queue.condition.wait(check_time())
            if queue.last_succeeded >= needed:
                return
            queue.running = True
            queue.last_started += 1
        try:
            check()
            queue.last_succeeded = queue.last_started
        finally:
            with queue.condition:
                queue.running = False
                queue.condition.notify_all()
