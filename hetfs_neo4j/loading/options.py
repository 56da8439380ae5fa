"""The keyword arguments of `load`, and the checks of their types."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike, fspath
from typing import Any, TypedDict, cast

from ..errors import HetFSError
from ..support.text import quoted, unknown

# "Actor=cast", a list of such strings, or {"Actor": "cast"}
Assignments = str | Iterable[str] | Mapping[str, str | Sequence[str]] | None


class LoadOptions(TypedDict, total=False):
    """The options of `load`. Each is the flag of the same name, which docs/reference/table-flags.md describes."""

    node: Assignments
    link: Assignments
    text: str | Iterable[str] | None
    split: Assignments
    rank: Assignments
    weight: Assignments
    field: Assignments
    type_from: Assignments
    link_if: Assignments
    label_from: str | None
    time: str | None
    keep_placeholders: bool | None
    keep_case: bool | None
    auto: bool | None
    columns: str | Sequence[str] | None
    skip_bad_rows: bool | None
    format: str | None
    records: str | None
    gather: Assignments
    number_rows: str | None
    save_mapping: str | PathLike[str] | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    quote: str | None
    array_delimiter: str | None
    sheet: str | None
    language: str | None
    table: str | Iterable[str] | None
    skip_table: str | Iterable[str] | None


FILE_OPTIONS = ("encoding", "delimiter", "decimal", "sheet", "skip_bad_rows")
# The options that decide which rows and columns a single table has. A mapping's [[table]] has them too.
LAYOUT_OPTIONS = ("format", "records", "gather", "number_rows")
# The options that only some formats have a use for, and those formats in words.
FORMAT_OPTIONS = {
    "encoding": "a text file",
    "delimiter": "delimited text such as CSV",
    "sheet": "a workbook",
    "columns": "a table that may lack a header",
    "format": "a file",
    "quote": "delimited text such as CSV",
    "records": "a JSON file",
}
_SWITCHES = ("auto", "keep_placeholders", "keep_case", "skip_bad_rows")
_STRINGS = (
    "encoding",
    "delimiter",
    "decimal",
    "sheet",
    "language",
    "label_from",
    "time",
    "quote",
    "array_delimiter",
    "format",
    "records",
    "number_rows",
)
_LISTS = ("text", "columns", "table", "skip_table")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def given_options(options: Mapping[str, Any]) -> LoadOptions:
    """Check each option's name and type, and return those that are set. None, and False for a switch, mean not set."""
    given: dict[str, Any] = {}
    for name, value in options.items():
        if name not in LoadOptions.__annotations__:
            raise HetFSError(unknown("option", name, LoadOptions.__annotations__))
        if value is not None and not (name in _SWITCHES and value is False):
            given[name] = _checked_value(name, value)
    if given.get("delimiter") in _DELIMITER_NAMES:
        given["delimiter"] = _DELIMITER_NAMES[given["delimiter"]]
    return cast(LoadOptions, given)


def _checked_value(name: str, value: Any) -> Any:
    """Check the type of the value given for the option `name`, and return it with iterables made lists."""
    if name in _SWITCHES:
        if not isinstance(value, bool):
            raise HetFSError(f"{name} takes True or False, not {quoted(value)}.")
        return value
    if name == "save_mapping":
        if not isinstance(value, str | PathLike) or not str(fspath(value)).endswith(".toml"):
            raise HetFSError(f"--save-mapping takes a file name that ends in .toml, not {quoted(value)}.")
        return value
    if name in _STRINGS:
        if not isinstance(value, str):
            raise HetFSError(f"{name} takes a text in quotes, not the {type(value).__name__} {quoted(value)}.")
        if not value:
            raise HetFSError(f"{flag_name(name)} cannot be empty. Give it a value, or leave it out.")
        if name == "quote" and value not in ("'", '"'):
            raise HetFSError(f"--quote takes a single or a double quote, not {quoted(value)}.")
        return value
    if isinstance(value, Mapping) and name not in _LISTS:
        if not all(isinstance(key, str) for key in value):
            raise HetFSError(f"{name} takes a dict whose keys are texts, not {quoted(value)}.")
        return {key: _string_or_list(name, item) for key, item in value.items()}
    if name == "columns" and isinstance(value, set | frozenset):
        raise HetFSError("columns takes the names in their order, which a set does not have. Give a list.")
    return _string_or_list(name, value)


def _string_or_list(name: str, value: Any) -> str | list[str]:
    """Return a string as it is, and an iterable of strings as a list. Refuse anything else, naming the option."""
    if isinstance(value, str):
        return value
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):
        items = list(value)
        if all(isinstance(item, str) for item in items):
            return sorted(items) if isinstance(value, set | frozenset) else items
    raise HetFSError(f"{name} takes a name or a list of names, not the {type(value).__name__} {quoted(value)}.")


def flag_name(option: str) -> str:
    """Return the command line's spelling of an option: `--type-from` for `type_from`."""
    return "--" + option.replace("_", "-")


def allow_only(options: LoadOptions, allowed: Iterable[str], source: str, fix: str) -> None:
    """Raise HetFSError if any of the given options is not among the `allowed` names.

    The message names what is being loaded with `source`, such as "a mapping", and ends with the advice in `fix`.
    """
    for name in options:
        if name not in allowed:
            raise HetFSError(f"{flag_name(name)} does not go with {source}. {fix}")


def file_options(options: LoadOptions) -> dict[str, Any]:
    """Return the options that say how to read a file. A mapping's [[table]] has options of the same names."""
    return {name: value for name, value in options.items() if name in FILE_OPTIONS}
