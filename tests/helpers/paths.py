"""The schemas of tests/vectors/paths.toml, with what the parsers have to make of texts."""

import tomllib

from helpers import ROOT
from hetfs_neo4j.model.schema import Schema

PATHS = tomllib.loads((ROOT / "tests" / "vectors" / "paths.toml").read_text(encoding="utf-8"))


def schema_of(links):
    link_set = frozenset((tuple(a.split(":")), kind, tuple(b.split(":"))) for a, kind, b in links)
    return Schema({label: 1 for a, _, b in link_set for label in a + b}, link_set)
