"""`cluster`: from a label's vectors to a table of its nodes' groups, with a description of each group."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..engines.memory.engine import MemoryEngine
from ..errors import HetFSError, warn
from ..support.text import counted, listed, printable
from .clustering import Clustering, find_groups
from .descriptions import GroupDescriber
from .path_vectors import PathVectors, joined_nodes
from .tables import NodeTable, node_table

_WEAK_MODULARITY = 0.1


def checked_groups(
    label: str, node_count: int, vectors: Sequence[PathVectors], group_count: int | None, seed: int
) -> Clustering:
    """Divide the `node_count` nodes of `label` into groups. Refuse or warn if there cannot be `group_count` of them."""
    joined = int(joined_nodes(vectors, node_count).sum())
    if not joined:
        raise HetFSError(
            f"The paths join no two {printable(label)} nodes, so there is nothing to group them by. Give other paths, "
            "or another label."
        )
    if group_count and group_count > joined:
        raise HetFSError(
            f"groups is {group_count:,}, but the paths join only {counted(joined, printable(label) + ' node')}. "
            "Ask for fewer, or leave it out."
        )
    found = find_groups(vectors, group_count, seed)
    if group_count and found.groups.max() + 1 < group_count:
        warn(f"The paths tell only {counted(int(found.groups.max()) + 1, 'group')} apart, not {group_count:,}.")
    return found


def cluster_label(
    engine: MemoryEngine, label: str, vectors: Sequence[PathVectors], group_count: int | None, seed: int, why: bool
) -> NodeTable:
    """Return a row for each node of `label`: group by group, and in each the nodes nearest its centre first."""
    label_nodes = engine.index.nodes_with((label,))
    found = checked_groups(label, len(label_nodes), vectors, group_count, seed)
    describer = GroupDescriber(engine, label_nodes, vectors, found)
    rows = np.lexsort((-found.closeness, found.groups, found.groups < 0))
    columns: dict[str, Any] = {"group": pd.arrays.IntegerArray(found.groups[rows] + 1, found.groups[rows] < 0)}
    if why:
        columns["why"] = np.array(describer.reasons(), object)[rows]
    table = node_table(engine, label, label_nodes[rows], columns)
    table.rows.attrs.update(
        groups=describer.describe(),
        unreached=int(np.sum(found.groups < 0)),
        modularity=found.modularity,
        paths={path.name: round(path.weight, 2) for path in vectors},
    )
    return table


def describe_grouping(summary: dict[Any, Any], row_count: int) -> str:
    """Put the summary of a `cluster` table, which has `row_count` rows, into a few sentences."""
    paths = listed(f"{path}={weight:g}" for path, weight in summary["paths"].items())
    grouped = counted(row_count - summary["unreached"], "node")
    sentences = [f"Divided {grouped} into {counted(len(summary['groups']), 'group')}, along {paths}"]
    if summary["unreached"]:
        sentences.append(f"These paths join {counted(summary['unreached'], 'node')} to no other, which got no group")
    sentences.append(f"Modularity: {max(summary['modularity'], 0):.2f}")
    if summary["modularity"] < _WEAK_MODULARITY:
        sentences[-1] += ", so the groups are hardly set apart"
    return printable(". ".join(sentences) + ".")
