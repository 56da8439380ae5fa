"""Getting the kernels' machine code: from Numba's cache, from a background process that fills the cache, or by waiting.

Compiling takes about a minute, so a query does not wait for it: `KernelLoader.get` returns None until a kernel is
ready, and SciPy answers meanwhile. If compiling fails, there is one warning, and SciPy goes on answering.
"""

import importlib
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import filelock

from ...errors import warn
from ...support.deadline import OutOfTime, run_in_thread, run_with_deadline
from .kernels import jit

log = logging.getLogger(__name__)
CompiledKernel = Callable[..., Any]  # a kernel's machine code for arguments of certain types, which it does not check
Signature = tuple[Any, ...]  # the Numba types of a kernel's arguments
_CACHE_POLL_SECONDS = 0.5
# Where no process can compile for it, a script compiles for itself after this time. A shorter script never waits.
_SECONDS_BEFORE_COMPILING_HERE = 5.0
_CLAIM_SECONDS = 60.0  # how long a new compiler process may take to start before it counts as lost

_failed = threading.Lock()  # acquired, and never released, by the thread that reports a failure to compile
_entries: dict[
    tuple[Any, int], CompiledKernel
] = {}  # for `try_kernel`: by kernel, and by the dimensions of its last array


def signature_of(arguments: tuple[Any, ...]) -> Signature:
    """Return the Numba types of some arguments; or nothing, if Numba could not be imported."""
    if jit.IMPORT_ERROR:
        return ()
    from numba import typeof

    return tuple(map(typeof, arguments))


def compiled(kernel: Any, signature: Signature) -> CompiledKernel | None:
    """Load or compile a kernel, waiting for it within the time limit. Returns None if kernels cannot be compiled."""
    if not _can_compile():
        return None
    if not hasattr(kernel, "compile"):  # NUMBA_DISABLE_JIT is set
        return kernel  # type: ignore[no-any-return]
    # Loading from the cache takes a moment. Only real compiling takes long enough to deserve a message.
    notice = threading.Timer(2, log.info, ["Compiling the search kernels. This happens once ..."])
    notice.start()
    try:
        return _unless_failing(partial(run_in_thread, lambda: kernel.compile(signature)))
    finally:
        notice.cancel()


def try_kernel(kernel: Any, *arguments: Any) -> bool:
    """Run a kernel, waiting for it to compile if need be. Returns False, having done nothing, if it cannot be compiled.

    The types of the kernel's arguments must depend on nothing but the number of dimensions of the last one.
    """
    key = kernel, arguments[-1].ndim
    if key not in _entries:
        entry = compiled(kernel, signature_of(arguments))
        if entry is None:
            return False
        _entries[key] = entry
    _entries[key](*arguments)
    return True


def _can_compile() -> bool:
    """Whether Numba was imported and no kernel has failed to compile. Warns of a failed import, once."""
    if jit.IMPORT_ERROR:
        _report_failure(jit.IMPORT_ERROR)
    return not _failed.locked()


def _unless_failing(get_entry: Callable[[], CompiledKernel | None]) -> CompiledKernel | None:
    """Return the result of a call that loads or compiles a kernel. If the call fails, report that and return None."""
    try:
        return get_entry()
    except OutOfTime:
        raise
    except Exception as error:  # an unknown release of Numba or llvmlite can fail in any way
        _report_failure(error)
        return None


def _report_failure(error: Exception) -> None:
    """Give up on compiling for the rest of this process, with a warning the first time."""
    if _failed.acquire(blocking=False):
        log.debug("the kernels cannot be compiled", exc_info=error)
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        warn(
            f"The search kernels cannot be compiled ({cause}). SciPy gives the same answers, more slowly. "
            "To get the kernels back, run: pip install --upgrade hetfs-neo4j numba llvmlite"
        )


class KernelLoader:
    """Hands out compiled kernels without waiting. The first one that is not cached starts a process that compiles all.

    Args:
        signatures: The kernels with the types of their arguments, in the order in which to compile them.
    """

    def __init__(self, signatures: Mapping[Any, Signature]) -> None:
        self._signatures = signatures
        self._entries: dict[Any, CompiledKernel] = {}
        self._next_poll: dict[Any, float] = {}
        self._start_lock = threading.Lock()
        self._started_at: float | None = None  # when this loader tried to start a compiler process; it tries once

    def get(self, kernel: Any) -> CompiledKernel | None:
        """Return a kernel's machine code, or None if it is not ready and the caller should use SciPy."""
        if kernel not in self._entries and (entry := self._fetch(kernel)):
            self._entries[kernel] = entry
        return self._entries.get(kernel)

    def _fetch(self, kernel: Any) -> CompiledKernel | None:
        """Load a kernel from Numba's cache. If it is not there, see to it that it gets compiled, and return None.

        It compiles here, and waits, under HETFS_COMPILE=wait, or if the compiler process has left the cache empty.
        """
        signature = self._signatures[kernel]
        if os.environ.get("HETFS_COMPILE") == "wait" or not hasattr(kernel, "compile"):
            return compiled(kernel, signature)
        if not _can_compile() or time.monotonic() < self._next_poll.get(kernel, 0):
            return None
        cache = kernel.stats.cache_path
        # Ask before looking into the cache. Otherwise the compiler could finish in between, and seem to have failed.
        is_compiling = bool(cache) and _CompilerLocks(cache).compiler_is_running()
        if entry := _unless_failing(partial(run_with_deadline, partial(_load_from_cache, kernel, signature))):
            return entry
        self._next_poll[kernel] = time.monotonic() + _CACHE_POLL_SECONDS
        if is_compiling or not _can_compile():
            return None
        if self._started_at is None:
            self._start_compiler(kernel)
        elif time.monotonic() > self._started_at + _SECONDS_BEFORE_COMPILING_HERE:
            return compiled(kernel, signature)
        return None

    def _start_compiler(self, first_kernel: Any) -> None:
        """Start the process that compiles all kernels, this one first, unless another thread or process does so."""
        if not self._start_lock.acquire(blocking=False):  # it is never released
            return
        self._started_at = time.monotonic()
        cache = first_kernel.stats.cache_path
        if not cache or not sys.executable or hasattr(sys, "frozen"):
            return
        locks = _CompilerLocks(cache)
        if not locks.claim_start():
            return
        try:
            process = _spawn_compiler({first_kernel: self._signatures[first_kernel], **self._signatures})
        except OSError:
            locks.drop_claim()
            return

        def wait_for_exit() -> None:
            """Wait for the compiler process to end. If it failed, remove the file that says it is starting."""
            if process.wait() != 0:
                locks.drop_claim()

        threading.Thread(target=wait_for_exit, name="hetfs-compiler-reaper", daemon=True).start()


class _CompilerLocks:
    """The files in Numba's cache folder by which all processes agree on one compiler process.

    The compiler holds `compiling` while it works. It needs some seconds to get that far, and the script that starts it
    may end sooner. So that script first leaves a claim file, which the compiler removes once it has the lock.
    """

    def __init__(self, cache: str) -> None:
        """Name the lock files and the claim file in `cache`, the path of Numba's cache folder."""
        self.compiling = filelock.FileLock(Path(cache) / "compiling.lock")
        self._claim = Path(cache) / "compiling.claim"
        self._guard = filelock.FileLock(Path(cache) / "claiming.lock", timeout=2)  # held while testing or claiming

    def compiler_is_running(self) -> bool:
        """Whether a compiler process is starting or working. It is False if the folder cannot be written."""
        try:
            with self._guard:
                # In this order, because the compiler takes the lock before it removes the claim.
                if self._is_claimed():
                    return True
                with self.compiling.acquire(blocking=False):
                    return False
        except OSError as error:
            return isinstance(error, filelock.Timeout)

    def claim_start(self) -> bool:
        """Claim the right to start the compiler process.

        Returns False if one is running, or no claim can be written.
        """
        try:
            with self._guard:
                if self.compiler_is_running():
                    return False
                self._claim.touch()
                return True
        except OSError:
            return False

    def drop_claim(self) -> None:
        """Remove the file that says that a compiler process is starting, if it is there."""
        with suppress(OSError):
            self._claim.unlink()

    def _is_claimed(self) -> bool:
        """Whether the claim file exists, and is too young for its compiler process to count as lost."""
        try:
            return abs(time.time() - self._claim.stat().st_mtime) < _CLAIM_SECONDS
        except FileNotFoundError:
            return False


class _NotCached(Exception):
    """Interrupts Numba when it is about to compile a kernel that was only to be loaded."""


def _load_from_cache(kernel: Any, signature: Signature) -> CompiledKernel | None:
    """Return a kernel's machine code if Numba's cache has it, or else None. It never compiles."""
    from numba.core import event

    this_thread = threading.get_ident()

    class RefuseToCompile(event.Listener):  # type: ignore[misc]
        """Hears the event that Numba sends when it has missed its cache and starts to compile."""

        def on_start(self, _: object) -> None:
            """Stop the compilation, unless it is another thread's."""
            if threading.get_ident() == this_thread:
                raise _NotCached

        def on_end(self, _: object) -> None:
            """Do nothing. Numba requires the method."""

    with suppress(_NotCached), event.install_listener("numba:compile", RefuseToCompile()):
        return kernel.compile(signature)  # type: ignore[no-any-return]
    return None


def _spawn_compiler(signatures: Mapping[Any, Signature]) -> "subprocess.Popen[bytes]":
    """Start a detached process that compiles these kernels into Numba's cache, by running `fill_cache`.

    It outlives a short script, so the next script finds the kernels compiled.
    """
    from numba import config

    environment = {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")}
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    if config.CACHE_DIR:
        environment["NUMBA_CACHE_DIR"] = os.path.abspath(config.CACHE_DIR)
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    with tempfile.TemporaryFile() as job:
        pickle.dump([(kernel.__module__, kernel.__name__, signature) for kernel, signature in signatures.items()], job)
        job.seek(0)
        return subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import fill_cache; fill_cache()"],
            cwd=tempfile.gettempdir(),
            env=environment,
            stdin=job,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=flags,
        )


def fill_cache() -> None:
    """Compile the kernels listed on standard input into Numba's cache. This is the compiler process's main function."""
    if sys.platform != "win32":
        os.nice(5)
    job = pickle.load(sys.stdin.buffer)
    kernels = {getattr(importlib.import_module(module), name): signature for module, name, signature in job}
    locks = _CompilerLocks(next(iter(kernels)).stats.cache_path)
    with locks.compiling:
        locks.drop_claim()
        for kernel, signature in kernels.items():
            kernel.compile(signature)
