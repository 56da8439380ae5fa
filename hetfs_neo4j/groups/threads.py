"""Keeping the numerical libraries to one thread, since their thread pools slow small matrices down many times over."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import sklearn.cluster  # noqa: F401  # it loads the libraries, which the controller has to find
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped, unused-ignore]

_LIBRARIES = ThreadpoolController()
_lock = threading.Lock()
_blas_limit = ExitStack()
_active_calls = 0


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit BLAS and OpenMP to one thread inside the block, or inside the function that this decorates.

    The limit on BLAS holds for the whole process, so it is lifted only when the last of several concurrent calls ends.
    """
    global _active_calls
    with _lock:
        if not _active_calls:
            _blas_limit.enter_context(_LIBRARIES.select(user_api="blas").limit(limits=1))
        _active_calls += 1
    try:
        with _LIBRARIES.select(user_api="openmp").limit(limits=1):
            yield
    finally:
        with _lock:
            _active_calls -= 1
            if not _active_calls:
                _blas_limit.close()
