"""Choosing the field that identifies the objects in a column such as `[{"id": 1, "name": "Drama"}]`."""

from collections.abc import Iterable
from itertools import islice

from ...errors import HetFSError
from ...support.text import listed, quoted, unknown
from ..mapping import items
from ..readers import Cell

_USUAL_FIELDS = ("name", "id")  # best first
_MAX_CELLS = 200  # that are parsed


class NoKeyField(HetFSError):
    """The objects in a column have no field that could be their key."""


def choose_key_field(cells: Iterable[Cell], columns: list[str], given: str | None) -> str:
    """Return the field of the cells' objects that gives their keys: the `given` one, else `name`, else `id`.

    Raise NoKeyField, naming the `columns`, if the objects have no value in that field.
    """
    cells_with_objects = islice(filter(items.has_objects, cells), _MAX_CELLS)
    objects = [item for cell in cells_with_objects for item in items.objects(cell) or () if isinstance(item, dict)]
    if not objects:
        return given or _USUAL_FIELDS[0]
    fields = {str(field) for item in objects for field in item}
    usual_fields = [field for usual in _USUAL_FIELDS for field in sorted(fields) if field.lower() == usual]
    for field in [given] if given else usual_fields:
        if any(items.field_of(objects, field) or ()):
            return field
    subject = f"The objects in {listed(map(quoted, columns))}"
    if given:
        raise NoKeyField(f"--field: {subject} give no keys. {unknown('field with values', given, fields - {given})}")
    raise NoKeyField(
        f"{subject} have no name or id. Say which field is the key, as in --field {quoted(f'{columns[0]}=FIELD')}. "
        f"Choose from: {listed(sorted(fields), 30)}."
    )
