"""How the kernels get compiled: in one background process, while SciPy answers, and what happens if that fails."""

import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from helpers.graphs import skewed
from hetfs_neo4j import HetFSWarning, Snapshot
from hetfs_neo4j.engines.memory import kernel_loader, kernels, runner
from hetfs_neo4j.engines.memory.kernels import products, ranking
from hetfs_neo4j.engines.memory.sparse.linear_algebra import SymmetricProduct, solve

GATED_KERNEL = """
import os, time
from numba.extending import overload
from .jit import kernel

def gated(): ...

@overload(gated)
def _():
    while not os.path.exists(os.environ["GO"]):  # the test says when compiling may end
        time.sleep(0.02)
    return lambda: 7

@kernel
def seven(): return gated()
"""
ASK_FOR_KERNEL = """
import sys, time
from copied.slow import seven
from hetfs_neo4j.engines.memory import kernel_loader
kernel_loader._SECONDS_BEFORE_COMPILING_HERE = 0
loader = kernel_loader.KernelLoader({seven: ()})
print(loader.get(seven) is None)
if sys.argv[1:]:
    while not loader.get(seven):
        time.sleep(0.05)
    print(loader.get(seven)(), "loaded" if seven.stats.cache_hits else "compiled")
"""


@pytest.fixture(scope="module")
def snapshot():
    return skewed(authors=150, papers=250)


@pytest.fixture
def run_script(tmp_path):
    """Runs ASK_FOR_KERNEL in the default compile mode, with an empty cache, and returns the words that it printed."""
    folder = shutil.copytree(Path(kernels.__file__).parent, tmp_path / "copied", ignore=shutil.ignore_patterns("*.nb?"))
    (folder / "slow.py").write_text(GATED_KERNEL)
    env = os.environ | {"HETFS_COMPILE": "", "GO": str(tmp_path / "go")}

    def run(*arguments, before=""):
        command = [sys.executable, "-c", before + ASK_FOR_KERNEL, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True, timeout=120).split()

    yield run
    (tmp_path / "go").touch()


def test_a_script_ends_before_the_compiler_and_a_later_one_finds_its_work(run_script, tmp_path):
    assert run_script() == ["True"]
    (tmp_path / "go").touch()
    assert run_script("and wait")[1:] == ["7", "loaded"]


def test_with_no_other_process_a_long_script_compiles_for_itself(run_script, tmp_path):
    (tmp_path / "go").touch()
    assert run_script("and wait", before="import sys; sys.executable = 'nowhere'") == ["True", "7", "compiled"]


@pytest.fixture
def slow_compiler(monkeypatch, tmp_path):
    """The default compile mode, with a cache that stays empty until `finish` is set.

    The real compiler needs a minute, so `started` lists stand-ins for its process, and the kernels come from the cache
    that the other tests fill.
    """
    compiler = SimpleNamespace(started=[], finish=threading.Event())
    locks = kernel_loader._CompilerLocks

    def spawn(signatures):
        compiler.started.append(list(signatures))
        return SimpleNamespace(wait=lambda: compiler.finish.wait() and 0)

    monkeypatch.delenv("HETFS_COMPILE")
    monkeypatch.setattr(runner, "_loaders", {})
    monkeypatch.setattr(kernel_loader, "_CACHE_POLL_SECONDS", 0)
    monkeypatch.setattr(kernel_loader, "_CompilerLocks", lambda _: locks(str(tmp_path)))
    monkeypatch.setattr(kernel_loader, "_spawn_compiler", spawn)
    monkeypatch.setattr(
        kernel_loader,
        "_load_from_cache",
        lambda kernel, signature: kernel.compile(signature) if compiler.finish.is_set() else None,
    )
    yield compiler
    compiler.finish.set()


def test_scipy_answers_first_and_then_the_kernels_take_over(snapshot, slow_compiler, monkeypatch):
    fallback, uses = runner.ScipyFallback, []
    monkeypatch.setattr(runner, "ScipyFallback", lambda *arguments: uses.append(1) or fallback(*arguments))
    fresh = Snapshot(snapshot._engine.index)
    with ThreadPoolExecutor(10) as pool:
        early = list(pool.map(lambda _: fresh.similar("n3", "APVPA"), range(10)))
    assert len(uses) == 10
    assert [order[0] for order in slow_compiler.started] == [ranking.rank_one]

    slow_compiler.finish.set()
    late = fresh.similar("n3", "APVPA")
    assert len(uses) == len(late) == 10
    for table in early:
        pd.testing.assert_frame_equal(table, late, rtol=1e-11, atol=0)


def test_loaders_that_share_only_the_cache_folder_start_one_compiler(slow_compiler, tmp_path):
    """Each loader stands for a process: they have nothing in common but the lock files."""
    together = threading.Barrier(10)

    def first_query(_=None):
        return kernel_loader.KernelLoader({ranking.rank_one: ()}).get(ranking.rank_one)

    with ThreadPoolExecutor(10, initializer=together.wait) as pool:
        assert list(pool.map(first_query, range(10))) == [None] * 10
    assert len(slow_compiler.started) == 1

    # The claim of a compiler that never got going does not hold up the next for ever.
    long_ago = time.time() - 2 * kernel_loader._CLAIM_SECONDS
    os.utime(tmp_path / "compiling.claim", (long_ago, long_ago))
    first_query()
    assert len(slow_compiler.started) == 2


def test_if_compiling_fails_scipy_answers_with_one_warning(snapshot, monkeypatch):
    def answers():
        fresh = Snapshot(snapshot._engine.index)
        ring = SymmetricProduct(sparse.csr_array(np.roll(np.eye(5), 1, 0) + np.roll(np.eye(5), -1, 0) + np.eye(5)))
        entries = ring.of_entries(np.array([1]), np.array([0]), np.array([2.0]), 3, True)
        solution = solve(lambda x: ring(ring(x, True), True), np.ones(5), entries, True)
        return fresh.similar("n3", "APA"), fresh.similar_many(None, "APA"), pd.DataFrame(solution)

    def fail(_):
        raise NotImplementedError("no such intrinsic\nand a long trace")

    expected = answers()
    monkeypatch.setattr(runner, "_loaders", {})
    monkeypatch.setattr(kernel_loader, "_entries", {})
    monkeypatch.setattr(kernel_loader, "_failed", threading.Lock())
    monkeypatch.setattr(products.scatter, "compile", fail)
    with pytest.warns(HetFSWarning, match=r"cannot be compiled \(NotImplementedError: no such intrinsic\)") as caught:
        actual = answers()
    assert len(caught) == 1
    assert not kernel_loader._entries
    for table, expected_table in zip(actual, expected, strict=True):
        pd.testing.assert_frame_equal(table, expected_table, rtol=1e-9)


@pytest.mark.parametrize("missing", ["llvmlite", "numba.extending"])
def test_if_numba_cannot_be_imported_scipy_answers_with_one_warning(snapshot, tmp_path, missing):
    snapshot.save(tmp_path / "s")
    script = f"""
import sys
sys.modules[{missing!r}] = None
from hetfs_neo4j import Snapshot
snapshot = Snapshot.open(sys.argv[1])
print(*snapshot.top("n3", "APA")[0], len(snapshot.similar_many(None, "APA")), len(snapshot.recommend("n3", "WROTE")))
"""
    command = [sys.executable, "-W", "always", "-c", script, tmp_path / "s"]
    ended = subprocess.run(command, env=os.environ | {"HETFS_COMPILE": ""}, capture_output=True, text=True, check=True)
    assert ended.stdout.split() == [*snapshot.top("n3", "APA")[0], str(len(snapshot.similar_many(None, "APA"))), "10"]
    assert ended.stderr.count("kernels cannot be compiled") == 1
