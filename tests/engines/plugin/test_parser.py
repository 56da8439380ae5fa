"""The Java parser reads and refuses what the Python one does."""

import json
import random

import pytest

from helpers.paths import PATHS, schema_of
from hetfs_neo4j import HetFSError
from hetfs_neo4j.model.parser import parse


@pytest.fixture(params=PATHS)
def vector(request):
    """One schema of tests/vectors/paths.toml, with the paths that it reads and refuses."""
    return PATHS[request.param]


@pytest.fixture
def python(vector):
    """Return a function that gives a path's full spelling, by the Python parser."""
    schema = schema_of(vector["links"])
    return lambda text: str(parse(text, schema))


@pytest.fixture
def java(vector, db):
    """Store the schema, and return a function that gives a path's full spelling, by the plugin."""
    stored = json.dumps(schema_of(vector["links"]).to_json())
    db.write("CREATE (:HetfsMeta {generation: 'any', revision: randomUUID(), schema: $stored})", stored=stored)
    return lambda text: db.read("RETURN hetfs.path($text) AS path", text=text)[0]["path"]


def check_vector(vector, read):
    """Check that a parser reads and refuses the vector's paths as the vector says."""
    assert {text: read(text) for text in vector["reads"]} == vector["reads"]
    for text, message in vector["refuses"].items():
        with pytest.raises(HetFSError, match=message):
            read(text)


def test_python_follows_the_vectors(vector, python):
    check_vector(vector, python)


def test_java_follows_the_vectors(vector, java):
    check_vector(vector, java)


def test_both_agree_on_random_texts(vector, python, java):
    def spelling_or_none(read, text):
        try:
            return read(text)
        except HetFSError:
            return None

    rng = random.Random(1)
    names = sorted({name for link in vector["links"] for part in link for name in part.split(":")})
    spellings = []
    for _ in range(100):
        first, kind, second = rng.choice(vector["links"])
        stops = [rng.choice([name, name, name, rng.choice(names)]) for name in (first, second, first)]
        stops = [rng.choice([name[0], name[0], name[:2].lower(), name]) for name in stops]
        joins = ["", "", "-", "-", "->", "<-", f"-[{kind[:3]}]-", f"-[{kind}|{rng.choice(names)}]-"]
        text = stops[0] + rng.choice(joins) + stops[1] + rng.choice(joins) + stops[2]
        spellings.append(spelling_or_none(python, text))
        assert spelling_or_none(java, text) == spellings[-1], text
    assert any(spellings)
    assert not all(spellings)
