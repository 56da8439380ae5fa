"""The cases of tests/vectors/conditions.toml, and the graph that they are about."""

import tomllib

from helpers import ROOT
from helpers.graphs import sketch

_VECTOR = tomllib.loads((ROOT / "tests" / "vectors" / "conditions.toml").read_text(encoding="utf-8"))
UNREADABLE, PASSES, MISFITS = _VECTOR["unreadable"], _VECTOR["passes"], _VECTOR["misfits"]


def create_items(db):
    """Create a shop that sells the item `source`, and the vector's items with their properties."""
    sketch(db, "Shop:s SELLS Item:source Item:a Item:b Item:c")
    db.write("MATCH (s:Shop) SET s.city = 'Oslo'")
    for key, properties in _VECTOR["items"].items():
        db.write(f"MATCH (i:Item {{key: $key}}) SET i += {properties}", key=key)
