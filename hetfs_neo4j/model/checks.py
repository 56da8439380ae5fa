"""Checks of single arguments. Each returns the value in its plain Python type, or raises an error that names it."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeGuard

from ..errors import HetFSError
from ..support.text import quoted


def is_number(value: object) -> TypeGuard[float]:
    """Return whether a value is a real number that a float can hold. True and False are not numbers."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def whole_number(name: str, value: Any, most: int | None = None, least: int = 1) -> int:
    """Check that the argument `name` is an integer from `least` to `most`, and return it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= (most or math.inf):
        limits = f"from {least} to {most}" if most else f"of at least {least}"
        raise HetFSError(f"{name} has to be a whole number {limits}, not {quoted(value)}.")
    return int(value)


def non_negative_number(name: str, value: Any) -> float:
    """Check that the argument `name` is a finite number of at least 0, and return it."""
    if not is_number(value) or value < 0:
        raise HetFSError(f"{name} has to be a finite number of at least 0, not {quoted(value)}.")
    return float(value)


def seconds(name: str, value: Any) -> float | None:
    """Check that the argument `name` is a positive number of seconds or None, and return it."""
    if value is None:
        return None
    if not is_number(value) or not 0 < value < 1e9:
        raise HetFSError(f"{name} is a number of seconds above 0, or None, not {quoted(value)}.")
    return float(value)


def boolean(name: str, value: Any) -> bool:
    """Check that the argument `name` is True or False (or 1 or 0), and return it. None counts as False."""
    if value is None:
        return False
    if getattr(value, "ndim", 0) or value not in (True, False):
        raise HetFSError(f"{name} is True or False, not {quoted(value)}.")
    return bool(value)


def required_text(name: str, value: Any) -> str:
    """Check that the argument `name` is a string that is not empty, and return it."""
    if not isinstance(value, str):
        raise HetFSError(f"{name} has to be text, not the {type(value).__name__} {quoted(value)}.")
    if not value:
        raise HetFSError(f"{name} is empty. Give it a value.")
    return value


def optional_text(name: str, value: Any) -> str | None:
    """Check that the argument `name` is None or a string that is not empty, and return it."""
    return None if value is None else required_text(name, value)


def file_path(name: str, value: Any) -> Path:
    """Return `value` as a `Path`, or raise an error naming the argument `name` if it is no string or path object."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise HetFSError(f"{name} has to be the path of a file, not {quoted(value)}.")
    return Path(text)


def is_weight_mapping(nodes: object) -> TypeGuard[Mapping[Any, Any]]:
    """Return whether a value maps nodes to weights. A driver's node object is a mapping too, but has labels."""
    return isinstance(nodes, Mapping) and not hasattr(nodes, "labels")


def refuse_weights(name: str, nodes: object) -> None:
    """Raise an error if the argument `name`, which takes nodes without weights, is a mapping."""
    if is_weight_mapping(nodes):
        raise HetFSError(
            f"{name} takes no mapping, because weights have no meaning there. Give the nodes by their keys or names."
        )


def node_list(name: str, value: Any) -> list[Any]:
    """Check that the argument `name` is one node or several, each a key, a name or a driver's node. Return a list."""
    refuse_weights(name, value)
    is_several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    nodes = list(value) if is_several else [value]
    for node in nodes:
        refuse_weights(name, node)
        if isinstance(node, bool) or not isinstance(node, str | Real | Mapping):
            raise HetFSError(
                f"Name a node in {name} by its key or its name, as text or a number, not by a {type(node).__name__}."
            )
    return nodes
