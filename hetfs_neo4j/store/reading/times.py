"""Reading the times of nodes and relationships, from the properties that `prepare --time` names."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...errors import HetFSError, warn
from ...model.arrays import Flags, Floats, GraphArrays, Ints
from ...model.times import instant
from ...support.progress import track
from ...support.text import counted, printable, quoted
from ..connection import Connection, in_batches
from ..expressions import as_instant
from ..ids import is_link, is_node, prefixes
from ..quoting import quote

_ADVICE = 'A time is a number, a date, a datetime, or an ISO text such as "2024-05-08" or "2024-05-08T17:30:00Z".'


def add_times(db: Connection, graph: GraphArrays, times: Mapping[str, str], named_now: Collection[str] = ()) -> None:
    """Read the time properties into `graph.times` and into the `times` of the graph's relationships.

    `times` gives the property by label or type. For the labels and types that the user has `named_now`, a value that
    is no time is an error. For the others it counts as missing, with a warning, so that one bad write stops no query.
    """
    for owner, name in sorted(times.items()):
        strict = owner in named_now
        if relationships := graph.relations.get(owner):
            values = _read_values(db, f"()-[x]->() WHERE {is_link('x', 'i')}", relationships.ids, name)
            relationships.times = _checked_times(values, f"{owner} relationship", name, strict=strict)
        nodes = np.flatnonzero(graph.has_any_label([owner]))
        values = _read_values(db, f"(x) WHERE {is_node('x', 'i')}", graph.ids[nodes], name)
        if (node_times := _checked_times(values, f"{owner} node", name, strict=strict)) is not None:
            if graph.times is None:
                graph.times = np.full(len(graph), np.nan)
            graph.times[nodes] = np.fmax(graph.times[nodes], node_times)


def _read_values(db: Connection, match: str, ids: Ints, name: str) -> list[Any]:
    """Read the property `name` of the node or relationship `x` that a Cypher pattern matches for each id `i`.

    A missing value is "". A date or datetime comes as {"seconds": since 1970}, which the driver reads much faster.
    """
    if not len(ids):
        return []
    value = f"x.{quote(name)}"
    query = f"""UNWIND $ids AS i OPTIONAL MATCH {match} WITH i, x, {as_instant("x", name)} AS seconds
        RETURN collect(i) AS ids,
            collect(CASE WHEN seconds IS NULL THEN coalesce({value}, '') ELSE {{seconds: seconds}} END) AS values"""
    by_id: dict[int, Any] = {}
    prefix = prefixes(db)
    with track("Reading times", len(ids)) as advance:

        def fetch(start: int, stop: int) -> None:
            """Read the values for the ids from `start` to `stop` into `by_id`."""
            (row,) = db.read(query, ids=ids[start:stop].tolist(), **prefix)
            by_id.update(zip(row["ids"], row["values"], strict=True))
            advance(stop - start)

        in_batches(len(ids), fetch)
    return [by_id[id] for id in ids.tolist()]


def _checked_times(values: list[Any], noun: str, name: str, *, strict: bool) -> Floats | None:
    """Convert the values of the time property `name` to numbers, with NaN for missing ones, or None if all are missing.

    `noun` says what has the values, as in "RATED relationship". A value that is no time is an error if `strict`, and
    otherwise a warning. Numbers and dates cannot be put in one order, so the rarer of the two kinds counts as wrong.
    """
    noun = printable(noun)
    is_given = np.array([not _is_missing(value) for value in values], bool)
    if not is_given.any():
        return None
    numbers = np.array([_as_number(value) for value in values], float)
    times, expected = numbers, "numbers"
    if not np.isfinite(numbers[is_given]).all():
        dates = np.array([_as_date(value) for value in values], float)
        if np.isfinite(dates).sum() >= np.isfinite(numbers).sum():
            times, expected = dates, "dates"
    is_valid = np.isfinite(times)
    if (is_wrong := is_given & ~is_valid).any():
        problem = _describe_wrong(values, is_wrong, noun, name)
        problem += f", where the others have {expected}." if is_valid.any() else "."
        if strict:
            raise HetFSError(f"{problem} {_ADVICE} Correct or remove what is wrong, or name another property.")
        warn(f"{problem} Such a value counts as missing. {_ADVICE}")
    if strict and not is_given.all():
        warn(f"{(~is_given).sum():,} of {counted(len(values), noun)} have no {quoted(name)}, and so no time.")
    return np.where(is_valid, times, np.nan) if is_valid.any() else None


def _describe_wrong(values: list[Any], is_wrong: Flags, noun: str, name: str) -> str:
    """Return the start of a sentence that counts the flagged values of the property `name`, and shows one of them."""
    example = values[int(np.argmax(is_wrong))]
    if isinstance(example, dict):
        shown = "a date"
    elif isinstance(example, str):
        shown = quoted(example)
    else:
        shown = printable(str(example)[:80])
    return f"{quoted(name)} gives no time for {is_wrong.sum():,} of {counted(len(values), noun)}: one has {shown}"


def _is_missing(value: Any) -> bool:
    """Tell whether a property's value is blank text or NaN."""
    if isinstance(value, str):
        return not value.strip()
    return isinstance(value, float) and math.isnan(value)


def _as_number(value: Any) -> float | None:
    """Return a number, or a text that reads as one, as a float. Return None for any other value."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        return float(value)
    except ValueError:
        return None


def _as_date(value: Any) -> float | None:
    """Return the seconds since 1970 of an ISO text, or of a date from `_read_values`. Return None for other values."""
    if isinstance(value, dict):
        return float(value["seconds"])
    return instant(value.strip()) if isinstance(value, str) else None
