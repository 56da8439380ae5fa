"""Reads text files whose lines are lists rather than rows of a grid: baskets, adjacency lists and edge lists."""

import ast
import re
from collections.abc import Iterator
from typing import TextIO

from ..spec import TableSpec
from .cells import cell_of
from .delimited.layouts import USUAL
from .delimited.splitting import records
from .header import column_positions_in
from .rows import Cell, Row, bad_row, positions

_EDGE = re.compile(r"(\S+)\s+(\S+)(?:\s+(\{.*\}))?")
KEY_AND_ITEM = re.compile(r"([\w-]+): *(?!/)([^:]*)")  # the start of a line such as 12:7,31,5
_COMMENT = re.compile(r"[#%](?!\w)|sep=")  # but not a hashtag
_NUMPY_NUMBER = re.compile(r"\bnp\.\w+\(([^()]*)\)")  # np.float64(0.5), as NumPy 2 prints a number


def read_baskets(stream: TextIO, file: str, table: TableSpec, everything: bool) -> Iterator[Row]:
    """Yield a row for each line of a file, whose one column, `items`, lists the line's cells."""
    for line, cells, problem in _lists(stream, file, table):
        if problem:
            yield bad_row(line, problem)
        else:
            yield _row(line, {"items": list(filter(None, cells))}, file, table, everything)._replace(whole=cells)


def read_adjacency(stream: TextIO, file: str, table: TableSpec, everything: bool) -> Iterator[Row]:
    """Yield a row for each line of a file, with its first cell in the column `id` and the others in `items`.

    A colon may follow the id in place of the delimiter.
    """
    for line, cells, problem in _lists(stream, file, table):
        if problem:
            yield bad_row(line, problem)
        else:
            has_colon = not any(":" in cell for cell in cells[1:]) and KEY_AND_ITEM.fullmatch(cells[0])
            key, *items = [*has_colon.groups(), *cells[1:]] if has_colon else cells
            yield _row(line, {"id": key, "items": list(filter(None, items))}, file, table, everything)


def read_edge_list(stream: TextIO, file: str, table: TableSpec, everything: bool) -> Iterator[Row]:
    """Yield a row for each line such as `ana bo {'weight': 2}`, as NetworkX writes an edge.

    The columns are `source`, `target` and the edge's attributes. NetworkX's own reader would merge repeated edges, and
    gives no line numbers.
    """
    for line, text in enumerate(map(str.strip, stream), 1):
        if not text or text.startswith("#"):
            continue
        try:
            if not (edge := _EDGE.fullmatch(text)):
                raise ValueError(text)
            attributes = ast.literal_eval(_NUMPY_NUMBER.sub(r"\1", edge[3] or "{}"))
            cells: dict[str, Cell] = {"source": edge[1], "target": edge[2]}
            cells |= {str(name): cell_of(value) for name, value in attributes.items() if name not in cells}
        except (ValueError, TypeError, AttributeError, SyntaxError, RecursionError, MemoryError):
            yield bad_row(line, "this is not an edge such as: a b {'weight': 2}. A name cannot hold a space.")
            continue
        absent = {name: "" for name in table.used_columns if not positions(name, list(cells))}
        yield _row(line, cells | absent, file, table, everything)


def _lists(stream: TextIO, file: str, table: TableSpec) -> Iterator[tuple[int, list[str], str]]:
    """Yield each line's number, its cells up to the last filled one, and why it cannot be read, if so.

    The delimiter is the stated one, else the usual one that the file's start holds most often, else a space. Comments
    are passed over.
    """
    start = re.sub(r"(?m)^[#%].*", "", stream.read(1 << 16))
    delimiter = table.delimiter or max((" ", *USUAL), key=lambda mark: start.count(mark) if mark in USUAL else 0)
    for line, cells, _, problem in records(stream, file, delimiter, table):
        if len(cells) == 1:  # a whole basket in one pair of quotes
            cells = [part.strip() for part in cells[0].split(delimiter)]
        while cells and not cells[-1]:
            cells.pop()
        if line > table.skip_lines and (problem or (cells and not _COMMENT.match(cells[0]))):
            yield line, cells, problem


def _row(line: int, cells: dict[str, Cell], file: str, table: TableSpec, everything: bool) -> Row:
    """Build a row of the `cells` that `table` uses, under its spelling of their names, or of all with `everything`."""
    values = list(cells.values())
    column_positions = column_positions_in(list(cells), file, table, everything, headed=True)
    return Row(line, {name: values[position] for name, position in column_positions.items()}, values)
