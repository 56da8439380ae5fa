"""Every public argument, given a wrong type or a near miss, is honoured or refused by name, and never ignored.

The arguments are read from the methods' signatures, so a new one fails here until `EXAMPLES` has a valid value for it.
From that value the test derives wrong values, which have to be refused with the database and the files unchanged, and
near misses, which may also be honoured: they then have to give the result of the valid value.
"""

import inspect
import math
import random
import re
import shutil
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args, get_type_hints

import pandas as pd
import pytest

from helpers import ROOT
from helpers.graphs import empty
from hetfs_neo4j import HetFS, HetFSError, HetFSWarning, Snapshot
from hetfs_neo4j.loading.options import LoadOptions
from hetfs_neo4j.model.options import FormulaOptions
from hetfs_neo4j.store.connection import Connection

FILM, OTHER_FILM, ACTOR = "Harbour Lights", "Harbour Dawn", "Mira Sel"


@dataclass
class Example:
    """A valid value that is not the default, and other arguments without which it would have no meaning."""

    value: object
    beside: dict = field(default_factory=dict)
    any_text: bool = False  # the user makes the text up, so a misspelling is just another valid value
    any_number: bool = False  # a number is valid too, as the key of a node


# The arguments of a valid call of each method.
CALLS = {
    **{verb: {"node": FILM} for verb in ("similar", "top", "cypher")},
    **{verb: {"a": FILM, "b": OTHER_FILM} for verb in ("score", "explain", "relate")},
    **{verb: {"task": "links", "target": "ACTED_IN"} for verb in ("evaluate", "tune")},
    "similar_many": {"sources": [FILM], "paths": "MAM"},
    "all_pairs": {"paths": "MAM", "write": "SIMILAR"},
    "Snapshot.all_pairs": {"paths": "MAM", "output": "pairs.csv"},
    "recommend": {"node": ACTOR, "type": "ACTED_IN"},
    "recommend_many": {"sources": [ACTOR], "type": "ACTED_IN"},
    "classify": {"target": "Movie.kind"},
    "cluster": {"label": "Movie"},
    "find": {"text": "harbour"},
    "search": {"text": "storm"},
    "terms": {"node": FILM},
    "load": {"mapping": "more.csv", "node": "Movie=title", "link": "Actor=cast"},
    "set_contribution": {"type": "DIRECTED", "value": 0.5},
    "remove_profile": {"name": "cast"},
    "save": {"path": "films.hetfs"},
    "open": {"path": "films.hetfs"},
}
RECURSIVE, SAMPLED = {"method": "recursive", "paths": None}, {"method": "sampled", "paths": "MAM"}
RECOMMENDING = {"paths": None, "recommend": "ACTED_IN"}
IMAGES = {"image": "Movie.title", "image_folder": "."}
# By "method.argument", or by the argument's name alone. A plain value stands for `Example(value)`.
EXAMPLES = {
    "node": FILM,
    "a": FILM,
    "b": OTHER_FILM,
    "sources": [OTHER_FILM],
    "paths": "MDM",
    "k": 2,
    "why": True,
    "arrays": True,
    "label": "Movie",
    "other_label": "Movie",
    "profile": Example("cast", {"paths": None}),
    "timeout": 600.5,
    "max_age": 0.5,
    "threads": 2,
    "scheduler": Example("tcp://127.0.0.1:1", any_text=True),
    "auto": Example(True, {"paths": None, "label": "Movie"}),
    "normalize": True,
    "depth": Example(2, {"paths": None, "label": "Movie"}),
    "decay": 0.5,
    "contribution": {"ACTED_IN": 2.0},
    **dict.fromkeys(["content", "centrality", "semantics", "structure"], 0.5),
    "weighted": False,
    "measure": "pathsim",
    "method": "sampled",
    "iterations": Example(2, RECURSIVE | {"label": "Movie"}),
    "samples": Example(50, SAMPLED),
    "seed": Example(3, SAMPLED),
    "min_score": 0.02,
    "where": "year>=2003",
    "exclude": OTHER_FILM,
    "exclude_linked": True,
    "steps": 2,
    "find.text": Example("salt", any_text=True, any_number=True),
    "search.text": Example("harbour", any_text=True),
    "search.label": "Actor",
    "vector": (0.6, 0.8),
    "embedder": Example(object(), any_text=True),
    "recommend.node": "Odo Brandt",
    "recommend_many.sources": ["Odo Brandt"],
    **{f"{verb}.label": "Actor" for verb in ("recommend", "recommend_many")},
    **{f"{verb}.weighted": True for verb in ("recommend", "recommend_many")},
    **{f"{verb}.profile": "next" for verb in ("recommend", "recommend_many")},
    "type": "ACTED_IN",
    "given": "Salt Road",
    "parts": True,
    "unlike": "Salt Road",
    **{f"{verb}.auto": True for verb in ("recommend", "recommend_many")},
    "recommend_many.top": Example(2, {"auto": True}),
    "top": Example(2, RECOMMENDING | {"auto": True}),
    **{f"{verb}.against": "AMDM" for verb in ("recommend", "recommend_many")},
    "against": Example("AMDM", RECOMMENDING),
    **{f"{verb}.repeat": True for verb in ("recommend", "recommend_many")},
    "repeat": Example(True, RECOMMENDING),
    "all_pairs.recommend": Example("ACTED_IN", {"paths": None}),
    "all_pairs.write": Example("SIMILAR", any_text=True),
    "all_pairs.output": Example("pairs.csv", {"write": None}, any_text=True),
    "Snapshot.all_pairs.output": Example("pairs.csv", any_text=True),
    "classify.target": "Movie.kind",
    "groups": 2,
    **{f"{verb}.seed": 3 for verb in ("classify", "cluster")},
    **{f"{verb}.write": Example("result", any_text=True) for verb in ("classify", "cluster")},
    **{f"{verb}.output": Example("nodes.csv", any_text=True) for verb in ("classify", "cluster")},
    "save.path": Example("films.hetfs", any_text=True),
    "open.path": "films.hetfs",
    "value": 0.5,
    "remove_profile.name": "cast",
    "watch": print,
    # evaluate and tune
    "task": "links",
    "target": "ACTED_IN",
    **{f"{verb}.paths": "AMAM" for verb in ("evaluate", "tune")},
    **{f"{verb}.seed": 3 for verb in ("evaluate", "tune")},
    "evaluate.profile": "cast",
    "evaluate.measure": Example("pathsim", {"task": "classify", "target": "Movie.kind", "paths": "MAM"}),
    "sets": ["AMAM"],
    "ablate": True,
    "metric": "auc",
    "tune.save": Example("cast", any_text=True),
    "test": 0.3,
    "negatives": "two-hop",
    "time": "Movie.year",
    "cutoff": Example(2010, {"time": "Movie.year"}),
    "latest": Example(1, {"time": "Movie.year"}),
    "tune.auto": Example(True, {"task": "recommend", "paths": None}),
    "pairs": "pairs_to_test.csv",
    # prepare and snapshot
    "reset": True,
    "properties": "year",
    "weight": "ACTED_IN.billing",
    "rank": "ACTED_IN.billing",
    "key": "Movie.title",
    "name": "Movie.title",
    "labels": ["Movie", "Actor", "Director"],
    "types": ["ACTED_IN", "DIRECTED"],
    "text": "Movie.plot",
    "language": "english",
    "stop_words": Example("storm", any_text=True),
    "synonyms": Example({"boat": "rocket"}, any_text=True),
    "max_terms": 3,
    "image": Example("Movie.title", IMAGES),
    "image_folder": Example("posters", IMAGES),
    "image_model": Example("resnet18", IMAGES, any_text=True),
    "embedding": "Movie.year",
    "embed": "Movie.plot",
    "embed_model": Example("Xenova/all-MiniLM-L6-v2", {"embed": "Movie.plot"}, any_text=True),
    # load
    "mapping": "more.csv",
    "load.path": Example("more.csv", {"mapping": "more.toml", "node": None, "link": None}),
    "dry_run": True,
    "refresh": True,
    "load.node": "Movie=title",
    "link": "Actor=cast",
    "load.text": "plot",
    "split": Example("Actor=|", any_text=True),
    "load.rank": "cast",
    "load.weight": "year",
    "field": Example("Studio=name", {"link": "Studio=studio"}),
    "type_from": Example("role", {"link": "Actor=cast"}),
    "label_from": "role",
    "link_if": "year",
    "load.time": "year",
    "keep_placeholders": True,
    "keep_case": True,
    "load.format": "delimited",
    "records": Example("reply.items", {"mapping": "more.json"}),
    "gather": "years=year",
    "number_rows": Example("row", any_text=True),
    "quote": "'",
    "array_delimiter": Example("|", any_text=True),
    "table": "more",
    "skip_table": "more",
    "load.auto": Example(True, {"node": None, "link": None}),
    "columns": Example("title,year,cast,plot,role,studio", any_text=True),
    "skip_bad_rows": True,
    "save_mapping": Example("saved.toml", any_text=True),
    "encoding": "cp1252",
    "delimiter": ",",
    "decimal": ".",
    "sheet": Example("Films", {"mapping": "more.xlsx"}),
    # connect
    "uri": Example("bolt://127.0.0.1:1", any_text=True),
    "auth": Example(("neo4j", "secret"), any_text=True),
    "database": "neo4j",
    "driver": object(),
    "plugin": False,
}
_SPLIT = ["test", "seed", "k", "label", "negatives", "time", "cutoff", "latest", "pairs", "timeout"]
# The keyword arguments of the methods whose signatures do not declare them.
KEYWORDS = {
    "evaluate": [*_SPLIT, *FormulaOptions.__annotations__, "measure", "profile"],
    "tune": [*_SPLIT, "auto"],
    "load": list(LoadOptions.__annotations__),
}
# Near misses are not tried where the valid call would not return, or would change the graph for later calls.
WRONG_VALUES_ONLY = {"scheduler", "watch", *IMAGES, "image_model", "connect", "prepare", "remove_profile", "tune"}
WRONG_VALUES_ONLY |= {"embedding", "embed", "embed_model", "set_contribution", "dry_run", "refresh"}
WRONG_VALUES_ONLY |= {"vector", "embedder"}  # the films have no vectors


def public_methods():
    for cls in (HetFS, Snapshot):
        for name, method in inspect.getmembers(cls, inspect.isroutine):
            is_always_refused = (cls, name) == (Snapshot, "search")
            if not name.startswith("_") and arguments_of(method) and not is_always_refused:
                yield pytest.param(cls, name, id=f"{cls.__name__}.{name}")


def arguments_of(method):
    names = []
    for parameter in inspect.signature(method).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            names += KEYWORDS.get(method.__name__) or get_type_hints(get_args(parameter.annotation)[0])
        elif parameter.name != "self":
            names.append(parameter.name)
    return names


def misspelt(text, draw):
    """Insert letters after a letter of the text's last word, so that it names nothing."""
    word = list(re.finditer(r"[A-Za-z_]+|$", text))[-2 if re.search("[A-Za-z]", text) else -1]
    position = draw.randint(min(word.start() + 1, word.end()), word.end())
    return text[:position] + "qz" + text[position:]


def wrong_values(example, draw):
    """Return values that cannot mean the same as the example's, nor anything else."""
    good = example.value
    values = [object(), [object()], b"\xffbytes", {"qzq": object()}]
    if isinstance(good, bool):
        return [*values, "false", "no", 2, 0.5]
    values.append(True)
    if isinstance(good, int | float):
        return [*values, "many", math.nan, [good, good], *([-good, good + 0.5] if good in range(100) else [])]
    if not example.any_number:
        values.append(draw.randint(10**5, 10**6))
    if example.any_text:
        return values
    if isinstance(good, str):
        values.append(misspelt(good, draw))
    elif isinstance(good, list):
        values.append([*good[:-1], misspelt(good[-1], draw)])
    elif isinstance(good, dict):
        values += [{misspelt(key, draw): value for key, value in good.items()}, dict.fromkeys(good, "many")]
    return values


def near_misses(example):
    """Return values that a user might give in place of the example's, and that can only mean the same."""
    good = example.value
    if isinstance(good, bool):
        return [int(good), str(good)]
    if isinstance(good, int | float):
        return [str(good), float(good), [good]]
    if isinstance(good, str):
        other_case = re.sub(r"[^=]+$", lambda ending: ending[0].swapcase(), good)
        return [[good]] if example.any_text else [[good], other_case, f" {good} "]
    if isinstance(good, list):
        return [tuple(good), ",".join(good)]
    return [list(good.items())]


def names_the_fault(message, argument, value):
    """Return whether a message has the argument's name, in any spelling, or the text that was given for it."""
    words = re.sub(r"[_-]", " ", message.lower())
    spellings = [argument.replace("_", " ").removesuffix("s")] if len(argument) > 1 else []
    spellings += {"a": ["node"], "b": ["node"], "k": ["k "], "sources": ["node"], "path": ["file"]}.get(argument, [])
    given = [f'"{value}"', *re.findall(r"\w*qz\w*|\d{6}", repr(value))]
    if isinstance(value, str):
        given += re.findall(r"\w+", value)
    return any(word.lower().replace("_", " ") in words for word in [*spellings, *given])


def comparable(result):
    """Return a call's result as a value that `==` compares in full."""
    if isinstance(result, pd.DataFrame):
        return result.drop(columns="seconds", errors="ignore").round(10).to_csv()
    if isinstance(result, Snapshot):
        return repr(result), comparable(result.similar(FILM))
    return repr(result)


def everything_stored(db):
    """Return the contents of the database, and of the files in the current folder."""
    graph = db.read("MATCH (n) RETURN elementId(n) AS id, labels(n) AS name, properties(n) AS values")
    graph += db.read("MATCH ()-[r]->() RETURN elementId(r) AS id, type(r) AS name, properties(r) AS values")
    lines = sorted(repr((row["id"], row["name"], sorted(row["values"].items()))) for row in graph)
    return lines, {file.name: file.read_bytes() for file in Path().iterdir() if file.is_file()}


@pytest.fixture(scope="module")
def films(server, tmp_path_factory):
    """A prepared graph with terms, profiles and written results, in a folder with the files that the calls name."""
    db = Connection.open(*server, None)
    empty(db)
    with pytest.MonkeyPatch.context() as patch, HetFS.connect(*server) as graph:
        patch.chdir(tmp_path_factory.mktemp("arguments"))
        shutil.copy(ROOT / "tests" / "compatibility" / "films.csv", ".")
        Path("posters").mkdir()
        more = pd.DataFrame({"title": ["Quay", "Tarn"], "year": [2020, 2021], "cast": [f"{ACTOR}|Lio Fenn", ACTOR]})
        more = more.assign(plot="A storm.", role="Lead", studio='{"name": "Quay Films"}')
        more.to_csv("more.csv", index=False)
        Path("more.json").write_text(f'{{"reply": {{"items": {more.to_json(orient="records")}}}}}')
        more.to_excel("more.xlsx", sheet_name="Films", index=False)
        graph.load("more.csv", node="Movie=title", link="Actor=cast", save_mapping="more.toml", dry_run=True)
        Path("pairs_to_test.csv").write_text(f"{ACTOR},{FILM},1\n{ACTOR},Salt Road,0\n")
        graph.load("films.csv", node="Movie=title", link=["Actor=cast", "Director=director"], rank="cast", text="plot")
        db.write("MATCH (m:Movie) SET m.kind = CASE WHEN m.year < 2006 THEN 'early' ELSE 'late' END")
        graph.tune("links", "ACTED_IN", label="Movie", save="cast")
        graph.tune("recommend", "ACTED_IN", save="next")
        graph.all_pairs("MAM", write="SIMILAR")
        snapshot = graph.snapshot(properties=["year", "kind"])
        snapshot.save("films.hetfs")
        snapshot.all_pairs("MAM", output="pairs.csv")
        yield {HetFS: graph, Snapshot: snapshot}, db
    db.close()


def attempt(method, arguments):
    """Call a method, and return its result and its warnings, or None and the message of its refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HetFSWarning)
        try:
            result = comparable(method(**arguments))
        except HetFSError as error:
            return None, str(error)
    return result, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(("cls", "name"), list(public_methods()))
def test_each_argument_is_honoured_or_refused_by_name(films, server, cls, name):
    subjects, db = films
    method, faults = getattr(subjects[cls], name), []
    usual = CALLS.get(f"{cls.__name__}.{name}") or CALLS.get(name, {})
    if name == "connect":
        usual = {"uri": server[0], "auth": server[1]}
    for argument in arguments_of(getattr(cls, name)):
        keys = (f"{cls.__name__}.{name}.{argument}", f"{name}.{argument}", argument)
        example = EXAMPLES[next((key for key in keys if key in EXAMPLES), argument)]
        example = example if isinstance(example, Example) else Example(example)
        call, draw = usual | example.beside, random.Random(f"{name} {argument}")

        before = everything_stored(db)
        for value in wrong_values(example, draw):
            try:
                result, message = attempt(method, call | {argument: value})
            except Exception as error:
                faults.append(f"{argument}={value!r} raises {error!r}")
                continue
            only_warned = result is not None
            if only_warned and not (argument == "exclude" and message):  # a node that is absent is excluded already
                faults.append(f"{argument}={value!r} is accepted")
            elif not names_the_fault(message, argument, value):
                faults.append(f"{argument}={value!r} is refused without its name: {message}")
        if argument != "exclude" and everything_stored(db) != before:
            faults.append(f"a wrong {argument} changed the database or a file")

        if WRONG_VALUES_ONLY.isdisjoint({name, argument}):
            if name == "load":
                call["dry_run"] = True
            value = draw.choice(near_misses(example))
            try:
                result, message = attempt(method, call | {argument: value})
                if result is not None and result != attempt(method, call | {argument: example.value})[0]:
                    faults.append(f"{argument}={value!r} is accepted, but not as {example.value!r}")
                elif result is None and not names_the_fault(message, argument, value):
                    faults.append(f"{argument}={value!r} is refused without its name: {message}")
            except Exception as error:
                faults.append(f"{argument}={value!r} raises {error!r}")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(("cls", "name"), list(public_methods()))
def test_a_misspelt_keyword_is_refused(films, cls, name):
    subjects, db = films
    before = everything_stored(db)
    keyword = misspelt(arguments_of(getattr(cls, name))[-1], random.Random(name))
    with pytest.raises((HetFSError, TypeError), match=keyword):
        getattr(subjects[cls], name)(**CALLS.get(f"{cls.__name__}.{name}") or CALLS.get(name, {}), **{keyword: 1})
    assert everything_stored(db) == before
