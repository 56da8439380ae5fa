"""Which files a table stands for."""

import glob
import os
import re
from pathlib import Path

from ..errors import HetFSError
from ..text import listed, quoted
from .mapping import Mapping, Table


def find_files(mapping: Mapping, path: Path) -> list[tuple[Table, list[Path]]]:
    """Each table with its files, in a fixed order. `path` is their folder, or the only file."""
    if not os.path.exists(path):
        raise HetFSError(f"There is no folder or file {quoted(path)}. Check the path of the data.")
    if path.is_dir():
        return [(table, _in_folder(table, path)) for table in mapping.tables]
    patterns = dict.fromkeys(pattern for table in mapping.tables for pattern in table.files)
    if len(patterns) > 1:
        raise HetFSError(f"{quoted(mapping.name)} reads several files: {listed(patterns)}. Name their folder.")
    if not path.is_file():
        raise HetFSError(f"{quoted(path)} is a pipe or a device. Save the data to a file, and name that.")
    return [(table, [path]) for table in mapping.tables]


def _in_folder(table: Table, folder: Path) -> list[Path]:
    files: list[Path] = []
    for pattern in table.files:
        names = [pattern] if os.path.isfile(folder / pattern) else glob.glob(pattern, root_dir=folder, recursive=True)
        found = [folder / name for name in sorted(names) if (folder / name).is_file()]
        if not found and not table.optional:
            what = "No file matches" if re.search(r"[*?\[]", pattern) else "There is no file"
            raise HetFSError(f"{what} {quoted(pattern)} in {folder}. Name the data's folder after the mapping.")
        files += found
    return list(dict.fromkeys(files))
