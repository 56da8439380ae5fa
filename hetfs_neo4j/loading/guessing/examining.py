"""Reading a table once before it is loaded, to settle how to read it and to survey its columns."""

from pathlib import Path

from ...errors import HetFSError, warn
from ...support.text import listed, printable, quoted
from ..options import LoadOptions
from ..readers import Source, any_table, broken, format_of, has_grid, read_rows
from ..readers.code_pages import by_counting
from ..readers.decoding import open_text
from ..readers.delimited.layouts import USUAL, layout
from ..readers.header import NoColumn
from ..spec import MIXED
from . import opening
from .flags import Wanted
from .opening import Document, name_of
from .survey import Survey, survey


class Examination:
    """`table` has the options of a mapping's table. With `earlier`, the file is read as release 0.1.0 read it."""

    def __init__(self, source: Source, options: LoadOptions, wanted: Wanted, earlier: bool) -> None:
        self._source, self._options, self._wanted, self._earlier = source, options, wanted, earlier
        self.assumptions: list[str] = []
        self.differs = False  # from that release's reading
        self.found = Survey()
        self.table = self._read()

    def _read(self) -> Document:
        source, encoding = self._source, None
        # Settled here so that a guess is announced once, and is part of a saved mapping.
        if found := opening.encoding_in(source, self._options):
            encoding = found.encoding
            if found.sample and (before := by_counting(found.sample)) != encoding:
                self.differs, encoding = True, before if self._earlier else encoding
            if found.warning:
                warn(found.warning)
        table, assumptions = opening.table_options(source, self._options, encoding)
        self.assumptions += assumptions
        try:
            self._survey(table)
        except NoColumn:
            if headless := self._headless(table):
                raise HetFSError(headless) from None
            raise
        if headless := self._headless(table):
            warn(headless)
        if isinstance(source, Path) and format_of(source) == "delimited":
            self._settle_delimited(source, table)
        if not self.found.columns:
            if bad := self.found.first_bad:
                raise broken(name_of(source), bad.line, f"{bad.problem} No row can be read.")
            raise HetFSError(
                f"There is nothing to load: {printable(name_of(source))} has no rows. Check that it is the right table."
            )
        if stated := self._options.get("encoding"):
            table["encoding"] = stated
        elif encoding and encoding != MIXED and encoding.startswith("utf"):  # which every reader recognises
            del table["encoding"]
        return table

    def _survey(self, table: Document) -> None:
        rows = read_rows(self._source, name_of(self._source), any_table(table, self._wanted.used), everything=True)
        self.found = survey(rows, self._wanted, keep_placeholders=self._earlier or "keep_placeholders" in self._options)

    def _settle_delimited(self, file: Path, table: Document) -> None:
        with open_text(file, table["encoding"]) as stream:
            shape = layout(stream, file.name, any_table(table, self._wanted.used))
            stream.seek(0)
            quoted_header = shape.line and [stream.readline(4096) for _ in range(shape.line)][-1].startswith('"')
        if shape.delimiter not in USUAL:
            table["delimiter"] = shape.delimiter
        if self.found.odd_quotes and shape.delimiter in ("\t", "::") and not quoted_header:
            table["quotes"] = False
            self._survey(table)
            self.assumptions.append("Quotes are plain text, as in many files of this kind.")

    def _headless(self, table: Document) -> str | None:
        if "columns" in table or not has_grid(self._source):
            return None
        line, first, below = opening.top_of(self._source, table)
        if not opening.is_data(first, below) or (self.found.columns and list(self.found.columns) != first):
            return None
        example = ",".join(f"column{i}" for i in range(1, len(first) + 1))
        return (
            f"{printable(name_of(self._source))} seems to have no header: line {line} holds "
            f"{listed(map(quoted, first), 4)}. Name its columns with --columns, as in --columns {example}."
        )
