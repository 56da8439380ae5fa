"""Checks on the graph that `--auto` made of its input, whatever was guessed on the way."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..errors import warn
from ..support.text import quoted
from .staging.staged import Staged

_MOST_WARNINGS = 3
_FEWEST_JOINED = 5  # fewer nodes than this may well share a value by chance


def check_result(staged: Staged, advice: str) -> None:
    """Warn of values that join most rows, and mark a graph with no relationship as unfit for an empty database.

    `advice` says which flags might give relationships. Such a graph may still add properties to a database that has
    nodes, so the load decides later, by `staged.refusal_if_empty`.
    """
    if not staged.spool.findings.relationships:
        staged.refusal_if_empty = (
            f"--auto found no relationship in {quoted(staged.name)}, so it is not loaded into an empty database. "
            f"{advice}"
        )
    for warning in islice(_hub_warnings(staged), _MOST_WARNINGS):
        warn(warning)


def _hub_warnings(staged: Staged) -> Iterator[str]:
    """Yield a warning for each relationship type in which one node joins most nodes of a more numerous label.

    That is a node with more than half of those nodes and of the type's relationships, or with over 80% of the nodes.
    A film that is merely popular, or a genre that is merely common, has neither.
    """
    spool, node_counts = staged.spool, staged.spool.findings.nodes
    for link in spool.links:
        pairs = spool.pairs(link)
        for label, ends, other_label in ((link.end, pairs.end, link.start), (link.start, pairs.start, link.end)):
            others = node_counts[other_label]
            if not len(ends) or node_counts[label] >= others:
                continue
            degrees = np.bincount(ends)
            joined = int(degrees.max())
            if joined >= _FEWEST_JOINED and (joined > 0.8 * others or 2 * joined > max(others, len(ends))):
                key = spool.keys(label)[spool.numbers(label).tolist().index(degrees.argmax())]
                yield (
                    f"The {label} {quoted(key)} joins {joined:,} of the {others:,} {other_label} nodes to each other "
                    f"by {link.type}, which says little about which are alike. To leave out that link or ignore that "
                    "value, edit the flags or the file that --save-mapping writes."
                )
