"""Finding a mapping, reading its TOML, and saying what is wrong with it."""

import os
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..errors import HetFSError
from ..shipped import shipped
from ..text import printable, quoted, unknown
from .decoding import open_text
from .mapping import VERSION, Mapping

_LARGEST = 1_000_000  # characters


def built_in() -> list[str]:
    """The names of the mappings that ship with the package."""
    return sorted(file.stem for file in shipped("loaders").glob("*.toml"))


def find_mapping(mapping: str | os.PathLike[str]) -> Path:
    """The file of a built-in name, or the user's own."""
    if not isinstance(mapping, str | os.PathLike):
        raise HetFSError(f"A mapping is a built-in name or a TOML file, not a {type(mapping).__name__}.")
    if mapping in built_in():
        return shipped("loaders") / f"{mapping}.toml"
    file = Path(os.path.expanduser(mapping))
    if os.path.isfile(file):
        return file
    if file.suffix or len(file.parts) > 1:
        raise HetFSError(f"There is no mapping file {quoted(file)}. Check its path.")
    raise HetFSError(unknown("built-in mapping", str(mapping), built_in()) + " Or name a TOML file of your own.")


def read_mapping(file: Path) -> Mapping:
    where = printable(str(file))
    with open_text(file) as stream:
        text = stream.read(_LARGEST + 1)
    try:
        if len(text) > _LARGEST:
            raise ValueError(f"it has more than {_LARGEST:,} characters")
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "" if file.suffix == ".toml" else " Name the mapping first, then the data."
        raise HetFSError(f"{where} is not a mapping in TOML: {printable(str(error))}.{hint}") from error
    return checked({"name": file.stem, **document}, where)


def checked(document: dict[str, Any], where: str) -> Mapping:
    """The mapping that a parsed document describes. `where` names it in errors."""
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise HetFSError(
            f"{where} is a mapping of version {version}, and this release reads version {VERSION}. Upgrade hetfs-neo4j."
        )
    if type(version) is not int or version != VERSION:
        raise HetFSError(f"{where} has to start with the line: version = {VERSION}")
    try:
        return Mapping.model_validate(document)
    except ValidationError as error:
        raise HetFSError(where + _described(error.errors()[0])) from None


def _described(error: ErrorDetails) -> str:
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
    return f"{printable(place)}: {problem}"
