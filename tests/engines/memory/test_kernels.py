"""The Numba kernels and the SciPy fallback against plain matrix products, on a graph with hubs."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from helpers.graphs import skewed, uncompiled
from helpers.matrices import by_scipy
from hetfs_neo4j import HetFSError, Snapshot
from hetfs_neo4j.engines.memory import kernels
from hetfs_neo4j.engines.memory.program import SelfSums
from hetfs_neo4j.search.question import Question


@pytest.fixture(scope="module")
def snapshot():
    return skewed()


@pytest.mark.parametrize(
    ("paths", "options"),
    [
        ("APA", {}),
        ("APAPA", {"k": 500}),
        ("APAPA", {"k": 15}),
        ("APAPA", {"k": 16, "structure": 0, "centrality": 0, "content": 0, "weighted": False}),  # many ties
        ("APVPA", {}),
        ("APVPA", {"k": 1}),
        ("APVPA", {"k": 100, "min_score": 1e-4}),
        ("APVSE", {}),
        ("PVPA", {}),
        ("APVPV", {}),
        ("APVP-[CITES]->P", {}),
        ("APVPAPVPA", {}),
        ({"APVPA": 50, "APA": 1, "APAPA": 0.5, "APPA": 2, "APVP": 9, "APVPAP": 1}, {}),
        ("APVPA", {"structure": 0.5, "content": 2, "centrality": 0}),
        (["APA", "APVPA", "APPPA"], {"normalize": True}),
        ("P-[CITES|PUBLISHED_IN]-Paper|Venue-[CITES|PUBLISHED_IN]-P-A", {}),
        ("AP-[CITES|PUBLISHED_IN]-Paper|Venue-[CITES|PUBLISHED_IN]-P-A", {"normalize": True}),
    ],
)
def test_the_kernels_agree_with_scipy(snapshot, paths, options):
    index = snapshot._engine.index
    plan = Question(paths, options).plan(index.catalog)
    sources, expected = index.nodes_with((plan.start,))[::13], []
    for source, row in zip(sources, by_scipy(index, plan, sources).toarray(), strict=True):
        row[source] = 0
        ranked = np.flatnonzero((row > 0) & (row >= plan.options.min_score)).tolist()
        best = sorted(ranked, key=lambda node: (-float(f"{row[node]:.11e}"), index.graph.order[node]))[: plan.options.k]
        keys, scores = snapshot.top(index.keys[source].as_py(), paths, **options)
        assert list(keys) == index.keys.take(np.array(best, int)).to_pylist()
        np.testing.assert_allclose(scores, row[best], rtol=1e-11)
        expected += [(node, pytest.approx(row[node], rel=1e-11)) for node in best]
    for searcher in (snapshot, uncompiled(snapshot)):
        actual = searcher.similar_many(snapshot._engine.keys[sources], paths, arrays=True, **options)
        assert list(zip(actual.nodes, actual.scores, strict=True)) == expected


def test_most_of_a_hubs_neighbours_are_never_visited(snapshot):
    """With the hubs' own rows spoiled, only the shortlists can still lead to the right answer."""
    index = snapshot._engine.index
    low, high, rows, edges, _ = index.graph.sides[2 * index.types.index("PUBLISHED_IN") + 1]
    neighbours = index.graph.neighbours.copy()
    neighbours[edges : edges + index.graph.starts[rows + high - low]] = neighbours[edges]
    spoiled = Snapshot(replace(index, graph=index.graph._replace(neighbours=neighbours)))
    same = [
        list(spoiled.top(f"n{at}", "APVPA")[0]) == list(snapshot.top(f"n{at}", "APVPA")[0]) for at in range(99, 200)
    ]
    assert np.mean(same) > 0.8


def test_top_is_similar_as_arrays(snapshot):
    for node, paths in [("n5", "APA"), ("N5", ["APA"]), (["n5", "n7"], {"APA": 2}), ("n5", None)] * 2:
        keys, scores = snapshot.top(node, paths, 4)
        table = snapshot.similar(node, paths, 4)
        assert (list(keys), list(scores)) == (list(table["key"]), list(table["score"]))
    for arguments in (("nobody", "APA"), ("n5", "APA", 4.0), ("n5", "APA", 0), ("n1000", "APA")):
        with pytest.raises(HetFSError):
            snapshot.top(*arguments)


def test_an_overflow_leaves_the_next_query_whole(snapshot):
    before = snapshot.top("n0", "APAPA")[1]
    with pytest.raises(HetFSError, match="too large"):
        snapshot.top("n0", "APAPA", centrality=900)
    assert list(snapshot.top("n0", "APAPA")[1]) == list(before)


def test_threads_do_not_disturb_each_other(snapshot):
    def rank(at):
        return list(snapshot.top(f"n{at % 50}", ["APA", "APVPA"], normalize=at % 2 == 0)[1])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rank, range(1000))) == [rank(at) for at in range(1000)]


def test_self_sums_stay_within_their_bytes(snapshot):
    small = skewed()
    cache = small._engine.runner.program_builder.self_sums = SelfSums(budget=50_000)
    for paths in ("APA", "APVPA", "APAPA", ["APA", "APVPA", "APAPA"]):
        actual = small.top("n3", paths, normalize=True)[1]
        assert list(actual) == list(snapshot.top("n3", paths, normalize=True)[1])
        assert 0 < cache.bytes <= 50_000


def test_compiled_code_is_not_reused_after_a_change_to_any_kernel_file(tmp_path):
    folder = shutil.copytree(Path(kernels.__file__).parent, tmp_path / "copied", ignore=shutil.ignore_patterns("*.nb?"))
    (folder / "inner.py").write_text("from .jit import kernel\n@kernel\ndef value(): return 1\n")
    (folder / "outer.py").write_text("from .inner import kernel, value\n@kernel\ndef call(): return value()\n")

    def called():
        code = "from copied.outer import call; print(call(), sum(call.stats.cache_hits.values()))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True).split()

    assert [called(), called()] == [["1", "0"], ["1", "1"]]
    (folder / "inner.py").write_text((folder / "inner.py").read_text().replace("return 1", "return 22"))
    assert called() == ["22", "0"]
