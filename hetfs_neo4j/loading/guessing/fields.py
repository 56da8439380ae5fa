"""Choosing the field that identifies the objects in a column such as `[{"id": 1, "name": "Drama"}]`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from ...errors import HetFSError
from ...support.text import listed, quoted, unknown
from ..mapping import items
from ..readers import Cell
from . import words

USUAL_FIELDS = ("name", "id")  # best first
_NAME_PARTS = (("given", "family"), ("first", "last"), ("first_name", "last_name"), ("firstName", "lastName"))
_MAX_CELLS = 200  # that are parsed


class NoKeyField(HetFSError):
    """The objects in a column have no field that could be their key."""


def sampled_objects(cells: Iterable[Cell]) -> list[dict[str, Any]]:
    """List the objects in the first cells that hold some."""
    cells_with_objects = islice(filter(items.has_objects, cells), _MAX_CELLS)
    return [item for cell in cells_with_objects for item in items.objects(cell) or () if isinstance(item, dict)]


def choose_key_field(cells: Iterable[Cell], columns: list[str], given: str | None) -> str:
    """Return the field of the cells' objects that gives their keys: the `given` one, `name`, `id`, or the likeliest.

    Raise NoKeyField, naming the `columns`, if the objects have no value in that field.
    """
    objects = sampled_objects(cells)
    if not objects:
        return given or USUAL_FIELDS[0]
    fields = {str(field) for item in objects for field in item}
    usual_fields = [field for usual in USUAL_FIELDS for field in sorted(fields) if field.lower() == usual]
    for field in [given] if given else usual_fields:
        if any(items.field_of(objects, field) or ()):
            return field
    subject = f"The objects in {listed(map(quoted, columns))}"
    if given:
        raise NoKeyField(f"--field: {subject} give no keys. {unknown('field with values', given, fields - {given})}")
    if likeliest := likeliest_key_field(objects, words.known_noun(columns[0])):
        return likeliest
    raise NoKeyField(
        f"{subject} have no name or id. Say which field is the key, as in --field {quoted(f'{columns[0]}=FIELD')}. "
        f"Choose from: {listed(sorted(fields), 30)}."
    )


def likeliest_key_field(objects: list[dict[str, Any]], noun: str) -> str | None:
    """Return the field, or the path such as `author.name`, that best identifies the objects. None if there is none.

    `noun` is the known noun in their column's name, or "".
    """
    counts = Counter(path for item in objects for path in _filled_paths(item, 3))
    for first, last in _NAME_PARTS:
        if counts[first] and counts[last] > counts["name"]:
            return f"{first}+{last}"
    common = [path for path, count in counts.items() if count >= 0.3 * len(objects) or path.lower() in USUAL_FIELDS]
    ranks = {path: rank for path in common if (rank := _key_rank(path, noun))}
    return min(ranks, key=ranks.__getitem__, default=None)


def _filled_paths(item: dict[str, Any], depth: int) -> Iterator[str]:
    """Yield the paths of an object's texts and numbers, looking `depth` levels into the objects within it."""
    for name, value in item.items():
        if isinstance(value, dict) and depth > 1:
            yield from (f"{name}.{path}" for path in _filled_paths(value, depth - 1))
        elif isinstance(value, str | int) and value != "":
            yield str(name)


def _key_rank(path: str, noun: str) -> tuple[int, bool, int] | None:
    """Return a sort key that is lowest for the field most likely to identify an object, or None if it could not.

    `noun` is the known noun in the column's name. Names beat ids, except for users and the things that they choose.
    """
    field_words, own_noun = words.split_name(path), words.known_noun(path)
    is_id = words.is_id(path) or field_words[-1:] == ["uri"]
    own_noun = own_noun or (words.known_noun(" ".join(field_words[:-1])) if is_id else "")
    is_name = field_words[-1:] == ["name"]
    names_the_columns_noun = own_noun in words.NOUNS and words.NOUNS[own_noun] == words.NOUNS.get(noun)
    if noun in words.PEERS and field_words == ["doi"]:
        rank = 0
    elif is_name and not words.topic_words(path):
        rank = 1 if field_words == ["name"] else 2
    elif names_the_columns_noun or (own_noun in words.WORKS and noun in ("", "item")):
        rank = 3
    elif field_words == ["id"]:
        rank = 4
    elif field_words in (["title"], ["label"], ["text"], ["term"]) or (not noun and own_noun in words.NOUNS):
        rank = 5
    elif is_name or is_id:
        rank = 6
    else:
        return None
    prefers_ids = own_noun in words.USERS or own_noun in words.WORKS
    return rank, is_id != prefers_ids, len(words.topic_words(path))


def choose_weight_field(objects: list[dict[str, Any]]) -> str | None:
    """Return the field in which most objects have a quantity or a rating, as an order's lines do, or None."""
    for field in objects[0] if objects else ():
        if words.topic_words(str(field)) in (["quantity"], ["qty"], ["rating"], ["weight"], ["play"]):
            texts = list(filter(None, items.field_of(objects, field) or ()))
            if 2 * len(texts) > len(objects) and all(re.fullmatch(r"\d+(\.\d+)?", text) for text in texts):
                return str(field)
    return None
