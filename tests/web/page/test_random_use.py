"""A seeded run of random clicks and typing.

After each step, the rows equal the API's answer for the page's address, the controls show that address, and every
earlier choice is still there, except those that the step itself replaces. Some steps are several actions on a
connection that answers only after the last of them.

A choice is a tuple such as ("path", "ATA", 0.5) or ("where", "similar", "formed>1980"). An action returns the
beginnings of the choices that it may drop: ("path",) stands for all paths, and () for everything.
"""

import os
import random
from collections import Counter

import httpx
import pytest

from helpers.explorer import address_of, hold_requests, settle, watch_requests

pytestmark = pytest.mark.browser

SEEDS = range(int(os.environ.get("HETFS_TEST_PAGE_RUNS", "3")))
STEPS = 60
STARTS = ["/?node=Night Owls&path=ATA&where=formed>1975", "/?view=recommend", "/?node=2&label=User&view=recommend"]
SHARED_LABELS = ["Singer", "Producer"]  # one node has both, so its paths may not fit another node with one of them
NAMES = ["Night Owls", "band 1", "Band 22", "user", "Robin", "Sam Reed", "loud"]
PATHS = ["ATA", "aua", "AUATA", "AU", "UAU", "UA", "TAT", "AXA", "Artist-Tag-Artist", "AS"]
PATHS += ["Artist<-[SINGS_IN]-Singer", "Artist<-[PRODUCES]-Producer", "Singer-[SINGS_IN]->Artist"]
CONDITIONS = ["formed>1980", "formed<2005", "formed=1", "fromed>1980", "formed"]
SCORE_TERMS = ["content", "centrality", "structure", "unweighted"]
TYPES = ["listened", "TAGGED", "sings_in", "UAT", "AUA", "LISTEND"]

READ_SCREEN = """() => {
  const visible = (selector) => [...document.querySelectorAll(selector)].filter((element) => element.checkVisibility());
  const texts = (selector) => visible(selector).map((element) => element.textContent.replace("  ✕", ""));
  return {
    view: visible("main > section")[0]?.id,
    names: texts("td.name a"),
    scores: texts("td.score, td.number:last-child"),
    errors: texts(".answers .error, #trouble .error"),
    remedies: texts(".answers .error button"),
    sliders: visible(".path").map((row) => [row.querySelector("b").textContent, +row.querySelector("output").value]),
    conditions: texts(".conditions button"),
    liked: texts("#given button"),
    menus: Object.fromEntries(visible("select").map((menu) => [menu.name, menu.value])),
  };
}"""


def view_of(address):
    return address.get("view", ["similar" if "node" in address else "home"])[0]


def weights_in(address):
    return [[text, float(weight or 1)] for text, _, weight in (item.partition("=") for item in address.get("path", []))]


def choices_in(address):
    """Return the set of choices that an address holds, for all views."""
    choices = {("path", text, weight) for text, weight in weights_in(address)}
    for kind in ("given", "unlike"):
        choices |= {(kind, *item) for item in zip(address.get(kind, []), address.get(f"{kind}_label", []), strict=True)}
    for parameter, values in address.items():
        view, _, name = parameter.rpartition(".")
        view = view or view_of(address)
        if name in ("where", "profile") or (name in ("b", "other") and view == "relate"):
            choices |= {(name, view, value) for value in values}
        elif name in ("node", "normalize", "k", "type") or (name == "label" and "node" in address):
            choices |= {(name, value) for value in values}
    return choices


class User:
    """Takes random actions on the page. Each action's method returns None if the page does not offer it now."""

    def __init__(self, page, seed):
        self.page, self.random, self.log = page, random.Random(seed), []
        self.typed = []  # the inputs that text was submitted in, each with that text

    def pick(self, selector):
        """Return a random visible and enabled element that matches, or None."""
        elements = self.page.locator(f":is({selector}):not(:disabled)").filter(visible=True)
        count = elements.count()
        return elements.nth(self.random.randrange(count)) if count else None

    def click(self, selector, dropped):
        """Click a random match. `dropped` turns the element's text into the choices that the click may drop."""
        if element := self.pick(selector):
            text = element.evaluate(
                "(element) => { const { ariaLabel, text } = element; element.click(); return ariaLabel ?? text; }"
            )
            self.log.append(f"click {selector}: {text}")
            return dropped((text or "").removeprefix("Remove "))

    def submit(self, selector, texts, dropped):
        """Type one of the texts into an input, and press Enter."""
        if box := self.pick(selector):
            text = self.random.choice(texts)
            self.log.append(f"type {text} into {selector}")
            box.fill(text)
            box.press("Enter")
            self.typed.append((box, text))
            return dropped

    def search(self, selector):
        """Type a name into a search box, and click a suggestion. Returns its label, or None if there is none."""
        if box := self.pick(f"{selector} input"):
            box.fill(self.random.choice(NAMES))
            settle(self.page)
            if option := self.pick(f"{selector} [role=option]"):
                label = option.locator(".faint").text_content().partition(" · ")[0]
                self.log.append(f"search {selector}: {option.text_content()}")
                option.dispatch_event("click")
                return label
            box.fill("")

    def dropped_by_going_to(self, label, address):
        """Return what may go with a move to another node: under the same label, only the node itself."""
        if "node" in address and address["label"] == [label] and label not in SHARED_LABELS:
            return [("node",), ("b",), ("other",)]  # the new node may be the second node of the pair
        return [
            (name,) for name in ("node", "label", "path", "profile", "where", "type", "given", "unlike", "b", "other")
        ]

    def click_result(self, address):
        if link := self.pick(".ranked td.name a"):
            self.log.append(f"click the result {link.text_content()}")
            link.dispatch_event("click")
            return self.dropped_by_going_to(address_of(self.page)["label"][0], address)

    def search_node(self, address):
        label = self.search("#search")
        return label and self.dropped_by_going_to(label, address)

    def search_liked(self, address):
        return self.search("#search-given") and [("unlike",)]  # a disliked node may change sides

    def dislike_result(self, address):
        return self.click("#recommended td.more button", lambda _: [])

    def toggle_auto(self, address):
        return self.click("#fit", lambda _: [("profile", "recommend")])

    def search_second_node(self, address):
        return self.search("#search-other") and [("b",), ("other",)]

    def switch_view(self, address):
        return self.click("#views a:not([aria-current], [title])", lambda _: [])

    def open_or_close_tours(self, address):
        return self.click("td.more a, #pair a.chip, #joining td.name a", lambda _: [])

    def add_suggested_path(self, address):
        return self.click("#suggested button", lambda _: [("profile", "similar")])

    def type_path(self, address):
        return self.submit("#type-path input", PATHS, [("profile", "similar")])

    def remove_path(self, address):
        return self.click(".path button", lambda text: [("path", text)])

    def move_slider(self, address):
        if slider := self.pick(".path input"):
            text = slider.get_attribute("aria-label").removeprefix("Weight of ")
            key = self.random.choice(["ArrowLeft", "ArrowRight", "Home"])
            self.log.append(f"press {key} on {text}")
            slider.press(key)
            return [("path", text)]

    def choose_mode(self, address):
        return self.click("#modes button", lambda _: [("path",), ("profile", "similar"), ("normalize",)])

    def toggle_normalize(self, address):
        return self.click("#normalize", lambda _: [("normalize",)])

    def type_condition(self, address):
        return self.submit(".filter input", CONDITIONS, [])

    def remove_condition(self, address):
        return self.click(".conditions button", lambda text: [("where", view_of(address), text)])

    def choose_from_menu(self, address):
        if menu := self.pick("select"):
            name, index = menu.get_attribute("name"), self.random.randrange(menu.locator("option").count())
            self.log.append(f"choose option {index} of {name}")
            menu.select_option(index=index)
            view = view_of(address)
            return [("k",)] if name == "k" else [("profile", view), ("path",) if view == "similar" else ("type",)]

    def click_type(self, address):
        return self.click("#types button", lambda _: [("type",), ("profile", "recommend")])

    def type_type(self, address):
        return self.submit("#type-target input", TYPES, [("type",), ("profile", "recommend")])

    def remove_liked(self, address):
        if chip := self.pick("#given button"):
            position = chip.evaluate("(chip) => [...chip.parentNode.children].indexOf(chip)")
            self.log.append(f"remove liked item {position}")
            chip.dispatch_event("click")
            return [("given", address["given"][position])]

    def act(self, actions):
        """Take one of the weighted actions that the page offers, and return the choices that it may drop."""
        address = address_of(self.page)
        weighted_order = self.random.sample(list(actions), sum(actions.values()), counts=actions.values())
        for action in dict.fromkeys(weighted_order):
            if (dropped := action(self, address)) is not None:
                return dropped
        return []


# Each action's weight. Those that leave the node or the view are rare, so that choices pile up in between.
OFFLINE_ACTIONS = {  # these need no answer while they are carried out, so they work on a stalled connection too
    User.add_suggested_path: 3,
    User.type_path: 4,
    User.remove_path: 2,
    User.move_slider: 3,
    User.choose_mode: 1,
    User.toggle_normalize: 1,
    User.type_condition: 3,
    User.remove_condition: 2,
    User.choose_from_menu: 3,
    User.open_or_close_tours: 2,
    User.dislike_result: 1,
    User.toggle_auto: 1,
    User.click_type: 3,
    User.type_type: 3,
    User.remove_liked: 3,
    User.click_result: 1,
    User.switch_view: 2,
}
ACTIONS = OFFLINE_ACTIONS | {User.search_node: 1, User.search_liked: 10, User.search_second_node: 4}


def api_question(address):
    """Return the API route and parameters that an address stands for, or None if it asks nothing."""
    view = view_of(address)
    if view == "relate":
        renamed = {"node": "a", "label": "label", "b": "b", "other": "other_label"}
        return (view, {new: address[old] for old, new in renamed.items()}) if "b" in address else None
    if "node" not in address and "given" not in address:
        return None
    own = ["path", "normalize", *SCORE_TERMS] if view == "similar" else ["type", "given", "unlike"]
    names = ["node", "label", "profile", "where", "k", *own]
    question = {name: address[name] for name in names if name in address}
    if not question.keys() & {"path", "profile"}:
        question["auto"] = address.get("auto", ["true"])
    return view, question


def check_rows(screen, address, api):
    """Check that the page shows what the API answers for its address. Returns the number of rows."""
    question = api_question(address)
    response = question and api.get(question[0], params=question[1])
    if response and not response.is_success:
        # Removing one choice can leave another without meaning, such as a filter on the label that a path ended at.
        assert screen["remedies"] == ["Remove the filter"], response.text
        return 0
    rows = response.json() if response else []
    assert screen["errors"] == []
    assert screen["names"] == [row.get("path") or row["name"] for row in rows]
    assert list(map(float, screen["scores"])) == pytest.approx([row["score"] for row in rows], rel=6e-3)
    return len(rows)


def check_controls(screen, address, api):
    """Check that the controls show the address, and that each node in it has its label."""
    assert screen["view"] == view_of(address)
    for key, label in (("node", "label"), ("b", "other")):
        assert key not in address or label in address
    if screen["view"] == "similar":
        chosen = api.get("similar", params=api_question(address)[1] | {"format": "auto", "where": []}).json()
        assert screen["sliders"] == (list(map(list, chosen["paths"].items())) if chosen else weights_in(address))
    if screen["view"] == "recommend":
        liked = zip(address.get("given", []), address.get("given_label", []), strict=True)
        assert screen["liked"] == [
            api.get("node", params={"node": k, "label": label}).json()["name"] for k, label in liked
        ]
    if screen["view"] in ("similar", "recommend"):
        assert screen["conditions"] == address.get("where", [])
        assert screen["menus"] == {"profile": address.get("profile", [""])[0], "k": address.get("k", ["10"])[0]}


def take_step(user):
    """Take one random step, and check that it loses no choice."""
    page, before = user.page, address_of(user.page)
    user.typed.clear()
    kind = user.random.choices(["one action", "stalled", "reload", "back and forward"], [15, 4, 0.5, 1])[0]
    user.log.append(f"{kind} at {before}")
    dropped = []
    if kind == "reload":
        page.reload()
    elif kind == "back and forward" and page.evaluate("navigation.canGoBack"):
        page.go_back()
        page.go_forward()
    elif kind == "stalled":
        hold_requests(page)
        dropped = [choice for _ in range(3) for choice in user.act(OFFLINE_ACTIONS)]
    else:
        dropped = user.act(ACTIONS)
    settle(page)

    lost = choices_in(before) - choices_in(address_of(page))
    assert not {choice for choice in lost if not any(choice[: len(start)] == start for start in dropped)}
    for box, text in user.typed if kind == "one action" else ():
        refused = page.locator(".refusal .error").count() > 0
        assert box.input_value() == (text if refused else "")
        assert not refused or address_of(page) == before


@pytest.mark.parametrize("seed", SEEDS)
def test_random_use_shows_the_answer_to_the_address_and_loses_no_choice(page, site, seed):
    watch_requests(page)
    page.goto(STARTS[seed % len(STARTS)])
    settle(page)
    user, rows_checked = User(page, seed), Counter()
    with httpx.Client(base_url=f"{site}api/", trust_env=False, timeout=120) as api:
        try:
            for _ in range(STEPS):
                take_step(user)
                screen, address = page.evaluate(READ_SCREEN), address_of(page)
                rows_checked[screen["view"]] += check_rows(screen, address, api)
                check_controls(screen, address, api)
        except AssertionError as error:
            error.add_note("\n".join(["The last steps:", *user.log[-12:], f"ended at {page.url}"]))
            raise
    assert rows_checked.total() > STEPS
