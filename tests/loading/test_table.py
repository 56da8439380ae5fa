"""A table, a DataFrame or a NetworkX graph, loaded with no mapping."""

import gzip
import io
import re
import textwrap

import networkx as nx
import openpyxl
import pandas as pd
import pytest

from helpers import ROOT
from helpers.staging import contents, preview
from hetfs_neo4j.errors import HetFSError, HetFSWarning
from hetfs_neo4j.jobs.load import write_graph
from hetfs_neo4j.loading import stage
from hetfs_neo4j.model.settings import WeightSource

FILMS = "title,year,score,cast\nAmélie,2001,8.25,Tautou|Reno\n007,,6.5,NA\n"
FLAGS = {"node": "Movie=title", "link": "Actor=cast"}
GRAPH = {
    ("Movie", "Amélie"): {"year": 2001, "score": 8.25},
    ("Movie", "007"): {"score": 6.5},
    **{("Actor", name): {} for name in ("Tautou", "Reno", "NA")},
    **{(name, "ACTED_IN", "Amélie"): {} for name in ("Tautou", "Reno")},
    ("NA", "ACTED_IN", "007"): {},
}


@pytest.fixture
def frame():
    return pd.read_csv(io.StringIO(FILMS), keep_default_na=False, na_values=[""])


@pytest.mark.parametrize(
    "content",
    [
        FILMS,
        FILMS.encode("utf-16"),
        gzip.compress(FILMS.encode(), mtime=0),
        FILMS.replace(",", ";").replace(".", ","),
        FILMS.replace(",", "\t").replace("|", "; "),
        FILMS.replace("Tautou|Reno", "\"['Tautou', 'Reno']\"").replace("NA", "['NA']"),
        FILMS.replace("2001", "2001.0"),
        FILMS.replace("cast\n", "cast\n,AD,points,\n"),
        FILMS + "Total,,14.75,\n",
        "My films\r\n\r\n" + FILMS.replace("title,year", "Title , YEAR").replace("\n", "\r\n"),
    ],
)
def test_ways_of_saving_give_one_graph(table, content):
    graph = contents(table(content), **FLAGS)
    assert graph == GRAPH
    assert type(graph["Movie", "Amélie"]["year"]) is int


def test_every_format_gives_one_graph(tmp_path, frame):
    listed = frame.assign(cast=frame["cast"].str.split("|"))
    frame.to_excel(tmp_path / "t.xlsx", startrow=2)
    listed.to_parquet(tmp_path / "t.parquet")
    listed.to_json(tmp_path / "t.json", orient="records")
    listed.to_json(tmp_path / "t.jsonl.gz", orient="records", lines=True)
    listed.to_json(tmp_path / "wrapped.json", orient="table", index=False)
    for source in (*tmp_path.iterdir(), frame, listed.set_index("title"), frame.convert_dtypes()):
        assert contents(source, **FLAGS) == GRAPH, source


def test_whole_floats_are_whole_keys():
    frame = pd.DataFrame({"user": [1, None, 2], "friend": [2.0, 1.0, None], "x": pd.array([0.1] * 3, "float32")})
    flags = {"node": "User=user", "link": "User=friend"}
    assert contents(frame, **flags) == {("User", "1"): {"x": 0.1}, ("User", "2"): {"x": 0.1}, ("1", "FRIEND", "2"): {}}
    assert preview(frame, **flags).skipped_examples == ("the DataFrame, line 2: no User",)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "-2"], [1, -2]),
        (["1", "2.5"], [1.0, 2.5]),
        (["0.5", "1e-05"], [0.5, 1e-05]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["True", "false"], [True, False]),
        *(([odd, "1"], [odd, "1"]) for odd in ("007", "1e5", "NA", "None", "+4930123", "9" * 20, "1.2.3", "1.0e999")),
    ],
)
def test_numbers_only_where_every_value_plainly_is_one(table, cells, expected):
    graph = contents(table("id\tx\n" + "".join(f"{i}\t{cell}\n" for i, cell in enumerate(cells))), node="N=id")
    assert repr([values["x"] for values in graph.values()]) == repr(expected)


def test_the_summary_says_what_was_assumed(table):
    file = table('[{"id": 1, "n": 1, "by": "A, B", "deep": {}}, {"id": 2, "n": 2},\n{"id": 3, "n": "n/a"}]', "t.json")
    report = str(preview(file, node="Song=id", link="RecordLabel=by"))
    for part in ("(Song)-[:HAS_RECORD_LABEL]->", '--split "RecordLabel=,"', '"deep" is left out', 'line 2 has "n/a"'):
        assert part in report


def test_splits_ranks_and_types(table):
    file = table('title,cast,by,a,b\nHeat,"X, Y",P|Q,U,V\n')
    links = {"Actor": "cast", "Studio:MADE_BY": "by", "Director": ["a", "b"]}
    graph = contents(file, node={"Movie": "title"}, link=links, split=[",", "by="], rank=["cast", "Director"])
    assert graph["Y", "ACTED_IN", "Heat"] == {"billing": 2}
    assert graph["V", "DIRECTED", "Heat"] == {"position": 2}
    assert ("Heat", "MADE_BY", "P|Q") in graph
    assert set(preview(file, node="Movie=title", link=["Person=a", "Person=b"]).types) == {"HAS_A", "HAS_B"}


def test_an_edge_list(table):
    file = table("user,land,artist,plays,day\nu,FR,a,5,1\nu,FR,a,5,1\nu,FR,a,2,1\nu,FR,b,3,2\n")
    graph = contents(file, node="User=user", link="Artist=artist", weight="plays")
    assert graph["User", "u"] == {"land": "FR"}
    assert graph["u", "LISTENED", "a"] == {"plays": 7, "day": 1}
    graph = contents(table("actor,film,order\nx,m,0\ny,m,1\n"), node="Actor=actor", link="Movie=film", rank="order")
    assert graph["y", "ACTED_IN", "m"] == {"order": 2}


def test_two_films_of_one_title(table):
    file = table("id,title,year\n1,Heat,1986\n2,Heat,1995\n")
    with pytest.warns(HetFSWarning, match="--node Movie=title,year"):
        contents(file, node="Movie=title")
    assert contents(file, node="Movie=title,year")["Movie", "Heat (1995)"] == {"id": 2, "title": "Heat", "year": 1995}


def test_bare_quotes_between_tabs(table):
    assert ("Artist", '"Weird" Al') in contents(table('name\tn\n"Weird" Al\t1\n'), node="Artist=name")


def test_a_guessed_encoding_is_announced_once(table):
    with pytest.warns(HetFSWarning, match="--encoding cp1252") as caught:
        assert contents(table(FILMS.encode("cp1252")), **FLAGS) == GRAPH
    assert len(caught) == 1
    assert contents(table(FILMS.encode("cp850")), **FLAGS, encoding="cp850") == GRAPH


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (FILMS, {"link": "Actor=casts"}, 'Did you mean "cast"'),
        (FILMS, {"text": "titel"}, 'Did you mean "title"'),
        (FILMS, {"node": "title"}, "--node takes a label and a column"),
        (FILMS, {"node": ["A=title", "B=year"]}, "one --node"),
        (FILMS, {"node": "HetfsX=title"}, "--node: .*starts with hetfs"),
        (FILMS, {"nodes": "A=title"}, 'Did you mean "node"'),
        (FILMS, {"split": "casts=/"}, '--split: .*Did you mean "cast"'),
        (FILMS, {"link": None, "weight": "score"}, "--weight weighs"),
        (FILMS, {"link": ["A=cast", "B=year"], "weight": "score"}, "--weight A=score"),
        (FILMS, {"weight": "score", "rank": "cast"}, "two weights or ranks"),
        (FILMS, {"encoding": "klingon"}, "--encoding: .*not an encoding"),
        (FILMS, {"delimiter": "and"}, "--delimiter: .*one character"),
        (FILMS, {"language": "klingon"}, "klingon"),
        (FILMS, {"save_mapping": "t.csv"}, "ends in .toml"),
        (FILMS.encode() + b"L\xe9on,1,1,x\n", {"encoding": "utf-8"}, "line 4: .*--encoding"),
        (FILMS + '"Heat,1,1,x\n', {}, "line 4: a quoted value.*inside it.\n"),
        ("title;cast;n\nA;B;1.234\n", {}, "line 2: .*--decimal"),
        ("title,cast\n", {}, "no rows"),
        ("Alien,Weaver\n", {}, "no header, name its columns with --columns"),
        ("7,301,4\n8,301,5\n", {}, "seems to have no header.*--columns column1,column2,column3"),
        ("7,301,4\n8,301,5\n", {"columns": "title,cast"}, "names 2 columns, but t.csv has 3"),
        (FILMS, {"columns": ["title", "title"]}, "a different name for each"),
        (FILMS, {"field": "cast=name"}, "holds no objects"),
        (FILMS, {"type_from": "kind"}, 'no column "kind"'),
        (FILMS, {"auto": "yes"}, "True or False"),
        (FILMS, {"columns": 5}, "columns takes a name or a list of names, not the int"),
        (FILMS, {"columns": {"title", "cast"}}, "columns takes the names in their order"),
        (FILMS, {"text": {"title": "cast"}}, "text takes a name or a list of names, not the dict"),
        (FILMS, {"link": {1: "cast"}}, "link takes a dict whose keys are texts"),
        (FILMS, {"label_from": ""}, "--label-from cannot be empty"),
        (FILMS, {"split": ["cast=/", "Actor=|"]}, "--split gives one link both"),
        (FILMS, {"link": ["A=cast", "B=year"], "field": "name"}, "holds no objects"),
        (FILMS, {"save_mapping": "absent/t.toml"}, "there is no folder"),
        *((f"title,cast,w\nA,B,{w}\n", {"weight": "w"}, f'line 2: "{w}" in column "w"') for w in ("many", "inf")),
    ],
)
def test_mistakes_name_the_flag(table, content, options, message):
    with pytest.raises(HetFSError, match=message):
        stage(table(content), **FLAGS | options)


def test_a_format_option_that_has_no_effect_gives_a_warning(table, frame):
    for source, options, message in [
        (frame, FLAGS | {"encoding": "cp1252"}, "--encoding is for a text file, so it has no effect on the DataFrame"),
        (table(FILMS), FLAGS | {"sheet": "Films"}, "--sheet is for a workbook, so it has no effect on t.csv"),
        (table('[{"title": "Up", "cast": "Ed"}]', "t.json"), {"auto": True, "delimiter": ";"}, "is for delimited text"),
        ("demo", {"sheet": "Films"}, "--sheet is for a workbook"),
    ]:
        with pytest.warns(HetFSWarning, match=message), stage(source, **options) as staged:
            assert staged.preview().nodes


def test_options_that_a_source_cannot_honour_are_refused(frame):
    for source, options, message in [
        (frame, FLAGS | {"columns": "cast,year,score,title"}, "--columns cannot rename"),
        (nx.karate_club_graph(), {"node": "club", "label_from": "other"}, "--node and --label-from both name"),
    ]:
        with pytest.raises(HetFSError, match=message):
            stage(source, **options)


def test_an_option_may_be_any_iterable(frame):
    assert contents(frame, node=iter(["Movie=title"]), link={"Actor": iter(["cast"])}, auto=True) == GRAPH


def test_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for name in ("Old", "New"):
        sheet = book.create_sheet(name)
        sheet.append(["id", "x"])
        sheet.append([7, 1.234])
    sheet["A2"].number_format = "000"
    book.save(file := tmp_path / "t.xlsx")
    with pytest.raises(HetFSError, match=r"Old, New.*--sheet"):
        stage(file, node="N=id")
    with pytest.raises(HetFSError, match='Did you mean "New"'):
        stage(file, node="N=id", sheet="News")
    assert contents(file, node="N=id", sheet="new", decimal=",") == {("N", "007"): {"x": 1.234}}


def test_a_saved_mapping_gives_the_same_graph(table, tmp_path, frame):
    file, saved = table(FILMS.replace("score", 'Größe "x"') + "Sum,,1,\n", "my [1].csv"), tmp_path / "maps" / "m.toml"
    saved.parent.mkdir()
    flags = FLAGS | {
        "node": "Movie=title,year",
        "rank": "cast",
        "text": "title",
        "language": "french",
        "save_mapping": saved,
    }
    assert contents(file, **flags) == contents(saved)
    with stage(file, **flags) as first, stage(saved) as second:
        assert (first.name, first.settings) == (second.name, second.settings)
    with pytest.raises(HetFSError, match="exists, with other content"):
        stage(file, **FLAGS, save_mapping=saved)


def test_a_mapping_takes_dataframes(tmp_path, frame):
    preview(frame, **FLAGS, save_mapping=(saved := tmp_path / "m.toml"))
    assert contents(saved, frame) == contents(saved, {"movie.csv": frame}) == GRAPH
    for data, options, message in [
        ({"movies.csv": frame}, {}, 'Did you mean "movie.csv"'),
        ({}, {}, "no DataFrame for movie.csv"),
        (frame, FLAGS, "--node does not go with a mapping"),
        (frame.assign(cast=[{}, {}]), {}, "nested data"),
    ]:
        with pytest.raises(HetFSError, match=message):
            stage(saved, data, **options)


def test_a_networkx_graph():
    network = nx.MultiGraph()
    network.add_node("Alien", type="Movie", plot="In space", tags=["a", "b"], shape={"x": 1})
    network.add_node(1, type="Actor")
    network.add_edges_from([("Alien", 1, {"weight": 2})] * 2)
    assert contents(network) == {
        ("Movie", "Alien"): {"plot": "In space", "tags": ["a", "b"]},
        ("Actor", "1"): {},
        ("1", "ACTED_IN", "Alien"): {"weight": 4},
    }
    with stage(network, text="plot") as staged:
        assert staged.settings.texts == (("Movie", "plot"),)
        assert staged.settings.weights == {"ACTED_IN": WeightSource("weight", "value")}
        assert "shape" in str(staged.preview())
    assert preview(nx.karate_club_graph(), node="club").relationships == 78
    for wrong, message in [
        (nx.Graph([(1, "1")]), "give one key"),
        (nx.Graph([(1, 2, {"weight": float("nan")})]), 'has the weight "nan"'),
        (nx.compose(network, nx.MultiGraph([(2, 3)])), 'needs one name as its "type"'),
    ]:
        with pytest.raises(HetFSError, match=message):
            stage(wrong)


def test_the_guide_needs_no_database(table, tmp_path, monkeypatch, capsys):
    from hetfs_neo4j.cli import app

    guide = (ROOT / "docs" / "guides" / "table.md").read_text(encoding="utf-8")
    blocks = [textwrap.dedent(block) for block in re.findall(r"^    .*\n(?:\n*    .*\n)*", guide, re.MULTILINE)]
    data, look, shown, _question, _answer, printed = blocks[:6]
    table(data, "films.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HETFS_HOME", str(tmp_path / "home"))
    with pytest.raises(HetFSError, match="--auto"):
        app(look.split()[1:], standalone_mode=False)
    assert capsys.readouterr().out.strip() == shown.strip()
    app([*shown.splitlines()[-1].split()[1:], "--dry-run"], standalone_mode=False)
    assert capsys.readouterr().out == printed
    assert not (tmp_path / "home").exists()


def test_a_dataframe_reaches_the_database(graph, db):
    graph.load(
        pd.DataFrame({"user": [1, 2], "artist": [5.0, 5.0], "plays": [3, 4]}),
        node="User=user",
        link="Artist=artist",
        weight="plays",
    )
    assert db.read("MATCH (:User {user: '1'})-[r:LISTENED]->(:Artist {name: '5'}) RETURN r.plays") == [{"r.plays": 3}]


def test_from_the_command_to_an_answer(hetfs, db, table):
    file = table(
        "title,year,cast,plot\nAlien,1979,Weaver|Hurt,space\nAvatar,2009,Weaver,space\nHeat,1995,Pacino,bank\n"
    )
    hetfs("load", file, "--node", "Movie=title", "--link", "Actor=cast", "--text", "plot", "--rank", "cast")
    assert db.read("MATCH (m:Movie) WHERE m.year >= 2000 RETURN m.title AS title") == [{"title": "Avatar"}]
    assert "Avatar" in hetfs("similar", "Alien", "-p", "MAM").out
    with stage(table("actor\nHurt\n"), node="Actor.name=actor") as staged:
        assert write_graph(db, staged).new_nodes == 0
