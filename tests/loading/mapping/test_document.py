"""Mistakes in a mapping file are named before any data is read."""

import re
import tomllib

import pytest

from helpers import ROOT
from helpers.staging import contents
from hetfs_neo4j.errors import HetFSError
from hetfs_neo4j.loading import built_in, stage
from hetfs_neo4j.loading import spec as mapping
from hetfs_neo4j.loading.mapping.document import find_mapping, read_mapping, validate_mapping
from hetfs_neo4j.model.settings import Settings, WeightSource

DOCS = (ROOT / "docs" / "reference" / "mappings.md").read_text(encoding="utf-8")
GOOD = """version = 1
[keys]
Movie = "title"
[[table]]
files = "films.csv"
[[table.node]]
label = "Movie"
key = "title"
properties = { year = { type = "integer" } }
[[table.relationship]]
type = "ACTED_IN"
from = { label = "Actor", key = "cast", split = "|" }
to = "Movie"
rank_by_order = "billing"
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "films.csv").write_text("title,year,cast\nAlien,1979,Weaver|Hurt\n")
    (tmp_path / "mine.toml").write_text(GOOD)
    return tmp_path


def test_a_mapping_gives_the_name_and_the_settings(folder):
    with stage(folder / "mine.toml") as staged:
        assert staged.name == "mine"
        assert staged.settings == Settings(
            weights={"ACTED_IN": WeightSource("billing", "rank")}, keys={"Movie": "title", "Actor": "id"}
        )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2\nnovelty = true", "version 2.*Upgrade"),
        ("version = 1", "", "version = 1"),
        ("version = 1", "version = true", "version = 1"),
        ("[keys]", "[keys", "not a mapping in TOML.*line 2"),
        ("[[table.node]]", "[[table.nodes]]", 'Did you mean "node"'),
        ("split =", "spilt =", 'table 1, relationship 1, from: .*"spilt". Did you mean "split"'),
        ('type = "ACTED_IN"', "", "relationship 1: type is missing"),
        ('"integer"', '"int"', "year, type: .*'integer'"),
        ('"integer"', '"text", add = 1', "add needs"),
        ('"Actor"', '"HetfsActor"', "starts with hetfs"),
        ('"ACTED_IN"', '"HETFS_X"', "starts with hetfs"),
        ('"billing"', '"hetfs_weight"', "starts with hetfs"),
        ("{ year =", "{ hetfs_year =", "starts with hetfs"),
        ('"Actor"', '""', "cannot be empty"),
        ('to = "Movie"', 'to = "Film"', "Write the end in full"),
        ('to = "Movie"', "to = 3", "Write a section"),
        ('Movie = "title"', 'Movies = "title"', 'Did you mean "Movie"'),
        ('Movie = "title"', 'Movie = "year"', "Movie.year holds the key"),
        ('key = "cast", ', "", "either key"),
        ('key = "cast"', 'key = ["cast", "year"]', "split cannot"),
        ('split = "|"', 'missing = "skip"', "would skip every Actor"),
        ('split = "|"', "by_alias = true", "by_alias needs"),
        ('"billing"', '"billing"\ncombine = "max"', "Add a weight"),
        ('"billing"', '"billing"\nweight = "year"', "Keep one"),
        ('"films.csv"', '"films.csv"\nencoding = "klingon"', "not an encoding"),
        ('"films.csv"', '"films.csv"\ndelimiter = "and"', "one character"),
        ('split = "|"', "guard = true", "Add a split"),
        ('"films.csv"', '"films.csv"\ncolumns = ["title", "years", "cast"]', 'Did you mean "years"'),
        ('"films.csv"', '"other*.csv"', "No file matches"),
        ('"films.csv"', '"other.csv"\noptional = true', "nothing to load"),
        ('key = "cast"', 'key = "casts"', 'films.csv, line 1: .*"casts". Did you mean "cast"'),
    ],
)
def test_mistakes_are_named(folder, old, new, message):
    assert old in GOOD
    (folder / "mine.toml").write_text(GOOD.replace(old, new))
    with pytest.raises(HetFSError, match=message):
        stage(folder / "mine.toml")


def test_wrong_arguments_are_named(folder):
    for arguments, message in [
        (["imdb500"], 'Did you mean "imdb5000"'),
        (["imdb5000"], "movie_metadata.csv.*Name the data"),
        ([folder / "absent.toml"], "no mapping file"),
        ([folder / "films.csv"], "auto=True(?s:.*)--node Movie=title"),
        ([folder / "films.csv", folder / "mine.toml"], "Name the mapping first"),
        ([folder], "is a folder"),
        (["academic", folder / "absent"], "no folder or file"),
        (["academic", folder / "films.csv"], "Name their folder"),
        ([None], "not a NoneType"),
        (["demo", 3], "path of a folder"),
    ]:
        with pytest.raises(HetFSError, match=message):
            stage(*arguments)


def test_the_path_may_be_the_only_file(folder):
    expected = contents(folder / "mine.toml")
    assert contents(folder / "mine.toml", (folder / "films.csv").rename(folder / "renamed [1].csv")) == expected


@pytest.mark.parametrize("name", built_in())
def test_built_in_mappings_are_valid_and_documented(name):
    assert read_mapping(find_mapping(name)).name == name
    assert f"`{name}`" in DOCS


def test_the_docs_have_every_option_and_valid_examples():
    for section in (
        mapping.MappingSpec,
        mapping.TableSpec,
        mapping.NodeSpec,
        mapping.RelationshipSpec,
        mapping.EndSpec,
        mapping.PropertySpec,
    ):
        for name, field in section.model_fields.items():
            assert re.search(rf"[`\[.]{field.alias or name}[`\]]", DOCS), name
    examples = re.findall(r"```toml\n(.*?)```", DOCS, re.DOTALL)
    assert examples
    for example in examples:
        validate_mapping({"name": "example", **tomllib.loads(example)}, "the docs")
