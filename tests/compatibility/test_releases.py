"""What each release offered and stored still works. `record.py` wrote the folders, which are never edited."""

import inspect
import json
import os
import shutil
from pathlib import Path

import pytest

from compatibility import questions, services, surface
from hetfs_neo4j import HetFS, HetFSError, Snapshot
from hetfs_neo4j.model.options import VERB_OPTIONS, Options

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/surface.json")))
def release(request):
    return HERE / request.param


since_0_2 = pytest.mark.parametrize(
    "release", sorted(path.parent for path in HERE.glob("*/services.json")), ids=lambda path: path.name
)


def recorded(release, name, section):
    """Return one section of a release's JSON file."""
    return json.loads((release / f"{name}.json").read_text())[section]


def assert_same(answers, expected):
    """Compare the rows of each question's answer, allowing floats to differ in the last digits."""
    assert answers.keys() == expected.keys()
    for question, rows in expected.items():
        assert rows, question
        close = [[pytest.approx(cell, rel=1e-9) if isinstance(cell, float) else cell for cell in row] for row in rows]
        assert answers[question] == close, question


def assert_contains(answer, promised, where):
    """Compare two JSON values, where an object may have gained fields and floats may differ in the last digits."""
    if isinstance(promised, dict):
        assert promised.keys() <= answer.keys(), where
        for field, value in promised.items():
            assert_contains(answer[field], value, f"{where}: {field}")
    elif isinstance(promised, list):
        for item, promised_item in zip(answer, promised, strict=True):
            assert_contains(item, promised_item, where)
    else:
        assert answer == (pytest.approx(promised, rel=1e-9) if isinstance(promised, float) else promised), where


def assert_keeps(classes, promised):
    """Check that the classes have every promised member, and that each method takes the calls that it did."""
    for name, members in promised.items():
        assert members.keys() <= classes[name].keys(), name
        for member, before in members.items():
            now = classes[name][member]
            assert (now is None) == (before is None), f"{name}.{member}"
            positional = [argument for argument in before or () if argument[0] != "*"]
            assert (now or [])[: len(positional)] == positional, f"{name}.{member}"
            old, new = ({argument.lstrip("*") for argument in signature or ()} for signature in (before, now))
            assert old <= new, f"{name}.{member}"
            assert all("=" in argument for argument in new - old), f"{name}.{member} needs a new argument"


@pytest.fixture
def restored(release, db, graph):
    """Return a connection to the database as the release left it."""
    for statement in (release / "database.cypher").read_text().split(";\n")[:-1]:
        db.write(statement.replace("` FOR (", "` IF NOT EXISTS FOR (", 1))
    return graph


def test_every_class_method_and_argument_is_still_there(release):
    assert_keeps(surface.exported(), recorded(release, "surface", "classes"))


def test_every_command_and_flag_is_still_there(release):
    commands = surface.commands()
    for words, before in recorded(release, "surface", "commands").items():
        now, count = commands[words], len(before["arguments"])
        # Left out, --engine picks the quickest live engine, and all give the same answers.
        before["flags"].get("--engine", {}).pop("default", None)
        pairs = [(now["flags"][flag], takes) for flag, takes in before["flags"].items()]
        for new, old in [*pairs, *zip(now["arguments"][:count], before["arguments"], strict=True)]:
            assert set(old.get("choices", ())) <= set(new.get("choices", ())), words
            assert all(new.get(name) == old.get(name) for name in ("value", "many", "default")), (words, old)
            assert old.get("required") or not new.get("required"), words
        added = [takes for flag, takes in now["flags"].items() if flag not in before["flags"]]
        assert not any(takes.get("required") for takes in [*added, *now["arguments"][count:]]), words


def test_a_flag_that_is_left_out_has_the_effect_of_its_released_default(release):
    # The commands pass on only the flags that were given, so what counts is the default of the Python method.
    compared = 0
    for verb, options in VERB_OPTIONS.items():
        flags = recorded(release, "surface", "commands").get("hetfs " + verb.replace("_", "-"), {}).get("flags", {})
        if not flags:  # the release has no such command
            continue
        signature = inspect.signature(getattr(HetFS, verb)).parameters
        for name, option in options.items():
            if "default" in flags.get(option.flag, {}):
                effective = signature[name].default if name in signature else getattr(Options.of({}), name)
                assert effective == flags[option.flag]["default"], (verb, name)
                compared += 1
    assert compared > 40


def test_every_keyword_is_still_taken(release, restored, tmp_path):
    pair, snapshot = ("Harbour Lights", "Harbour Dawn"), restored.snapshot()
    calls = {
        "load": ([release / "mapping.toml"], {"dry_run": True}),
        "all_pairs": (["MAM"], {"output": tmp_path / "pairs.csv"}),
        "similar_many": ([pair], {}),
        **dict.fromkeys(["similar", "cypher", "top"], (pair[:1], {})),
        **dict.fromkeys(["score", "explain"], (pair, {})),
        **dict.fromkeys(["evaluate", "tune"], (["links", "ACTED_IN"], {})),
        "recommend": ([pair[0], "ACTED_IN"], {}),
        "recommend_many": ([pair, "ACTED_IN"], {}),
    }
    classes = recorded(release, "surface", "classes")
    for name, keywords in recorded(release, "surface", "keywords").items():
        arguments, needed = calls.get(name, ([], {}))
        for method in (getattr(graph, name) for graph in (restored, snapshot) if name in classes[type(graph).__name__]):
            method(*arguments, **dict.fromkeys(keywords), **needed)
            with pytest.raises(HetFSError, match="There is no option"):
                method(*arguments, no_such_keyword=None, **needed)


def test_results_keep_their_attributes(release, graph):
    report = graph.load(release / "mapping.toml")
    assert_keeps(surface.results(graph, report), recorded(release, "surface", "results"))


def test_a_prepared_database_answers_as_it_did(release, restored, engine):
    searcher = restored if engine(restored) is restored else restored.snapshot(properties=["year"])
    assert_same(questions.answers(searcher), recorded(release, "answers", "database"))
    terms = {"lists": questions.rows(restored.terms()), "node": questions.rows(restored.terms("Salt Road"))}
    assert_same(terms, recorded(release, "answers", "terms"))


def test_preparing_it_again_keeps_its_settings_contribution_and_results(release, restored, db):
    before = questions.contents(db.read)
    assert any("hetfs_written" in line for line in before)
    restored.prepare()
    assert questions.contents(db.read) == before
    assert_same(questions.answers(restored), recorded(release, "answers", "database"))


def test_clean_leaves_only_the_users_data(restored, db):
    restored.clean()
    left = questions.contents(db.read)
    assert len(left) == 20 + 35
    assert not any("hetfs" in line.lower() or "SIMILAR_TO" in line for line in left)


def test_snapshot_files_answer_as_they_did(release, tmp_path):
    for name, ask, section in (("films", questions.answers, "database"), ("hubs", questions.hub_answers, "hubs")):
        snapshot = Snapshot.open(shutil.copy(release / f"{name}.hetfs", tmp_path))
        snapshot.save(tmp_path / "again.hetfs")
        for opened in (snapshot, Snapshot.open(tmp_path / "again.hetfs")):
            assert_same(ask(opened), recorded(release, "answers", section))


def test_a_saved_mapping_loads_the_same_graph(release, graph, db):
    graph.load(release / "mapping.toml")
    assert questions.contents(db.read) == (release / "loaded.jsonl").read_text().splitlines()
    assert_same(questions.answers(graph), recorded(release, "answers", "mapping"))


def test_a_saved_mapping_adds_nothing_to_the_database_that_it_made(release, restored):
    loaded = restored.load(release / "mapping.toml").loaded
    assert (loaded.nodes, loaded.new_nodes, loaded.new_relationships) == (20, 0, 0)


@since_0_2
def test_saved_profiles_answer_as_they_did(release, restored, tmp_path):
    saved = Snapshot.open(shutil.copy(release / "films.hetfs", tmp_path))
    for searcher in (restored, restored.snapshot(), saved):
        assert_same(services.profile_answers(searcher, questions.rows), recorded(release, "answers", "profiles"))


@since_0_2
def test_every_route_takes_and_answers_what_it_did(release, restored, server):
    with services.serve_command(os.environ | {"NEO4J_URI": server[0], "NEO4J_PASSWORD": server[1][1]}) as client:
        routes, answers = services.route_parameters(client), services.http_answers(client)
    for route, promised in recorded(release, "services", "routes").items():
        for name, before in promised.items():
            now = routes[route][name]
            assert now["many"] == before["many"], (route, name)
            assert before["required"] or not now["required"], (route, name)
            assert set(before["choices"] or ()) <= set(now["choices"] or ()), (route, name)
        assert not any(routes[route][name]["required"] for name in routes[route].keys() - promised.keys()), route
    assert_contains(answers, recorded(release, "services", "http"), "HTTP")


@since_0_2
def test_the_plugin_takes_and_answers_what_it_did(release, restored, db):
    signatures = services.plugin_signatures(db.read)
    for name, promised in recorded(release, "services", "signatures").items():
        assert signatures[name].startswith(promised.removesuffix(")")), name  # a procedure may yield more columns
    assert_same(services.plugin_answers(db.read), recorded(release, "services", "plugin"))
