"""Splits lines into cells by the rules of CSV, and repairs rows whose quotes break those rules."""

import csv
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, TextIO

from ...advice import advice
from ...spec import TableSpec
from ..decoding import how_to_decode
from ..rows import MAX_CHARACTERS, line_error

# A row's first line number, its cells, whether its quotes had to be repaired, and why it cannot be read, if so.
Record = tuple[int, list[str], bool, str]
_STAND_IN = "\x00"  # for a delimiter of several characters, which the csv module does not take
_MOST_READ_AGAIN = 5_000_000  # lines, after quotes that never close
_LONGEST_MENDED = 100_000  # characters; each cell may take a search to the end of the line
_ESCAPE = re.compile(r'\\(["\\])')


def records(
    stream: TextIO, file: str, delimiter: str, table: TableSpec, widths: Collection[int] = ()
) -> Iterator[Record]:
    """Split a delimited file into rows from its start, repairing bad quoting where possible.

    Yield each non-empty row's line number, cells, whether it was repaired, and why it is unreadable ("" if it is not).
    `widths` are the valid numbers of cells, by which a repair is judged.
    """
    # The csv module has one limit for the whole process, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CHARACTERS))
    lines = _Lines(stream, file, delimiter)
    dialect: dict[str, Any] = {
        "delimiter": lines.mark,
        "quoting": csv.QUOTE_MINIMAL if table.quotes else csv.QUOTE_NONE,
        "quotechar": table.quote_mark,
        "skipinitialspace": True,
        "strict": True,
    }
    reader = csv.reader(lines, **dialect)
    while True:
        line, mended, problem = lines.begin_row(), False, ""
        try:
            if (record := next(reader, None)) is None:
                return
            if (
                widths
                and len(record) not in widths
                and table.quotes
                and (other := _parse_backslash_quotes(lines, dialect, widths))
            ):
                record, mended = other, True
        except csv.Error as error:
            record = (
                _parse_backslash_quotes(lines, dialect, widths)
                or _parse_stray_quotes(lines.keep_first_line(), lines.mark, widths)
                or []
            )
            reader, mended = csv.reader(lines, **dialect), bool(record)
            if not record:
                plain = advice(", or set quotes = false if quotes are plain text in this file", "")
                problem = (
                    f"a quoted value ends wrongly ({error}). Close the quote and double any quote inside it{plain}."
                )
        if lines.mark != delimiter:
            record = [cell.replace(_STAND_IN, delimiter) for cell in record]
        cells = [cell.strip() for cell in record]
        if delimiter == " " and not widths and cells[:1] == ["#"]:  # a comment, and no column of that name
            cells = [" ".join(cells)]
        if problem or any(cells):
            yield line, cells, mended, problem


class _Lines:
    """Feeds a file's lines to the CSV parser, and can replay the lines of the current row for another attempt."""

    def __init__(self, stream: TextIO, file: str, delimiter: str) -> None:
        """Rewind `stream` to its start. `file` is what error messages call the file."""
        stream.seek(0)
        self._stream, self._file, self._delimiter = stream, file, delimiter
        self.mark = delimiter if len(delimiter) == 1 else _STAND_IN
        self.taken: list[str] = []
        self._back: deque[str] = deque()
        self._line = 1
        self._read_again = 0

    def __iter__(self) -> Iterator[str]:
        """Yield the lines that were put back, then the file's next lines, and remember each in `taken`."""
        while True:
            if self._back:
                text = self._back.popleft()
            elif not (text := self._stream.readline(MAX_CHARACTERS + 1)):
                return
            elif len(text) > MAX_CHARACTERS:
                raise line_error(
                    self._file, self._line, f"this line has more than {MAX_CHARACTERS:,} characters. Shorten it."
                )
            elif "\x00" in text:
                raise line_error(self._file, self._line, f"this is not text. {how_to_decode()}")
            else:
                text = text.removesuffix("\x1a")  # the end-of-file mark of DOS
                text = text.replace(self._delimiter, _STAND_IN) if self.mark == _STAND_IN else text
            self.taken.append(text)
            yield text

    def begin_row(self) -> int:
        """Forget the previous row's lines, and return the line number at which the next row starts."""
        self._line += len(self.taken)
        self.taken.clear()
        return self._line

    def give_back(self, keep: int = 0) -> None:
        """Put the current row's lines back, except the first `keep`, so that they are read again."""
        self._read_again += len(self.taken) - keep
        if self._read_again > _MOST_READ_AGAIN + 4 * self._line:
            raise line_error(self._file, self._line, "this is one of very many quotes that never close. Close them.")
        self._back.extendleft(reversed(self.taken[keep:]))
        del self.taken[keep:]

    def rewind_to(self, count: int) -> None:
        """Restore the state in which exactly `count` lines of the current row had been read."""
        self.give_back()
        for _ in zip(range(count), self, strict=False):
            pass

    def keep_first_line(self) -> str:
        """Put back all of the current row's lines but the first, and return that line without its line end."""
        self.give_back(1)
        return self.taken[0].rstrip("\r\n")


def _parse_backslash_quotes(lines: _Lines, dialect: dict[str, Any], widths: Collection[int]) -> list[str] | None:
    """Parse the current row again, taking a backslash as the escape for a quote. Return None if that does not fit."""
    if not any('\\"' in text for text in lines.taken):
        return None
    count = len(lines.taken)
    lines.give_back()
    doubled = (_ESCAPE.sub(lambda match: '""' if match[1] == '"' else "\\", text) for text in lines)
    with suppress(csv.Error):
        if record := _first_with_valid_width([next(csv.reader(doubled, **dialect))], widths):
            return record
    lines.rewind_to(count)
    return None


def _parse_stray_quotes(text: str, delimiter: str, widths: Collection[int]) -> list[str] | None:
    """Split a line whose quotes are part of a value, as in `"Hush" Said the Heron` or `"The "Ninth" Ferry"`.

    Several ways to read the quotes are tried. Return the cells of the first whose length is among `widths`, or None.
    """
    if len(text) > _LONGEST_MENDED:
        return None
    end, other = rf" *(?:{re.escape(delimiter)}|\Z)", f"[^{re.escape(delimiter)}]"
    enclosed, as_written = r'"(?P<enclosed>.*?)"', rf'(?P<written>"[^"]*+"{other}*)'
    opens_inside = r'(?="[^"]*+"\w)'  # the second quote starts a word, so it closes nothing

    def cells(first: str, second: str) -> list[str]:
        """Split the line, matching a badly quoted cell by the regex `first`, else `second`. Return [] on failure."""
        cell = re.compile(rf' *+(?:"(?P<proper>(?:[^"]|"")*+)"|{first}|{second}|(?P<bare>(?!"){other}*)){end}')
        values: list[str] = []
        at = 0
        while len(values) < max(widths, default=500) and (match := cell.match(text, at)):
            value = match[match.lastgroup or 0]
            values.append(value.replace('""', '"') if match.lastgroup in ("proper", "enclosed") else value)
            if (at := match.end()) == len(text) and not match[0].endswith(delimiter):
                return values
        return []

    orders = ((opens_inside + enclosed, as_written), (enclosed, as_written), (as_written, enclosed))
    return _first_with_valid_width((cells(*order) for order in orders), widths)


def _first_with_valid_width(readings: Iterable[list[str]], widths: Collection[int]) -> list[str] | None:
    """Return the first list of cells whose length is among `widths`, or None. Empty `widths` allow any length."""
    return next((cells for cells in readings if cells and (not widths or len(cells) in widths)), None)
