"""Print results to stdout, as a table, JSON or CSV."""

import json
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..support.tables import as_csv, as_table, records
from ..support.text import printable

if TYPE_CHECKING:
    import pandas as pd

_ELEMENT_ID = re.compile(r"\d:[0-9a-f-]{36}:\d+")


class OutputFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


FormatOption = Annotated[OutputFormat, typer.Option("--format", help="How to print the result.")]


def show_frame(frame: "pd.DataFrame", format: OutputFormat) -> None:
    """Print a DataFrame. A table for people leaves out the key column where it adds nothing to the names."""
    columns = list(frame.columns)
    if format is OutputFormat.table and {"key", "name"} <= set(columns):
        keys_repeat_names = list(frame["key"]) == list(frame["name"])
        keys_are_element_ids = all(_ELEMENT_ID.fullmatch(key) for key in frame["key"])
        if keys_repeat_names or (keys_are_element_ids and frame["name"].is_unique):
            columns.remove("key")
    show_rows(records(frame), columns, format)


def show_json(value: object) -> None:
    """Print a value as JSON. On a terminal it is escaped to ASCII, so that no character can control the terminal."""
    print(json.dumps(value, ensure_ascii=sys.stdout.isatty(), indent=2, default=str))


def show_rows(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], format: OutputFormat) -> None:
    """Print these columns of the rows as JSON, CSV or an aligned table."""
    if format is OutputFormat.json:
        show_json([{name: row[name] for name in columns} for row in rows])
    elif format is OutputFormat.csv:
        print(as_csv(rows, columns, printable if sys.stdout.isatty() else str), end="")
    else:
        # Lines are folded to fit a terminal, never to fit a pipe.
        print(as_table(rows, columns, shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000), end="")
