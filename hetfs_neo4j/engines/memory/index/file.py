"""Snapshot files: a header, JSON, and then raw little-endian arrays, which are mapped into memory without copying.

docs/internals/snapshot-file.md describes the format.
"""

import json
import math
import mmap
import os
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....errors import HetFSError
from ....model.auto_choice import choices_from_json, choices_to_json
from ....model.profiles import Profile
from ....model.schema import Catalog, Relation, Schema, keys_from_json
from ....model.times import instant, time_of_day
from ....support.files import replacing
from ....support.text import quoted
from ..kernels.layout import Array, Graph
from .arrays import Index, Property
from .soundness import is_sound

VERSION = 1
MAPPED = os.name != "nt"  # Windows could not replace the file for as long as a snapshot is open
_MAGIC = b"HetFSsnp"
_HEADER = struct.Struct(
    "<8sIIQQ"
)  # magic, version, CRC-32 of all after the header, length of the file, length of the JSON
_ALIGN = 64
_TYPES = ("<i4", "<i8", "<f4", "<f8", "|u1")


def save(index: Index, path: Path, origin: Any = None) -> None:
    """Write an index to a snapshot file, replacing any old file only once the new one is complete.

    `origin` is any JSON value that says what the snapshot was taken from. `load` returns it.
    """
    arrays = index.graph._asdict() | _text_arrays("keys", index.keys) | _text_arrays("names", index.names)
    for number, column in enumerate(index.properties.values()):
        has_value = column.text.is_valid().to_numpy(zero_copy_only=False).view(np.uint8)
        arrays |= _text_arrays(f"text{number}", column.text) | {
            f"given{number}": has_value,
            f"numbers{number}": column.numbers,
            f"seconds{number}": column.seconds,
            f"types{number}": column.value_types(),
        }
    arrays |= {} if index.ids is None else {"ids": index.ids}
    arrays |= {} if index.node_times is None else {"node_times": index.node_times}
    arrays |= {f"edge_times{side}": times for side, times in (index.edge_times or {}).items()}
    fits = dict(index.fits)  # a copy, since another thread may be adding one
    for number, fit in enumerate(fits.values()):
        arrays |= {f"fit{number}.{name}": array for name, array in fit.items()}
    locations, offset = {}, 0
    for name, array in arrays.items():
        locations[name] = {"type": array.dtype.str, "shape": array.shape, "at": offset}
        offset += _padded(array.nbytes)
    catalog = index.catalog
    metadata = {
        "schema": catalog.schema.to_json(),
        "relations": {kind: asdict(relation) for kind, relation in catalog.relations.items()},
        "keys": dict(catalog.keys),
        "names": dict(catalog.names),
        "id_prefix": index.id_prefix,
        "chosen": catalog.chosen,
        "auto": choices_to_json(catalog.auto or {}),
        "written": sorted(catalog.written),
        "properties": list(index.properties),
        "property_names": index.property_names,
        "profiles": {name: profile.to_json() for name, profile in index.profiles.items()},
        "fits": {purpose: list(fit) for purpose, fit in fits.items()},
        "types": index.types,
        "label_sets": index.label_sets,
        "arrays": locations,
        "origin": origin,
    }
    text = json.dumps(metadata).encode()
    with replacing(path) as temporary, open(temporary, "wb") as file:
        file.seek(_HEADER.size)
        checksum = 0
        for part in _padded_chunks(text, list(arrays.values())):
            file.write(part)
            checksum = zlib.crc32(part, checksum)
        length = file.tell()
        file.seek(0)
        file.write(_HEADER.pack(_MAGIC, VERSION, checksum, length, len(text)))


def _padded_chunks(text: bytes, arrays: list[Array]) -> Iterator[Any]:
    """Yield the bytes that follow the header: the JSON text and then each array, all padded to the alignment."""
    yield text.ljust(_padded(_HEADER.size + len(text)) - _HEADER.size, b"\0")
    for array in arrays:
        yield np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        yield bytes(_padded(array.nbytes) - array.nbytes)


def load(path: Path) -> tuple[Index, Any]:
    """Open a snapshot file, and return its index and the `origin` that it was saved with.

    Raises `HetFSError` if the file cannot be read, is damaged, or has a newer format.
    """
    damaged = HetFSError(f"The snapshot {quoted(path)} is cut short or damaged. Take the snapshot again.")
    try:
        with open(path, "rb") as file:
            header = file.read(_HEADER.size)
            if header[: len(_MAGIC)] != _MAGIC[: len(header)]:
                raise HetFSError(f"{quoted(path)} is not a HetFS snapshot. Make one with graph.snapshot().save(path).")
            if len(header) < _HEADER.size:
                raise damaged
            # Copy-on-write, because Numba would compile everything again for read-only arrays.
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) if MAPPED else bytearray(header + file.read())
    except OSError as error:
        raise HetFSError(f"Cannot open the snapshot {quoted(path)}: {error.strerror}.") from error
    _, version, checksum, length, text_length = _HEADER.unpack(header)
    if version > VERSION:
        raise HetFSError(
            f"The snapshot {quoted(path)} has format {version}, and this release reads format {VERSION}. "
            "Upgrade hetfs-neo4j, or take the snapshot again."
        )
    if version < 1 or length != len(data) or checksum != zlib.crc32(memoryview(data)[_HEADER.size :]):
        raise damaged
    try:
        metadata = json.loads(data[_HEADER.size : _HEADER.size + text_length])
        index = _read_index(metadata, data, _padded(_HEADER.size + text_length))
        if is_sound(index):
            return index, metadata["origin"]
    except (ValueError, LookupError, TypeError) as error:
        raise damaged from error
    raise damaged


def _read_index(metadata: dict[str, Any], data: mmap.mmap | bytearray, arrays_offset: int) -> Index:
    """Build an index from a file's JSON metadata, with arrays that are views of the file's bytes."""
    arrays = {
        name: np.frombuffer(
            data, location["type"], math.prod(location["shape"]), arrays_offset + location["at"]
        ).reshape(location["shape"])
        for name, location in metadata["arrays"].items()
        if location["type"] in _TYPES
    }
    relations = {kind: Relation(**relation) for kind, relation in metadata["relations"].items()}
    keys, names = (keys_from_json(metadata.get(part, {})) for part in ("keys", "names"))
    labels, types = map(tuple, metadata.get("chosen", ((), ())))
    return Index(
        Catalog(
            Schema.from_json(metadata["schema"]),
            relations,
            keys,
            frozenset(metadata["written"]),
            names,
            chosen=(labels, types),
            auto=choices_from_json(metadata.get("auto", {})),
        ),
        metadata["types"],
        [tuple(labels) for labels in metadata["label_sets"]],
        Graph(*(arrays[name] for name in Graph._fields)),
        _read_text(arrays, "keys"),
        _read_text(arrays, "names"),
        {name: _read_property(arrays, at) for at, name in enumerate(metadata["properties"])},
        arrays.get("ids"),
        metadata.get("id_prefix"),
        {name: Profile.from_json(stored) for name, stored in metadata.get("profiles", {}).items()},
        metadata.get("property_names"),
        node_times=arrays.get("node_times"),
        edge_times={
            side: arrays[name] for side in range(len(arrays["sides"])) if (name := f"edge_times{side}") in arrays
        },
        fits={
            purpose: {name: arrays[f"fit{number}.{name}"] for name in array_names}
            for number, (purpose, array_names) in enumerate(metadata.get("fits", {}).items())
        },
    )


def _read_property(arrays: dict[str, Array], number: int) -> Property:
    """Build a `Property` from a snapshot file's arrays, deriving the columns that older files lack.

    `number` is the property's position in the file's list of properties.
    """
    text = pc.if_else(arrays[f"given{number}"] > 0, _read_text(arrays, f"text{number}"), None)
    seconds = arrays.get(f"seconds{number}")
    if seconds is None:  # a file of 0.1.0 has dates and times only as text
        seconds = np.array([_seconds_from_text(value or "") for value in text.to_pylist()], float)
    column = Property(text, arrays[f"numbers{number}"], seconds, arrays.get(f"types{number}"))
    return column._replace(types=column.value_types())


def _seconds_from_text(text: str) -> float | None:
    """Return the seconds of a date or a time as Neo4j writes it, or None for any other text."""
    if re.match(r"\d\d:", text):
        return time_of_day(text)
    return instant(text) if re.match(r"\d{4}-\d\d-\d\d", text) else None


def _text_arrays(name: str, text: pa.LargeStringArray) -> dict[str, Array]:
    """Return the offsets and the UTF-8 bytes of an Arrow string array, under the names that they have in the file."""
    _, starts, utf8 = text.buffers()
    offsets = np.frombuffer(starts, np.int64, len(text) + 1)
    return {f"{name}.starts": offsets, f"{name}.utf8": np.frombuffer(utf8 or b"", np.uint8, offsets[-1])}


def _read_text(arrays: dict[str, Array], name: str) -> pa.LargeStringArray:
    """Rebuild and validate the Arrow string array that `_text_arrays` stored under a name."""
    starts, utf8 = arrays[f"{name}.starts"], arrays[f"{name}.utf8"]
    text = pa.LargeStringArray.from_buffers(len(starts) - 1, pa.py_buffer(starts), pa.py_buffer(utf8))
    text.validate(full=True)
    return text


def _padded(size: int) -> int:
    """Round a size in bytes up to the alignment."""
    return -(-size // _ALIGN) * _ALIGN
