"""The keyword arguments of `load`."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, TypedDict, cast

from ..errors import HetFSError
from ..support.text import quoted, unknown

# "Actor=cast", a list of those, or {"Actor": "cast"}
Pairs = str | Iterable[str] | Mapping[str, str | Sequence[str]] | None


class LoadOptions(TypedDict, total=False):
    """Each is the flag of the same name, which `docs/guides/table.md` describes."""

    node: Pairs
    link: Pairs
    text: str | Iterable[str] | None
    split: Pairs
    rank: Pairs
    weight: Pairs
    field: Pairs
    type_from: Pairs
    label_from: str | None
    keep_placeholders: bool | None
    auto: bool | None
    columns: str | Sequence[str] | None
    skip_bad_rows: bool | None
    save_mapping: str | PathLike[str] | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    sheet: str | None
    language: str | None


FILE_OPTIONS = ("encoding", "delimiter", "decimal", "sheet", "skip_bad_rows")
_SWITCHES = ("auto", "keep_placeholders", "skip_bad_rows")


def given_options(options: Mapping[str, Any]) -> LoadOptions:
    """The options that are set."""
    for name in options:
        if name not in LoadOptions.__annotations__:
            raise HetFSError(unknown("option", name, LoadOptions.__annotations__))
    given = {name: value for name, value in options.items() if value is not None}
    for name in _SWITCHES:
        if not isinstance(given.get(name, False), bool):
            raise HetFSError(f"{name} takes True or False, not {quoted(given[name])}.")
        if given.get(name) is False:
            del given[name]
    for name in ("encoding", "delimiter", "decimal", "sheet", "language", "label_from"):
        if not isinstance(given.get(name, ""), str):
            raise HetFSError(
                f"{name} takes a text in quotes, not the {type(given[name]).__name__} {quoted(given[name])}."
            )
    if mark := {"tab": "\t", "\\t": "\t", "space": " "}.get(given.get("delimiter", "")):
        given["delimiter"] = mark
    return cast(LoadOptions, given)


def allow_only(options: LoadOptions, allowed: Iterable[str], source: str, fix: str) -> None:
    for name in options:
        if name not in allowed:
            raise HetFSError(f"--{name.replace('_', '-')} does not go with {source}. {fix}")


def file_options(options: LoadOptions) -> dict[str, Any]:
    """The options that are also options of a mapping's table."""
    return {name: value for name, value in options.items() if name in FILE_OPTIONS}
