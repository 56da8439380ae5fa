"""Query options: their one declaration, their checks, and "not given" as distinct from the default."""

import inspect
import json

import pytest

from helpers import ROOT
from helpers.graphs import VECTORS, create, install, sketch, sketched
from hetfs_neo4j import HetFS, HetFSError, HetFSWarning
from hetfs_neo4j.engines.memory.parallel import check_workers
from hetfs_neo4j.model.options import RANK_OPTIONS, VERB_OPTIONS
from hetfs_neo4j.model.profiles import Profile
from hetfs_neo4j.store.state.profiles import save_profile

CAST = "Actor:a ACTED_IN Movie:m1 Movie:m2\nActor:b ACTED_IN Movie:m2 Movie:m3"


@pytest.fixture(scope="module")
def snapshot():
    return sketched(CAST)


def test_the_defaults_in_signatures_are_the_declared_ones():
    compared = 0
    for verb in VERB_OPTIONS.keys() - {"map"}:  # the explorer's map is a route without a method
        options = VERB_OPTIONS[verb]
        for name, parameter in inspect.signature(getattr(HetFS, verb)).parameters.items():
            if name in options:
                assert parameter.default == options[name].default, (verb, name)
                compared += 1
    assert compared > 20


def test_the_reference_lists_every_option():
    page = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    assert [name for name in RANK_OPTIONS if f"`{name}`" not in page] == []


def test_a_flag_overrides_a_profile_even_with_the_default_value(db, graph, hetfs):
    install(db, graph, VECTORS["films"])
    db.write("MATCH (actor)-[r:ACTED_IN]->() SET r.pay = toInteger(right(actor.key, 1))")
    graph.prepare(weight="ACTED_IN.pay")
    tuned = {"semantics": 0.0, "normalize": True, "weighted": False}
    save_profile(db, "p", Profile("links", "ACTED_IN", "Movie", ("ACTED_IN",), {"MAM": 1.0, "MDM": 1.0}, tuned))
    snapshot, rankings = graph.snapshot(), []
    for flags, overrides in [
        ([], {}),
        (["--no-normalize"], {"normalize": False}),
        (["--no-normalize", "--semantics", "1"], {"normalize": False, "semantics": 1}),
        (["--weighted"], {"weighted": True}),
    ]:
        rows = json.loads(hetfs("similar", "m1", "--profile", "p", *flags, "--format", "json").out)
        rankings.append([row["score"] for row in rows])
        assert rankings[-1] == pytest.approx(list(snapshot.similar("m1", ["MAM", "MDM"], **tuned | overrides)["score"]))
    assert len(set(map(tuple, rankings))) == len(rankings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("content", True),
        ("decay", True),
        ("min_score", "0.1"),
        ("structure", 10**400),
        ("label", 5),
        ("label", ""),
        ("measure", 1),
        ("normalize", "false"),
        ("why", "no"),
        ("where", 2000),
        ("contribution", {1: 1}),
        ("contribution", {"ACTED_IN": True}),
        ("seed", 1),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_or_useless_value_is_refused_by_name(snapshot, name, value):
    with pytest.raises(HetFSError, match=name):
        snapshot.similar("m1", "MAM", **{name: value})


def test_an_argument_without_effect_is_refused_unless_it_is_the_default(snapshot, tmp_path):
    output = tmp_path / "pairs.csv"
    for name, call in [
        ("where", lambda: snapshot.score("m1", "m2", where="year>1")),
        ("decay", lambda: snapshot.all_pairs(output=output, recommend="ACTED_IN", decay=0.5)),
    ]:
        with pytest.raises(HetFSError, match=f"^{name} "):
            call()
    defaults = {name: option.default for name, option in RANK_OPTIONS.items() if option.default != ()}
    assert snapshot.score("m1", "m2", **defaults) == snapshot.score("m1", "m2") > 0
    assert snapshot.similar("m1", "MAM", **defaults).equals(snapshot.similar("m1", "MAM"))
    assert snapshot.all_pairs(output=output, recommend="ACTED_IN", **defaults) == 2


def test_an_argument_without_effect_that_a_release_accepted_gives_a_warning(snapshot):
    for name, value, call in [
        ("min_score", 0.5, lambda **options: snapshot.score("m1", "m2", **options)),
        ("k", 3, lambda **options: snapshot.score("m1", "m2", **options)),
        ("min_score", 0.5, lambda **options: snapshot.explain("m1", "m2", **options).score),
        ("max_age", 0, lambda **options: list(snapshot.top("m1", "MAM", **options)[0])),
        ("max_age", 60, lambda **options: list(snapshot.similar("m1", "MAM", **options)["key"])),
    ]:
        with pytest.warns(HetFSWarning, match=f"^{name} "):
            answer = call(**{name: value})
        assert answer == call()
    with pytest.warns(HetFSWarning, match=r"^threads has no effect with a scheduler"):
        check_workers(2, "tcp://127.0.0.1:1")


def test_a_refused_argument_changes_nothing(db, graph):
    sketch(db, CAST)
    graph.prepare(labels=["Actor", "Movie"])
    written = graph.all_pairs("MAM", write="SIM")
    db.read("RETURN 1")
    last_commit = db.bookmark
    for name, call in [
        ("threads", lambda: graph.all_pairs("MAM", write="SIM", threads=0)),
        ("scheduler", lambda: graph.all_pairs("MAM", write="SIM", scheduler=8786)),
        ("write", lambda: graph.all_pairs("MAM", write=True)),
        ("output", lambda: graph.all_pairs("MAM", output=1)),
        ("reset", lambda: graph.prepare(reset="no")),
        ("dry_run", lambda: graph.load("demo", dry_run="")),
        ("watch", lambda: graph.refresh(watch=True)),
        ("label", lambda: graph.terms(label=3)),
    ]:
        with pytest.raises(HetFSError, match=f"^{name} "):
            call()
    assert db.read("MATCH ()-[r:SIM]->() RETURN count(r) AS n")[0]["n"] == written == 4
    assert db.bookmark == last_commit


def test_other_label_picks_one_of_two_namesakes(db, graph, engine):
    people = [{"key": label.lower(), "labels": [label], "name": "Clint"} for label in ("Actor", "Director")]
    links = [{"type": "ACTED_IN", "start": "actor", "end": "m"}, {"type": "DIRECTED", "start": "director", "end": "m"}]
    create(db, [*people, {"key": "m", "labels": ["Movie"]}], links)
    graph.prepare()
    searcher, paths = engine(graph), {"MA": 1, "MD": 3}
    with pytest.raises(HetFSError, match=r"matches 2 nodes.*other_label="):
        searcher.explain("m", "Clint", paths)
    for label, kind in (("Actor", "ACTED_IN"), ("Director", "DIRECTED")):
        assert list(searcher.explain("m", "Clint", paths, other_label=label).tours["types"]) == [[kind]]
        assert searcher.score("m", "Clint", paths, other_label=label) == searcher.score("m", label.lower(), paths)
    for unfitting in ("MA", None):
        with pytest.raises(HetFSError, match='other_label is "Director"'):
            searcher.score("m", "Clint", unfitting, other_label="Director")


def test_many_paths_are_announced_in_one_line(db, graph, hetfs):
    sketch(db, "\n".join(f"Tag:t{number} TAGS_{number} Movie:m1 Movie:m2" for number in range(5)))
    graph.prepare()
    (line,) = hetfs("similar", "m1").err.splitlines()
    assert line.endswith("(Movie → Tag → Movie) and 2 more paths (--verbose lists all)")
    assert len(hetfs("similar", "m1", "--verbose").err.splitlines()) == 1 + 5
