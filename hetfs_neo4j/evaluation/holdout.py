"""Removing relationships from a data set, to be predicted later: a random share, or the latest ones."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import HetFSError
from ..model.arrays import Flags, Floats, Ints
from ..model.times import instant
from ..recommend.auto.holdout import latest_of_each
from ..support.text import printable, quoted
from .dataset import Dataset

_YEAR_OR_MONTH = re.compile(r"[0-9]{4}(-[0-9]{2})?")


@dataclass(frozen=True)
class Timeline:
    """The times of all nodes, or of one type's relationships, as numbers in chronological order.

    A time of NaN is unknown, and such a node or relationship is never held out.
    """

    name: str  # of the property, as Paper.year
    times: Floats  # of each node, or of each relationship in `relationship_ids`
    relationship_ids: Ints | None  # ascending; None if the times are those of nodes
    cutoff: float | None

    @classmethod
    def from_texts(cls, name: str, texts: Sequence[Any], relationship_ids: Ints | None, cutoff: object) -> "Timeline":
        """Build a timeline from the values `texts` of the time property `name`, with an optional `cutoff` time.

        There is a value per node, or per entry of `relationship_ids` if that is given. They are ordered as numbers if
        all are numbers, else as dates, else as text.
        """
        has_value = np.array([bool(text) for text in texts] + [cutoff is not None])
        values = np.array([str(text) for text in [*texts, cutoff]])[has_value]
        if cutoff is not None and len(values) > 1:
            _check_cutoff(name, values[:-1].tolist(), str(cutoff))
        times = np.full(len(has_value), np.nan)
        try:
            times[has_value] = values.astype(float)
        except ValueError:
            instants = np.array([instant(text) for text in values.tolist()], float)
            times[has_value] = np.unique(values if np.isnan(instants).any() else instants, return_inverse=True)[1]
        cutoff_time = None if cutoff is None else times[-1]
        if relationship_ids is None:
            return cls(name, times[:-1], None, cutoff_time)
        order = np.argsort(relationship_ids)
        return cls(name, times[order], relationship_ids[order], cutoff_time)

    def of_relationships(self, data: Dataset, kind: str) -> Floats:
        """Return the time of each relationship of the type `kind`: its own, or the later one of its two nodes."""
        edges, ids = data.graph.relations[kind], self.relationship_ids
        if ids is None:
            times = np.fmax(self.times[edges.start], self.times[edges.end])
        else:
            times = self.times[np.minimum(np.searchsorted(ids, edges.ids), len(ids) - 1)]
        if np.isnan(times).all():
            raise HetFSError(
                f"{quoted(self.name)} gives no {printable(kind)} relationship a time. Name another property."
            )
        return np.asarray(times)


def _check_cutoff(name: str, texts: Sequence[str], cutoff: str) -> None:
    """Refuse a cutoff that is no number for a property of numbers, or no date for a property of dates."""
    if all(map(_is_finite_number, texts)):
        if not _is_finite_number(cutoff):
            raise HetFSError(f"{printable(name)} is a number, so cutoff has to be one too, not {quoted(cutoff)}.")
    elif instant(cutoff) is None and not _YEAR_OR_MONTH.fullmatch(cutoff) and None not in map(instant, texts):
        raise HetFSError(
            f"{printable(name)} is a date, so cutoff has to be one too, such as 2024-05-08, not {quoted(cutoff)}."
        )


def _is_finite_number(text: str) -> bool:
    """Return whether a text reads as a number other than infinity or NaN."""
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def hold_out(
    data: Dataset, kind: str, share: float, timeline: Timeline | None, random: np.random.Generator, *, whole_nodes: bool
) -> Dataset:
    """Return the data without a share of the edges of the type `kind`: random ones, or the latest by `timeline`.

    A random edge goes with all its relationships, in both directions. With `whole_nodes`, a node whose own time is late
    also loses its other relationships and its texts, as if it did not exist yet.
    """
    edges = data.graph.relations[kind]
    if timeline is None:
        pairs = np.minimum(edges.start, edges.end).astype(np.int64) * len(data) + np.maximum(edges.start, edges.end)
        distinct, pair_index = np.unique(pairs, return_inverse=True)
        removed = (random.permutation(len(distinct)) < round(share * len(distinct)))[pair_index]
        _check_some_held_out(removed, kind, f"test={share:g}")
        return data.without({kind: removed})

    ids = timeline.relationship_ids
    times = timeline.of_relationships(data, kind)
    cutoff = np.nanquantile(times, 1 - share, method="higher") if timeline.cutoff is None else timeline.cutoff
    is_late = times >= cutoff
    _check_some_held_out(is_late, kind, f"The cut-off on {printable(timeline.name)}")
    if ids is not None or not whole_nodes:
        return data.without({kind: is_late})
    late_nodes = timeline.times >= cutoff
    return data.without(_touching(data, late_nodes), late_nodes)


def hold_out_latest(
    data: Dataset,
    kind: str,
    source_label: str,
    count: int,
    timeline: Timeline | None,
    random: np.random.Generator,
    *,
    whole_nodes: bool,
) -> Dataset:
    """Return the data without each source's `count` latest relationships of the type `kind`, but never without all.

    The sources are the nodes of `source_label`. The times come from `timeline`, or else are those that `prepare` was
    given. Ties are broken at random. With `whole_nodes`, a node that no source reaches any more, such as a hidden
    order, also loses its other relationships and its texts.
    """
    edges = data.graph.relations[kind]
    times = timeline.of_relationships(data, kind) if timeline else data.graph.link_times(kind)
    if times is None:
        raise HetFSError(
            f"latest needs the times of the {printable(kind)} relationships. Name their property with time, "
            "as in --time RATED.timestamp, here or for prepare."
        )
    is_source = data.graph.has_any_label([source_label])
    sources = np.where(is_source[edges.start], edges.start, edges.end)
    removed = np.zeros(len(times), bool)
    removed[latest_of_each(sources, times, lambda sizes: np.minimum(count, sizes - 1), random)] = True
    removed &= is_source[sources] & ~np.isnan(times)
    _check_some_held_out(removed, kind, f"latest={count}")
    if not whole_nodes:
        return data.without({kind: removed})
    far_ends = np.where(is_source[edges.start], edges.end, edges.start)
    late_nodes = np.zeros(len(data), bool)
    late_nodes[np.setdiff1d(far_ends[removed], far_ends[~removed])] = True
    late_nodes &= ~is_source
    touching = _touching(data, late_nodes)
    return data.without(touching | {kind: touching[kind] | removed}, late_nodes)


def _touching(data: Dataset, nodes: Flags) -> dict[str, Flags]:
    """Flag, by type, the relationships that have one of the flagged nodes at either end."""
    return {kind: nodes[edges.start] | nodes[edges.end] for kind, edges in data.graph.relations.items()}


def _check_some_held_out(removed: Flags, kind: str, cause: str) -> None:
    """Raise an error that blames `cause` if all, or none, of a type's relationships are flagged as removed."""
    if removed.all() or not removed.any():
        amount = "all" if removed.all() else "none"
        raise HetFSError(f"{cause} holds out {amount} of the {printable(kind)} relationships. Choose another value.")
