"""Reads the CACM test collection, and loads its articles, authors and citations into Neo4j."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ..common import Bench

_CITATION = "5"  # the middle value of a line of the field .X that links a citing and a cited article


@dataclass(frozen=True)
class Cacm:
    """The collection. An article is a dict of id, title, abstract and authors, and a citation is a pair of ids."""

    articles: list[dict]
    citations: list[tuple[str, str]]
    questions: dict[str, str]  # by id; only those that have judgments
    relevant: dict[str, set[str]]  # the ids of the relevant articles, by the question's id

    @property
    def texts(self) -> list[str]:
        """Each article's title and abstract, joined as `prepare` joins them for embedding."""
        return ["\n".join(filter(None, [article["title"], article["abstract"]])) for article in self.articles]


def read_cacm(folder: Path) -> Cacm:
    """Read the collection from the three files in a folder."""
    articles, citations = [], set()
    for number, fields in _read_records(folder / "cacm.all").items():
        title, abstract = (" ".join(fields.get(name, "").split()) or None for name in "TW")
        authors = [line.strip() for line in fields.get("A", "").splitlines() if line.strip()]
        articles.append({"id": number, "title": title, "abstract": abstract, "authors": authors})
        for other, kind in re.findall(r"(\d+)\t(\d)\t\d+", fields.get("X", "")):
            if kind == _CITATION and int(other) < int(number):  # each link is listed at both ends
                citations.add((number, other))
    relevant = defaultdict(set)
    for question, article, *_ in map(str.split, (folder / "qrels.text").read_text().strip().splitlines()):
        relevant[str(int(question))].add(str(int(article)))
    queries = _read_records(folder / "query.text")
    questions = {number: " ".join(queries[number]["W"].split()) for number in relevant}
    return Cacm(articles, sorted(citations), questions, dict(relevant))


def _read_records(file: Path) -> dict[str, dict[str, str]]:
    """Parse a file in the SMART format into records by id. A record maps the letters of its fields to their texts."""
    records = {}
    for record in re.split(r"^\.I ", file.read_text(encoding="latin-1"), flags=re.MULTILINE)[1:]:
        number, *parts = re.split(r"^\.([A-Z])\s*$", record, flags=re.MULTILINE)
        records[number.strip()] = dict(zip(parts[::2], parts[1::2], strict=True))
    return records


def load_cacm(bench: Bench, cacm: Cacm) -> None:
    """Create the collection's Paper and Author nodes, with WROTE and CITES relationships, in an empty database."""
    bench.db.write("CREATE CONSTRAINT paper FOR (p:Paper) REQUIRE p.id IS UNIQUE")
    bench.db.write("CREATE CONSTRAINT author FOR (a:Author) REQUIRE a.name IS UNIQUE")
    bench.db.write(
        """UNWIND $articles AS article
        CREATE (p:Paper {id: article.id, title: article.title, abstract: article.abstract})
        FOREACH (name IN article.authors | MERGE (a:Author {name: name}) MERGE (a)-[:WROTE]->(p))""",
        articles=cacm.articles,
    )
    bench.db.write(
        "UNWIND $pairs AS pair MATCH (a:Paper {id: pair[0]}), (b:Paper {id: pair[1]}) CREATE (a)-[:CITES]->(b)",
        pairs=cacm.citations,
    )
