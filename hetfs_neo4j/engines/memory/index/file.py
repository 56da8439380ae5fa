"""Snapshot files: a head, JSON, then raw little-endian arrays that are mapped into memory as they lie.

docs/guides/snapshots.md describes the format.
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
_HEAD = struct.Struct("<8sIIQQ")  # magic, version, CRC-32 of all after the head, length of the file, length of the JSON
_ALIGN = 64
_TYPES = ("<i4", "<i8", "<f4", "<f8", "|u1")


def save(index: Index, path: Path, origin: Any = None) -> None:
    """`origin` is any JSON that says what the snapshot was taken from."""
    arrays = index.graph._asdict() | _text_arrays("keys", index.keys) | _text_arrays("names", index.names)
    for number, column in enumerate(index.properties.values()):
        given = column.text.is_valid().to_numpy(zero_copy_only=False).view(np.uint8)
        arrays |= _text_arrays(f"text{number}", column.text) | {
            f"given{number}": given,
            f"numbers{number}": column.numbers,
            f"seconds{number}": column.seconds,
            f"types{number}": column.value_types(),
        }
    arrays |= {} if index.ids is None else {"ids": index.ids}
    places, at = {}, 0
    for name, array in arrays.items():
        places[name] = {"type": array.dtype.str, "shape": array.shape, "at": at}
        at += _padded(array.nbytes)
    catalog = index.catalog
    about = {
        "schema": catalog.schema.to_json(),
        "relations": {kind: asdict(relation) for kind, relation in catalog.relations.items()},
        "keys": dict(catalog.keys),
        "names": dict(catalog.names),
        "id_prefix": index.id_prefix,
        "chosen": catalog.chosen,
        "written": sorted(catalog.written),
        "properties": list(index.properties),
        "property_names": index.property_names,
        "profiles": {name: profile.to_json() for name, profile in index.profiles.items()},
        "types": index.types,
        "label_sets": index.label_sets,
        "arrays": places,
        "origin": origin,
    }
    text = json.dumps(about).encode()
    with replacing(path) as temporary, open(temporary, "wb") as file:
        file.seek(_HEAD.size)
        checksum = 0
        for part in _parts(text, list(arrays.values())):
            file.write(part)
            checksum = zlib.crc32(part, checksum)
        length = file.tell()
        file.seek(0)
        file.write(_HEAD.pack(_MAGIC, VERSION, checksum, length, len(text)))


def _parts(text: bytes, arrays: list[Array]) -> Iterator[Any]:
    yield text.ljust(_padded(_HEAD.size + len(text)) - _HEAD.size, b"\0")
    for array in arrays:
        yield np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        yield bytes(_padded(array.nbytes) - array.nbytes)


def load(path: Path) -> tuple[Index, Any]:
    """The index in a file, and its origin."""
    damaged = HetFSError(f"The snapshot {quoted(path)} is cut short or damaged. Take the snapshot again.")
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD.size)
            if head[: len(_MAGIC)] != _MAGIC[: len(head)]:
                raise HetFSError(f"{quoted(path)} is not a HetFS snapshot. Make one with graph.snapshot().save(path).")
            if len(head) < _HEAD.size:
                raise damaged
            # Copy-on-write, because Numba would compile everything again for read-only arrays.
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) if MAPPED else bytearray(head + file.read())
    except OSError as error:
        raise HetFSError(f"Cannot open the snapshot {quoted(path)}: {error.strerror}.") from error
    _, version, checksum, length, text_length = _HEAD.unpack(head)
    if version > VERSION:
        raise HetFSError(
            f"The snapshot {quoted(path)} has format {version}, and this release reads format {VERSION}. "
            "Upgrade hetfs-neo4j, or take the snapshot again."
        )
    if version < 1 or length != len(data) or checksum != zlib.crc32(memoryview(data)[_HEAD.size :]):
        raise damaged
    try:
        about = json.loads(data[_HEAD.size : _HEAD.size + text_length])
        index = _index(about, data, _padded(_HEAD.size + text_length))
        if is_sound(index):
            return index, about["origin"]
    except (ValueError, LookupError, TypeError) as error:
        raise damaged from error
    raise damaged


def _index(about: dict[str, Any], data: mmap.mmap | bytearray, first: int) -> Index:
    arrays = {
        name: np.frombuffer(data, place["type"], math.prod(place["shape"]), first + place["at"]).reshape(place["shape"])
        for name, place in about["arrays"].items()
        if place["type"] in _TYPES
    }
    relations = {kind: Relation(**relation) for kind, relation in about["relations"].items()}
    keys, names = (keys_from_json(about.get(part, {})) for part in ("keys", "names"))
    labels, types = map(tuple, about.get("chosen", ((), ())))
    return Index(
        Catalog(
            Schema.from_json(about["schema"]),
            relations,
            keys,
            frozenset(about["written"]),
            names,
            chosen=(labels, types),
        ),
        about["types"],
        [tuple(labels) for labels in about["label_sets"]],
        Graph(*(arrays[name] for name in Graph._fields)),
        _text(arrays, "keys"),
        _text(arrays, "names"),
        {name: _property(arrays, at) for at, name in enumerate(about["properties"])},
        arrays.get("ids"),
        about.get("id_prefix"),
        {name: Profile.from_json(stored) for name, stored in about.get("profiles", {}).items()},
        about.get("property_names"),
    )


def _property(arrays: dict[str, Array], at: int) -> Property:
    text, seconds = pc.if_else(arrays[f"given{at}"] > 0, _text(arrays, f"text{at}"), None), arrays.get(f"seconds{at}")
    if seconds is None:  # a file of 0.1.0 has dates and times as their text alone
        timed = [found if found and re.match(r"\d{4}-\d\d-\d\d|\d\d:", found) else "" for found in text.to_pylist()]
        seconds = np.array([time_of_day(found) if found[2:3] == ":" else instant(found) for found in timed], float)
    column = Property(text, arrays[f"numbers{at}"], seconds, arrays.get(f"types{at}"))
    return column._replace(types=column.value_types())


def _text_arrays(name: str, text: pa.LargeStringArray) -> dict[str, Array]:
    _, starts, letters = text.buffers()
    offsets = np.frombuffer(starts, np.int64, len(text) + 1)
    return {f"{name}.starts": offsets, f"{name}.utf8": np.frombuffer(letters or b"", np.uint8, offsets[-1])}


def _text(arrays: dict[str, Array], name: str) -> pa.LargeStringArray:
    starts, letters = arrays[f"{name}.starts"], arrays[f"{name}.utf8"]
    text = pa.LargeStringArray.from_buffers(len(starts) - 1, pa.py_buffer(starts), pa.py_buffer(letters))
    text.validate(full=True)
    return text


def _padded(size: int) -> int:
    return -(-size // _ALIGN) * _ALIGN
