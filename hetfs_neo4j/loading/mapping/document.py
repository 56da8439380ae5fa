"""Mapping files: finding one, reading and writing its TOML, and saying what is wrong with it."""

import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ...errors import HetFSError
from ...support.files import replacing
from ...support.shipped import shipped
from ...support.text import printable, quoted, unknown
from ..readers import FORMATS
from ..readers.decoding import first_bytes, open_text
from ..spec import VERSION, MappingSpec, TableSpec

Document = dict[str, Any]  # a mapping, or one section of it, as TOML parses it
NEO4J_IMPORT = "neo4j-import"
_MAX_CHARACTERS = 1_000_000


def built_in() -> list[str]:
    """List the names of the mappings that ship with the package."""
    return sorted(file.stem for file in shipped("loaders").glob("*.toml"))


def find_mapping(mapping: str | os.PathLike[str]) -> Path:
    """Return the TOML file for a built-in mapping's name or a path. Raise HetFSError if there is none."""
    if mapping in built_in():
        return shipped("loaders") / f"{mapping}.toml"
    file = Path(os.path.expanduser(mapping))
    if not os.path.isfile(file):
        raise no_such_mapping(mapping)
    return file


def no_such_mapping(name: str | os.PathLike[str]) -> HetFSError:
    """Build the error for a name that is neither an existing file nor a built-in mapping."""
    file = Path(os.path.expanduser(name))
    if file.suffix or len(file.parts) > 1:
        noun = "mapping file" if file.suffix == ".toml" else "file"
        return HetFSError(f"There is no {noun} {quoted(file)}. Check its path.")
    problem = unknown("built-in mapping", str(name), [*built_in(), NEO4J_IMPORT])
    return HetFSError(f"{problem} Or name a TOML file of your own.")


def starts_like_a_mapping(file: Path) -> bool:
    """Return whether the file begins with `version =`, which tells a mapping whose name does not end in .toml."""
    return bool(re.match(rb"(\xef\xbb\xbf)?(\s|#[^\n]*\n)*version\s*=", first_bytes(file, 4096)))


def read_mapping(file: Path) -> MappingSpec:
    """Parse and validate a TOML mapping. Its name defaults to that of the file."""
    where = printable(str(file))
    with open_text(file) as stream:
        text = stream.read(_MAX_CHARACTERS + 1)
    try:
        if len(text) > _MAX_CHARACTERS:
            raise ValueError(f"it has more than {_MAX_CHARACTERS:,} characters")
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "" if file.suffix == ".toml" else " Name the mapping first, then the data."
        raise HetFSError(f"{where} is not a mapping in TOML: {printable(str(error))}.{hint}") from error
    return validate_mapping({"name": file.stem, **document}, where)


def validate_mapping(document: Document, where: str) -> MappingSpec:
    """Check a parsed TOML document and return it as a MappingSpec. `where` is what error messages call it."""
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise HetFSError(
            f"{where} is a mapping of version {version}, and this release reads version {VERSION}. Upgrade hetfs-neo4j."
        )
    if type(version) is not int or version != VERSION:
        raise HetFSError(f"{where} has to start with the line: version = {VERSION}")
    try:
        mapping = MappingSpec.model_validate(document)
    except ValidationError as error:
        place, problem = _describe_error(error.errors()[0])
        raise HetFSError(f"{where}, {place}: {problem}" if place else f"{where}: {problem}") from None
    for number, table in enumerate(mapping.tables, 1):
        if table.format and table.format not in FORMATS:
            raise HetFSError(f"{where}, table {number}, format: {unknown('format', table.format, FORMATS)}")
    return mapping


def check_file_options(options: dict[str, Any]) -> dict[str, Any]:
    """Validate flags such as `encoding` by the rules for a mapping's [[table]], and return them normalised."""
    try:
        table = TableSpec.model_validate({"files": "*", "node": {"label": "Node", "key": "key"}, **options})
    except ValidationError as error:
        option, problem = _describe_error(error.errors()[0])
        raise HetFSError(f"--{option}: {problem}") from None
    return {name: getattr(table, name) for name in options}


def is_saved(document: Document, file: Path) -> bool:
    """Return whether the file holds exactly the text that `save_mapping` would write for the document."""
    text = _to_toml(document)
    with open_text(file) as stream:
        return stream.read(len(text) * 2).replace("\r\n", "\n") == text


def save_mapping(document: Document, file: Path) -> None:
    """Write the document to the file as TOML, atomically."""
    with replacing(file) as temporary:
        temporary.write_text(_to_toml(document), encoding="utf-8")


def _to_toml(document: Document) -> str:
    return "\n".join(_section_lines(document, "")) + "\n"


def _section_lines(section: Document, prefix: str) -> list[str]:
    """Return the TOML lines of a section: its options, then its subsections, whose names start with `prefix`."""
    lines, subsections = [], []
    for name, value in section.items():
        if name in ("table", "node", "relationship"):
            for entry in value:
                subsections += ["", f"[[{prefix}{name}]]", *_section_lines(entry, f"{prefix}{name}.")]
        elif name in ("keys", "properties", "gather"):
            lines += [f"{name}.{_toml_key(key)} = {_toml_value(item)}" for key, item in value.items()]
        else:
            lines.append(f"{name} = {_toml_value(value)}")
    return lines + subsections


def _toml_key(name: str) -> str:
    """Write a name as a TOML key, in quotes unless it may stand bare."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml_value(name)


def _toml_value(value: Any) -> str:
    """Write a value as TOML on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(name)} = {_toml_value(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _describe_error(error: ErrorDetails) -> tuple[str, str]:
    """Put a pydantic error into words: its place in the mapping, such as `table 1, files`, and the problem."""
    steps = list(error["loc"])
    if error["type"] == "missing":
        problem = f"{steps.pop()} is missing. Add it."
    elif error["type"] == "value_error":
        problem = str(error["ctx"]["error"])
    elif error["type"] in ("model_type", "dict_type"):
        problem = f"Write a section, or {{ option = value }}, not {quoted(error['input'])}."
    elif error["type"] in ("too_short", "string_too_short"):
        problem = "This cannot be empty."
    else:
        problem = f"{error['msg']}, not {quoted(error['input'])}."
    place = "".join(f" {step + 1}" if isinstance(step, int) else f", {step}" for step in steps if step != "[key]")
    return printable(place.removeprefix(", ")), problem
