"""Results as DataFrames, with the same columns and types even when they are empty."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ..model.nodes import Hit, Node
from ..model.plan import overflow_error
from ..model.profiles import Profile

try:  # pandas 3 can take finished columns, which is many times quicker than its constructor
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:
    create_dataframe_from_blocks = None

_TEXT_DTYPE = pd.Series(["text"]).dtype  # whatever this version of pandas makes of strings
_TEXT_IS_ARROW = getattr(_TEXT_DTYPE, "storage", None) == "pyarrow"
RANKING = ("rank", "label", "key", "name", "score")
_RANKING_COLUMNS = pd.Index(list(RANKING))
_MANY_COLUMNS = pd.Index(["source", *RANKING])


class Rankings(NamedTuple):
    """Many rankings as NumPy arrays, laid out like the rows of a sparse matrix.

    The ranking of `sources[i]` is `nodes[starts[i]:starts[i + 1]]`, best first, with the same slice of `scores`.
    """

    keys: NDArray[Any]  # the key of every node; `sources` and `nodes` hold positions in this array
    sources: NDArray[Any]
    starts: NDArray[Any]
    nodes: NDArray[Any]
    scores: NDArray[Any]


def ranking_table(hits: Sequence[Hit], why: Sequence[str] | None, *, errors: bool) -> pd.DataFrame:
    """Return a ranking as a DataFrame of rank, label, key, name and score.

    `errors` adds the column `standard_error` for sampled scores, and `why`, a text per hit, adds the column `why`.
    """
    table = _basic_ranking_table(hits)
    if errors:
        table["standard_error"] = np.array([hit.standard_error for hit in hits], float)
    if why is not None:
        table["why"] = _text_column(why)
    return table


def ranking_rows(hits: Sequence[Hit], why: Sequence[str]) -> list[dict[str, Any]]:
    """Return a ranking as one dictionary per row, with a `why` entry if `why` holds a text for each hit."""
    if not all(math.isfinite(hit.score) for hit in hits):
        raise overflow_error()
    rows = [dict(zip(RANKING, (rank, *hit), strict=False)) for rank, hit in enumerate(hits, 1)]
    return [row | {"why": reasons} for row, reasons in zip(rows, why, strict=True)] if why else rows


def _basic_ranking_table(hits: Sequence[Hit]) -> pd.DataFrame:
    """Return a DataFrame of rank, label, key, name and score. Raise an error if a score has overflowed."""
    labels, keys, names, scores, *_ = zip(*hits, strict=True) if hits else ((), (), (), ())
    if not all(map(math.isfinite, scores)):
        raise overflow_error()
    ranks = np.arange(1, len(hits) + 1)
    return _frame_from_columns(
        _RANKING_COLUMNS,
        [ranks, _text_column(labels), _text_column(keys), _text_column(names), np.array(scores, float)],
    )


def many_table(table: pa.Table) -> pd.DataFrame:
    """Convert the Arrow table of many rankings to a DataFrame, without the millisecond that `to_pandas` adds."""
    if not _TEXT_IS_ARROW:
        return table.to_pandas(use_threads=False)
    columns = [
        pd.arrays.ArrowStringArray(column, dtype=_TEXT_DTYPE)
        if column.type == pa.large_string()
        else np.concatenate([np.empty(0, column.type.to_pandas_dtype()), *(part.to_numpy() for part in column.chunks)])
        for column in table.columns
    ]
    return _frame_from_columns(_MANY_COLUMNS, columns)


def _frame_from_columns(names: pd.Index, columns: Sequence[Any]) -> pd.DataFrame:
    """Build a DataFrame from finished columns, skipping the constructor's checks and copies where pandas allows."""
    if create_dataframe_from_blocks is None:
        return pd.DataFrame(dict(zip(names, columns, strict=True)))
    blocks = [
        (column[np.newaxis] if isinstance(column, np.ndarray) else column, np.array([position]))
        for position, column in enumerate(columns)
    ]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(len(columns[0])), names.view())


def node_table(nodes: Sequence[Node]) -> pd.DataFrame:
    """Return a DataFrame of label, key and name. Several labels are joined by colons."""
    return pd.DataFrame(
        {
            "label": _text_column([":".join(node.labels) for node in nodes]),
            "key": _text_column([node.key for node in nodes]),
            "name": _text_column([node.name for node in nodes]),
        }
    )


def profile_table(profiles: Mapping[str, Profile]) -> pd.DataFrame:
    """Return a DataFrame with each profile's name, task, target, label, metric and gain."""
    columns = {"name": _text_column(list(profiles))}
    for field in ("task", "target", "label", "metric"):
        columns[field] = _text_column([getattr(profile, field) for profile in profiles.values()])
    columns["gain"] = np.array([profile.gain for profile in profiles.values()], float)
    return pd.DataFrame(columns)


def _text_column(values: Sequence[str]) -> Any:
    """Return strings as a column of the type that this version of pandas uses for text."""
    if _TEXT_IS_ARROW:
        return pd.arrays.ArrowStringArray(pa.array(values, pa.large_string()), dtype=_TEXT_DTYPE)
    return np.array(values, object) if np.dtype(object) == _TEXT_DTYPE else pd.array(values, dtype=_TEXT_DTYPE)
