"""Chromium, and a small graph of music whose keys and names are easy to confuse."""

import random
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from helpers.graphs import create, empty
from helpers.serving import serving
from hetfs_neo4j import HetFS, Snapshot
from hetfs_neo4j.model.profiles import Profile, Signal
from hetfs_neo4j.store.connection import Connection
from hetfs_neo4j.store.state.profiles import save_profile
from hetfs_neo4j.web.served_graph import ServedFile

expect.set_options(timeout=60_000)

_RIDGE = ((Signal("ridge", 1.0), 1.0),)
_PROFILES = {
    "by-tags": Profile("links", "TAGGED", "Artist", ("TAGGED",), {"ATA": 1.0}, {"normalize": True}),
    "by-taste": Profile("links", "LISTENED", "User", ("LISTENED",), {"UAU": 1.0}),
    "next-artist": Profile("recommend", "LISTENED", "User", ("LISTENED",), mix=_RIDGE),
    "next-tag": Profile("recommend", "TAGGED", "Artist", ("TAGGED",), mix=_RIDGE),
}


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-quic"])


@pytest.fixture
def page(browser, site):
    """A tab on the address `site`.

    Whatever a test does, no script may fail, no content policy be broken, no name become markup, and no other host
    be asked.
    """
    context = browser.new_context(base_url=site, permissions=["clipboard-read", "clipboard-write"])
    context.set_default_timeout(60_000)
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
    yield page
    assert page.locator("body script, main img, main b b, td b, svg b, svg i").count() == 0
    assert page.title() != "x"
    context.close()
    assert not faults


def _music_graph():
    """Return the nodes and relationships. Every label numbers its ids from 1, so an id alone says nothing."""
    names = {
        "Artist": ["Night Owls", *(f"Band {number}" for number in range(2, 41))],
        "User": [f"user{number}" for number in range(1, 13)],
        "Tag": ["late", "loud", "slow", "live", "Night Owls"],
        "Singer": ["Robin Vale", *["Sam Reed"] * 11],
        "Producer": ["Robin Vale", "Kit Marsh"],
    }
    nodes = [
        {"key": f"{label}{number}", "labels": [label], "id": str(number), "name": name}
        | ({"formed": 1970 + number} if label == "Artist" else {})
        for label in names
        for number, name in enumerate(names[label], 1)
    ]
    nodes.append({"key": "Singer20", "labels": ["Singer", "Producer"], "id": "20", "name": "Robin Both"})
    draw = random.Random(0)
    links = [("User", user, "LISTENED", "Artist", a) for user in range(1, 13) for a in draw.sample(range(2, 41), 8)]
    links += [("User", user, "LISTENED", "Artist", 1) for user in range(1, 7)]
    links += [("Artist", a, "TAGGED", "Tag", tag) for a in range(1, 41) for tag in draw.sample(range(1, 6), 3)]
    links += [("Singer", singer, "SINGS_IN", "Artist", a) for singer in range(1, 13) for a in (1, singer + 1)]
    links += [("Producer", 1 + a // 3, "PRODUCES", "Artist", a) for a in range(1, 6)]
    links += [("Singer", 20, kind, "Artist", a) for kind in ("SINGS_IN", "PRODUCES") for a in (1, 4)]
    relationships = [{"type": kind, "start": f"{a}{i}", "end": f"{b}{j}"} for a, i, kind, b, j in links]
    return nodes, relationships


@pytest.fixture(scope="session")
def music_file(server, tmp_path_factory):
    db = Connection.open(*server, None)
    empty(db)
    create(db, *_music_graph())
    db.write("MATCH (n) REMOVE n.key")
    path = tmp_path_factory.mktemp("page") / "music.hetfs"
    with HetFS(db) as graph:
        graph.prepare(key=[f"{label}.id" for label in ("Artist", "User", "Tag", "Singer", "Producer")])
        for name, profile in _PROFILES.items():
            save_profile(db, name, profile)
        graph.snapshot(properties="formed").save(path)
    return str(path)


@pytest.fixture(scope="module")
def music(music_file):
    return Snapshot.open(music_file)


@pytest.fixture(scope="module")
def site(music_file):
    """The address of a server on the music graph."""
    with serving(ServedFile(music_file)) as address:
        yield address
