"""Write the fixtures of the installed release into a folder beside this file, named by its version.

Run it once per release, with that release's commit installed, and never again for the same release:

    python tests/compatibility/record.py 0.2.0
"""

import json
import os
import random
import sys
import tempfile
from pathlib import Path

import neo4j
import pandas as pd
import questions
import services
import surface

from hetfs_neo4j import HetFS
from hetfs_neo4j.loading.options import LoadOptions
from hetfs_neo4j.server import ManagedServer

HERE = Path(__file__).parent

_SCORING = "label normalize depth decay contribution content centrality semantics structure weighted measure method"
_SCORE = f"{_SCORING} iterations samples seed timeout max_age profile"
_RANK = f"{_SCORE} min_score where exclude exclude_linked"
_PREPARE = (
    "weight rank key name labels types text language stop_words synonyms max_terms image image_folder image_model"
)
_SPLIT = "test seed k label negatives time cutoff pairs timeout"
_RECOMMEND = "profile label weighted min_score where exclude exclude_linked timeout max_age"
# What methods take through **options, which no signature shows.
KEYWORDS = {
    "load": " ".join(LoadOptions.__annotations__),
    **dict.fromkeys(["prepare", "snapshot"], _PREPARE),
    **dict.fromkeys(["similar", "cypher", "top"], _RANK),
    **dict.fromkeys(["score", "explain"], _SCORE),
    **dict.fromkeys(["similar_many", "all_pairs"], f"{_RANK} threads scheduler"),
    "evaluate": f"{_SPLIT} {_SCORING} iterations profile",
    **dict.fromkeys(["recommend", "recommend_many"], _RECOMMEND),
    "tune": _SPLIT,
}


def as_cypher(run):
    """Return the whole database as Cypher statements, each ending in a semicolon at the end of a line."""

    def values(properties):
        return "{" + ", ".join(f"`{name}`: {json.dumps(value)}" for name, value in sorted(properties.items())) + "}"

    nodes = run("MATCH (n) RETURN elementId(n) AS id, labels(n) AS labels, properties(n) AS found")
    names = {node["id"]: f"n{at}" for at, node in enumerate(nodes)}
    parts = [f"({names[id]}:{':'.join(labels)} {values(properties)})" for id, labels, properties in nodes]
    for a, kind, properties, b in run("MATCH (a)-[r]->(b) RETURN elementId(a), type(r), properties(r), elementId(b)"):
        parts.append(f"({names[a]})-[:{kind} {values(properties)}]->({names[b]})")
    constraints = sorted(row[0] for row in run("SHOW CONSTRAINTS YIELD createStatement"))
    return "".join(f"{statement};\n" for statement in [*constraints, "CREATE\n" + ",\n".join(parts)])


def write_json(path, value):
    """Write a JSON object of sections with one entry on each line, so that a difference is easy to read."""

    def section(entries):
        return ",\n".join(f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())

    text = ",\n".join(f"{json.dumps(name)}: {{\n{section(entries)}\n}}" for name, entries in value.items())
    path.write_text(f"{{\n{text}\n}}\n")


def record(graph, run, folder, environment):
    """Load and query small graphs with the installed release, and write what it stored and answered into `folder`."""
    flags = {"node": "Movie=title", "link": ["Actor=cast", "Director=director"], "rank": "cast", "text": "plot"}
    report = graph.load(HERE / "films.csv", save_mapping=folder / "mapping.toml", **flags)
    answers = {"mapping": questions.answers(graph)}
    (folder / "loaded.jsonl").write_text("\n".join(questions.contents(run)) + "\n")

    graph.prepare(stop_words=["city"], synonyms={"boat": "rocket"})
    graph.set_contribution("DIRECTED", 0.75)
    graph.all_pairs("MAM", k=2, write="SIMILAR_TO")
    answers["database"] = questions.answers(graph)
    answers["terms"] = {"lists": questions.rows(graph.terms()), "node": questions.rows(graph.terms("Salt Road"))}
    graph.tune("links", "ACTED_IN", label="Movie", save="cast")
    graph.tune("recommend", "ACTED_IN", save="next")
    answers["profiles"] = services.profile_answers(graph, questions.rows)
    with services.serve_command(environment) as client:
        http = {"routes": services.route_parameters(client), "http": services.http_answers(client)}
    plugin = {"signatures": services.plugin_signatures(run), "plugin": services.plugin_answers(run)}
    write_json(folder / "services.json", http | plugin)
    (folder / "database.cypher").write_text(as_cypher(run))
    graph.snapshot(properties=["year"]).save(folder / "films.hetfs")

    keywords = {name: sorted(set(words.split())) for name, words in KEYWORDS.items()}
    public = {"classes": surface.exported(), "results": surface.results(graph, report), "keywords": keywords}
    write_json(folder / "surface.json", public | {"commands": surface.commands()})

    run("MATCH (n) DETACH DELETE n")
    draw = random.Random(1)
    papers = [(f"p{at}", "|".join(f"a{x}" for x in draw.sample(range(60), 5)), "v0") for at in range(80)]
    table = pd.DataFrame(papers, columns=["paper", "authors", "venue"])
    graph.load(table, node="Paper=paper", link=["Author=authors", "Venue=venue"], rank="authors")
    snapshot = graph.snapshot()
    snapshot.save(folder / "hubs.hetfs")
    write_json(folder / "answers.json", answers | {"hubs": questions.hub_answers(snapshot)})


def main(version):
    folder = HERE / version
    folder.mkdir()
    with tempfile.TemporaryDirectory() as home:
        server = ManagedServer("record", home=Path(home))
        try:
            at = server.start()
            with neo4j.GraphDatabase.driver(at.uri, auth=(at.user, at.password), telemetry_disabled=True) as driver:
                environment = os.environ | {"NEO4J_URI": at.uri, "NEO4J_PASSWORD": at.password}
                graph = HetFS.connect(driver=driver)
                record(graph, lambda query: driver.execute_query(query).records, folder, environment)
        finally:
            server.stop()


if __name__ == "__main__":
    main(sys.argv[1])
