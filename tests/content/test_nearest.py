"""The search for nearest neighbours, against brute force."""

import numpy as np
import pytest

from hetfs_neo4j.content import nearest
from hetfs_neo4j.model.settings import Settings
from hetfs_neo4j.model.vector_source import DEFAULT_MODEL


def unit(matrix):
    return (matrix / np.linalg.norm(matrix, axis=1, keepdims=True)).astype(np.float32)


def recall(vectors, found):
    """Return the share of the exact neighbours' places that `found` fills with a row that is just as near."""
    scores = vectors @ vectors.T
    np.fill_diagonal(scores, -1)
    for row, others in enumerate(found):
        assert row not in others
        assert len(set(others[others >= 0])) == np.count_nonzero(others >= 0)
    exact = -np.sort(-scores, axis=1)[:, :10]
    reached = np.where(found >= 0, np.take_along_axis(scores, found, 1), -1)
    assert (reached[found >= 0] > 0).all()
    return ((reached >= exact[:, -1:] - 1e-6) & (found >= 0)).sum() / max(1, (exact > 0).sum())


@pytest.mark.parametrize("size", [2, 5, 11, 300])
def test_a_small_search_is_exact_with_and_without_copies(size, monkeypatch):
    monkeypatch.setattr(nearest, "_BLOCK", 64)
    random = np.random.default_rng(size)
    vectors = unit(random.standard_normal((size, 4)) + 1)
    for rows in (vectors, vectors[random.integers(size, size=3 * size)]):
        assert recall(rows, nearest.nearest_neighbours(rows)) == 1


@pytest.mark.parametrize("size", [0, 1])
def test_a_lone_vector_has_no_neighbours(size):
    assert nearest.nearest_neighbours(np.ones((size, 1), np.float32)).tolist() == [[-1] * 10] * size


def test_an_update_gives_what_a_new_search_would():
    random = np.random.default_rng(2)
    vectors = unit(random.standard_normal((200, 5)))
    known = nearest.nearest_neighbours(vectors)
    vectors[:5] = unit(random.standard_normal((5, 5)))
    outdated = np.flatnonzero((known < 5).any(axis=1) | (np.arange(200) < 5))
    assert recall(vectors, nearest.updated_neighbours(vectors, known, outdated)) == 1


def test_no_copy_of_a_repeated_vector_becomes_a_hub():
    found = nearest.nearest_neighbours(unit(np.ones((500, 3))))
    assert set(np.bincount(found.ravel())) == {10}


@pytest.mark.parametrize("topics", [1, 40])
def test_the_search_in_clusters_keeps_its_recall_with_or_without_structure(topics, monkeypatch):
    monkeypatch.setattr(nearest, "EXACT_UP_TO", 0)
    random = np.random.default_rng(1)
    vectors = unit(random.standard_normal((topics, 32))[np.arange(3000) % topics] + random.standard_normal((3000, 32)))
    assert recall(vectors, nearest.nearest_neighbours(vectors)) >= 0.95


def test_a_model_is_taken_for_the_users_vectors_only_if_it_can_mean_nothing_else():
    def models(*calls):
        settings = Settings()
        for options in calls:
            settings = Settings.from_json(settings.merged(Settings.of(options)).to_json())
        return {label: source.model for label, source in settings.vectors.items()}

    both = {"embed": "A.text", "embedding": "B.vector"}
    assert models(both) == {"A": DEFAULT_MODEL, "B": None}
    assert models(both | {"embed_model": "x/y"}) == models(both, {"embed_model": "x/y"}) == {"A": "x/y", "B": None}
    assert models(both, {"embedding": "B.vector", "embed_model": "x/y"}) == {"A": DEFAULT_MODEL, "B": "x/y"}
    assert models({"embed": "A.text", "embed_model": "x/y"}, {"embed": "C.text"}) == {"A": "x/y", "C": "x/y"}
    assert models({"embed": "A.text", "embed_model": "x/y"}, {"embedding": "A.vector"}) == {"A": None}
