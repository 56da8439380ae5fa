"""Reading written paths against a schema."""

import pytest

from hetfs_neo4j import HetFSError
from hetfs_neo4j.model.parser import parse, shortest_spelling
from hetfs_neo4j.model.schema import Catalog, Schema
from hetfs_neo4j.recommend.goals import possible_goals
from hetfs_neo4j.search.overview import overview


def schema(*links):
    split = [link.split(" ") if isinstance(link, str) else link for link in links]
    link_set = frozenset((tuple(a.split(":")), kind, tuple(b.split(":"))) for a, kind, b in split)
    return Schema({label: 1 for a, _, b in link_set for label in a + b}, link_set)


FILMS = schema("Actor ACTED_IN Movie", "Director DIRECTED Movie")
PEOPLE = schema("Person ACTED_IN Movie", "Person DIRECTED Movie")
PAPERS = schema("Author WROTE Paper", "Paper PUBLISHED_IN Venue", "Paper CITES Paper")
MAM = "Movie<-[ACTED_IN]-Actor-[ACTED_IN]->Movie"


def test_a_letter_falls_back_to_a_type():
    assert str(parse("MDM", PEOPLE)) == "Movie<-[DIRECTED]-Person-[DIRECTED]->Movie"
    assert str(parse("AMD", PEOPLE)) == "Person-[ACTED_IN]->Movie<-[DIRECTED]-Person"
    assert shortest_spelling(parse("MAMDM", PEOPLE), PEOPLE) == "MAMDM"
    unfitting = schema("Person ACTED_IN Movie", "Person WON Award")
    assert str(parse("MAM", unfitting)) == "Movie<-[ACTED_IN]-Person-[ACTED_IN]->Movie"


def test_several_readings_are_listed_in_full():
    with pytest.raises(HetFSError, match="several readings") as raised:
        parse("MAM", schema("Actor ACTED_IN Movie", "Movie WON Award"))
    assert MAM in str(raised.value)
    assert "Movie-[WON]->Award<-[WON]-Movie" in str(raised.value)


def test_very_many_readings_are_cut_short():
    with pytest.raises(HetFSError, match="and more"):
        parse("A" * 13, schema(*(f"A T{i} A" for i in range(30))))


@pytest.mark.parametrize(
    ("text", "known", "message"),
    [
        ("MADM", FILMS, r"step 2: no relationship joins Actor and Director.*Actor-\[ACTED_IN\]->Movie"),
        ("AVA", PAPERS, "Try APVPA"),
        ("Movie-[ACTED_IN]->Actor", FILMS, "no ACTED_IN relationship leads from Movie to Actor"),
        ("Movie-Actr-Movie", FILMS, 'Did you mean "Actor"'),
        ("Movie-[ACTS_IN]-Actor", FILMS, 'no relationship type "ACTS_IN"'),
        ("MXM", FILMS, 'starts with "X"'),
        ("MA" * 7, FILMS, "13 steps"),
        ("M", FILMS, "no step"),
        ("Movie", FILMS, "no step"),
        ("", FILMS, "Cannot read"),
        ("Movie-", FILMS, "Cannot read"),
        ("Movie<-[ACTED_IN]->Actor", FILMS, "Cannot read"),
        ("Actor|Director-Movie", FILMS, "inner nodes only"),
    ],
)
def test_errors_name_the_cause(text, known, message):
    with pytest.raises(HetFSError, match=message):
        parse(text, known)


def test_odd_names_survive_a_round_trip():
    odd = schema(("Sci-Fi `film`", "is in", "公司"))
    path = parse("`Sci-Fi ``film```-公司", odd)
    assert parse(str(path), odd) == path
    assert path.steps[0].type == "is in"


def test_mirrored_paths():
    assert parse("APVPA", PAPERS).is_mirrored
    assert parse("P-[CITES]->P<-[CITES]-P", PAPERS).is_mirrored
    assert not parse("P-[CITES]->P-[CITES]->P", PAPERS).is_mirrored
    assert not parse("APPA", PAPERS).is_mirrored


def test_free_paths():
    def spelled(label, depth):
        return sorted(shortest_spelling(path, PAPERS) for path in PAPERS.free_paths(label, depth))

    assert spelled("Paper", 1) == ["PAP", "PPP", "PVP"]
    assert spelled("Author", 2) == ["APA", "APPPA", "APVPA"]
    assert spelled("Paper", 2) == ["PAP", "PPAPP", "PPP", "PPVPP", "PVP"]


def test_free_paths_count_a_node_with_two_labels_once():
    (path,) = schema("Actor:Person ACTED_IN Movie", "Person ACTED_IN Movie").free_paths("Movie", 1)
    assert path.stops[1] == ("Person",)
    mixed = schema("A:B R Movie", "A R Movie", "B R Movie")
    (path,) = mixed.free_paths("Movie", 1)
    assert parse(str(path), mixed).stops[1] == ("A", "B")


def test_alternatives_of_types():
    path = parse("Person-[DIRECTED | :acted]-Movie-[ACTED_IN|DIRECTED]-Person", PEOPLE)
    assert str(path) == "Person-[ACTED_IN|DIRECTED]->Movie<-[ACTED_IN|DIRECTED]-Person"
    assert path.is_mirrored
    assert parse(shortest_spelling(path, PEOPLE), PEOPLE) == path
    assert parse("P-[DIRECTED|DIRECTED]-M", PEOPLE) == parse("P-[DIRECTED]-M", PEOPLE)
    with pytest.raises(HetFSError, match="several readings") as raised:
        parse("PMP", PEOPLE)
    assert str(raised.value).endswith(str(path))
    opposed = schema("Person LIKES Movie", "Movie FEATURES Person", "Person KNOWS Person")
    assert str(parse("P-[LIKES|FEATURES]-M", opposed)) == "Person-[FEATURES|LIKES]-Movie"
    for text, message in [
        ("P-[LIKES|FEATURES]->M", "no FEATURES relationship leads from Person to Movie"),
        ("P-[LIKES|KNOWS]-M", "no KNOWS relationship joins"),
        ("P-[LIKES|HATES]-M", 'no relationship type "HATES"'),
    ]:
        with pytest.raises(HetFSError, match=message):
            parse(text, opposed)


def test_digits_belong_to_their_letter_unless_a_label_starts_with_one():
    assert parse("MC1M", schema("Movie R C1", "Movie S C2")).stops[1] == ("C1",)
    assert parse("M3M", schema("Movie R 3D")).stops[1] == ("3D",)


def test_a_path_in_words():
    assert parse("Movie-Actor|Director-Movie", schema("Actor IN Movie", "Director IN Movie")).in_words() == (
        "Movie → Actor or Director → Movie"
    )


def test_the_schema_prints_words_beside_letters():
    known = schema("Person WORKS_AT_THE_MOMENT_FOR Company", "Company IS_ASSOCIATED_WITH Concept")
    lines = repr(overview(Catalog(known, {}, {}))).splitlines()
    assert ["PCCCP", "Person → Company → Concept → Company → Person"] in [line.split(maxsplit=1) for line in lines]


def test_the_readings_of_a_type_take_work_linear_in_the_labels():
    visits = []

    class CountedLinks(frozenset):
        def __iter__(self):
            visits.append(len(self))
            return super().__iter__()

    for count in (50, 200):
        visits.clear()
        chain = schema(*(f"L{n} NEXT L{n + 1}" for n in range(count)))
        assert len(possible_goals(Schema(chain.labels, CountedLinks(chain.links)), "NEXT")) == count + 1
        assert count <= sum(visits) <= 6 * count
