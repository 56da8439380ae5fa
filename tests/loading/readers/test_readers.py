"""Files as people save them give the same rows, or an error with the line."""

import csv
import gzip
import json
from contextlib import nullcontext

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetfs_neo4j.errors import HetFSError, HetFSWarning
from hetfs_neo4j.loading.mapping import values
from hetfs_neo4j.loading.readers import Row, json_array, line_error, read_rows
from hetfs_neo4j.loading.readers.pairs import pair_rows
from hetfs_neo4j.loading.readers.rows import MAX_CHARACTERS
from hetfs_neo4j.loading.spec import ColumnSpec, PropertySpec, TableSpec

CLEAN = "title,first year\nAmélie,2001\nLéon,1994\n"
ROWS = [("Amélie", "2001"), ("Léon", "1994")]


def rows(file, content, **options):
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = TableSpec.model_validate({"files": "*", "node": {"label": "M", "key": ["title", "first year"]}, **options})
    found = []
    for row in read_rows(file, file.name, table):
        if row.problem:
            raise line_error(file.name, row.line, row.problem)
        found.append(tuple(row.cells.values()))
    return found


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", "\n,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", "::", " , ", "\u00a0,")),
        CLEAN.replace("title,first year", " TITLE ,First_Year"),
        CLEAN.rstrip(),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        CLEAN + "\x1a",
        CLEAN.replace("Léon", "title,first year\nLéon"),
        "Films of mine\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        'title,first year\n"Amélie", "2001",\nLéon,1994,\n',
    ],
)
def test_ways_of_saving_a_table(tmp_path, content):
    assert rows(tmp_path / "f.csv", content) == ROWS


@pytest.mark.parametrize("encoding", [None, "cp1252"])
def test_a_guessed_code_page_is_announced(tmp_path, encoding):
    with nullcontext() if encoding else pytest.warns(HetFSWarning, match='cp1252.*"Amélie"'):
        assert rows(tmp_path / "f.csv", CLEAN.encode("cp1252"), encoding=encoding) == ROWS


@pytest.mark.parametrize(
    ("encoding", "titles"),
    [
        ("gbk", ["活着"]),
        ("gbk", ["红高粱", "花样年华"]),
        ("cp1251", ["Брат"]),
        ("cp1251", ["Сталкер", "Иди и смотри"]),
        ("koi8_r", ["Сталкер", "Солярис"]),
        ("shift_jis", ["七人の侍", "アキラ"]),
        ("euc_kr", ["기생충", "살인의 추억"]),
        ("euc_kr", ["김기영"]),
        ("gbk", ["罗马大道"] * 4),
        ("big5", ["悲情城市", "臥虎藏龍"]),
        ("cp1252", ["Ação"]),
        ("cp1252", ["It’s “Größe”"]),
    ],
)
def test_the_code_page_of_a_few_names(tmp_path, encoding, titles):
    content = "title,first year\n" + "".join(f"{title},1\n" for title in titles)
    with pytest.warns(HetFSWarning, match="is not UTF-8"):
        assert [title for title, _ in rows(tmp_path / "f.csv", content.encode(encoding))] == titles


@pytest.mark.parametrize(("start", "clean_rows"), [("utf-8", 1), ("utf-8-sig", 1), ("utf-8", 60)])
def test_a_stray_byte_in_utf8(tmp_path, start, clean_rows):
    content = ("title,first year\n" + "Амели,2001\n" * clean_rows).encode(start) + b"L\xe9on,1994\n"
    with pytest.warns(HetFSWarning, match='UTF-8 but for some bytes.*"Léon"'):
        assert rows(tmp_path / "f.csv", content)[-2:] == [("Амели", "2001"), ("Léon", "1994")]


def test_replacement_characters_are_utf8(tmp_path):
    assert rows(tmp_path / "f.csv", "title,first year\n\ufffd\ufffd,\ufffd\nZoë,1\n")[1] == ("Zoë", "1")


@pytest.mark.parametrize(
    ("written", "title"),
    [
        ('"Go" He Said', '"Go" He Said'),
        ('"Go " He Said "Now!"', '"Go " He Said "Now!"'),
        ('"The "Last" One, Again"', 'The "Last" One, Again'),
        (r'"The \"Last\" One"', 'The "Last" One'),
        (r'"A 12\", or \\ More"', 'A 12", or \\ More'),
        ('"Two \\"long\\"\nlines"', 'Two "long"\nlines'),
        (r'"C:\"', "C:\\"),
    ],
)
def test_quotes_within_a_value(tmp_path, written, title):
    content = CLEAN.replace("Léon", f'{written},"1, 2"\nLéon')
    assert rows(tmp_path / "f.csv", content) == [ROWS[0], (title, "1, 2"), ROWS[1]]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("f.txt", "a b 1\nb  c 0\n"),
        ("f.csv", "a::b::1\nb::c::0\n"),
        ("f.jsonl", '{"x": "a", "y": "b", "z": 1}\n{"x": "b", "y": "c", "z": 0}'),
        ("f.xlsx", None),
        ("f.parquet", None),
    ],
)
def test_pairs_come_through_every_reader(tmp_path, name, content):
    file, frame = tmp_path / name, pd.DataFrame({"x": ["a", "b"], "y": ["b", "c"], "z": [1.0, 0.0]})
    if content:
        file.write_text(content)
    else:
        frame.to_parquet(file) if name == "f.parquet" else frame.to_excel(file, header=False, index=False)
    for source in (file, frame):
        assert [cells for _, cells in pair_rows(source)] == [["a", "b", "1"], ["b", "c", "0"]]


def test_no_header_and_bare_quotes(tmp_path):
    found = rows(tmp_path / "f.dat", '"Weird" Al\t007\n', columns=["title", "first year"], quotes=False)
    assert found == [('"Weird" Al', "007")]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("f.csv", CLEAN + '"two\nlines",1\nAlien\n', "f.csv, line 6: this row has 1 cell"),
        ("f.csv", CLEAN + "I, Robot,2004\n", "line 4: this row has 3 cells"),
        ("f.csv", CLEAN + '"Alien,1979\nHeat,1995\n', "line 4: a quoted value"),
        ("f.csv", (CLEAN * 3).encode() + "Брат,1997".encode("cp1251"), "line 10: this is not utf-8"),
        ("f.csv", "title,title,first year\n", "2 columns are called"),
        ("f.csv", "Alien,1979\n", "has no header"),
        ("f.csv", "", "is empty"),
        ("f.csv", b"PK\x03\x04", "save it as CSV"),
        ("f.json", '"Alien"', "one JSON array"),
        ("f.jsonl", '{"title": "Alien"}\n[1]', "line 2: expected an object"),
        ("f.csv.gz", gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged or incomplete"),
        ("f.parquet", b"PAR1 and no more", "cannot be read as Parquet"),
        ("f.json", '[\n{"title": "Alien"},\n{"title": Heat}]', "line 3: this is not valid JSON"),
        ("f.json", '[{"title": "Alien"},\n', "line 2: expected an object"),
        ("f.json", '[{"title": "Ali', "not valid JSON"),
        ("f.json", "[]\n[]", "line 2: text follows"),
        ("f.json", '[{"title": {"en": "Alien"}}]', "nested data"),
        ("f.json", '[{"title": "\\ud800"}]', "surrogate"),
        ("f.json", '[{"titel": "Alien", "first year": 1}]', 'Did you mean "titel"'),
        pytest.param("f.json", '[{"title": ' + "[" * 200_000, "nested too deeply", id="deep"),
    ],
)
def test_broken_files(tmp_path, name, content, message):
    with pytest.raises(HetFSError, match=message):
        rows(tmp_path / name, content)


@pytest.mark.parametrize(("name", "start"), [("f.csv", "title,first year\n1,"), ("f.json", '[{"title": "')])
def test_the_size_limit(tmp_path, name, start):
    with pytest.raises(HetFSError, match="more than 16,000,000 characters"):
        rows(tmp_path / name, start + "x" * (MAX_CHARACTERS + 1))


def test_json_numbers_stay_as_written(tmp_path):
    content = '[{"title": 1e5, "first year": 1.0}, {"Title": [1, null, true]}, {"title": null}]'
    assert rows(tmp_path / "f.json", content) == [("1e5", "1.0"), (["1", "", "true"], ""), ("", "")]


texts = st.text('a,;|"\\\n\r\t{}[]é漢😀 ', min_size=1).map(str.strip).filter(bool)


@given(st.lists(st.tuples(texts, texts)), st.sampled_from(",;\t"))
def test_any_text_arrives_unchanged(tmp_path, monkeypatch, records, delimiter):
    with (tmp_path / "f.csv").open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, delimiter=delimiter).writerows([("title", "first year"), *records])
    assert rows(tmp_path / "f.csv", (tmp_path / "f.csv").read_bytes()) == records
    monkeypatch.setattr(json_array, "_BLOCK", 3)
    assert rows(tmp_path / "f.json", json.dumps([{"title": a, "first year": b} for a, b in records])) == records


def typed(text, kind, decimal=None, semicolons=False):
    row = Row(1, {"c": text}, (), semicolons)
    return values.properties({"p": PropertySpec(column="c", type=kind)}, row, decimal)["p"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("1979.0", "integer"), 1979),
        (("9007199254740993", "integer"), 9007199254740993),
        (("1,234,567", "integer"), 1234567),
        (("1\u00a0234", "integer"), 1234),
        (("1.234", "float"), 1.234),
        (("0,125", "float"), 0.125),
        (("-1.234,5", "float"), -1234.5),
        (("1,234", "float", ","), 1.234),
        (("1,234", "float", "."), 1234.0),
        (("Yes", "boolean"), True),
    ],
)
def test_typed_values(arguments, expected):
    assert repr(typed(*arguments)) == repr(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("1,234", "float"), "Set decimal"),
        (("1.234", "float", None, True), "Set decimal"),
        (("1.5", "integer"), "whole number"),
        (("9" * 5000, "integer"), "too large"),
        (("1e999", "float"), "too large"),
        (("1_000", "float"), "not a number"),
        (("maybe", "boolean"), "neither"),
    ],
)
def test_doubtful_values_are_refused(arguments, message):
    with pytest.raises(values.BadValue, match=message):
        typed(*arguments)


def test_keys_from_several_columns():
    def key(*parts):
        return values.key([ColumnSpec(column=name) for name in "abc"], Row(1, dict(zip("abc", parts, strict=True)), ()))

    assert key("Alien", "1979", "") == "Alien (1979)"
    assert key("Alien", "", "") == "Alien"
    assert key("", "1979", "") == ""
    assert len({key("a", "b, c", ""), key("a", "b", "c"), key("a", "", "b"), key("a", "b", "")}) == 4
    with pytest.raises(values.BadValue, match="too long for a key"):
        key("é" * 2001, "", "")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_encoding_of_one_long_line(tmp_path, encoding):
    titles = ["x" * 131_059 + "é", "Léon"]  # the first accent straddles two blocks
    content = json.dumps([{"title": title, "first year": 1} for title in titles], ensure_ascii=False).encode(encoding)
    with pytest.warns(HetFSWarning, match="cp1252") if encoding == "cp1252" else nullcontext():
        assert [title for title, _ in rows(tmp_path / "f.json", content)] == titles
