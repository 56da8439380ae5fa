"""The server's access control. These tests need no Neo4j."""

import re
import signal
import subprocess
import sys

import httpx
import pytest

from helpers.graphs import skewed
from helpers.serving import serving
from hetfs_neo4j import HetFSError
from hetfs_neo4j.web import listener
from hetfs_neo4j.web.served_graph import ServedFile

CLIENT = httpx.Client(trust_env=False, timeout=60, headers={"connection": "close"})
SECRET = "correct-horse-battery"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """The path of a saved snapshot of a generated graph."""
    path = tmp_path_factory.mktemp("guard") / "papers.hetfs"
    skewed().save(path)
    return str(path)


@pytest.fixture(scope="module")
def address(file):
    """The address of a server on the snapshot file."""
    with serving(ServedFile(file)) as url:
        yield url


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),
        ("[::1]:8000", 200),
        ("127.0.0.1", 200),
        ("example.test", 400),
        ("localhost.example.test:8000", 400),
        ("127.0.0.1.example.test", 400),
    ],
)
def test_only_loopbacks_names_are_served(address, host, status):
    assert {CLIENT.get(address + path, headers={"host": host}).status_code for path in ("", "api/schema")} == {status}


def test_other_sites_get_nothing(address):
    for path in ("", "main.js", "api/schema", "api/similar", "nowhere"):
        headers = CLIENT.get(address + path, headers={"origin": "http://example.test"}).headers
        assert headers["content-security-policy"].startswith("default-src 'none'")
        assert not re.search(r"unsafe|\*|http", headers["content-security-policy"])
        assert not any(name.startswith("access-control") for name in headers)
    assert CLIENT.get(f"{address}api/schema", headers={"sec-fetch-site": "cross-site"}).status_code == 403
    assert {CLIENT.request(method, f"{address}api/schema").status_code for method in ("POST", "OPTIONS")} == {405}
    assert {CLIENT.get(address + path).status_code for path in ("docs", "redoc", "%2e%2e/app.py")} == {404}
    assert CLIENT.get(f"{address}api/find", params={"text": "x" * 9000}).status_code == 414


def test_with_a_token_the_graph_needs_it(file):
    with serving(ServedFile(file), local=False, token=SECRET) as address:

        def status(path, token=None):
            """Request a path under a foreign host name, and return the status code."""
            headers = {"host": "example.test"} | ({"authorization": f"Bearer {token}"} if token else {})
            return CLIENT.get(address + path, headers=headers).status_code

        for path in ("api/schema", "api/find?text=n1", "openapi.json", "%61pi/schema"):
            assert [status(path, token) for token in (None, SECRET[:-1], SECRET)] == [401, 401, 200]
        assert (status(""), status("health")) == (200, 200)


def test_another_address_needs_a_good_token(monkeypatch):
    monkeypatch.delenv("HETFS_TOKEN", raising=False)
    assert listener.token_for("::1") is None
    for host in ("0.0.0.0", "", "::", "example.test"):
        with pytest.raises(HetFSError, match="HETFS_TOKEN has to hold a secret"):
            listener.token_for(host)
    monkeypatch.setenv("HETFS_TOKEN", "short")
    with pytest.raises(HetFSError, match="at least 16"):
        listener.token_for("0.0.0.0")
    monkeypatch.setenv("HETFS_TOKEN", SECRET)
    assert listener.token_for("0.0.0.0") == SECRET


def test_the_command_serves_a_file_until_it_is_interrupted(file):
    command = [sys.executable, "-c", "from hetfs_neo4j.cli import main; main()", "serve", file, "--port"]
    with subprocess.Popen([*command, "0"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())
            assert CLIENT.get(f"{address[0]}api/find?text=n12&k=1").json()[0]["key"] == "n12"
            assert "is in use" in subprocess.run([*command, address[1]], capture_output=True, text=True).stderr
        finally:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1]
