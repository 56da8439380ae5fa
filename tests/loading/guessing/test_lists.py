"""Which cells are lists, and what their items are."""

import csv
import io
import json
import random

import pandas as pd
import pytest

from helpers.staging import contents, keys, preview
from hetfs_neo4j.errors import HetFSError, HetFSWarning

FLAGS = {"node": "Work=id", "link": "Item=x"}
draw = random.Random(5)
FIRST = ["Ann", "Ben", "Cal", "Dee", "Eli", "Flo", "Gus", "James", "Henry"]
LAST = [f"Name{i}" for i in range(60)] + ["James", "Henry"]
PEOPLE = sorted({f"{draw.choice(FIRST)} {draw.choice(LAST)}" for _ in range(300)})


@pytest.fixture
def column(table):
    """Write a table with an id and the given cells in column `x`, and return its path."""

    def write(cells):
        text = io.StringIO()
        csv.writer(text).writerows([("id", "x"), *enumerate(cells, 1)])
        return table(text.getvalue())

    return write


@pytest.mark.parametrize("mark", [",", ", ", "/", " / ", "、"])
def test_lists_of_names(column, mark):
    chance = random.Random(1)
    lists = [chance.sample(PEOPLE, chance.choice([1, 1, 1, 2, 3, 6])) for _ in range(200)]
    graph = contents(column(map(mark.join, lists)), **FLAGS)
    assert {key[::2] for key in graph if len(key) == 3} == {
        (str(i), name) for i, names in enumerate(lists, 1) for name in names
    }


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["Noir, War", "Noir, War", "War", "Epic, Noir"], {"Noir", "War", "Epic"}),
        (["red blue green", "blue red", "green", "green red"], {"red", "blue", "green"}),
        (["12,7,31", "7", "31,12"], {"12", "7", "31"}),
        (["[a1, b1]", "[b1]", "[c1, a1]"], {"a1", "b1", "c1"}),
        (["Air/Muse", "Muse", "AC/DC", "Low/Air"], {"Air", "Muse", "AC/DC", "Low"}),
        (["US/UK", "UK", "FR/US"], {"US", "UK", "FR"}),
        (["Al Roe, Jr., Di Fox", "Di Fox", "Ed Poe, Al Roe, Jr."], {"Al Roe, Jr.", "Di Fox", "Ed Poe"}),
        (["Roe, A., Fox, D.-H.", "Fox, D.-H.", "Poe, E., Roe, A."], {"Roe, A.", "Fox, D.-H.", "Poe, E."}),
        (["Art (old, new), Law", "Law", "Law, Art (old, new)"], {"Art (old, new)", "Law"}),
        (["Fish &amp; Chips;R&B", "R&B;rock&roll;pop"], {"Fish &amp; Chips", "R&B", "rock&roll", "pop"}),
        (["Air/Muse", "Muse", "N/A", "Low/Air/unknown"], {"Air", "Muse", "Low"}),
    ],
)
def test_what_the_evidence_divides(column, cells, expected):
    assert keys("Item", column(cells), **FLAGS) == expected


@pytest.mark.parametrize(
    "cells",
    [
        ["Roe, Al", "Fox, Di", "Roe, Ed"],
        [", ".join(reversed(name.split())) for name in PEOPLE] + ["Cher"],
        PEOPLE,
        ["AC/DC", "Muse", "Air"],
        ["Acme, Inc.", "Acme", "Bolt, Inc.", "Bolt"],
        ["1/2/2020", "2/1/2020", "2/2/2021", "3/2020"],
        ["https://a.org/x/y", "https://a.org/y", "https://b.org/y/x"],
        ["indie rock", "pop rock", "rock", "indie pop", "pop"],
        ["The War of the Worlds", "War", "Worlds of War", "The Worlds"],
        ["On &amp;quot;Salt&amp;quot;", "R &#38; D", "Plain"],
    ],
)
def test_what_stays_whole_with_no_warning(column, cells):
    assert keys("Item", column(cells), **FLAGS) == set(cells)


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        (["Al Roe, Di Fox", "Ed Poe", "Cy Orr, Jo Lee, Bo Ash"], ","),
        (
            [f"Town{i}, County{i % 12}, Land{i % 3}" for i in range(40)]
            + [f"County{i}, Land{i % 3}" for i in range(12)],
            ",",
        ),
        (["Al Roe/Di Fox", "Ed Poe/Cy Orr"], "/"),
    ],
)
def test_unclear_evidence_names_the_flag(column, cells, mark):
    with pytest.warns(HetFSWarning, match=f'unclear whether "x" holds lists.*--split "Item={mark}"'):
        assert keys("Item", column(cells), **FLAGS) == set(cells)
    assert keys("Item", column(cells), **FLAGS, split="Item=") == set(cells)


def test_a_given_separator_that_the_column_lacks(column):
    with pytest.warns(HetFSWarning, match='"x" is split at ",", but 2 of its 2 cells hold ";"'):
        assert keys("Item", column(["a; b", "b; c"]), **FLAGS, split=",") == {"a; b", "b; c"}


def test_objects_in_every_form(column, table, tmp_path):
    cells = [
        [{"id": 1, "name": "Noir", "by": {"land": "FR"}}, {"id": 2, "name": "A|B; C"}],
        [],
        [{"id": 1, "name": "Noir"}],
    ]
    frame = pd.DataFrame({"id": [1, 2, 3], "x": cells})
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_json(tmp_path / "t.jsonl", orient="records", lines=True)
    written = [table(column(map(dump, cells)).read_bytes(), f"{dump.__name__}.csv") for dump in (json.dumps, repr)]
    for source in (*written, frame, tmp_path / "t.parquet", tmp_path / "t.jsonl"):
        assert keys("Item", source, **FLAGS) == {"Noir", "A|B; C"}
        assert preview(source, **FLAGS).relationships == 3
        assert keys("Item", source, **FLAGS, field="x=id") == {"1", "2"}
    assert keys("Item", frame[:1], **FLAGS, field="by.land") == {"FR"}
    assert keys("Item", column(['{"id": 7}']), **FLAGS) == {"7"}


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (['[{"iso": "fr"}]'], {}, '--field "x=FIELD". Choose from: iso'),
        (['[{"name": "a"}]'], {"field": "x=nmae"}, 'Did you mean "name"'),
        (['[{"name": "a"}]', '[{"name": "b'], {}, "line 3: .* is not a list of objects"),
    ],
)
def test_objects_that_give_no_key(column, cells, options, message):
    with pytest.raises(HetFSError, match=message):
        preview(column(cells), **FLAGS, **options)


def test_placeholders(column, table):
    cells = ["Noir|War", r"\N", "(no tags listed)", "[No author name available]", "n/a", "NA", "None", "Nan"]
    assert keys("Item", column(cells), **FLAGS) == {"Noir", "War", "NA", "None", "Nan"}
    assert "--keep-placeholders" in str(preview(column(cells), **FLAGS))
    assert keys("Item", column(cells), **FLAGS, keep_placeholders=True) == {"Noir", "War", *cells[1:]}
    graph = contents(table("title,year\nUnknown,2011\nUp,\\N\n\\N,1999\n"), node="Movie=title")
    assert graph == {("Movie", "Unknown"): {"year": 2011}, ("Movie", "Up"): {}}


def test_a_saved_mapping_has_every_guess_and_another_has_none(table, tmp_path):
    file = table(
        "Exported today\n"
        '1,"Al Roe, Jr., Zoe\u0308","[{""name"": ""Noir""}]",Air/AC/DC,Film\n'
        '2,Zoë,[],Muse/Air,Film\n3,"Zoë, Al Roe, Jr.",[],Muse,Show\n4,\\N,[],N/A,Show\n5,broken\n'
    )
    flags = {"node": "Work=id", "link": ["Actor=cast", "Genre=genres", "Band=bands"], "label_from": "kind"}
    graph = contents(
        file, **flags, columns="id,cast,genres,bands,kind", skip_bad_rows=True, save_mapping=tmp_path / "m.toml"
    )
    assert {key[1] for key in graph if len(key) == 2} == {*"1234", "Al Roe, Jr.", "Zoë", "Noir", "Air", "AC/DC", "Muse"}
    assert contents(tmp_path / "m.toml") == graph
    assert preview(tmp_path / "m.toml").more_labels == {"Film": 2, "Show": 2}
    plain = table(
        'version = 1\n[[table]]\nfiles = "t.csv"\ncolumns = ["id", "cast", "b", "c", "d"]\n[[table.relationship]]\n'
        'type = "IN"\nfrom = { label = "Actor", key = "cast" }\nto = { label = "Work", key = "id" }',
        "plain.toml",
    )
    assert keys("Actor", plain, skip_bad_rows=True) == {"Al Roe, Jr., Zoe\u0308", "Zoë", "Zoë, Al Roe, Jr.", "\\N"}
