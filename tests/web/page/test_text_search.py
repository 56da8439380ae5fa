"""The explorer's search box takes a question in words."""

import pytest
from playwright.sync_api import expect

from helpers.explorer import address_of
from helpers.serving import FILMS

pytestmark = pytest.mark.browser
NAMES = "#found td.name a"
QUESTION = "a <b>shark</b> hunts near the beach"


@pytest.fixture(scope="module")
def site(films, live):
    graph, db = films
    plots = {"m0": "A shark hunts swimmers.", "m2": "A shark and a whale.", "m4": "A quiet day at the beach."}
    db.write("MATCH (m:Movie) SET m.plot = $plots[m.key]", plots=plots)
    graph.prepare(text="Movie.plot")
    return live


def test_a_sentence_is_searched_and_a_name_is_opened(page, films):
    page.goto("/")
    box = page.get_by_label("Search for a node, or ask in words")
    box.fill(QUESTION)
    box.press("Enter")
    expected = films[0].search(QUESTION, why=True)
    assert expected["name"][0] == FILMS[0]
    expect(page.locator("#found td.why")).to_have_text(list(expected["why"]))

    page.get_by_role("button", name="Person", exact=True).click()
    expect(page.locator(NAMES)).to_have_text(list(films[0].search(QUESTION, label="Person")["name"]))
    page.get_by_role("button", name="Movie", exact=True).click()
    page.locator("#by-text").get_by_label("A condition on results").fill("year>1990")
    page.keyboard.press("Enter")
    filtered = list(films[0].search(QUESTION, label="Movie", where="year>1990")["name"])
    expect(page.locator(NAMES)).to_have_text(filtered)
    page.reload()
    expect(box).to_have_value(QUESTION)
    page.get_by_role("button", name="Command").click()
    expect(page.locator("#code-text")).to_contain_text(f"hetfs search '{QUESTION}'")
    page.keyboard.press("Escape")
    page.locator(NAMES).first.click()
    expect(page.locator("#name")).to_have_text(filtered[0])
    assert address_of(page).keys() == {"node", "label"}

    box.fill("amelie")
    expect(page.get_by_role("option").first).to_contain_text("Search the texts")
    box.press("Enter")
    expect(page.locator("#name")).to_have_text(FILMS[4])
