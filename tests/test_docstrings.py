"""Every public method documents its arguments, and has an example that gives the output shown."""

import doctest
import inspect

import pandas as pd
import pytest

from hetfs_neo4j import HetFS, Snapshot

METHODS = {
    method.__qualname__: method
    for owner in (HetFS, Snapshot)
    for name, method in inspect.getmembers(owner, inspect.isroutine)
    if not name.startswith("_")
}
# These examples make what the others use, or remove it.
FIRST = ["HetFS.load", "HetFS.tune", "Snapshot.save"]
LAST = ["HetFS.remove_profile", "HetFS.clean"]


@pytest.mark.parametrize("name", METHODS)
def test_the_docstring_is_complete(name):
    signature, text = inspect.signature(METHODS[name]), inspect.getdoc(METHODS[name])
    for parameter in signature.parameters.keys() - {"self"}:
        assert f"{parameter}: " in text.partition("Args:")[2]
    assert ("Returns:" in text) == (signature.return_annotation is not None)
    assert ">>> " in text


def test_the_examples_run(graph, server, monkeypatch, tmp_path):
    monkeypatch.setenv("NEO4J_URI", server[0])
    monkeypatch.setenv("NEO4J_PASSWORD", server[1][1])
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    names = {"HetFS": HetFS, "Snapshot": Snapshot, "graph": graph}
    with pd.option_context("display.width", 120, "display.max_columns", 20):
        for name in [*FIRST, *(name for name in METHODS if name not in FIRST + LAST), *LAST]:
            runner.run(doctest.DocTestParser().get_doctest(inspect.getdoc(METHODS[name]), names, name, None, 0))
            if "snapshot" not in names:
                names["snapshot"] = graph.snapshot()
    assert runner.failures == 0
    assert runner.tries > len(METHODS)
