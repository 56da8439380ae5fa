"""Each view of the explorer in Chromium, on a live database whose names hold markup."""

import csv
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from helpers.serving import FILMS, PEOPLE, serving
from hetfs_neo4j.model.profiles import Profile
from hetfs_neo4j.store.state.profiles import save_profile
from hetfs_neo4j.web.served_graph import ServedDatabase

pytestmark = pytest.mark.browser
NAMES = "#ranking td.name a"


@pytest.fixture(scope="module")
def site(live):
    return live


def names(graph, *arguments, **options):
    return list(graph.similar(*arguments, **options)["name"])


def test_search_rank_go_on_and_go_back_by_keyboard(page, films):
    page.goto("/")
    expect(page.locator("#labels")).to_contain_text(PEOPLE[0])
    page.keyboard.press("/")
    page.keyboard.type("document.title")
    expect(page.get_by_role("option")).to_contain_text([FILMS[0], FILMS[1]])
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Enter")
    expected = films[0].similar("m0", why=True, auto=True)
    expect(page.locator("#ranking td.why")).to_have_text(list(expected["why"]))
    expect(page.locator(NAMES)).to_have_text(list(expected["name"]))
    page.locator(NAMES).first.press("Enter")
    expect(page.locator("#name")).to_have_text(expected["name"][0])
    expect(page.locator(NAMES)).to_have_text(names(films[0], expected["key"][0], auto=True))
    page.go_back()
    expect(page.locator("#name")).to_have_text(FILMS[0])


def test_the_ranking_follows_the_controls_and_a_link_restores_them(page, films):
    graph = films[0]
    page.goto("/?node=m0&label=Movie")
    expect(page.locator("#suggested")).to_contain_text("MDM Movie → Person → Movie, by DIRECTED")
    page.locator("#suggested").get_by_text("Only MAM", exact=True).click()
    expect(page.locator(NAMES)).to_have_text(names(graph, "m0", "MAM"))
    page.get_by_role("button", name="Build…").click()
    page.locator("#builder .node[data-label=Person]").click()
    expect(page.locator("#steps button")).to_have_count(2)  # two relations lead there
    page.locator("#builder .caption[data-type=DIRECTED]").click()
    page.get_by_role("button", name="Add, there and back").click()
    expect(page.locator(NAMES)).to_have_text(names(graph, "m0", ["MAM", "MDM"]))
    page.get_by_label("Weight of MAM").fill("0.05")
    page.get_by_label("Normalize").check()
    page.locator("#similar").get_by_label("A condition on results").fill("year>1991")
    page.keyboard.press("Enter")
    expected = graph.similar("m0", {"MAM": 0.05, "MDM": 1}, normalize=True, where="year>1991")
    for _ in range(2):
        expect(page.locator("#ranking td.score")).to_have_text([f"{score:#.4g}" for score in expected["score"]])
        expect(page.get_by_label("Weight of MAM")).to_have_value("0.05")
        expect(page.get_by_label("Normalize")).to_be_checked()
        page.reload()
    page.go_back()
    expect(page.locator(NAMES)).to_have_text(names(graph, "m0", {"MAM": 0.05, "MDM": 1}, normalize=True))


def test_a_profile_replaces_the_paths(page, films):
    graph, db = films
    save_profile(db, "<b>mine", Profile("links", "DIRECTED", "Movie", ("DIRECTED",), {"MDM": 1.0}))
    page.goto("/?node=m0&label=Movie&path=MAM")
    page.locator("#similar").get_by_label("Profile").select_option("<b>mine")
    expect(page.locator(NAMES)).to_have_text(names(graph, "m0", "MDM"))
    assert "path=" not in page.url


def test_tours_and_relate(page, films):
    page.goto("/?node=m0&label=Movie&path=MAM")
    page.get_by_label(f"Tours to {FILMS[1]}").click()
    expect(page.locator("#pair .node title")).to_have_text([PEOPLE[1], PEOPLE[0], FILMS[0], FILMS[1]])
    page.get_by_role("link", name="Relate").click()
    page.get_by_role("combobox", name="Relate it to another node").fill("Cy")
    page.get_by_role("option").first.click()
    paths = list(films[0].relate("m0", "p2")["path"])
    expect(page.locator("#joining td.name a")).to_have_text(paths)
    page.locator("#joining td.name a").last.click()
    expect(page.locator("#joined")).to_contain_text(f"Rank by {paths[-1]}")
    page.goto("/?view=relate&node=m0&b=m5")
    expect(page.locator("#joining")).to_contain_text("No path of up to four steps")


@pytest.mark.filterwarnings("ignore:There are too few such links")
def test_recommendations_for_a_node_and_for_a_list(page, films):
    shown = page.locator("#recommended td.name a")
    page.goto("/?node=p1&label=Person&view=recommend")
    expect(shown).to_have_text(list(films[0].recommend("p1", "ACTED_IN", auto=True)["name"]))
    page.goto("/?node=p4&label=Person&view=recommend&type=ACTED_IN")
    expect(page.locator("#recommended .note", has_text=re.compile("Ed"))).to_be_visible()
    page.goto("/?view=recommend&type=ACTED_IN")
    page.get_by_role("combobox", name="Add a liked Movie").fill("amelie")
    page.keyboard.press("Enter")
    expect(page.locator("#given")).to_contain_text(FILMS[4])
    expect(shown).to_have_text(list(films[0].recommend(None, "ACTED_IN", given="m4", auto=True)["name"]))


def test_copy_and_download(page, films):
    page.goto("/?node=m0&label=Movie&path=MAM")
    expect(page.locator("#ranking td.why").first).not_to_be_empty()
    page.get_by_role("button", name="Command").click()
    expect(page.locator("#copied")).to_contain_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()") == "hetfs similar m0 -p MAM --why --label Movie\n"
    page.keyboard.press("Escape")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    rows = csv.DictReader(Path(download.value.path()).read_text(encoding="utf-8-sig").splitlines())
    assert [row["name"] for row in rows] == [FILMS[1], "'" + FILMS[2]]


def test_a_slow_reply_never_overwrites_a_newer_one(page, films):
    held = []
    page.goto("/?node=m0&label=Movie&path=MAM&path=MDM")
    page.route(re.compile(r"api/similar\?path=MDM&label"), lambda route: held.append((route, route.fetch())))
    with page.expect_request(re.compile(r"api/similar\?path=MDM&label")):
        page.get_by_label("Remove MAM").click()
    expect(page.locator("#ranking")).to_have_attribute("aria-busy", "true")
    page.go_back()
    newer = names(films[0], "m0", ["MAM", "MDM"])
    expect(page.locator("#ranking")).to_have_attribute("aria-busy", "false")
    while not held:
        page.wait_for_timeout(50)
    held[0][0].fulfill(response=held[0][1])
    page.wait_for_timeout(300)
    assert page.locator(NAMES).all_text_contents() == newer != names(films[0], "m0", "MDM")


def test_empty_and_error_states_fit_a_phone(page, films):
    page.set_viewport_size({"width": 360, "height": 700})
    states = {
        "/?node=m5": "No path of up to four steps",
        "/?node=m5&auto=false": "No tour along these paths",
        "/?node=<b>nobody": 'No node has the key or name "<b>nobody"',
        "/?node=m0&path=MXM": 'starts with "X"',
        "/?node=m0&b=m1&auto=false": "from 2 tours",
        "/?node=m0&b=p2&view=relate": "Rank by",
        "/": "What is most like this one?",
    }
    for address, text in states.items():
        page.goto(address)
        expect(page.locator("main")).to_contain_text(text, use_inner_text=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.route("**/api/similar*", lambda route: route.abort())
    page.goto("/?node=m0")
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    page.unroute_all()
    page.get_by_role("button", name="Try again").click()
    expect(page.locator(NAMES)).to_have_text(names(films[0], "m0", auto=True))


def test_dark_follows_the_system_until_it_is_switched(page):
    page.emulate_media(color_scheme="dark")
    page.goto("/")
    colour = "getComputedStyle(document.body).backgroundColor"
    dark = page.evaluate(colour)
    page.get_by_label("Switch between light and dark").click()
    page.reload()
    assert int(dark[4:].split(",")[0]) < 128 < int(page.evaluate(colour)[4:].split(",")[0])


def test_it_asks_for_the_token(page, films):
    with serving(ServedDatabase(films[1], None, {}, None), token="correct-horse-battery") as address:
        page.goto(f"{address}?node=m0")
        page.get_by_label("Token", exact=True).fill("correct-horse-battery")
        page.keyboard.press("Enter")
        expect(page.locator(NAMES)).to_have_text(names(films[0], "m0", auto=True))
        assert "horse" not in page.url
