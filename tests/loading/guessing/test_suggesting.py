"""The flags that are suggested for a table that comes with none."""

import csv
import io
import json
import os
import random
import shlex
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.staging import contents, preview
from hetfs_neo4j.errors import HetFSError
from hetfs_neo4j.loading import NeedsFlags, stage

PEOPLE = [f"Ann Roe{i}" for i in range(150)]
GENRES = ["Drama", "Comedy", "Crime", "Horror", "War", "Sport", "Western"]
SENTENCE = "A long tale of the sea, in which number {} of the ships is lost and then found again by its crew."


def random_frame(rows=200, **makers):
    """Build a table in which `makers[column](draw, row_number)` gives each cell."""
    draw = random.Random(2)
    return pd.DataFrame([{name: make(draw, i) for name, make in makers.items()} for i in range(rows)])


def several_of(items, mark=", "):
    """Return a cell maker for lists of one to three of the items."""
    return lambda draw, i: mark.join(draw.sample(items, draw.randint(1, 3)))


def one_of(items, *weights):
    """Return a cell maker that draws one of the items."""
    return lambda draw, i: draw.choices(items, weights or None)[0]


def numbered(pattern):
    """Return a cell maker that puts the row's number into the pattern."""
    return lambda draw, i: pattern.format(i)


def suggested(source, **options):
    """Return the suggestion that a load with neither `node` nor `auto` raises."""
    with pytest.raises(NeedsFlags) as needed:
        stage(source, **options)
    return needed.value.suggestion


TABLES = {
    "films": (
        random_frame(
            kind=one_of(["Film", "Series"]),
            title=lambda draw, i: f"Tale {i % 190}",
            year=lambda draw, i: 1800 + i,
            cast=several_of(PEOPLE),
            shelved_under=several_of(GENRES),
            country=one_of(["US", "UK", "FR", "DE", "IT", "ES"], 80, 5, 5, 4, 3, 3),
            added=one_of(["May 5, 2020", "June 1, 2021"]),
            length=lambda draw, i: f"{draw.randint(80, 99)} min",
            blurb=numbered(SENTENCE),
        ),
        {"node": "Movie=title,year", "link": ["Actor=cast", "Genre=shelved_under"], "text": ["blurb"]},
    ),
    "objects": (
        random_frame(
            budget=numbered("{}000"),
            genres=lambda draw, i: json.dumps([{"id": 1, "name": name} for name in draw.sample(GENRES, 2)]),
            id=numbered("{}"),
            spoken=lambda draw, i: json.dumps([{"name": "English" if i % 9 else "Dutch"}]),
            movie_title=numbered("Tale {}"),
            star_1=one_of(PEOPLE),
            star_2=one_of(PEOPLE),
            star_1_likes=one_of(range(9)),
        ),
        {"node": "Movie=id", "link": ["Genre=genres", "Actor=star_1,star_2"]},
    ),
    "catalogue": (
        random_frame(
            ISBN=numbered("0{:09}"),
            Title=numbered("Tale {}"),
            Authors=several_of(PEOPLE, "/"),
            Year_Of_Publication=one_of(range(1990, 2020)),
        ),
        {"node": "Book=ISBN", "link": ["Author=Authors"]},
    ),
    "tracks": (
        random_frame(
            track_id=lambda draw, i: f"t{i % 150}",
            artists=lambda draw, i: ";".join(PEOPLE[i % 150 // 2 :][: 1 + i % 2]),
            track_name=lambda draw, i: f"Tune {i % 150}",
            key=one_of(range(12)),
            explicit=one_of([True, False]),
        ),
        {"node": "Track=track_id", "link": ["Artist=artists"]},
    ),
    "shop": (
        random_frame(
            sku=numbered("A-{}"),
            name=numbered("Lamp {}"),
            brand=one_of(PEOPLE[:20]),
            material=one_of(PEOPLE[:30]),
            stocked=one_of(["here", "there"]),
            price=one_of(["$5", "$7.50"]),
            description=numbered("A lamp, model {}"),
        ),
        {"node": "Product=sku", "link": ["Brand=brand", "Material=material"], "text": ["description"]},
    ),
    "ratings": (
        random_frame(
            Id=numbered("{}"),
            BookId=one_of(range(40)),
            UserId=one_of(range(30)),
            Rating=one_of(range(1, 6)),
            Time=numbered("9{:08}"),
        ),
        {"node": "User=UserId", "link": ["Book:RATED=BookId"], "weight": "Rating", "time": "Time"},
    ),
    "scored": (
        random_frame(title=numbered("Tale {}"), genre=one_of(GENRES), rating=one_of(range(1, 6))),
        {"node": "Movie=title", "link": ["Genre=genre"]},
    ),
    "edges": (
        random_frame(To=one_of(PEOPLE), From=one_of(PEOPLE), Type=one_of(["Undirected"]), Weight=one_of([1, 2.5])),
        {"node": "Entity=From", "link": ["Entity:LINKED_TO=To"], "weight": "Weight"},
    ),
    "facts": (
        random_frame(this=one_of(PEOPLE), how=one_of(["likes", "knows"]), that=one_of(PEOPLE)),
        {"node": "Entity=this", "link": ["Entity=that"], "type_from": "how"},
    ),
    "nodes": (
        random_frame(id=numbered("n{}"), name=numbered("Thing {}"), kind=one_of(["Gene", "Drug"])),
        {"node": "Entity=id", "label_from": "kind"},
    ),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.filterwarnings("ignore:Rows that disagree")
def test_the_flags_for_each_kind_of_table(tmp_path, name):
    rows, expected = TABLES[name]
    rows.to_csv(tmp_path / f"{name}.csv", index=False)
    assert suggested(tmp_path / f"{name}.csv").options == expected
    assert contents(tmp_path / f"{name}.csv", auto=True) == contents(tmp_path / f"{name}.csv", **expected)


def test_other_spellings_give_the_same_graph(tmp_path, table):
    rows, flags = TABLES["films"]
    rows.to_excel(tmp_path / "t.xlsx", startrow=2)
    rows.to_parquet(tmp_path / "t.parquet")
    rows.to_json(tmp_path / "t.json", orient="table", index=False)
    table("Our films\nAs of,May\n\n" + rows.to_csv(sep=";"), "titled.csv")
    table(rows.to_csv(sep="\t", index=False).encode("utf-16"), "wide.txt")
    expected = contents(rows, **flags)
    for source in (rows, *tmp_path.iterdir()):
        assert contents(source, auto=True) == expected, source


@pytest.mark.parametrize(
    ("name", "text", "columns", "counts"),
    [
        ("r.dat", "1::10::5::978300760\n1::11::3::978300761\n2::10::4::978300762\n", "user,item,rating,time", (4, 3)),
        ("m.dat", "1::Up: Again::Drama|War\n2::Ali::Drama\n3::Ran::War|Comedy\n", "id,name,genres", (6, 5)),
        ("e.txt", "# A graph\n# From To\n1 2\n1 3\n2 3\n", "source,target", (3, 3)),
        ("k.tsv", "cat\tisa\tpet\ndog\tisa\tpet\ndog\tchases\tcat\n", "head,relation,tail", (3, 3)),
        ("paper_venue.tsv", "1\t7\n2\t7\n3\t8\n", "paper,venue", (5, 3)),
    ],
)
def test_a_file_with_no_header(table, name, text, columns, counts):
    suggestion = suggested(table(text, name))
    assert suggestion.options["columns"] == columns
    assert "seems to be no header" in suggestion.description
    summary = preview(table(text, name), auto=True)
    assert (summary.nodes, summary.relationships) == counts


names = st.sampled_from(
    ["id", "title", "user", "movie_id", "source", "target", "rating", "cast", "%", "a=b", "", "x,y", "1", "kind"]
)
cells = st.sampled_from(
    ["", "1", "2", "-3", "1,5", "٣", "a", "b|a", "b, a", "a/b", "[]", '[{"id": 1}]', "\\N", "Total", '"', "n/a"]
)


@settings(max_examples=150)
@given(st.lists(names, min_size=1, max_size=5), st.lists(st.lists(cells, min_size=5, max_size=5), max_size=6))
@pytest.mark.filterwarnings("ignore::hetfs_neo4j.HetFSWarning")
def test_any_table_is_loaded_or_refused_in_words(table, header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header, *(row[: len(header)] for row in rows)])
    with suppress(HetFSError):
        assert preview(table(text.getvalue()), auto=True, skip_bad_rows=True).nodes


def test_the_users_flags_overrule():
    rows = TABLES["films"][0]
    assert suggested(rows, link="Land=country").options == {
        "node": "Movie=title,year",
        "link": "Land=country",
        "text": ["blurb"],
    }
    assert set(preview(rows, node="Film=blurb", auto=True).labels) == {"Film", "Actor", "Genre"}
    assert "country         property (as a link it would join most rows" in suggested(rows).description


def test_a_rank_overrules_the_suggested_weight():
    options = suggested(TABLES["ratings"][0], rank="Rating").options
    assert options == {"node": "User=UserId", "link": ["Book:RATED=BookId"], "rank": "Rating", "time": "Time"}


@pytest.mark.parametrize(
    "text",
    [
        'title,"genres, main",plot=long\nUp,War|Noir,A tale\nAli,War,A story\n',
        "title,actor,lead actors\nUp,A,B|C\nAli,A,C|D\nRan,E,D\n",
        "user,movie,a=rating\nu,a,4\nu,b,2\nv,a,5\n",
    ],
)
def test_the_printed_flags_give_the_graph_that_auto_does(table, text):
    file = table(text)
    assert contents(file, **suggested(file).options) == contents(file, auto=True)


def test_only_a_sample_is_read(table):
    file = table("user,item\n" + "".join(f"{i // 9},{i % 99}\n" for i in range(10_100)) + "\x00")
    assert "first 10,000 rows" in suggested(file).description


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_the_command_survives_a_shell_and_spares_the_terminal(table):
    suggestion = suggested(table('title,"it\'s $(x), \x1b[2J genres"\nUp,War|Noir\nAli,War\n', "my `films`.csv"))
    assert "\x1b" not in suggestion.description + suggestion.command()
    echoed = subprocess.run(
        ["bash", "-c", f"printf '%s\\n' {suggestion.command()}"], capture_output=True, text=True, check=True
    )
    _, _, file, _, node, _, link = echoed.stdout.splitlines()
    assert preview(file, node=node, link=link).relationships == 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs a terminal")
@pytest.mark.parametrize("answer", ["y", "n"])
def test_a_terminal_is_offered_the_command(table, answer):
    controller, terminal_end = os.openpty()
    command = [
        sys.executable,
        "-c",
        "from hetfs_neo4j.cli import main; main()",
        "load",
        table("title,genres\nUp,War\n"),
    ]
    os.write(controller, f"{answer}\n".encode())
    flags = shlex.split("--dry-run --uri bolt://me:secret@localhost:1")
    ended = subprocess.run(
        [*command, *flags], stdin=terminal_end, stdout=terminal_end, stderr=subprocess.DEVNULL, check=False
    )
    os.close(terminal_end)
    printed = b""
    with suppress(OSError), open(controller, "rb", buffering=0) as terminal:
        while more := terminal.read(4096):
            printed += more
    assert b"--link Genre=genres --uri bolt://localhost:1" in printed
    assert (ended.returncode == 0) == (b"Would load" in printed) == (answer == "y")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("\ufeffFN Clarivate Analytics Web of Science\r\nVR 1.0\r\nPT J\r\n", "Web of Science"),
        ("TY  - JOUR\nAU  - Roe, A.\n", "RIS"),
        ("% Exported\n@article{roe,\n title={Up}}\n", "BibTeX"),
        ('Creator "me"\ngraph\n[\n node [ id 1 ]\n]', "GML"),
        ("*Vertices 2\n1 a\n", "Pajek"),
        ("<http://a.org/a> <http://a.org/p> <http://a.org/b> .\n", "RDF"),
        ('<?xml version="1.0"?>\n<films/>', "XML of another kind"),
        ("\n<!DOCTYPE html>\n<html>", "a web page"),
        ("The table:\n\n```csv\nuser,item\nal,tea\ndi,jam\n```\n", "a block of code in Markdown"),
        ("SQLite format 3\x00\x10\x00", "SQLite"),
        ("id:ID,name\n1,Al\n", "hetfs load neo4j-import"),
    ],
)
def test_a_format_that_is_not_read_is_named(table, content, name):
    with pytest.raises(HetFSError, match=name):
        stage(table(content, "t.txt"))
