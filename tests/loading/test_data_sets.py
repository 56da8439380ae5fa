"""The larger public sets, as staged, against counts taken from the files by other means.

test_shipped.py has the other three, and writes them to Neo4j.
"""

import csv
import re
import shutil

from helpers.staging import contents, preview
from hetfs_neo4j.loading import stage


def totals(summary):
    return {name: count.total for name, count in {**summary.labels, **summary.types}.items()}


def rows(file):
    """Split a tab-separated file into cells, without its header, by other means than the loader."""
    return [line.decode("latin-1").split("\t") for line in file.read_bytes().splitlines()[1:]]


def test_lastfm(data):
    folder = data / "lastfm"
    artists = {row[0] for row in rows(folder / "artists.dat")}
    listens, taggings = rows(folder / "user_artists.dat"), rows(folder / "user_taggedartists.dat")
    known = [(row[1], row[2]) for row in taggings if row[1] in artists]
    with stage("lastfm", folder) as staged:
        summary, spool = staged.preview(), staged.spool
        weights = {link.type: sum(sum(row[3].values()) for row in spool.relationships(link)) for link in spool.links}
        names = {values["name"] for label in ("Artist", "Tag") for _, values in spool.nodes(label)}
    assert totals(summary) == {
        "Artist": len(artists),
        "Tag": len(rows(folder / "tags.dat")),
        "User": len({row[0] for row in listens}),
        "LISTENED": len(listens),
        "FRIEND": len(rows(folder / "user_friends.dat")),
        "TAGGED": len(set(known)),
    }
    assert summary.dangling == len(taggings) - len(known) > 0
    assert weights == {"LISTENED": sum(int(row[2]) for row in listens), "FRIEND": 0, "TAGGED": len(known)}
    assert {"Röyksopp", '"Weird Al" Yankovic', "español"} <= names


def test_movielens(data):
    folder = data / "movielens"
    film = {row[0]: row[2] for row in rows(folder / "movies.dat")}
    directed, genres, tags = (
        {(film[row[0]], row[1]) for row in rows(folder / f"movie_{name}.dat")}
        for name in ("directors", "genres", "tags")
    )
    summary = preview("movielens", folder)
    assert totals(summary) == {
        "Movie": len(set(film.values())),
        "Director": len({name for _, name in directed}),
        "Genre": len({name for _, name in genres}),
        "Keyword": len(rows(folder / "tags.dat")),
        "DIRECTED": len(directed),
        "IN_GENRE": len(genres),
        "HAS_KEYWORD": len(tags),
    }
    assert summary.skipped == summary.dangling == 0


def test_movielens_with_actors_and_ratings(tmp_path):
    files = {
        "movies": "id,title,imdbID,year\n1,Léon,011,1994\n2,Léon,011,1994\n",
        "movie_directors": "movieID,directorID,directorName\n",
        "movie_genres": "movieID,genre\n",
        "tags": "id,value\n",
        "movie_tags": "movieID,tagID,tagWeight\n",
        "movie_actors": "movieID,actorID,actorName,ranking\n2,reno,Jean Reno,3\n9,reno,Jean Reno,1\n",
        "user_ratedmovies": "userID,movieID,rating\n7,1,4.5\n7,2,3\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.dat").write_text(text.replace(",", "\t"), encoding="latin-1")
    shutil.copy(tmp_path / "user_ratedmovies.dat", tmp_path / "user_ratedmovies-timestamps.dat")
    assert contents("movielens", tmp_path) == {
        ("Movie", "011"): {"title": "Léon", "year": 1994},
        ("Actor", "reno"): {"name": "Jean Reno"},
        ("User", "7"): {},
        ("reno", "ACTED_IN", "011"): {"billing": 3},
        ("7", "RATED", "011"): {"rating": 4.5},
    }
    assert preview("movielens", tmp_path).dangling_examples == ('movie_actors.dat, line 3: there is no Movie "9"',)


def test_aminer(data):
    papers, wrote, published, cites = set(), set(), set(), []
    for file in (data / "aminer").glob("*.txt"):
        for record in re.split(r"^#\*", file.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]:
            fields = [(tag, text.strip()) for tag, text in re.findall(r"^#(index|[@c%])(.*)", record, re.MULTILINE)]
            papers.add(paper := dict(fields)["index"])
            wrote |= {(paper, name.strip()) for name in dict(fields).get("@", "").split(",") if name.strip()}
            published |= {(paper, text) for tag, text in fields if tag == "c" and text}
            cites += [(paper, text) for tag, text in fields if tag == "%" and text]
    summary = preview("aminer", data / "aminer")
    assert totals(summary) == {
        "Paper": len(papers),
        "Author": len({name for _, name in wrote}),
        "Venue": len({name for _, name in published}),
        "WROTE": len(wrote),
        "PUBLISHED_IN": len(published),
        "CITES": len({pair for pair in cites if pair[1] in papers}),
    }
    assert summary.labels["Paper"].duplicates == summary.rows - len(papers) == 441
    assert summary.dangling == sum(cited not in papers for _, cited in cites)


def test_stock(data):
    def lines(name):
        with (data / "stock" / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
            return len(list(csv.reader(stream))) - 1

    summary = preview("neo4j-import", data / "stock")
    assert totals(summary) == {
        "Company": lines("stock"),
        "Person": lines("executive"),
        "Concept": lines("concept"),
        "Industry": lines("industry"),
        "employ_of": lines("executive_stock"),
        "concept_of": lines("stock_concept"),
        "industry_of": lines("stock_industry"),
    }
    assert summary.skipped == summary.dangling == 0
