"""The tables that `classify` and `cluster` return, and the files that they are saved in."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..engines.memory.engine import MemoryEngine
from ..errors import HetFSError
from ..model.arrays import Ints
from ..model.checks import file_path
from ..support.files import check_writable, replacing
from ..support.tables import as_csv
from ..support.text import quoted


class NodeTable(NamedTuple):
    """A table with a row per node of one label. `rows.attrs` holds its summary."""

    label: str
    nodes: Ints  # each row's position in the index
    rows: pd.DataFrame


def node_table(engine: MemoryEngine, label: str, nodes: Ints, columns: Mapping[str, Any]) -> NodeTable:
    """Return a table of the label, key and name of `nodes`, followed by the given `columns`."""
    names = {"label": [label] * len(nodes), "key": engine.keys[nodes], "name": engine.names[nodes]}
    return NodeTable(label, nodes, pd.DataFrame({**names, **columns}))


def with_none(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a table that holds plain Python values, with None for each missing one."""
    return rows.astype(object).where(rows.notna(), None)


def output_file(output: object) -> Path:
    """Check that the argument `output` names a CSV or Parquet file that can be written, and return its path."""
    path = file_path("output", output)
    check_writable(path)
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise HetFSError(f"Cannot tell the format of {quoted(path)}. End its name in .csv or .parquet.")
    return path


def save_table(rows: pd.DataFrame, path: Path) -> None:
    """Write a table to a CSV or Parquet file, as its suffix says. A failure keeps the old file."""
    with replacing(path) as temporary:
        if path.suffix.lower() == ".csv":
            temporary.write_text(as_csv(with_none(rows).to_dict("records"), list(rows)), "utf-8", newline="")
            return
        if "value" in rows and len({type(value) for value in rows["value"].dropna()}) > 1:
            rows = rows.assign(value=rows["value"].map(str, na_action="ignore"))  # a Parquet column has one type
        rows.to_parquet(temporary, index=False)
