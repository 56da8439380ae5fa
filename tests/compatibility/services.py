"""The calls that releases from 0.2.0 on recorded: saved profiles, the HTTP routes and the plugin."""

import json
import subprocess
import sys
from contextlib import contextmanager
from socket import create_server
from time import sleep

import httpx

_SOURCE, _OTHER = "Harbour Lights", "Harbour Dawn"
_REQUESTS = {
    "similar": ("/api/similar", {"node": _SOURCE, "k": 5}),
    "similar, with options": (
        "/api/similar",
        {"node": _SOURCE, "path": ["MAM", "MDM=0.5"], "normalize": "true", "centrality": 0.5, "unweighted": "true"}
        | {"contribution": "DIRECTED=2", "where": "year>=1990", "exclude": _OTHER, "min_score": 0.001},
    ),
    "similar, to several": ("/api/similar", {"node": [_SOURCE, _OTHER], "path": "MAM", "label": "Movie"}),
    "similar, by a profile": ("/api/similar", {"node": _SOURCE, "profile": "cast"}),
    "recommend": ("/api/recommend", {"node": _SOURCE, "type": "ACTED_IN", "k": 5}),
    "recommend, by a profile": ("/api/recommend", {"given": _SOURCE, "profile": "next"}),
    "explain": ("/api/explain", {"a": _SOURCE, "b": _OTHER, "path": "MAM"}),
    "relate": ("/api/relate", {"a": _SOURCE, "b": _OTHER, "steps": 2}),
    "find": ("/api/find", {"text": "harbour", "label": "Movie", "k": 2}),
    "schema": ("/api/schema", {}),
    "path": ("/api/path", {"path": "MAM"}),
    "examples": ("/api/examples", {"label": "Movie"}),
    "choices": ("/api/choices", {}),
    "health": ("/health", {}),
}
_PAIR = "MATCH (a:Movie {title: $source}), (b:Movie {title: $other}) "
_ROWS = " YIELD node, score, rank RETURN rank, coalesce(node.title, node.name), score"
_PLUGIN_CALLS = {
    "no path": "CALL hetfs.similar(a)" + _ROWS,
    "one path": "CALL hetfs.similar(a, 'MAM', {k: 3})" + _ROWS,
    "several sources": "CALL hetfs.similar([a, b], ['MAM', 'MDM'])" + _ROWS,
    "depth": "CALL hetfs.similar(a, null, {depth: 2, normalize: true})" + _ROWS,
    "options": "CALL hetfs.similar(a, {MAM: 1, MDM: 0.5}, {decay: 0.5, content: 2, centrality: 0.5, semantics: 0, "
    "structure: 0.5, contribution: {DIRECTED: 2}, weighted: false, min_score: 0.001})" + _ROWS,
    "score": "RETURN hetfs.score(a, b), hetfs.score(a, b, 'MAM'), hetfs.score(a, b, 'MAM', {normalize: true})",
    "path": "RETURN hetfs.path('MAM')",
    "status": "CALL hetfs.status() YIELD version, nodes, bytes, cap, reads RETURN cap > 0",
}


def profile_answers(searcher, rows):
    """Ask a database or a snapshot through the two profiles that `record.py` saves."""
    return {
        "saved": rows(searcher.profiles()[["name", "task", "target", "label", "metric", "gain"]]),
        "similar": rows(searcher.similar(_SOURCE, k=5, profile="cast")),
        "recommend": rows(searcher.recommend(None, given=_SOURCE, k=5, profile="next")),
    }


@contextmanager
def serve_command(environment):
    """Run `hetfs serve` in a process of its own, and yield a client for it."""
    with create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    command = [sys.executable, "-c", "from hetfs_neo4j.cli import main; main()", "serve", "--port", str(port)]
    server = subprocess.Popen(command, env=environment)
    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False) as client:
            while server.poll() is None and not _is_listening(client):
                sleep(0.2)
            yield client
    finally:
        server.terminate()
        server.wait()


def _is_listening(client):
    try:
        return client.get("/health").is_success
    except httpx.ConnectError:
        return False


def route_parameters(client):
    """Describe each route's query parameters: whether each is required or repeatable, and its choices."""

    def described(parameter):
        schema = parameter["schema"]
        return {"required": parameter["required"], "many": schema.get("type") == "array", "choices": schema.get("enum")}

    return {
        route: {parameter["name"]: described(parameter) for parameter in methods["get"].get("parameters", [])}
        for route, methods in client.get("/openapi.json").json()["paths"].items()
    }


def http_answers(client):
    """Return the JSON body of each recorded request."""
    return {
        name: client.get(route, params=parameters).raise_for_status().json()
        for name, (route, parameters) in _REQUESTS.items()
    }


def plugin_signatures(run):
    """Return the signatures of the plugin's documented procedures and functions."""
    query = "SHOW {} YIELD name, signature WHERE name STARTS WITH 'hetfs.' RETURN name, signature"
    return {row["name"]: row["signature"] for kind in ("PROCEDURES", "FUNCTIONS") for row in run(query.format(kind))}


def plugin_answers(run):
    """Return the rows of each recorded call of the plugin."""
    pair = _PAIR.replace("$source", json.dumps(_SOURCE)).replace("$other", json.dumps(_OTHER))
    return {name: [list(row.values()) for row in run(pair + call)] for name, call in _PLUGIN_CALLS.items()}
