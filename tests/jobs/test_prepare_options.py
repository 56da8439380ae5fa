"""The options of `prepare` are honoured, or refused by name before anything is written."""

import pytest

from helpers.graphs import sketch
from hetfs_neo4j import HetFSError, HetFSWarning
from hetfs_neo4j.cli.data import PrepareFlags
from hetfs_neo4j.jobs.prepare import lock_and_prepare
from hetfs_neo4j.model.settings import PrepareOptions, Settings


@pytest.mark.parametrize("option", PrepareOptions.__annotations__)
def test_a_value_of_the_wrong_type_is_refused_by_name(option):
    for value in (0, False, True, 1.5, "", b"", b"Movie.plot", {"Movie.plot": 1}, [None], [["Movie.plot"]]):
        with pytest.raises(HetFSError, match=option):
            Settings.of({option: value})


def test_a_refusal_leaves_a_new_database_as_it_was(db):
    sketch(db, "Actor:a IN Movie:m")
    db.write("MATCH (m:Movie) SET m.title = 'M'")
    db.write("DROP CONSTRAINT hetfs_lock IF EXISTS")
    before = db.current_bookmark()
    for options, message in [
        ({"key": ["Movie.key", "Movie.title"]}, "key was given twice"),
        ({"name": ["Movie.key", "movie.title"]}, "name was given twice"),
        ({"weight": "in.x", "rank": "IN.y"}, "two weight sources"),
        ({"text": "Movie.titel"}, 'Did you mean "title"'),
        ({"stopwords": "a"}, 'Did you mean "stop_words"'),
    ]:
        with pytest.raises(HetFSError, match=message):
            lock_and_prepare(db, Settings.of(options))
    with pytest.raises(HetFSError, match="reset"):
        lock_and_prepare(db, Settings(), reset="no")
    assert db.current_bookmark() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"language": "de"}, "language has no effect"),
        ({"max_terms": 5}, "max_terms has no effect"),
        ({"text": "A.plot", "image_folder": "x"}, "image_folder has no effect"),
        ({"text": "A.plot", "labels": "B"}, "text has no effect on A"),
        ({"rank": "R.place", "types": "S"}, "no effect on R"),
    ],
)
def test_an_option_with_no_effect_is_reported(options, message):
    settings = Settings.of(options)
    with pytest.warns(HetFSWarning, match=message):
        settings.warn_of_unused(settings)


@pytest.mark.parametrize(
    "words", [["mr.", "mrs", "dr"], ["e.g"], ["node.js"], ["and/or"], ["a", "b.txt"], ["word"] * 200, ["x" * 300]]
)
def test_a_list_of_words_is_not_taken_for_a_file(words):
    assert PrepareFlags(stop_words=[",".join(words)]).arguments()["stop_words"] == words


def test_word_files_are_read_and_a_missing_one_is_an_error(tmp_path):
    (tmp_path / "a,b").write_text("# note\nmr.\nmrs\n")
    arguments = PrepareFlags(stop_words=[str(tmp_path / "a,b")], synonyms=["u.s=usa"]).arguments()
    assert (arguments["stop_words"], arguments["synonyms"]) == (["mr.", "mrs"], {"u.s": "usa"})
    for missing in ("absent.txt", str(tmp_path / "absent")):
        with pytest.raises(HetFSError, match="absent"):
            PrepareFlags(stop_words=[missing]).arguments()
