"""The explorer keeps what the user chose, refuses what cannot work, and says what is true."""

import pytest
from playwright.sync_api import expect

from helpers.explorer import address_of, hold_requests, settle, watch_requests

pytestmark = pytest.mark.browser
OWLS = "/?node=1&label=Artist"
LIST = "/?view=recommend&type=LISTENED&given=1&given=2&given=3"
SINGERS, PRODUCERS = "Artist<-[SINGS_IN]-Singer", "Artist<-[PRODUCES]-Producer"
PHONE = {"width": 360, "height": 700}


@pytest.fixture
def page(page):
    watch_requests(page)
    return page


def visit(page, address):
    page.goto(address)
    settle(page)


def submit(page, label, text):
    """Type a text into the visible input with this label, and press Enter. Returns the input."""
    box = page.get_by_label(label, exact=True).filter(visible=True)
    box.fill(text)
    box.press("Enter")
    settle(page)
    return box


def shown_names(page):
    return page.locator(".ranked td.name a").filter(visible=True).all_text_contents()


def names(table):
    assert len(table)
    return list(table["name"])


def refusal_beside(box):
    return box.locator("xpath=ancestor::*[contains(@class, 'control')][1]").get_by_role("alert").inner_text()


def test_the_first_liked_node_decides_what_is_recommended(page, music):
    visit(page, "/?view=recommend")
    submit(page, "Add anything you like", "Band 7")
    assert shown_names(page) == names(music.recommend(None, "LISTENED", given="7", auto=True))
    page.get_by_label("Add a liked Artist").fill("Night Owls")
    expect(page.locator("#search-given").get_by_role("option")).to_have_count(1)  # not the tag of that name

    visit(page, "/?view=recommend")
    submit(page, "Add anything you like", "user3")  # only a type that is read backwards leads to users
    assert shown_names(page) == names(music.recommend(None, "LISTENED", given="3", label="Artist", auto=True))


def test_a_list_holds_dislikes_and_auto_can_be_turned_off(page, music):
    visit(page, "/?view=recommend&type=LISTENED&given=1&given=2")
    first = music.recommend(None, "LISTENED", given=["1", "2"], auto=True, why=True).iloc[0]
    expect(page.locator("#recommended td.why").first).to_have_text(first["why"])
    page.get_by_label(f"Dislike {first['name']}", exact=True).click()
    submit(page, "Add a disliked Artist", "Night Owls")  # it was liked
    page.reload()
    settle(page)
    assert page.locator("#unlike button").all_text_contents() == [f"{first['name']}  ✕", "Night Owls  ✕"]
    for auto in (True, False):
        page.get_by_role("checkbox", name="Auto").set_checked(auto)
        settle(page)
        assert shown_names(page) == names(
            music.recommend(None, "LISTENED", given="2", unlike=[first.key, "1"], auto=auto)
        )
    page.get_by_role("button", name="Command").click()
    expect(page.locator("#code-text")).to_contain_text(f"--unlike {first.key} --unlike 1")


def test_liked_nodes_keep_their_label(page, music):
    liked = ["Night Owls  ✕", "Band 2  ✕", "Band 3  ✕"]
    visit(page, LIST)
    assert address_of(page)["given_label"] == ["Artist"] * 3
    profiles = page.locator("#recommend").get_by_label("Profile")
    assert profiles.locator("option").all_text_contents() == ["None", "next-artist"]
    profiles.select_option("next-artist")
    settle(page)
    assert shown_names(page) == names(music.recommend(None, given=["1", "2", "3"], profile="next-artist"))
    for typed, source_label in (("listened", "User"), ("tagged", "Tag")):
        submit(page, "Recommend along a type or a path", typed)
        assert page.locator("#given button").all_text_contents() == liked
        assert shown_names(page) == names(
            music.recommend(None, typed, given=["1", "2", "3"], label=source_label, auto=True)
        )

    visit(page, "/?view=recommend&profile=next-tag&given=1&given_label=Artist")
    expect(page.locator("#recommended")).to_contain_text("tuned to recommend TAGGED for Artist nodes")


def test_the_liked_list_survives_slips_and_a_slow_connection(page):
    visit(page, LIST)
    before = address_of(page)
    page.locator("#types [aria-pressed=true]").click()
    for typed, reason in (("LISTEND", 'Did you mean "LISTENED"'), ("AT", "the list holds Artist nodes")):
        box = submit(page, "Recommend along a type or a path", typed)
        assert reason in refusal_beside(box)
        assert (address_of(page), box.input_value()) == (before, typed)
    hold_requests(page)
    page.get_by_label("Remove Night Owls").click()
    page.get_by_label("Remove Band 2").click()
    settle(page)
    assert address_of(page)["given"] == ["3"]


def test_each_view_keeps_its_own_filter_and_profile(page):
    visit(page, f"{OWLS}&profile=by-tags&where=formed>1980")
    before = address_of(page)
    for view in ("Recommend", "Relate", "Similar"):
        page.get_by_role("link", name=view, exact=True).click()
        settle(page)
        expect(page.get_by_role("alert")).to_have_count(0)
    assert before.items() <= address_of(page).items()


def test_tours_lead_to_the_row_that_was_clicked(page, music):
    visit(page, f"{OWLS}&path={SINGERS}&path={PRODUCERS}&k=25")
    for label in ("Singer", "Producer"):  # both have a Robin Vale with the key 1
        page.get_by_role("row").filter(has_text=f"Robin Vale {label}").get_by_role("link", name="Tours").click()
        settle(page)
        score = music.score("1", "1", [SINGERS, PRODUCERS], label="Artist", other_label=label)
        expect(page.locator("#pair h2")).to_contain_text(f"score {score:.4g}")
        expect(page.locator("#pair .node.strong").last).to_contain_text(label)


def test_a_node_with_two_labels_takes_the_paths_of_either(page, music):
    for path in (SINGERS, PRODUCERS):
        visit(page, f"{OWLS}&path={path}&k=25")
        page.get_by_label("Tours to Robin Both").click()
        settle(page)
        expect(page.locator("#pair h2")).to_contain_text(f"score {music.score('1', '20', path, label='Artist'):.4g}")
    singing, producing = f"Singer-[SINGS_IN]->{SINGERS}", f"Producer-[PRODUCES]->{PRODUCERS}"
    for label, path, other_path in (("Singer", producing, singing), ("Producer", singing, producing)):
        visit(page, f"/?node=20&label={label}")
        submit(page, "Type a path", path)
        assert shown_names(page) == names(music.similar("20", path))
        assert "All have to start at one label" in refusal_beside(submit(page, "Type a path", other_path))
        paths = address_of(page)["path"]
        page.locator("#ranking td.name a").first.click()
        settle(page)
        assert address_of(page)["path"] == paths
        assert shown_names(page)


def test_an_address_without_a_label_keeps_its_question(page):
    visit(page, "/?node=Night Owls&path=ATA&where=formed>1980")  # a tag has that name too
    page.locator("#ranking td.name a").first.click()
    settle(page)
    assert {"label": ["Artist"], "path": ["ATA"], "where": ["formed>1980"]}.items() <= address_of(page).items()

    visit(page, "/?node=Night Owls&k=25")
    expect(page.get_by_role("alert")).to_contain_text('Several nodes are called "Night Owls"')
    page.get_by_role("alert").locator("div", has_text="Tag ·").get_by_role("link").click()
    assert address_of(page) == {"node": ["5"], "label": ["Tag"], "k": ["25"]}


def test_choices_that_cannot_work_are_refused_beside_their_input(page):
    visit(page, f"{OWLS}&path=ATA&normalize=true")
    before = address_of(page), shown_names(page)
    assert page.locator("#similar").get_by_label("Profile").locator("option").all_text_contents() == ["None", "by-tags"]
    for label, typed, reason in (
        ("Type a path", "UAU", "UAU (User → Artist → User) starts at User"),
        ("Type a path", "AXA", '"X"'),
        ("Type a path", "AU", "Turn Normalize off"),
        ("A condition on results", "fromed>1980", "fromed"),
        ("A condition on results", "formed", "Cannot read the condition"),
    ):
        box = submit(page, label, typed)
        assert reason in refusal_beside(box)
        assert "--label" not in refusal_beside(box)
        assert (address_of(page), shown_names(page)) == before
        assert box.input_value() == typed


@pytest.mark.parametrize(
    ("faulty", "remedy"),
    [
        ("path=ATA&path=UAU", "Remove UAU"),
        ("profile=by-taste", "Remove the profile"),
        ("where=fromed>1", "Remove the filter"),
        ("view=recommend&type=UAU", "Choose the relation for me"),
    ],
)
def test_an_address_that_cannot_work_offers_its_remedy(page, faulty, remedy):
    visit(page, f"{OWLS}&{faulty}")
    error = page.get_by_role("alert")
    assert "--label" not in error.inner_text()
    assert error.get_by_role("button").all_text_contents() == [remedy]
    error.get_by_role("button").click()
    settle(page)
    assert shown_names(page)


def test_auto_leads_and_its_sliders_start_from_its_ranking(page, music):
    def shown_scores():
        settle(page)
        return page.locator("#ranking td.score").all_text_contents()

    def scores(table):
        return [f"{score:#.4g}" for score in table["score"]]

    expected = music.similar("1", label="Artist", auto=True)
    paths, options = expected.attrs["auto"]["paths"], expected.attrs["auto"]["options"]
    visit(page, OWLS)
    assert (shown_scores(), address_of(page).keys()) == (scores(expected), {"node", "label"})
    assert page.locator(".path b").all_text_contents() == list(paths)
    assert list(map(float, page.locator(".path output").all_text_contents())) == list(paths.values())
    page.get_by_role("link", name="Tours").first.click()
    expect(page.locator("#pair h2")).to_contain_text(f"score {expected['score'][0]:.4g}")
    page.get_by_role("button", name="Command").click()
    expect(page.locator("#code-text")).to_contain_text("--auto")
    page.keyboard.press("Escape")

    first = next(iter(paths))
    page.get_by_label(f"Weight of {first}", exact=True).fill("2")
    adjusted = scores(music.similar("1", paths | {first: 2}, **options))
    assert shown_scores() == adjusted != scores(expected)
    page.reload()
    assert shown_scores() == adjusted
    for button, auto in (("Every relation", False), ("Auto", True)):
        page.get_by_role("button", name=button, exact=True).click()
        assert shown_scores() == scores(music.similar("1", label="Artist", auto=auto))
    page.get_by_label("Normalize").uncheck()
    assert shown_scores() == scores(music.similar("1", label="Artist", auto=True, normalize=False))


def test_paths_stand_beside_their_words(page):
    visit(page, f"{OWLS}&path=AUATA")
    expect(page.locator("#paths")).to_contain_text("Artist → User → Artist → Tag → Artist")
    expect(page.locator("#suggested")).to_contain_text("ATA Artist → Tag → Artist")
    visit(page, f"{OWLS}&profile=by-tags")
    expect(page.locator("#paths")).to_contain_text("ATA Artist → Tag → Artist")
    visit(page, f"{OWLS}&view=relate&b=1&other=User")
    expect(page.locator("#joining td.name").first).to_contain_text("Artist → ")


def test_the_texts_about_scores_are_true(page, music):
    visit(page, f"{OWLS}&path=ATA=0&path=AUA=0")
    expect(page.locator("#ranking")).to_contain_text("Every path has the weight 0. Raise a slider.")
    expect(page.locator("#normalize-hint")).to_contain_text("Each path scores from 0 to 1")
    visit(page, f"{OWLS}&path=AU")
    expect(page.get_by_label("Normalize")).to_be_disabled()
    visit(page, f"{OWLS}&profile=by-tags")  # it normalizes
    page.get_by_label("Normalize").uncheck()
    settle(page)
    scores = music.similar("1", "ATA")["score"]
    assert page.locator("#ranking td.score").all_text_contents() == [f"{score:#.4g}" for score in scores]


def test_it_waits_for_the_snapshot_and_names_a_stopped_database(page, music):
    def answer_503(reason):
        body = {"detail": "Couldn't connect to", "reason": reason}
        page.route(
            "**/api/recommend*", lambda route: route.fulfill(status=503, json=body, headers={"retry-after": "1"})
        )

    answer_503("building")
    page.goto("/?node=1&label=User&view=recommend")
    expect(page.get_by_text("building its snapshot")).to_be_visible()
    page.unroute_all()
    settle(page)
    assert shown_names(page) == names(music.recommend("1", "LISTENED", auto=True))
    expect(page.get_by_text("building its snapshot")).to_be_hidden()

    answer_503("unreachable")
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("The database does not answer. Start Neo4j")


def test_on_a_phone_tours_are_listed_and_inputs_stay(page):
    page.set_viewport_size(PHONE)
    visit(page, f"{OWLS}&path=AUA")
    page.get_by_role("link", name="Tours").last.click()
    settle(page)
    expect(page.locator("#pair svg")).to_be_hidden()
    expect(page.locator("#pair li").first).to_be_in_viewport(ratio=1)
    expect(page.locator("#pair li").first).to_contain_text("Night Owls – LISTENED – user")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.set_viewport_size({"width": 1280, "height": 720})
    expect(page.locator("#pair svg")).to_be_visible()

    page.set_viewport_size(PHONE)
    visit(page, "/?view=recommend")
    box = page.locator("#search-given input")
    position = box.bounding_box()
    for label, name in (("Add anything you like", "Band 7"), ("Add a liked Artist", "Band 8")):
        submit(page, label, name)
        assert shown_names(page)
        assert box.bounding_box() == position


def test_focus_history_and_scrolling(page):
    visit(page, f"{OWLS}&path=ATA&k=50")
    entries = page.evaluate("history.length")
    for _ in range(4):
        page.get_by_label("Weight of ATA").press("ArrowLeft")
    settle(page)
    assert (address_of(page)["path"], page.evaluate("history.length")) == (["ATA=0.8"], entries + 1)

    tours = page.get_by_role("link", name="Tours").last
    tours.press("Enter")
    settle(page)
    expect(page.locator("#pair")).to_be_focused()
    expect(page.locator("#pair svg")).to_be_in_viewport(ratio=1)
    page.get_by_label("Close the tours").press("Enter")
    settle(page)
    expect(tours).to_be_focused()
    expect(tours).to_be_in_viewport()

    position = page.evaluate("scrollY")
    assert position > 500
    page.locator("#ranking td.name a").last.press("Enter")
    settle(page)
    expect(page.locator("#name")).to_be_focused()
    assert page.evaluate("scrollY") == 0
    page.go_back()
    settle(page)
    assert page.evaluate("scrollY") == position

    page.get_by_label("Remove ATA").press("Enter")
    settle(page)
    assert page.evaluate("document.activeElement.closest('.control').contains(document.querySelector('#type-path'))")
    assert page.evaluate("document.activeElement !== document.body")


def test_namesakes_differ_and_a_node_shows_its_properties(page):
    visit(page, f"{OWLS}&path={SINGERS}&k=25")
    expect(page.locator("#properties summary")).to_contain_text("formed: 1971")
    page.get_by_label("Search for a node").fill("Sam Reed")
    settle(page)
    for namesakes in (page.locator("#search").get_by_role("option"), page.locator("#ranking td.name")):
        texts = namesakes.filter(has_text="Sam Reed").all_text_contents()
        assert len(set(texts)) == 11
        assert all("Band" in text for text in texts)


def test_the_copied_python_prints_the_rows_of_the_page(page, capsys):
    visit(page, f"{OWLS}&path=ATA&path=AUA&k=100")
    rows = page.locator("#ranking tbody tr").evaluate_all(
        "(rows) => rows.map((row) => ['.name a', '.why'].map((cell) => row.querySelector(cell).textContent))"
    )
    page.get_by_role("button", name="Python").click()
    expect(page.locator("#copied")).to_contain_text("Copied")
    exec(page.evaluate("navigator.clipboard.readText()"), {})
    _, *lines = capsys.readouterr().out.splitlines()
    assert len(lines) == len(rows) == 39
    assert all(f" {name} " in line and line.endswith(why) for line, (name, why) in zip(lines, rows, strict=True))
