"""The HTTP API."""

import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import unquote

import httpx
import pytest

from helpers.proxy import proxy_to
from helpers.serving import FILMS, serving
from hetfs_neo4j import HetFSError
from hetfs_neo4j.model.profiles import Profile
from hetfs_neo4j.store.connection import Connection
from hetfs_neo4j.store.state.profiles import save_profile
from hetfs_neo4j.web import routes
from hetfs_neo4j.web.served_graph import ServedDatabase

CLIENT = httpx.Client(trust_env=False, timeout=120, headers={"connection": "close"})
QUESTIONS = {
    "similar?node=m0&path=MAM&path=MDM%3D0.5&k=2&why=true": "similar m0 -p MAM -p MDM=0.5 -k 2 --why",
    "similar?node=m0&node=m1&normalize=true&where=year>1992": "similar m0 m1 --normalize --where year>1992",
    "similar?node=m0&unweighted=1&contribution=DIRECTED=3": "similar m0 --unweighted --contribution DIRECTED=3",
    "similar?node=m0&unlike=m3&path=MAM": "similar m0 --unlike m3 -p MAM",
    "similar?node=m0&auto=true&centrality=2&why=true": "similar m0 --auto --centrality 2 --why",
    "similar?node=-Four %26 'five'": "similar m3",
    "recommend?node=p1&type=ACTED_IN&why=true": "recommend p1 ACTED_IN --why",
    "recommend?type=ACTED_IN&given=m0&given=m1": "recommend ACTED_IN --given m0 --given m1",
    "explain?a=m0&b=m1&path=MAM&k=1&other_label=Movie": "explain m0 m1 -p MAM -k 1 --other-label Movie",
    "relate?a=p1&b=m4&steps=3": "relate p1 m4 --steps 3",
    "find?text=AMELIE": "find AMELIE",
    "find?text=o&label=Movie&k=3": "find o --label Movie -k 3",
    "schema?": "schema",
}


def get(address, question, **options):
    """Request `question`, such as "find?text=a", under a server's /api/."""
    return CLIENT.get(f"{address}api/{question}", **options)


def get_when_ready(address, question):
    """Repeat a request for as long as the server says that it is building a snapshot."""
    while (answer := get(address, question)).status_code == 503 and answer.json()["reason"] == "building":
        pass
    return answer


def rounded(text):
    """Parse JSON, with each float as a text of nine digits."""
    return json.loads(text, parse_float=lambda number: f"{float(number):.9g}")


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_route_gives_what_the_command_prints(live, from_file, hetfs, question):
    printed = rounded(hetfs(*QUESTIONS[question].split(), "--format", "json").out)
    assert printed
    assert rounded(get(live, question).text) == rounded(get(from_file, question).text) == printed
    assert (
        get(live, f"{question}&format=csv").text.splitlines()[0]
        == hetfs(*QUESTIONS[question].split(), "--format", "csv").out.splitlines()[0]
    )


def test_it_says_what_auto_chose(live, films):
    chosen = films[0].similar("m0", auto=True).attrs["auto"]
    assert get(live, "similar?node=m0&auto=true&format=auto").json() == chosen
    assert get(live, "similar?node=m0&format=auto").json() is None
    assert "hetfs-warning" not in get(live, "similar?node=m0&auto=true").headers
    fallen_back = get(live, "similar?node=p4")  # no other person directs, but some act in the same films
    assert fallen_back.json() != get(live, "similar?node=p4&auto=false").json() == []
    assert "went on to auto, which chose: -p " in unquote(fallen_back.headers["hetfs-warning"])


@pytest.mark.parametrize("question", [text for text in QUESTIONS if text.startswith("similar")])
def test_the_copied_cypher_gives_the_same_nodes(live, films, question):
    rows = films[1].read(get(live, f"{question}&format=cypher").text)
    assert [row["key"] for row in rows] == [row["key"] for row in get(live, question).json()]


def test_no_name_in_a_csv_file_is_a_formula(live):
    names = [row["name"] for row in csv.DictReader(io.StringIO(get(live, "similar?node=m0&format=csv").text))]
    assert {"'" + FILMS[2], "'" + FILMS[3], FILMS[1]} <= set(names)


@pytest.mark.parametrize(
    ("question", "message", "parameter"),
    [
        ("similar", "node is missing", "node"),
        ("similar?node=m0&k=many", 'k="many"', "k"),
        ("similar?node=m0&k=1001", "1000", "k"),
        ("similar?node=m0&k=101&why=true", "at most 100", "k"),
        ("similar?node=m0&k=1&k=2", "given twice", "k"),
        ("similar?node=m0&normalise=true", 'Did you mean "normalize"', "normalise"),
        ("similar?node=m0&timeout=1", "no parameter", "timeout"),
        ("similar?node=m0" + "&path=MAM" * 17, "at most 16 times", "path"),
        ("similar?node=m0&path=MAM=-1", "at least 0", "path"),
        ("similar?node=m0&decay=nan", "finite", "decay"),
        ("similar?node=m0&depth=3", "2", "depth"),
        ("similar?node=%ff%00", "No node has the key or name", "node"),
        ("similar?node=m0&unlike=nobody", "nobody", "unlike"),
        ("similar?node=m0&profile=none", "no profile", "profile"),
        ("similar?node=m0&where=yaer>1", 'Did you mean "year"', "where"),
        ("similar?node=m0&where=year", "Cannot read", "where"),
        ("explain?a=m0&b=m1&format=cypher", "format=", "format"),
        ("explain?a=m0&b=m1&other_label=Film", "no label", "other_label"),
        ("recommend?type=ACTED_IN", "Name a node", None),
        ("recommend?node=p1&type=LIKES", "no relationship type", "type"),
        ("recommend?node=p1&type=ACTED_IN&where=yaer>1", 'Did you mean "year"', "where"),
        ("find?text=a&label=Film", "no label", "label"),
        ("find?text=a&k=0", "at least 1", "k"),
        ("node?node=nobody", "No node has", "node"),
        ("targets?type=LIKES", "no relationship type", "type"),
    ],
)
def test_bad_input_names_its_cause_and_its_parameter(live, from_file, question, message, parameter):
    for address in (live, from_file):
        answer = get(address, question)
        assert answer.status_code == 400
        assert message in answer.json()["detail"]
        assert answer.json().get("parameter") == parameter


def test_an_option_given_at_its_default_overrides_a_profile(live, films):
    graph, db = films
    profile = Profile("links", "ACTED_IN", "Movie", ("ACTED_IN",), {"MAM": 1.0}, {"semantics": 2.0, "normalize": True})
    save_profile(db, "cast", profile)
    try:
        (offered,) = get(live, "choices").json()["profiles"]
        answers = [get(live, f"similar?node=m0&profile=cast{more}") for more in ("", "&semantics=1&normalize=false")]
    finally:
        graph.remove_profile("cast")
    assert answers[0].json() == get(live, "similar?node=m0&path=MAM&semantics=2&normalize=true").json()
    assert answers[1].json() == get(live, "similar?node=m0&path=MAM").json() != answers[0].json()
    assert (offered["name"], offered["label"], offered["normalize"]) == ("cast", "Movie", True)
    assert [(path["words"], path["weight"]) for path in offered["paths"]] == [("Movie → Person → Movie", 1)]


def test_a_node_shows_its_own_properties(live, from_file):
    node = {"label": "Movie", "key": "m5", "name": "Lonely"}
    assert get(live, "node?node=lonely").json() == node | {"properties": {"key": "m5", "name": "Lonely", "year": 1995}}
    assert get(from_file, "node?node=m5&label=movie").json() == node | {"properties": {"year": "1995"}}


def test_properties_that_json_lacks_become_text_and_vectors_are_left_out(live, films):
    odd = "{born: date('2020-02-03'), ratio: 0.0 / 0.0, big: 9007199254740993, vector: range(0, 99), tags: ['a']}"
    films[1].write(f"MATCH (p {{key: 't'}}) SET p += {odd}")
    properties = get(live, "node?node=t").json()["properties"]
    films[1].write("MATCH (p {key: 't'}) REMOVE p.born, p.ratio, p.big, p.vector, p.tags")
    assert properties == {"key": "t", "born": "2020-02-03", "ratio": "nan", "big": "9007199254740993", "tags": ["a"]}


def test_details_hold_a_property_and_a_neighbour(live, from_file):
    for address in (live, from_file):
        assert get(address, "find?text=m4&k=1&details=true").json()[0]["detail"] == "year 1994, Person Di"
        assert get(address, "find?text=m5&k=1&details=true&format=csv").text.endswith("Lonely,year 1995\n")


def test_targets_are_the_two_directions_of_each_type(live):
    acted = get(live, "targets?type=acted_in").json()
    assert [(row["type"], row["start"], row["ends"], row["forward"], row["edges"]) for row in acted] == [
        ("ACTED_IN", "Person", ["Movie"], True, 10),
        ("ACTED_IN", "Movie", ["Person"], False, 10),
    ]
    assert {row["type"] for row in get(live, "targets").json()} == {"ACTED_IN", "DIRECTED", "<i>IS"}


def test_errors_and_warnings_are_the_librarys_own(live, films):
    with pytest.raises(HetFSError) as raised:
        films[0].similar("m0", "MXM")
    assert get(live, "similar?node=m0&path=MXM").json() == {"detail": str(raised.value), "parameter": "path"}
    with pytest.warns(match="p4|Ed") as warned:
        films[0].recommend("p4", "ACTED_IN")
    assert unquote(get(live, "recommend?node=p4&type=ACTED_IN").headers["hetfs-warning"]) == str(warned[0].message)
    assert "hetfs-warning" not in get(live, "similar?node=m0").headers


def test_the_openapi_document_has_the_routes_and_their_limits(live):
    paths = CLIENT.get(f"{live}openapi.json").json()["paths"]
    assert {f"/api/{question.partition('?')[0]}" for question in QUESTIONS} | {"/health"} <= set(paths)
    assert {method for route in paths.values() for method in route} == {"get"}
    parameters = {each["name"]: each for each in paths["/api/similar"]["get"]["parameters"]}
    assert (parameters["node"]["required"], parameters["k"]["schema"]["maximum"]) == (True, 1000)


def test_the_openapi_document_declares_every_media_type_that_a_route_returns(live):
    paths = CLIENT.get(f"{live}openapi.json").json()["paths"]
    for route, question in {question.partition("?")[0]: question for question in QUESTIONS}.items():
        operation = paths[f"/api/{route}"]["get"]
        (formats,) = (each["schema"]["enum"] for each in operation["parameters"] if each["name"] == "format")
        returned = {get(live, f"{question}&format={name}").headers["content-type"].split(";")[0] for name in formats}
        assert len(returned) > 1
        assert set(operation["responses"]["200"]["content"]) == returned


def test_many_clients_get_their_own_answers_and_nothing_is_written(live, films):
    db, questions = films[1], list(QUESTIONS) * 6
    db.read("RETURN 1")
    before, expected = db.bookmark, {question: get(live, question).text for question in QUESTIONS}
    with ThreadPoolExecutor(16) as pool:
        assert list(pool.map(lambda question: get(live, question).text, questions)) == [expected[q] for q in questions]
    db.read("RETURN 1")
    assert db.bookmark == before


def test_a_new_name_is_found(live, films):
    films[1].write("MATCH (m {key: 'm5'}) SET m.name = 'Renamed'")
    rows = get(live, "find?text=renamed").json()
    films[1].write("MATCH (m {key: 'm5'}) SET m.name = 'Lonely'")
    assert [row["key"] for row in rows] == ["m5"]


def test_a_request_has_a_timeout(films):
    with serving(ServedDatabase(films[1], None, {}, None), timeout=1e-6) as address:
        answer = get(address, "similar?node=m0")
    assert answer.status_code == 504
    assert "timeout" in answer.json()["detail"]


def test_the_server_recovers_with_the_database(server, films, monkeypatch):
    monkeypatch.setattr(routes, "_PATIENCE_SECONDS", 0.5)
    with (
        proxy_to(server[0]) as proxy,
        closing(Connection.open(proxy.uri, server[1], None)) as db,
        serving(ServedDatabase(db, None, {}, None)) as address,
        ThreadPoolExecutor(8) as pool,
    ):
        questions = [
            "../health",
            "similar?node=m0",
            "find?text=a",
            "relate?a=m0&b=m1",
            "recommend?node=p1&type=ACTED_IN",
        ]
        before = [get_when_ready(address, question).json() for question in questions]
        proxy.refusals = 10**6
        lost = list(pool.map(lambda question: get(address, question), questions))
        assert {(answer.status_code, answer.json()["reason"]) for answer in lost} == {(503, "unreachable")}
        assert server[1][1] not in "".join(answer.text for answer in lost)
        proxy.refusals = 0
        assert [get(address, question).json() for question in questions] == before
