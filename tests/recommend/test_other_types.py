"""A direct link of another type lifts its target only as far as that type goes together with the goal."""

import pandas as pd
import pytest

from helpers.graphs import sketch, sketched
from hetfs_neo4j.model.profiles import Profile, Signal
from hetfs_neo4j.recommend.agreement import LinkKind, cached_agreement
from hetfs_neo4j.recommend.goals import possible_goals
from hetfs_neo4j.recommend.link_matrices import LinkMatrices, matrices_of


def shop(*more_lines):
    """Each of 20 users buys two neighbouring items of 20. Sixteen had saved one of them, and all return a far one."""
    lines = [f"User:u{n} BOUGHT Item:i{n} Item:i{(n + 1) % 20}" for n in range(20)]
    lines += [f"User:u{n} SAVED Item:i{n}" for n in range(1, 17)]
    lines += [f"User:u{n} REFUSED Item:i{(n + 10) % 20}" for n in range(20)]
    return "\n".join([*lines, *more_lines])


def ranks(table):
    return dict(zip(table["key"], table["rank"], strict=True))


def test_a_disliked_item_is_not_first():
    snapshot = sketched("""
        User:kim LIKES Film:alien Film:heat
        User:lou LIKES Film:alien
        User:max LIKES Film:alien
        User:lou DISLIKES Film:cats
        User:max DISLIKES Film:cats
    """)
    assert list(snapshot.recommend("lou", "LIKES")["key"]) == ["heat"]
    assert list(snapshot.recommend_many(["lou", "max"], "LIKES")["key"]) == ["heat", "heat"]


def test_agreement_is_the_share_above_chance():
    engine = sketched(shop("User:u0 SAVED Item:i5"))._engine
    agreement = cached_agreement(matrices_of(engine.runner), possible_goals(engine.catalog.schema, "BOUGHT")[0])
    saved, refused = LinkKind("SAVED", True), LinkKind("REFUSED", True)
    assert agreement.of_kinds([saved]) == pytest.approx((16 / 17 - 0.1) / (1 - 0.1))
    assert agreement.of_kinds([refused]) == 0
    assert agreement.of_kinds([LinkKind("BOUGHT", False)]) is None


@pytest.mark.parametrize("options", [{"type": "BOUGHT"}, {"profile": "far"}], ids=str)
def test_a_type_that_goes_with_the_goal_lifts_and_another_does_not(options):
    snapshot = sketched(shop("User:u0 SAVED Item:i5"))
    mix = ((Signal("pagerank", 0.85), 1.0),)
    snapshot._engine.index.profiles["far"] = Profile("recommend", "BOUGHT", "User", ("BOUGHT",), mix=mix)
    table = snapshot.recommend("u0", k=5, parts=True, **options)
    assert ranks(table)["i5"] == 1
    assert "i10" not in ranks(table)
    assert [sum(part["part"] for part in parts) for parts in table["parts"]] == pytest.approx(table["score"], rel=0.01)


def test_a_rare_coincidence_lifts_little():
    coincidences = [f"User:u{n} REFUSED Item:i{n}" for n in (3, 4, 5)]  # 3 of 23, where chance is 1 of 10
    assert ranks(sketched(shop(*coincidences)).recommend("u0", "BOUGHT", 20))["i10"] > 4


def test_the_rarest_type_on_a_pair_decides():
    viewed = [f"User:u{n} VIEWED Item:i{n} Item:i{(n + 1) % 20}" for n in range(20)]
    snapshot = sketched(shop(*viewed, "User:u0 VIEWED Item:i5 Item:i10"))
    assert ranks(snapshot.recommend("u0", "BOUGHT", 1)) == {"i5": 1}
    assert "i10" not in ranks(snapshot.recommend("u0", "BOUGHT", 5))


def test_a_goal_of_several_steps():
    snapshot = sketched(
        shop(
            *(f"User:u{n} FRIEND User:u{n + 1}" for n in range(10)),
            "User:u0 FRIEND User:u7",
            "User:u0 BLOCKED User:u13",
        )
    )
    table = snapshot.recommend("u0", "User-[BOUGHT]-Item-[BOUGHT]-User", 5)
    assert ranks(table)["u7"] == 1
    assert "u13" not in ranks(table)


def test_with_one_type_a_link_in_the_other_direction_still_counts_fully():
    snapshot = sketched("User:a FOLLOWS User:b\nUser:c FOLLOWS User:a\nUser:b FOLLOWS User:d")
    assert next(iter(ranks(snapshot.recommend("a", "User-[FOLLOWS]->User")))) == "c"


def test_citizenships_in_a_knowledge_graph_are_mostly_countries(data, monkeypatch):
    monkeypatch.setattr(LinkMatrices, "worth_compiling", lambda *_: False)
    triples = pd.read_csv(data / "codex-s" / "train.txt", sep="\t", names=["head", "type", "tail"])
    snapshot = sketched("\n".join(f"E:{head} {kind} E:{tail}" for head, kind, tail in triples.to_numpy()))
    citizenships = triples[triples["type"] == "P27"]
    firsts = snapshot.recommend_many(sorted(set(citizenships["head"]))[:400], "P27", 1, threads=1)
    assert firsts["key"].isin(citizenships["tail"]).mean() > 0.5


def test_a_live_graph_agrees_with_its_snapshot(db, graph):
    sketch(db, shop("User:u0 SAVED Item:i5 Item:i10", "Item:i7 FAILED User:u0"))
    graph.prepare()
    live, from_snapshot = (searcher.recommend("u0", "BOUGHT", 20, why=True) for searcher in (graph, graph.snapshot()))
    pd.testing.assert_frame_equal(live, from_snapshot)
