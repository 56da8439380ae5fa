"""Reads the labelled node pairs that `evaluate` can test on, from a file or a DataFrame."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...errors import HetFSError
from ...support.text import printable
from . import has_grid, is_frame, line_error, read_grid, read_rows, table_for_reading
from .cells import cell_of


def pair_rows(source: Any) -> Iterator[tuple[str, list[str]]]:
    """Yield each row of a file or DataFrame of node pairs, as its location (for error messages) and its cells."""
    if is_frame(source):
        for number, values in enumerate(source.itertuples(index=False), 1):
            yield f"Row {number} of the pairs", [str(cell_of(value)) for value in values]
        return
    if not isinstance(source, str | os.PathLike):
        raise HetFSError(f"pairs is a file or a DataFrame, not a {type(source).__name__}.")
    file, name = Path(os.path.expanduser(source)), str(source)
    rows = (
        read_grid(file, name, table_for_reading({"columns": ["a", "b", "linked"]}))
        if has_grid(file)
        else _rows_with_field_names(file, name)
    )
    for line, cells in rows:
        yield f"{printable(name)}, line {line}", [str(cell) for cell in cells if cell]


def _rows_with_field_names(file: Path, name: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row of a format that names its fields, such as JSON."""
    for row in read_rows(file, name, table_for_reading({}), everything=True):
        if row.problem:
            raise line_error(name, row.line, row.problem)
        yield row.line, [str(cell) for cell in row.cells.values()]
