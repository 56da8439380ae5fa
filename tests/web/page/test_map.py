"""The explorer's map of a label."""

import httpx
import pytest
from playwright.sync_api import expect

from helpers.explorer import address_of, settle, watch_requests

pytestmark = pytest.mark.browser
READ_DOTS = """(dots) => dots.map((dot) =>
  [dot.textContent, parseFloat(dot.style.left), dot.style.getPropertyValue("--colour")])"""


def test_the_map_draws_the_answer_and_a_click_opens_a_node(page, site):
    watch_requests(page)
    page.goto("/")
    page.get_by_label("Map of Artist").click()
    page.get_by_label("Groups").select_option("3")
    settle(page)
    answer = httpx.get(f"{site}api/map?label=Artist&groups=3", trust_env=False, timeout=120).json()
    names, lefts, colours = zip(*page.locator(".dots a").evaluate_all(READ_DOTS), strict=True)
    assert list(names) == [node["name"] for node in answer["nodes"]]
    assert lefts == pytest.approx([100 * node["x"] for node in answer["nodes"]], abs=0.01)
    groups = [node["value"] for node in answer["nodes"]]
    assert len(set(zip(groups, colours, strict=True))) == len(set(colours)) == 3

    page.locator(".legend button").first.click()
    expect(page.locator(".dots a:not(.dimmed)")).to_have_count(answer["legend"][0]["size"])
    page.locator(".dots a").last.click()
    expect(page.locator("#name")).to_have_text(names[-1])
    assert address_of(page) == {"node": [answer["nodes"][-1]["key"]], "label": ["Artist"]}


def test_a_sample_and_a_wrong_property_on_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/?view=map&label=Artist&size=20")
    expect(page.locator("#map-card")).to_contain_text("A sample of 20 of 40 nodes")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_label("Colour by a property").fill("gnere")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("gnere")
    page.get_by_role("button", name="Colour by group").click()
    expect(page.locator(".dots a")).to_have_count(20)
