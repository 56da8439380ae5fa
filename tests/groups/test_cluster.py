import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_info, threadpool_limits

from helpers.graphs import sketched
from helpers.planted import first_of_each, planted, with_topics
from hetfs_neo4j import HetFSError, HetFSWarning
from hetfs_neo4j.groups.threads import single_threaded
from hetfs_neo4j.verbs.groups import map_of_label

SKETCH, TOPICS = planted([120, 80, 40], noise=0.05)


@pytest.fixture(scope="module")
def papers():
    return with_topics(SKETCH + "\nPaper:alone", first_of_each(TOPICS, 10))


@pytest.mark.parametrize("sizes", [[150, 150], [300, 100, 60, 40], [40] * 15])
def test_the_planted_number_of_groups_is_chosen(sizes):
    sketch, topics = planted(sizes, noise=0.05)
    table = sketched(sketch).cluster("Paper", "PAP")
    assert len(table.attrs["groups"]) == len(sizes)
    assert adjusted_rand_score(table["key"].map(topics), table["group"]) > 0.85


def test_groups_are_numbered_by_size_and_described(papers, tmp_path):
    table = papers.cluster("Paper", "PAP", groups=3, why=True, output=tmp_path / "groups.csv")
    assert list(table) == ["label", "key", "name", "group", "why"]
    assert table["key"][table["group"].isna()].tolist() == ["alone"]
    assert table.attrs["unreached"] == 1
    for topic, group in enumerate(table.attrs["groups"]):
        assert (group["group"], group["size"]) == (topic + 1, (table["group"] == topic + 1).sum())
        assert [name[:2] for name in group["members"]] == [f"p{topic}"] * 5
        assert [name[:2] for name in group["neighbours"]] == [f"a{topic}"] * 5
    first = table.iloc[0]
    assert all(f"Author:{name}" in SKETCH.split(f"Paper:{first.key} ")[1] for name in first.why.split(", "))
    assert pd.read_csv(tmp_path / "groups.csv", dtype={"group": "Int64"})["group"].equals(table["group"])
    pd.testing.assert_frame_equal(table, papers.cluster("Paper", "PAP", groups=3, why=True))


@pytest.mark.parametrize("groups", [1, 2, 7, 40])
def test_any_number_of_groups_can_be_asked_for(papers, groups):
    assert set(papers.cluster("Paper", groups=groups)["group"].dropna()) == set(range(1, groups + 1))


def test_the_limit_on_threads_is_lifted_when_the_last_call_ends():
    def blas_threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = blas_threads(), single_threaded(), single_threaded()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert 1 in blas_threads() or not before
        assert blas_threads() == before


def test_tiny_labels():
    three = sketched("Paper:a BY Author:x\nPaper:b BY Author:x Author:y\nPaper:c BY Author:y\nShelf:s\nShelf:t")
    assert three.cluster("Paper", why=True)["group"].tolist() == [1, 1, 1]
    assert three.cluster("Paper", groups=3)["group"].tolist() == [1, 2, 3]
    assert len(map_of_label(three, "Paper")["nodes"]) == 3
    with pytest.raises(HetFSError, match="groups is 4, but the paths join only 3 Paper nodes"):
        three.cluster("Paper", groups=4)
    with pytest.raises(HetFSError, match="join no two Shelf nodes"):
        three.cluster("Shelf")


def test_a_faint_division_of_a_dense_graph_is_found():
    shelves = " ".join(f"Shelf:s{number}" for number in range(40))
    snapshot = sketched("\n".join(f"Paper:p{number} ON {shelves} Shelf:side{number % 2}" for number in range(100)))
    table = snapshot.cluster("Paper", groups=2)
    assert adjusted_rand_score(table["key"].str[1:].astype(int) % 2, table["group"]) == 1


def test_nodes_with_the_same_neighbours_are_not_split():
    snapshot = sketched("\n".join(f"Paper:p{number} ON Shelf:s{number % 3}" for number in range(300)))
    assert sorted(group["size"] for group in snapshot.cluster("Paper").attrs["groups"]) == [100] * 3
    with pytest.warns(HetFSWarning, match="only 3 groups apart, not 5"):
        assert snapshot.cluster("Paper", groups=5)["group"].max() == 3


def test_the_map_draws_a_sample_with_each_group_in_one_place(papers):
    drawn = map_of_label(papers, "Paper", paths="PAP", size=90)
    nodes = pd.DataFrame(drawn["nodes"])
    assert (len(nodes), drawn["total"], drawn["unplaced"]) == (90, 241, 1)
    groups = papers.cluster("Paper", "PAP").set_index("key")["group"]
    assert nodes["value"].tolist() == groups[nodes["key"]].tolist()
    places = nodes[["x", "y"]].to_numpy()
    assert (places.min(), places.max()) == (0, 1)
    nearest = np.linalg.norm(places[:, np.newaxis] - places, axis=2).argsort(axis=1)[:, 1]
    assert np.mean(nodes["value"].to_numpy()[nearest] == nodes["value"]) > 0.9


def test_the_map_tells_known_classes_from_predicted_ones(papers):
    drawn = map_of_label(papers, "Paper", "topic", size=60)
    assert [entry["value"] for entry in drawn["legend"]] == ["t0", "t1", "t2"]
    assert all((node["confidence"] is None) == (node["key"] in first_of_each(TOPICS, 10)) for node in drawn["nodes"])
