"""The scores of `recommend`, against the formula of docs/internals/recommend.md in dense matrices."""

import numpy as np
import pytest

from helpers.graphs import skewed
from hetfs_neo4j.engines.memory.sparse.matrices import step_matrix
from hetfs_neo4j.model.metapath import Step
from hetfs_neo4j.model.profiles import Profile, Signal
from hetfs_neo4j.recommend.link_matrices import LinkMatrices

pytestmark = pytest.mark.filterwarnings("ignore:.* history")
MIX = (
    (Signal("ridge", 0.75, 0.25), 1.0),
    (Signal("pagerank", 0.85), 0.3),
    (Signal("own-pagerank", 0.7, 0.25), 0.3),
    (Signal("walk", "Author-[WROTE]->Paper-[CITES]-Paper"), 0.5),
    (Signal("walk", "APVP"), 0.2),
)


@pytest.fixture(scope="module")
def snapshot():
    snapshot = skewed(authors=150, papers=250)
    snapshot._engine.index.profiles["mix"] = Profile("recommend", "WROTE", "Author", ("WROTE",), mix=MIX)
    return snapshot


@pytest.fixture(params=[False, True], ids=["plain", "compiled"])
def arithmetic(request, monkeypatch):
    monkeypatch.setattr(LinkMatrices, "worth_compiling", lambda *_: request.param)


def by_formula(index, source, weighted=False):
    """Return the papers, and a matrix of what a link to each node (row) adds to each paper's score (column)."""

    def dense(kind, weighted=False):
        return step_matrix(index, Step((kind,), "either", ()), weighted=weighted).toarray()

    authors, papers = index.nodes_with(("Author",)), index.nodes_with(("Paper",))
    links, history = dense("WROTE", weighted)[np.ix_(authors, papers)], dense("WROTE", weighted)[source, papers]
    rows, columns = (np.where(links.sum(axis) > 0, links.sum(axis), 1) for axis in (1, 0))
    n, h = rows[:, None] ** -0.2 * links * columns**-0.2, np.count_nonzero(history)
    noise = (np.linalg.norm((n**2).sum(0)) + np.linalg.norm((n**2).sum(1))) ** 2 / (n**2).sum()
    fitted = n.T @ np.linalg.solve(n @ n.T + 1.5 * noise * np.eye(len(n)), n)
    ridge = np.zeros((len(index), len(papers)))
    ridge[papers] = (history * columns**-0.2)[:, None] * fitted * columns ** (0.05 + 1 / (1 + h))
    edges = sum(map(dense, index.types)) > 0
    step = 0.5 * edges / np.maximum(edges.sum(1, keepdims=True), 1)
    walk = (edges[source][:, None] * (np.eye(len(index)) + step + step @ step))[:, papers]
    parts = 0
    for signal, share in ((ridge, h / (h + 5)), (walk, 5 / (h + 5))):
        signal = signal * ((signal.sum(0) > 0) & (history == 0))
        parts = parts + share * signal / np.linalg.norm(signal.sum(0))
    return papers, parts


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("key", ["n0", "n40", "n149"])
def test_scores_and_parts_follow_the_formula(snapshot, arithmetic, key, weighted):
    engine = snapshot._engine
    papers, parts = by_formula(engine.index, engine.positions_by_key("Author")[key], weighted)
    expected = dict(zip(engine.keys[papers], parts.T, strict=True))
    table = snapshot.recommend(key, "WROTE", 20, why=True, parts=True, weighted=weighted)
    assert list(table["score"]) == pytest.approx(sorted(parts.sum(0), reverse=True)[:20], rel=2e-3)
    for row in table.itertuples():
        exact = {engine.keys[node]: expected[row.key][node] for node in np.flatnonzero(expected[row.key])}
        given = dict.fromkeys(exact, 0)
        for part in row.parts:
            given[part["key"]] += part["part"]
        assert given == pytest.approx(exact, abs=2e-3 * row.score)
        assert exact[row.why.split(", ")[0]] == pytest.approx(max(exact.values()), rel=5e-3)


@pytest.mark.parametrize(
    "arguments", [{"type": "WROTE"}, {"type": "APA"}, {"type": "APV"}, {"profile": "mix"}], ids=str
)
def test_parts_add_up_and_many_agree_with_one(snapshot, arithmetic, arguments):
    keys = [f"n{node}" for node in range(30, 49)]  # one full block, and one that is not
    many = snapshot.recommend_many(keys, k=30, threads=1, **arguments)
    assert len(many) > 10
    for key, rows in many.groupby("source"):
        single = snapshot.recommend(key, k=30, parts=True, **arguments)
        assert list(single["key"]) == list(rows["key"])
        assert list(single["score"]) == pytest.approx(list(rows["score"]), rel=1e-8)
        assert [sum(part["part"] for part in parts) for parts in single["parts"]] == pytest.approx(
            single["score"], rel=0.01
        )


def test_what_is_linked_is_left_out(snapshot):
    for goal in ("WROTE", "APA"):
        linked = set(snapshot.similar("n3", "AP" if goal == "WROTE" else goal, 1000)["key"])
        table = set(snapshot.recommend("n3", goal, 1000)["key"])
        assert min(len(linked), len(table)) > 5
        assert not table & (linked | {"n3"})


def test_given_items_stand_for_a_node_with_those_links(snapshot):
    history = snapshot.similar("n40", "AP", 1000)["key"]
    assert snapshot.recommend(None, "WROTE", given=history, why=True).equals(
        snapshot.recommend("n40", "WROTE", why=True)
    )
    both = snapshot.recommend("n40", "WROTE", given=["n200", history[0]])
    assert both.equals(snapshot.recommend(None, "WROTE", given=[*history, "n200"]))


def test_a_mix_names_its_paths(snapshot):
    table = snapshot.recommend("n40", profile="mix", why=True, parts=True)
    assert {part["via"] for parts in table["parts"] for part in parts} == {
        "ridge",
        "pagerank",
        "own-pagerank",
        "APP",
        "APVP",
    }
    assert table["why"].str.fullmatch(r"n\d+(, n\d+)* \(by [\w-]+(, [\w-]+)?\)").all()


def test_a_first_answer_waits_for_no_compiler(monkeypatch):
    monkeypatch.setattr("hetfs_neo4j.recommend.link_matrices._COMPILE_AFTER_WORK", 0)
    monkeypatch.setattr("hetfs_neo4j.engines.memory.kernel_loader._entries", {})
    monkeypatch.setattr("hetfs_neo4j.engines.memory.kernel_loader.compiled", lambda *_: 1 / 0)
    fresh = skewed(authors=150, papers=250)
    assert len(fresh.recommend("n3", "WROTE", why=True)) == 10
    with pytest.raises(ZeroDivisionError):
        fresh.recommend("n3", "WROTE")
