"""The manual's examples run and print what it shows, and its links lead somewhere."""

import doctest
import re
import shlex

import pytest

from helpers import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
_CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_examples(text, hetfs, db):
    """Run a page's code blocks in order, and return the languages of those that ran.

    A csv block is saved as films.csv. In expected output, "..." stands for any text.
    """
    languages, python_names = set(), {}
    for language, code in _CODE_BLOCK.findall(text):
        if language == "csv":
            with open("films.csv", "w", encoding="utf-8") as file:
                file.write(code)
        elif language == "console":
            for example in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]:
                command, _, shown = example.partition("\n")
                printed = hetfs(*shlex.split(command)[1:]).out
                assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), f"{command}\n{printed}"
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(code, python_names, "the page", None, 0)
            assert doctest.DocTestRunner().run(examples, clear_globs=False).failed == 0
            python_names = examples.globs
        elif language == "cypher":
            assert db.read(code)
        else:
            continue
        languages.add(language)
    return languages


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")


@pytest.mark.usefixtures("empty_folder")
def test_the_tutorial_prints_what_it_shows(hetfs, db):
    tutorial = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    assert run_examples(tutorial, hetfs, db) == {"csv", "console", "pycon"}


@pytest.mark.usefixtures("empty_folder")
def test_the_readme_prints_what_it_shows(hetfs, db):
    hetfs("load", "demo")
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    on_the_test_server = readme.replace(" --database demo", "").replace('database="demo"', "")
    assert run_examples(on_the_test_server, hetfs, db) == {"console", "pycon", "cypher"}


def anchors(page):
    """Return the anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.*)", _CODE_BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        prose = re.sub(r"`[^`\n]*`", "", _CODE_BLOCK.sub("", page.read_text(encoding="utf-8")))
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert not broken, "\n".join(broken)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    names = [page.relative_to(ROOT).as_posix() for page in PAGES if page.name != "README.md"]
    assert [name for name in names if f"]({name})" not in readme] == []
