"""Reading the user's own test pairs, each labelled as linked or not."""

from collections.abc import Iterable

import numpy as np

from ..errors import HetFSError, warn
from ..model.arrays import Flags, Ints
from ..support.text import counted, printable, quoted
from .dataset import Dataset
from .link_prediction import LinkGoal

_TRUTH = {"1": True, "1.0": True, "true": True, "yes": True, "0": False, "0.0": False, "false": False, "no": False}
_MAX_HEADER_ROWS = 5


def read_pairs(rows: Iterable[tuple[str, list[str]]], data: Dataset, goal: LinkGoal) -> tuple[Ints, Ints, Flags]:
    """Parse rows of two keys and a 1 or 0 into arrays of sources, targets and whether each pair is positive.

    Each row comes with its location, for messages. Titles and a header above the pairs are skipped. Pairs with an
    unknown key are left out, with a warning.
    """
    sources = nodes_by_key(data, goal.start)
    targets = nodes_by_key(data, goal.end)
    pairs: list[tuple[int, int, bool]] = []
    unknown_keys: list[str] = []
    header_rows = 0
    for location, cells in rows:
        has_known_keys = len(cells) > 1 and cells[0] in sources and cells[1] in targets
        if len(cells) != 3 or cells[2].lower() not in _TRUTH:
            header_rows += 1
            if has_known_keys or pairs or unknown_keys or header_rows > _MAX_HEADER_ROWS:
                raise HetFSError(f"{location}: a pair is two keys and then 1 or 0, not {quoted(', '.join(cells))}.")
        elif has_known_keys:
            pairs.append((sources[cells[0]], targets[cells[1]], _TRUTH[cells[2].lower()]))
        else:
            label, key = (goal.end, cells[1]) if cells[0] in sources else (goal.start, cells[0])
            unknown_keys.append(f"{location}: no {printable(label)} has the key {quoted(key)}")
    if len({is_positive for *_, is_positive in pairs}) < 2:
        cause = f" ({unknown_keys[0]})" if unknown_keys else ""
        raise HetFSError(f"The pairs need rows of two keys and a 1, and others with a 0{cause}. Check the file.")
    if unknown_keys:
        warn(f"Left out {counted(len(unknown_keys), 'pair')}: {'; '.join(unknown_keys[:3])}.")
    pair_sources, pair_targets, positive = np.array(pairs).T
    return pair_sources, pair_targets, positive > 0


def nodes_by_key(data: Dataset, label: str) -> dict[str, int]:
    """Return a mapping from the key of each node with this label to its number in the data set."""
    keys = data.graph.columns["key"]
    return {keys[node]: int(node) for node in np.flatnonzero(data.graph.has_any_label([label]))}
