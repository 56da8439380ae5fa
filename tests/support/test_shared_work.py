"""Work that callers share: a task that outlives their timeouts, and a check that serves all who wait."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from hetfs_neo4j.errors import HetFSError, HetFSWarning, warn
from hetfs_neo4j.support.deadline import OutOfTime, check_time, time_limit
from hetfs_neo4j.support.shared_work import BackgroundTask, SharedCheck


def test_a_task_outlives_its_callers_timeout_and_runs_once():
    task, release, runs = BackgroundTask("test"), threading.Event(), []

    def work():
        release.wait()
        runs.append(check_time())
        warn("from the work")

    for _ in range(2):
        with time_limit(0.01), pytest.raises(OutOfTime):
            task.run(work)
    assert not task.run(work, until=0)
    release.set()
    with pytest.warns(HetFSWarning, match="from the work"):
        assert task.run(lambda: None)
    assert runs == [None]


def test_a_failure_reaches_the_caller_and_the_next_run_starts_afresh():
    def fail():
        raise HetFSError("no luck")

    task = BackgroundTask("test")
    with time_limit(60), pytest.raises(HetFSError, match="no luck"):
        task.run(fail)
    assert str(task.last_error) == "no luck"
    assert task.run(lambda: None)
    assert task.last_error is None


def test_cancelling_ends_the_work_at_its_next_check():
    task, ended = BackgroundTask("test"), threading.Event()

    def work():
        try:
            while not ended.wait(0.001):
                check_time()
        finally:
            ended.set()

    task.start(work)
    task.cancel()
    assert ended.wait(60)
    assert task.last_error is None


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_does_not_wait_for_its_parents_run():
    task, release = BackgroundTask("test"), threading.Event()
    task.start(release.wait)
    child = os.fork()
    if child == 0:
        ran = []
        try:
            with time_limit(30):
                task.run(lambda: ran.append(True))
        finally:
            os._exit(0 if ran else 1)
    status = os.waitpid(child, 0)[1]
    release.set()
    assert status == 0


def test_callers_that_arrive_during_a_check_share_the_next_one():
    shared, started, release, checks = SharedCheck(), threading.Event(), threading.Event(), []
    waiting = threading.Semaphore(0)

    def check():
        checks.append(True)
        started.set()
        release.wait()

    with ThreadPoolExecutor(9) as pool:
        calls = [pool.submit(shared.run, check)]
        started.wait()
        condition = shared._queues[os.getpid()].condition
        wait = condition.wait
        condition.wait = lambda timeout: (waiting.release(), wait(timeout))
        calls += [pool.submit(shared.run, check) for _ in range(8)]
        for _ in range(8):
            waiting.acquire()
        release.set()
    assert [call.exception() for call in calls] == [None] * 9
    assert len(checks) == 2
