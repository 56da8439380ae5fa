"""The readers of DataFrames and Parquet files. A row's "line" is its position, counted from 1."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ...errors import HetFSError
from ...support.text import printable, quoted
from ..spec import TableSpec
from .cells import cell_of
from .header import column_positions_in
from .rows import NOT_FLAT, Nested, Row, bad_row, line_error, positions


def is_frame(data: object) -> bool:
    """Return whether the object is a pandas DataFrame, without importing pandas."""
    return "pandas" in sys.modules and isinstance(data, sys.modules["pandas"].DataFrame)


def read_frame(frame: Any, name: str, table: TableSpec, everything: bool) -> Iterator[Row]:
    """Convert a DataFrame to rows of text cells, with the columns that `table` uses, or all with `everything`.

    A named index counts as a column. `name` is what messages call the DataFrame.
    """
    index_names = [level for level in frame.index.names if level is not None and level not in frame.columns]
    if index_names:
        frame = frame.reset_index(index_names)
    header = [str(column).strip() for column in frame.columns]
    # Iterating a float32 column would widen 0.1 to 0.10000000149.
    columns = [column.to_numpy() if column.dtype == "float32" else column for _, column in frame.items()]
    return rows_from_records(header, zip(*columns, strict=True), name, table, everything)


def read_parquet(file: Path, name: str, table: TableSpec, everything: bool) -> Iterator[Row]:
    """Yield a Parquet file's rows, reading a batch at a time."""
    import pyarrow
    import pyarrow.parquet

    def python_values(column: Any) -> Any:
        """Return an Arrow column's values, keeping float32 ones so that 0.1 does not become 0.10000000149."""
        return column.to_numpy(zero_copy_only=False) if column.type == pyarrow.float32() else column.to_pylist()

    try:
        with pyarrow.parquet.ParquetFile(file) as parquet:
            fields = parquet.schema_arrow.names
            header = ["" if field.startswith("__index_level_") else field.strip() for field in fields]
            batches = parquet.iter_batches(4096)
            records = (record for batch in batches for record in zip(*map(python_values, batch.columns), strict=True))
            yield from rows_from_records(header, records, name, table, everything)
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise HetFSError(
            f"{printable(name)} cannot be read as Parquet: {printable(str(error))[:200]} Export it again."
        ) from error


def rows_from_records(
    header: list[str], records: Iterable[Sequence[Any]], name: str, table: TableSpec, everything: bool
) -> Iterator[Row]:
    """Convert records of typed values into rows of text cells, skipping empty records.

    Rows have the columns that `table` uses, or all with `everything`. `table.columns` replaces `header` if it has as
    many names, and none in common with it.
    """
    if len(table.columns) == len(header) and not any(positions(column, header) for column in table.columns):
        header = table.columns
    position_of = column_positions_in(header, name, table, everything, headed=True)
    flat_columns = [] if everything else [column for column in position_of if column not in table.nested_columns]
    for line, record in enumerate(records, 1):
        try:
            all_cells = [cell_of(value) for value in record]
        except ValueError as error:
            raise line_error(name, line, f"a cell {error}") from None
        if not any(all_cells):
            continue
        cells = {column: all_cells[position] for column, position in position_of.items()}
        nested = next((column for column in flat_columns if isinstance(cells[column], Nested)), None)
        yield bad_row(line, f"{quoted(nested)} {NOT_FLAT}") if nested else Row(line, cells, all_cells)
