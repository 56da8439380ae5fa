"""Formats rows as CSV or as a plain-text table."""

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .text import printable, spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd


def records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    """Return the rows of a DataFrame as dictionaries, with None in place of NaN."""
    names = list(frame.columns)
    return [
        {name: None if isinstance(x, float) and math.isnan(x) else x for name, x in zip(names, row, strict=True)}
        for row in frame.to_numpy(object).tolist()
    ]


def as_csv(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], shown: Callable[[str], str] = str) -> str:
    """Format rows as CSV, escaping any text that a spreadsheet would run as a formula.

    `shown` is applied to each text cell first.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = [row[name] for name in columns]
        writer.writerow([spreadsheet_safe(shown(cell)) if isinstance(cell, str) else cell for cell in cells])
    return text.getvalue()


def as_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], width: int) -> str:
    """Format rows as an aligned text table, wrapping cells so that no line is longer than `width`."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in columns:
        numeric = any(isinstance(row[name], int | float) for row in rows)
        table.add_column(
            Text(printable(name)), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric
        )
    for row in rows:
        table.add_row(*(Text(_format_cell(row[name])) for name in columns))
    console = Console(width=width, color_system=None, force_jupyter=False)
    with console.capture() as shown:
        console.print(table)
    return "".join(line.rstrip() + "\n" for line in shown.get().splitlines())


def _format_cell(value: object) -> str:
    """Format a value for a text table: floats to about four digits, and None as nothing."""
    if isinstance(value, float):
        return f"{value:#.4g}" if abs(value) < 1000 else f"{value:.0f}"
    return "" if value is None else printable(str(value))
