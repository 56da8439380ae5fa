"""The files of `neo4j-admin import`."""

import gzip

import pytest

from helpers.staging import contents, preview
from hetfs_neo4j.errors import HetFSError

FILES = {
    "people.csv": "pid:ID(P),age:int,tags:string[],x:IGNORE,:LABEL\n1,30,a;b,?,Person;Star\n007,,,?,Person\n",
    "films_header.csv": ":ID(F)\ttitle\tseen:boolean\n",
    "films_1.csv.gz": "1\tAlien\ttrue\n",
    "roles.csv": ":START_ID(P),share:double,:END_ID(F),:TYPE\n1,0.5,1,acts_in\n007,,1,directs\n1,,9,acts_in\n",
    "notes.txt": "Exported on Monday\n",
}


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return folder


def test_typed_headers_and_id_spaces(tmp_path):
    assert contents("neo4j-import", written(tmp_path, FILES)) == {
        ("Person", "1"): {"age": 30, "tags": ["a", "b"]},
        ("Person", "007"): {},
        ("F", "1"): {"title": "Alien", "seen": True},
        ("1", "acts_in", "1"): {"share": 0.5},
        ("007", "directs", "1"): {},
    }
    summary = preview("neo4j-import", tmp_path)
    assert summary.dangling_examples == ('roles.csv, line 4: there is no F "9"',)
    assert "notes.txt" in str(summary)


def test_further_labels_are_written(graph, db, tmp_path):
    graph.load("neo4j-import", written(tmp_path, FILES))
    assert db.read("MATCH (p:Person:Star)-[:acts_in]->(f) RETURN p.pid, f.title") == [
        {"p.pid": "1", "f.title": "Alien"}
    ]


def test_a_header_serves_the_parts_in_its_own_folder(tmp_path):
    files = {
        "a/header.csv": ":ID(A),name\n",
        "a/part-0.csv": "1,Ann\n",
        "a/ratings.csv": "7,good\n",
        "b/header.csv": ":ID,title\n",
        "b/part-00000-4f2a-c000.csv": "2,Up\n",
        "c/header.csv": ":START_ID(A),:END_ID\n",
        "c/anything.csv": "1,2\n",
        "c/wider.csv": "1,2,3\n",
        "movie_header.csv": ":ID(M),title\n",
        "movie_1.csv": "3,Heat\n",
        "movie_ratings.csv": "4,5\n",
        "headers/tags_header.csv": ":ID(T)\n",
        "tags.csv": "5\n",
    }
    assert contents("neo4j-import", written(tmp_path, files)) == {
        ("A", "1"): {"name": "Ann"},
        ("b", "2"): {"title": "Up"},
        ("M", "3"): {"title": "Heat"},
        ("T", "5"): {},
        ("1", "C", "2"): {},
    }
    report = str(preview("neo4j-import", tmp_path))
    assert "a/header.csv is the header of a/part-0.csv." in report
    assert ": a/ratings.csv, c/wider.csv, movie_ratings.csv." in report


@pytest.mark.parametrize(
    ("nodes", "links"),
    [
        (":ID,:ID,name", ":START_ID,:START_ID,:TYPE,:END_ID,:END_ID\naa,11,KNOWS,bb,22"),
        (":ID,:ID,name", ":START_ID:int,:TYPE,:END_ID:int\naa11,KNOWS,bb22"),
        ("id:ID(G),no:ID(G),name", "a:START_ID(G):long,:TYPE,:END_ID(G),:END_ID(G)\naa11,KNOWS,bb,22"),
    ],
)
def test_ids_of_several_columns(tmp_path, nodes, links):
    found = contents("neo4j-import", written(tmp_path, {"n.csv": f"{nodes}\naa,11,Jo\nbb,22,Al", "r.csv": links}))
    assert [key[-1] for key in found] == ["aa (11)", "bb (22)", "bb (22)"]
    assert ("aa (11)", "KNOWS", "bb (22)") in found


def test_options_in_braces(graph, db, tmp_path):
    header = 'id:ID(G){label:L, id-type: int},"v:vector{coordinateType:float,dimensions:2}",:IGNORE,:IGNORE,dc:by:int'
    files = {"n.csv": f"{header}\n01,1;2.5,,,3\n2,,,,\n3,,,,", "r.csv": ":START_ID(G),:END_ID(G)\n01,2\n1,3"}
    db.write("CREATE (:L {id: '3'})")
    graph.load("neo4j-import", written(tmp_path, files))
    rows = db.read("MATCH (a:L)-[:R]->(b:L) RETURN a.id, a.v, a.`dc:by`, b.id ORDER BY toString(b.id)")
    assert [list(row.values()) for row in rows] == [[1, [1.0, 2.5], 3, 2], [1, [1.0, 2.5], 3, "3"]]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a_header.csv": ":ID,n\n", "a_1.csv": "1,2,3\n"}, "a_1.csv, line 1: this row has 3 cells"),
        ({"a.csv": ":ID,v:vector{coordinateType:int,dimensions:3}\n1,1;2\n"}, "has 2 numbers"),
        ({"a.csv": ":ID,:ID\na,bc\nab,c\n", "r.csv": ":START_ID,:END_ID\nabc,abc\n"}, "ids of several nodes"),
        ({"a.csv": ":ID,:-LABEL\n1,X\n"}, "never deletes"),
        ({"a.csv": "id,name\n1,x\n"}, "header with an :ID"),
        ({"a.csv": ":ID,n:itn\n1,2\n"}, 'no type "itn"'),
        ({"a.csv": ":ID,n:int\n1,x\n"}, 'a.csv, line 2: "x"'),
        ({"a.csv": ":ID,:LABEL\n1,HetfsMeta\n"}, "line 2: .*starts with hetfs"),
        ({"a.csv": ":START_ID,n\n1,2\n"}, "both :START_ID and :END_ID"),
        ({"a.csv": ":ID(A),:LABEL\n1,X\n", "b.csv": ":ID(B),:LABEL\n1,X\n"}, "two id spaces"),
    ],
)
def test_mistakes_are_named(tmp_path, files, message):
    with pytest.raises(HetFSError, match=message):
        preview("neo4j-import", written(tmp_path, files))


def test_decimal_commas_a_row_of_totals_and_bad_rows(tmp_path):
    folder = written(tmp_path, {"n.csv": ":ID;name;x:float\na;Ann;1,5\nb;Bo;1.234\nc;Cy;many\nTotal;;1235,5\n"})
    assert contents("neo4j-import", folder, skip_bad_rows=True) == {
        ("n", "a"): {"name": "Ann", "x": 1.5},
        ("n", "b"): {"name": "Bo", "x": 1234.0},
    }
    assert ("n", "Total") in contents("neo4j-import", written(tmp_path, {"n.csv": ":ID,name\nBP,BP\nTotal,Total SA\n"}))


def test_single_quotes_and_bars_as_biocypher_writes_them(tmp_path, table):
    table(":ID;name;uses:string[];:LABEL", "Gene-header.csv")
    table("g1;'a; b''s';'x|y';Entity|Gene\ng2;'c';'x';Entity|Gene\n", "Gene-part000.csv")
    assert contents("neo4j-import", tmp_path)["Gene", "g1"] == {"name": "a; b's", "uses": ["x", "y"]}
    assert preview("neo4j-import", tmp_path).more_labels == {"Entity": 2}
    as_written = contents("neo4j-import", tmp_path, quote='"', array_delimiter=";", skip_bad_rows=True)
    assert as_written == {("Entity|Gene", "g2"): {"name": "'c'", "uses": ["'x'"]}}
