"""A look at a table that came with no flags: its columns, and the command that suits them."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from ...errors import HetFSError
from ...model.settings import names
from ...support.tables import as_table
from ...support.text import CONTROL, counted, listed, printable, quoted
from ..mapping.items import BRACKETS
from ..mapping.vocabulary import TOTAL
from ..options import LoadOptions
from ..readers import Nested, Source, any_table, broken, has_grid, read_rows
from ..readers.header import places
from ..readers.rows import positions
from ..spec import MIXED
from . import flags, opening
from .columns import Column
from .headless import column_names
from .opening import Document, name_of
from .roles import Roles, roles_of
from .survey import Sample

_BYTES = 16_000_000  # that the encoding is judged by
_MOST_BAD = 1000


@dataclass
class Suggestion:
    source: str | None  # as the user named it; None for a DataFrame
    options: LoadOptions  # the user's own, and the suggested ones
    description: str

    def command(self, more: Sequence[str] = ()) -> str:
        source = self.source or "FILE"
        arguments = ["hetfs", "load", f"./{source}" if source.startswith("-") else source, *_flags(self.options), *more]
        return (
            printable(subprocess.list2cmdline(arguments))
            if os.name == "nt"
            else " ".join(map(_for_the_shell, arguments))
        )


class NeedsFlags(HetFSError):
    """A table came with no `node`, and with no leave to guess."""

    def __init__(self, suggestion: Suggestion) -> None:
        given = ", ".join(f"{name}={value!r}" for name, value in suggestion.options.items())
        super().__init__(
            f"Say what each row is, or give auto=True to load it as follows.\n\n{suggestion.description}\n"
            f"As options: {printable(given)}" + (f"\nAs a command: {suggestion.command()}" if suggestion.source else "")
        )
        self.suggestion = suggestion

    def __reduce__(self) -> tuple[type, tuple[Suggestion]]:
        return type(self), (self.suggestion,)


def suggest(source: Source, options: LoadOptions) -> Suggestion:
    """What the options leave open is filled in from a sample."""
    file = opening.stem_of(source) if isinstance(source, Path) else ""
    found = opening.encoding_in(source, options, _BYTES)
    table, notes = opening.table_options(
        source, options, found and (MIXED if found.encoding == "utf-8" else found.encoding)
    )
    notes += [found.warning] if found and found.warning else []
    guessed: Document = {}
    if "columns" not in table and has_grid(source):
        line, first, below = opening.top_of(source, table)
        if any(re.search(r":(START_|END_)?ID\b", cell) for cell in first):
            folder = _for_the_shell(str(source.parent))
            raise HetFSError(
                f"{printable(source.name)} is for neo4j-admin import. Load its folder: hetfs load neo4j-import {folder}"
            )
        if opening.is_data(first, below):
            width = max(map(opening.width_of, (first, *below[:1])))
            table |= {"columns": [str(at) for at in range(width)], "skip_lines": line - 1}
            table["columns"] = column_names(_columns(source, table, []), source)
            guessed["columns"] = ",".join(table["columns"])
            notes.append("There seems to be no header, so the names are made up. Put better ones after --columns.")
    columns = _columns(source, table, notes)
    roles = roles_of(columns, file, _given(options, columns, name_of(source)))
    guessed |= _options(roles, with_links="link" not in options)
    chosen = cast(LoadOptions, guessed | {name: value for name, value in options.items() if name != "auto"})
    if not chosen.get("link") and not chosen.get("text"):
        notes.append("No column joins the rows. Load a table of their relationships next, or add a --link or a --text.")
    shown = [
        {
            "column": column.name,
            "taken for": _role(column, flags.Wanted(chosen), roles.remarks),
            "samples": _samples(column),
        }
        for column in columns
    ]
    description = as_table(shown, ["column", "taken for", "samples"], 10_000) + "".join(
        f"{printable(note)}\n" for note in notes
    )
    return Suggestion(str(source) if isinstance(source, Path) else None, chosen, description)


def _columns(source: Source, table: Document, notes: list[str]) -> list[Column]:
    sample, header, bad = Sample(), dict[str, None](), []
    with closing(read_rows(source, name_of(source), any_table(table), everything=True)) as rows:  # type: ignore[type-var]
        for row in rows:
            if row.problem:
                bad.append(row)
            else:
                header |= dict.fromkeys(row.cells)
                sample.add({name: cell for name, cell in row.cells.items() if cell})
            if sample.is_full or len(bad) == _MOST_BAD:
                notes.append(f"This is judged by the first {counted(len(sample), 'row')}.")
                break
    if len(sample) > 1 and TOTAL.fullmatch(str(next(iter(sample[-1].values()), ""))):
        sample.pop()
    if bad and not sample:
        raise broken(name_of(source), bad[0].line, bad[0].problem)
    if not any(sample):
        raise HetFSError(
            f"There is nothing to load: {printable(name_of(source))} has no rows. Check that it is the right table."
        )
    if bad and not table.get("skip_bad_rows"):
        lines = listed((str(row.line) for row in bad), 10)
        notes.append(f"These lines cannot be read: {lines}. Correct them, or add --skip-bad-rows.")
    return [Column(name, sample) for name in header]


def _given(options: LoadOptions, columns: list[Column], where: str) -> Roles | None:
    if "node" not in options:
        return None
    node = flags.Wanted({"node": options["node"]}).node
    at = places([column.name for column in columns], where, any_table({}, node.columns), False, headed=True)
    return Roles(node.label, [columns[i] for i in at.values()])


def _options(roles: Roles, *, with_links: bool) -> Document:
    def named(columns: Iterable[Column]) -> str:
        return ",".join(f"`{column.name}`" if "," in column.name else column.name for column in columns)

    found: Document = {"node": f"{roles.label}={named(roles.key)}"}
    if with_links and roles.links:
        found["link"] = [
            f"{link.label}{f':{link.type}' * bool(link.type)}={named(link.columns)}" for link in roles.links
        ]
        for option, column in (("type_from", roles.types), ("weight", roles.weight), ("rank", roles.rank)):
            if column:
                owned = len(roles.links) > 1 or "=" in column.name
                found[option] = f"{roles.links[0].label}={column.name}" if owned else column.name
    found |= {"label_from": roles.labels.name} if roles.labels else {}
    return found | ({"text": [column.name for column in roles.texts]} if roles.texts else {})


def _role(column: Column, wanted: flags.Wanted, remarks: Mapping[str, str]) -> str:
    def among(columns: Iterable[str | None]) -> bool:
        return any(positions(name, [column.name]) for name in columns if name)

    roles = [f"key of {wanted.node.label}"] if among(wanted.node.columns) else []
    for number, link in enumerate(wanted.links):
        if among(link.columns):
            mark = wanted.splits.get(number, column.verdict.mark)
            how = f", split at {quoted(mark)}" if mark and mark != BRACKETS else ""
            how = f", by {quoted(wanted.fields.get(number, column.field))}" if column.kind == "objects" else how
            roles.append(
                f"{'list of links' if mark or column.kind in ('list', 'objects') else 'link'} to {link.label}{how}"
            )
    roles += [option for option, name in wanted.weights.values() if among([name])]
    for role, columns in (("type", wanted.types.values()), ("label", [wanted.label_from]), ("text", wanted.texts)):
        roles += [role] if among(columns) else []
    plain = (
        "left out" if column.kind == "empty" or any(isinstance(cell, Nested) for cell in column.cells) else "property"
    )
    return ", ".join(roles) or plain + (f" ({remarks[column.name]})" if column.name in remarks else "")


def _samples(column: Column) -> str:
    cells = (cell.data if isinstance(cell, Nested) else cell for cell in column.cells[:200] if cell)
    shown: list[str] = []
    for text in dict.fromkeys(map(str, cells)):
        if len(shown) == 3 or (shown and sum(map(len, shown)) + len(text) > 44):
            break
        shown.append(text if len(text) <= 48 else text[:45] + "...")
    return "  ·  ".join(shown)


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    for name, given in options.items():
        flag = "--" + name.replace("_", "-")
        if given is True:
            yield flag
            continue
        if isinstance(given, Mapping):
            given = [f"{owner}={','.join(names(name, value or None))}" for owner, value in given.items()]
        elif name == "columns" and not isinstance(given, str):
            given = ",".join(given)
        for value in [given] if isinstance(given, str | os.PathLike) else given:
            yield from (flag, "tab" if (name, value) == ("delimiter", "\t") else str(value))


def _for_the_shell(text: str) -> str:
    """Control characters are written as their bytes, so that they reach the command and not the terminal."""
    if not CONTROL.search(text):
        return shlex.quote(text)
    plain = text.replace("\\", "\\\\").replace("'", "\\'")
    return "$'" + CONTROL.sub(lambda found: "".join(f"\\x{byte:02x}" for byte in os.fsencode(found[0])), plain) + "'"
