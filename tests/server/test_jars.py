"""Fetching pinned jars, from a small Maven mirror on the loopback interface."""

import hashlib
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from hetfs_neo4j import HetFSError
from hetfs_neo4j.server.jars import LOCKS, fetch, pinned
from hetfs_neo4j.server.releases import RELEASES

ONE, TWO = "/org/example/one/1.0/one-1.0.jar", "/org/example/two/2.0/two-2.0-linux.jar"
CONTENT = {ONE: b"one" * 50_000, TWO: b"two" * 20_000}
COORDINATES = {ONE: "org.example:one:1.0", TWO: "org.example:two:2.0:linux"}


class Handler(BaseHTTPRequestHandler):
    """Serves the mirror's files, and sends only half of one for as many requests as `cuts` says."""

    def do_GET(self):
        body = self.server.files.get(self.path)
        if body is None:
            self.send_error(404)
            return
        self.server.served.append(self.path)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        cut = self.server.served.count(self.path) <= self.server.cuts.get(self.path, 0)
        self.wfile.write(body[: len(body) // 2] if cut else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A Maven mirror on the loopback interface, which HETFS_MAVEN_MIRROR points at."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.served, server.cuts = dict(CONTENT), [], {}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("HETFS_MAVEN_MIRROR", f"http://me:s3cret@127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("HETFS_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


@pytest.fixture
def download(mirror, tmp_path):
    """A function that fetches the two example jars, and returns their folder."""
    lock = tmp_path / "example-1.lock"
    lines = [f"{COORDINATES[at]} {len(jar)} {hashlib.sha256(jar).hexdigest()}\n" for at, jar in CONTENT.items()]
    lock.write_text("".join(lines))
    return lambda: fetch(lock, "Example")


def is_complete(folder):
    """Tell whether the folder holds exactly the two example jars, undamaged."""
    return [file.read_bytes() for file in sorted(folder.iterdir())] == list(CONTENT.values())


def test_downloads_at_once_fetch_each_jar_once(mirror, download):
    with ThreadPoolExecutor(3) as pool:
        (folder,) = set(pool.map(lambda _: download(), range(3)))
    assert is_complete(folder)
    assert sorted(mirror.served) == [ONE, TWO]


def test_a_dropped_connection_is_tried_again(mirror, download):
    mirror.cuts[ONE] = 2
    assert is_complete(download())


def test_an_interrupted_download_keeps_what_was_finished(mirror, download):
    mirror.cuts[ONE] = 3
    with pytest.raises(HetFSError, match=r"Cannot download org\.example:one:1\.0"):
        download()
    assert is_complete(download())
    assert mirror.served.count(TWO) == 1


def test_damaged_half_written_and_stray_files_are_put_right(mirror, download):
    folder = download()
    (folder / "org.example-one-1.0.jar").write_bytes(CONTENT[ONE][::-1])
    (folder / "stray.jar").touch()
    leftover = folder / f"partial{ONE}"
    leftover.parent.mkdir(parents=True)
    leftover.write_bytes(b"on")
    assert is_complete(download())
    assert sorted(mirror.served) == [ONE, ONE, TWO]


def test_a_jar_with_the_wrong_sum_is_never_kept(mirror, download, tmp_path):
    mirror.files[ONE] = b"something else"
    with pytest.raises(HetFSError, match="SHA-256"):
        download()
    assert not list((tmp_path / "cache").rglob("*one*.jar"))


@pytest.mark.parametrize("fault", ["missing", "no scheme"])
def test_a_bad_mirror_is_named_without_its_password(mirror, download, monkeypatch, fault):
    mirror.files.clear()
    if fault == "no scheme":
        monkeypatch.setenv("HETFS_MAVEN_MIRROR", f"me:s3cret@127.0.0.1:{mirror.server_port}")
    with pytest.raises(HetFSError, match="mirror in HETFS_MAVEN_MIRROR") as caught:
        download()
    assert "s3cret" not in str(caught.value)


def test_an_unusable_cache_names_the_variable(download, tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(HetFSError, match="HETFS_CACHE"):
        download()


def test_every_release_has_its_locks():
    names = [f"neo4j-{version}" for version in RELEASES]
    names += [f"gds-{release.gds}" for release in RELEASES.values() if release.gds]
    assert sorted(names) == sorted(lock.stem for lock in LOCKS.iterdir() if not lock.stem.startswith("ecj"))
    for name in names:
        jars = pinned(LOCKS / f"{name}.lock")
        assert len({jar.filename for jar in jars}) == len(jars) > 100
        assert all(re.fullmatch("[0-9a-f]{64}", jar.sha256) for jar in jars)
