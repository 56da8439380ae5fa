"""Results as DataFrames, with the same columns and types even when they are empty."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..model.nodes import Hit, Node
from ..model.plan import overflow


def ranking_table(hits: Sequence[Hit]) -> pd.DataFrame:
    labels, keys, names, scores = zip(*hits, strict=True) if hits else ((), (), (), ())
    if not all(map(math.isfinite, scores)):
        raise overflow()
    return pd.DataFrame(
        {
            "rank": np.arange(1, len(hits) + 1),
            "label": _text(labels),
            "key": _text(keys),
            "name": _text(names),
            "score": np.array(scores, dtype=np.float64),
        },
        copy=False,
    )


def node_table(nodes: Sequence[Node]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "label": _text([":".join(node.labels) for node in nodes]),
            "key": _text([node.key for node in nodes]),
            "name": _text([node.name for node in nodes]),
        }
    )


def _text(values: Sequence[str]) -> object:
    return pd.array(values, dtype=_TEXT)


_TEXT = pd.Series(["text"]).dtype  # whatever this version of pandas makes of strings
