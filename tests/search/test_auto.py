"""`auto` in the verbs: what it reports, what overrules it, how it is stored, and when a search goes on to it."""

import json
import logging
import shlex

import pandas as pd
import pytest

from helpers.graphs import pairs, sketch, sketched
from hetfs_neo4j import HetFSError, Snapshot

# Customers meet only through products. Dee's only tie to another customer is a recommendation, and Eve has none.
SHOP = """
Customer:ann PLACED Order:o1 Order:o2
Customer:bob PLACED Order:o3
Customer:cy PLACED Order:o4
Customer:eve PLACED Order:o5
Order:o1 HOLDS Product:tea Product:jam
Order:o2 HOLDS Product:oats
Order:o3 HOLDS Product:tea Product:jam
Order:o4 HOLDS Product:oats Product:rye
Order:o5 HOLDS Product:salt
Customer:dee INVITED Customer:bob
"""
CUSTOMERS = ["ann", "bob", "cy", "dee", "eve"]


@pytest.fixture
def shop(db, graph):
    sketch(db, SHOP)
    graph.prepare(key=[f"{label}.key" for label in ("Customer", "Order", "Product")])
    return graph


def stored_choices(db):
    return json.loads(db.read("MATCH (meta:HetfsMeta) RETURN meta.auto AS auto")[0]["auto"])


def test_every_verb_gives_the_ranking_of_the_reported_paths(shop, db, engine):
    asked = engine(shop)
    for source, expected in (("ann", ["bob", "cy"]), ("dee", ["bob"])):
        ranking = asked.similar(source, auto=True)
        report, best = ranking.attrs["auto"], ranking["score"][0]
        assert list(ranking["key"]) == expected
        assert pairs(asked.similar(source, report["paths"], **report["options"])) == pairs(ranking)
        assert asked.score(source, "bob", auto=True) == pytest.approx(best)
        assert asked.explain(source, "bob", auto=True).tours["score"].sum() == pytest.approx(best)
        assert [row["key"] for row in db.read(asked.cypher(source, auto=True))] == expected


def test_the_printed_flags_give_the_same_ranking(shop, hetfs):
    for own_flags in ([], ["--centrality", "1", "--unweighted", "--contribution", "HOLDS=0.25"]):
        chosen = hetfs("similar", "ann", "--auto", "--format", "csv", *own_flags)
        flags = shlex.split(chosen.err.partition("auto chose: ")[2])
        assert "--normalize" in flags
        assert hetfs("similar", "ann", "--format", "csv", *flags).out == chosen.out


def test_the_choice_is_stored_and_follows_the_schema(shop, db, tmp_path):
    chosen = shop.similar("ann", auto=True).attrs["auto"]
    assert chosen["paths"] == {"COPOC": 1.0}
    shop.snapshot().save(tmp_path / "shop.hetfs")
    assert Snapshot.open(tmp_path / "shop.hetfs").similar("ann", auto=True).attrs["auto"] == chosen

    db.write("MATCH (c:Customer) WHERE c.key IN ['ann', 'eve'] MERGE (t:Town {key: 'Ely'}) CREATE (c)-[:LIVES_IN]->(t)")
    db.write("MATCH (c:Customer {key: 'ann'}) CREATE (c)-[:LIVES_IN]->(:Town {key: 'Rye'})")
    with pytest.warns(UserWarning, match="has changed"):
        assert list(shop.similar("Ely", label="Town", auto=True)["name"]) == ["Rye"]
    assert "Town" not in stored_choices(db)
    shop.refresh()
    assert "Town" in stored_choices(db)
    assert "CTC" in shop.similar("ann", auto=True).attrs["auto"]["paths"]

    db.write("MATCH (meta:HetfsMeta) REMOVE meta.auto SET meta.revision = 'as an earlier release left it'")
    from_schema = shop.similar("ann", auto=True)
    assert from_schema.attrs["auto"]["paths"].keys() > {"COC", "COPOC", "CTC"}
    assert set(from_schema["key"]) >= {"bob", "cy", "eve"}


def test_a_given_option_overrules_the_choice():
    snapshot = sketched(SHOP)
    options = snapshot.similar("ann", auto=True, normalize=False, structure=2).attrs["auto"]["options"]
    assert options == {"centrality": 0, "structure": 2}
    assert snapshot.similar("ann", auto=True, measure="pathsim").attrs["auto"]["options"] == {"measure": "pathsim"}


@pytest.mark.parametrize("other", [{"paths": "COPOC"}, {"depth": 2}, {"method": "recursive"}, {"measure": "simrank"}])
def test_nothing_else_may_choose_the_paths(other):
    with pytest.raises(HetFSError, match=r"auto chooses .* Leave out"):
        sketched(SHOP).similar("ann", auto=True, **other)


def test_the_path_free_score_goes_on_to_auto_and_warns_once(caplog):
    snapshot = sketched(SHOP)
    with caplog.at_level(logging.WARNING):
        ranking = snapshot.similar("ann")
        assert snapshot.score("ann", "bob") == pytest.approx(ranking["score"][0])
        snapshot.top("ann", label="Customer")  # so that the next call finds its query compiled
    assert caplog.messages == ['The path-free score finds nothing for "ann", so the search went on to auto.']
    assert pairs(ranking) == pairs(snapshot.similar("ann", auto=True))
    assert snapshot.top("ann", label="Customer")[0].tolist() == list(ranking["key"])
    assert snapshot.similar("ann", auto=False).empty
    assert snapshot.similar("ann", measure="pathsim").empty
    assert "auto" not in snapshot.similar("o1").attrs


def test_filters_only_remove_rows():
    snapshot = sketched(SHOP)
    assert set(snapshot.similar("o1")["key"]) == {"o2", "o3"}
    assert snapshot.similar("o1", exclude=["o2", "o3"]).empty
    assert snapshot.similar_many(["o1"], min_score=100).empty
    assert list(snapshot.similar("ann", exclude="bob")["key"]) == ["cy"]


@pytest.mark.parametrize("options", [{}, {"auto": True}, {"auto": True, "exclude": "bob"}, {"normalize": True}])
def test_many_sources_each_get_their_own_fallback(options, tmp_path):
    snapshot = sketched(SHOP)
    together = snapshot.similar_many(CUSTOMERS, **options)
    for source in CUSTOMERS:
        alone = snapshot.similar(source, **options)
        rows = together[together["source"] == source]
        assert list(rows["key"]) == list(alone["key"])
        assert list(rows["score"]) == pytest.approx(list(alone["score"]))
    snapshot.all_pairs(output=tmp_path / "all.csv", label="Customer", **options)
    assert len(pd.read_csv(tmp_path / "all.csv")) == len(together) > 0


def test_why_leads_with_what_few_share():
    others = "\n".join(f"Film:f{number} IN Genre:drama" for number in range(40))
    snapshot = sketched(f"Film:a IN Genre:drama\nFilm:b IN Genre:drama\nActor:rare PLAYS Film:a Film:b\n{others}")
    paths = {"FGF": 3, "FAF": 1}
    assert snapshot.explain("a", "b", paths, normalize=True).tours["via"][0] == "drama"
    assert snapshot.similar("a", paths, k=1, why=True, normalize=True)["why"][0] == "rare, drama"
    assert snapshot.similar("a", ["FAF", "FAFAF"], why=True)["why"][0] == "rare"
    assert snapshot.similar("a", "FAFAF", why=True)["why"][0] == "a, b"
    assert sketched("Film:a IN Year:1999\nFilm:b IN Year:1999").similar("a", why=True)["why"][0] == "Year 1999"


def test_evaluate_chooses_from_the_training_graph(db, graph):
    lines = [f"User:u{user} PLACED Order:o{user}\nOrder:o{user} HOLDS Product:p{user % 2}" for user in range(20)]
    sketch(db, "\n".join(lines))
    db.write("MATCH (u:User)-->()-->(p) SET u.taste = p.key")
    rows = graph.evaluate("classify", "User.taste", auto=True, sets=[None], k=3).set_index("measure")
    assert (rows.loc["hetfs auto", "paths"], rows.loc["hetfs auto", "macro_f1"]) == ("UOPOU", 1)
    assert rows.loc["hetfs", "macro_f1"] < 1
    with pytest.raises(HetFSError, match="auto compares nodes of one label"):
        graph.evaluate("links", "HOLDS", auto=True)
