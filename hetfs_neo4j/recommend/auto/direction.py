"""Deciding whether a relationship type between nodes of one label has a direction, from its own links."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...engines.memory.kernels.layout import Array
from ...model.metapath import MetaPath

NEARLY_ALL = 0.98
_SAMPLED_NODES = 2000
_MIN_TRIANGLES = 10


def directed(goal: MetaPath) -> MetaPath:
    """Return a one-step path that takes its type in either direction with an arrow forwards, and others unchanged."""
    (step, *later) = goal.steps
    if later or step.direction != "either":
        return goal
    return replace(goal, steps=(replace(step, direction="out"),))


def is_symmetric(starts: Array, ends: Array) -> bool:
    """Return whether the direction of the relationships from `starts[i]` to `ends[i]` says nothing.

    That is so if nearly every pair is stored both ways. It is also so if nearly none is, but the links look like
    friendships that were each stored once: they form triangles, nodes start and end them alike, and neither the starts
    nor the ends gather at hubs much more than the other.
    """
    size = int(max(starts.max(initial=0), ends.max(initial=0))) + 1
    is_pair = starts != ends
    links = sparse.csr_array((np.ones(is_pair.sum()), (starts[is_pair], ends[is_pair])), shape=(size, size)).sign()
    mutual_share = (links * links.T).nnz / max(links.nnz, 1)
    if mutual_share > 1 - NEARLY_ALL:
        return bool(mutual_share >= NEARLY_ALL)

    # Pairs of links that meet at a node: both leaving it, both arriving, or one of each.
    out_degrees, in_degrees = links.sum(axis=1), links.sum(axis=0)
    leaving, arriving = (float(degrees @ (degrees - 1)) / 2 for degrees in (out_degrees, in_degrees))
    passing = float(out_degrees @ in_degrees)
    if max(leaving, arriving) > 2 * min(leaving, arriving) or max(leaving, arriving) > 2 * passing:
        return False
    either = sparse.csr_array(links + links.T)
    sample = either[np.random.default_rng(0).permutation(np.flatnonzero(out_degrees + in_degrees))[:_SAMPLED_NODES]]
    two_steps = sample @ either
    closed, open_or_closed = (two_steps * sample).sum(), two_steps.sum() - sample.sum()
    return bool(closed >= max(6 * _MIN_TRIANGLES, 0.02 * open_or_closed))
