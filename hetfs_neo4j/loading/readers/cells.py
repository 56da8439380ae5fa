"""Converts the typed values of spreadsheets, Parquet files and DataFrames to the text that a CSV file would hold."""

import math
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import numpy as np

from .rows import MAX_CHARACTERS, Cell, Nested, Number


def cell_of(value: Any) -> Cell:
    """Convert a value to a cell: a text, a list of texts, or `Nested` for data that no property can hold.

    Raises ValueError for a text that is too long. Its message completes a sentence that starts with the column.
    """
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        items = [_scalar_text(item) for item in value]
        if None in items:
            return Nested(value)
        texts = [item for item in items if item is not None]
        return sorted(texts) if isinstance(value, set | frozenset) else texts
    text = _scalar_text(value)
    return Nested(value) if text is None else text


def _scalar_text(value: Any) -> str | None:
    """Return a single value as text, "" if it is missing, or None if it is a container or undecodable bytes."""
    if isinstance(value, str):
        if len(value) > MAX_CHARACTERS:
            raise ValueError(f"has more than {MAX_CHARACTERS:,} characters. Shorten it.")
        return str(value).strip()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, int | np.integer):
        return Number(value)
    if isinstance(value, float | np.floating | Decimal):
        if math.isnan(value):
            return ""
        # One empty cell turns a column of integers into floats, and 1 has to stay 1.
        return Number(int(value) if abs(float(value)) < 2**63 and value == int(value) else value)
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() and not value.tzinfo else value.isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes):
        try:
            return _scalar_text(value.decode())
        except UnicodeError:
            return None
    return None if isinstance(value, dict | list | tuple | set | np.ndarray) else str(value)
