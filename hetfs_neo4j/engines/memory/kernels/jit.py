"""The decorators that turn a function into a Numba kernel.

If Numba, or the parts of it that `intrinsics` uses, cannot be imported, the decorators leave functions as they are and
`IMPORT_ERROR` holds the cause. SciPy then answers in place of the kernels.
"""

from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

IMPORT_ERROR: Exception | None = None
try:
    import numba

    from . import intrinsics  # noqa: F401 (importing it registers them with Numba)
except Exception as error:  # an unknown release of Numba, llvmlite or NumPy can fail in any way
    IMPORT_ERROR = error

F = TypeVar("F", bound=Callable[..., Any])

# Numba's cache notices only changes to the file of the function that is called, but kernels call across files.
# Code is cached under the function's name, so each name gets a digest of all the files.
_DIGEST = sha256(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))).hexdigest()[:8]

# A cast for array indices. A signed index costs a test for Python's negative indices, and an unsigned one does not.
unsigned: Callable[[Any], int] = cast(Any, np.uint64)


def kernel(function: F, **options: bool) -> F:
    """Make a cached Numba function that releases the GIL. It must not allocate, as reference counting is turned off."""
    if IMPORT_ERROR:
        return function
    function.__qualname__ += f"_{_DIGEST}"
    njit = partial(numba.njit, nogil=True, _nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)
    try:
        return cast(F, njit(cache=True)(function))
    except RuntimeError:  # there is nowhere to write a cache
        return cast(F, njit()(function))


def inner(function: F, **options: bool) -> F:
    """Make a kernel that only other kernels can call. With no entry from Python, it compiles much faster."""
    dispatcher: Any = kernel(function, no_cpython_wrapper=True, **options)
    if get_template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda types, named: get_template(tuple(map(_general_type, types)), named)
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Make a kernel that is inlined into its callers. A real call copies every field of its tuples of arrays."""
    return inner(function, forceinline=True)


def _general_type(argument_type: Any) -> Any:
    """Widen integers to int64 and literals to their plain type, so that a kernel compiles once for all callers."""
    if isinstance(argument_type, numba.types.Integer):
        return numba.int64
    return numba.types.unliteral(argument_type)
