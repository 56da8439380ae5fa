"""Tables of invented rows, made from a short description of a schema.

A line is `table rows: column column ...`. A bare column holds small integers, which any table's ids would contain.
`column=kind` holds values of a kind in `_KINDS`, and `column>table` refers to a table, or to things that have none.
`column>table!` names each row of that table once, and `column>table?` is sometimes empty.
"""

import random
import re

import pandas as pd

_WORDS = "ash birch cedar elm fir hazel larch maple oak pine rowan willow yew".split()  # noqa: SIM905
_KINDS = {
    "id": lambda table, row, draw: row + 1,
    "code": lambda table, row, draw: f"{table[:2].upper()}{len(table)}X{row + 1}",
    "name": lambda table, row, draw: f"{table.title()[:3]} {_WORDS[row % 13]} {_WORDS[row // 13 % 13]}",
    "word": lambda table, row, draw: draw.choice(_WORDS),
    "words": lambda table, row, draw: "|".join(draw.sample(_WORDS, 3)),
    "prose": lambda table, row, draw: " ".join(draw.choices(_WORDS, k=20)),
    "price": lambda table, row, draw: draw.randint(100, 999) / 100 + 0.005,
    "date": lambda table, row, draw: f"2020-{draw.randint(1, 12):02}-{draw.randint(1, 28):02}",
    "": lambda table, row, draw: draw.randint(1, 5),
}


def _parse(schema):
    """Yield each table's name, its number of rows, and the parts of each column's description."""
    for line in re.split(r"\n(?=\s*\S+ \d+:)", schema.strip()):
        table, rows, columns = re.fullmatch(r"(?s)\s*(\S+) (\d+): (.*)", line).groups()
        yield table, int(rows), re.findall(r"([^\s=>]+)(?:=(\w+)|>([\w.-]+)([!?]?))?", columns)


def make_tables(schema):
    """Return a DataFrame for each table. The first column of a table that others refer to is its key."""
    draw = random.Random(0)
    keys = {
        table: [_KINDS[columns[0][1]](table, row, draw) for row in range(rows)]
        for table, rows, columns in _parse(schema)
    }

    def cell(table, row, kind, target, mark):
        if not target:
            return _KINDS[kind](table, row, draw)
        values = keys.get(target, range(1, 10))
        return values[row] if mark == "!" else None if mark and row % 4 == 0 else draw.choice(values)

    return {
        table: pd.DataFrame({name: [cell(table, row, *rest) for row in range(rows)] for name, *rest in columns})
        for table, rows, columns in _parse(schema)
    }


def foreign_keys(schema):
    """Return the (table, column, target table) of each reference. The target is None if it has no table."""
    tables = list(_parse(schema))
    names = {table for table, _, _ in tables}
    return {
        (table, column, target if target in names else None)
        for table, _, columns in tables
        for column, _, target, _ in columns
        if target
    }


def write_csv_files(tables, folder):
    """Write each DataFrame to a CSV file in a new folder, and return the folder."""
    folder.mkdir()
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder
