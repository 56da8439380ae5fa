"""Keeps the properties of a load in a temporary file, since long texts may not fit in memory."""

import json
import tempfile
from array import array
from collections.abc import Iterable
from typing import IO, Any

from ...errors import HetFSError

Properties = dict[str, Any]
NO_PROPERTIES = -1  # the id of an empty set of properties
_BUFFER = 5000


class PropertyFile:
    """An append-only store of property dictionaries, each of which is fetched again by an integer id."""

    def __init__(self) -> None:
        """Start an empty store. Its temporary file is not created until the write buffer fills."""
        self._file: IO[bytes] | None = None
        self._offsets = array("q", [0])  # record i of the file lies between offsets i and i + 1
        self._unwritten: list[str] = []

    def close(self) -> None:
        """Close the temporary file, if one was created."""
        if self._file:
            self._file.close()

    def put(self, properties: Properties) -> int:
        """Store a dictionary of properties, and return its id."""
        if not properties:
            return NO_PROPERTIES
        if len(self._unwritten) == _BUFFER:
            self._flush()
        self._unwritten.append(json.dumps(properties))
        return len(self._offsets) + len(self._unwritten) - 2

    def get(self, ids: Iterable[int]) -> list[Properties]:
        """Return a fresh copy of the properties stored under each id."""
        return json.loads(f"[{','.join(map(self._json_of, ids))}]")  # type: ignore[no-any-return]

    def _json_of(self, id: int) -> str:
        """Return the JSON text stored under an id, from the write buffer or from the file."""
        if id == NO_PROPERTIES:
            return "{}"
        if (buffer_position := id - len(self._offsets) + 1) >= 0:
            return self._unwritten[buffer_position]
        assert self._file
        self._file.seek(start := self._offsets[id])
        return self._file.read(self._offsets[id + 1] - start).decode("ascii")

    def _flush(self) -> None:
        """Append the buffered records to the temporary file, creating it on first use."""
        try:
            # The system removes it, even when the process is killed.
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._file.seek(self._offsets[-1])
            self._file.write("".join(self._unwritten).encode("ascii"))
            self._file.flush()
        except OSError as error:
            raise HetFSError(
                f"Cannot write a temporary file: {error.strerror or error}. Free some space, or set TMPDIR."
            ) from error
        for text in self._unwritten:
            self._offsets.append(self._offsets[-1] + len(text))
        self._unwritten.clear()
