"""Reads AMiner's citation format, which has one record per paper and one tagged line per field."""

from collections.abc import Iterator
from typing import TextIO

from ...errors import HetFSError
from ...support.text import printable, unknown
from ..spec import TableSpec
from .rows import MAX_CHARACTERS, Cell, Row, line_error

_FIELDS = {"#*": "title", "#@": "authors", "#t": "year", "#c": "venue", "#index": "index", "#!": "abstract"}
_OTHER_TAGS = {"#year": "year", "#conf": "venue", "#citation": None, "#arnetid": None}  # of other releases
_TAGS = sorted({**_FIELDS, **_OTHER_TAGS, "#%": "references"}.items(), key=lambda item: -len(item[0]))
_COLUMNS = [*_FIELDS.values(), "references"]


def read(stream: TextIO, file: str, table: TableSpec, everything: bool) -> Iterator[Row]:
    """Yield one row per paper of an AMiner citation file, with its authors and references as lists.

    `file` is what messages call the file. Raise `HetFSError` if `table` uses a field that the format lacks.
    `everything` has no effect, since rows always have every field.
    """
    for name in table.used_columns:
        if name not in _COLUMNS:
            raise HetFSError(f"{printable(file)}: {unknown('field', name, _COLUMNS)}")
    for line, fields in _records(stream, file):
        cells: dict[str, Cell] = {name: " ".join(fields.get(name, ())) for name in _FIELDS.values()}
        authors = str(cells["authors"])
        cells["authors"] = [name.strip() for name in authors.split(";" if ";" in authors else ",")]
        cells["references"] = fields.get("references", [])
        yield Row(line, cells, sorted(fields.items()))


def _records(stream: TextIO, file: str) -> Iterator[tuple[int, dict[str, list[str]]]]:
    """Split an AMiner citation file into papers, and yield each one's first line number and its fields.

    The fields map a name such as "title" to the text of its lines, without their tags.
    """
    fields: dict[str, list[str]] = {}
    first_line, previous_field = 0, None
    for line, raw in enumerate(iter(lambda: stream.readline(MAX_CHARACTERS + 1), ""), 1):
        if len(raw) > MAX_CHARACTERS:
            raise line_error(file, line, f"this line has more than {MAX_CHARACTERS:,} characters. Shorten it.")
        text = raw.strip().removesuffix("\x1a")
        if text.startswith("#*"):
            if fields:
                yield first_line, fields
            first_line, fields = line, {}
        tag, field = next((pair for pair in _TAGS if text.startswith(pair[0])), ("", previous_field))
        if first_line and field and text:  # a line with no tag goes on with the field before it
            fields.setdefault(field, []).append(text.removeprefix(tag).strip())
        elif text and not first_line and not text.isdigit():  # some releases begin with the number of papers
            raise line_error(file, line, "this is not AMiner's format, in which a paper begins with #* and its title.")
        previous_field = field
    if fields:
        yield first_line, fields
