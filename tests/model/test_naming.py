"""Which properties are taken for names and keys, and how times are read."""

from datetime import UTC, datetime

import pytest

from hetfs_neo4j.model.naming import PropertyStatistics, Sample, infer_name_property, key_candidates
from hetfs_neo4j.model.times import instant, time_of_day

KINDS = {
    "words": PropertyStatistics(1, 1, 1, 1, 12, False),
    "code": PropertyStatistics(1, 1, 0, 1, 6, False),
    "number": PropertyStatistics(1, 1, 0, 0, 4, False),
    "class": PropertyStatistics(1, 0.05, 1, 1, 8, False),
    "essay": PropertyStatistics(1, 1, 1, 1, 200, False),
    "rare": PropertyStatistics(0.1, 0.1, 1, 1, 12, False),
}
LABELS = ["Song", "Artist"]


def song(properties):
    return Sample("Song", frozenset(["Song"]), {name: KINDS[kind] for name, kind in properties.items()})


@pytest.mark.parametrize(
    ("properties", "key", "expected"),
    [
        ({"name": "class", "songName": "words"}, None, "name"),
        ({"name": "rare", "full_name": "words"}, None, "full_name"),
        ({"Title": "words", "artist_name": "words"}, None, "Title"),
        ({"id": "number", "artist_name": "words", "fileName": "words"}, "id", None),
        ({"uri": "words", "label": "words"}, "uri", "label"),
        ({"track": "words", "label": "class", "album_name": "words"}, "track", None),
        ({"id": "number", "trackName": "words"}, "id", "trackName"),
        ({"id": "number", "song": "words", "mood": "words"}, "id", "song"),
        ({"id": "number", "songValue": "words"}, "id", "songValue"),
        ({"id": "number", "value": "number"}, "id", None),
        ({"first_name": "words", "last_name": "words", "title": "words"}, None, ("first_name", "last_name")),
        ({"lyrics": "essay", "year": "number", "tune": "words"}, None, "tune"),
        ({"year": "number"}, None, "year"),
        ({}, None, None),
    ],
)
def test_names(properties, key, expected):
    assert infer_name_property(song(properties), key, LABELS) == expected


def test_keys_are_the_labels_own_identifiers_and_then_its_name():
    sample = song({"name": "words", "artistId": "number", "spotify_id": "code", "SongID": "number", "paid": "number"})
    assert key_candidates(sample, "name", LABELS) == ["SongID", "spotify_id", "name"]
    assert key_candidates(song({"sku": "class", "uuid": "rare"}), None, LABELS) == []


def test_times():
    evening = datetime(2024, 5, 8, 17, 30, tzinfo=UTC).timestamp()
    for text in ("2024-05-08T17:30Z", "2024-5-8 17:30:00", "2024-05-08t23:00+0530", "2024-05-08T19:30[Europe/Paris]"):
        assert instant(text) == evening, text
    assert instant("2024-05-08T17:30:00.25Z") == evening + 0.25
    assert instant("1970") == time_of_day("01:00+01") == 0
    for text in ("2024-02-30", "24", "0000", "2024-05-08T17:30[Nowhere/Land]", "2024-05-08T17:30+99", "17:30", ""):
        assert instant(text) is None, text
