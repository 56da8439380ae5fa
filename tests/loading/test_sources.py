"""Every source of tables gives the same graph, and a new one needs only the two protocols."""

import pandas as pd
import pytest

from helpers.staging import contents
from hetfs_neo4j.errors import HetFSError
from hetfs_neo4j.loading import stage, tables
from hetfs_neo4j.loading.readers import Row

RECORDS = {
    "films": [{"title": "Up", "genre": "Family"}, {"title": "Ran", "genre": "War"}],
    "views": [{"user": "u", "film": "Up"}, {"user": "v", "film": "Up"}],
}
MAPPING = """version = 1
[[table]]
files = "films.csv"
node = { label = "Movie", key = "title", properties = ["genre"] }
[[table]]
files = "views.csv"
relationship = { type = "SAW", from = { label = "User", key = "user" }, to = { label = "Movie", key = "film" } }
"""
GRAPH = {
    ("Movie", "Up"): {"genre": "Family"},
    ("Movie", "Ran"): {"genre": "War"},
    ("User", "u"): {},
    ("User", "v"): {},
    ("u", "SAW", "Up"): {},
    ("v", "SAW", "Up"): {},
}


class RecordTable(tables.SourceTable):
    def __init__(self, stem):
        self.name = f"{stem}.csv"
        self.stem = stem

    def rows(self, spec, *, everything=False):
        for line, record in enumerate(RECORDS[self.stem], 1):
            yield Row(line, record, record)


class RecordSource(tables.TableSource):
    """Reads addresses such as `records:films,views`."""

    def __init__(self, stems):
        self._stems = stems

    @classmethod
    def open(cls, data):
        if isinstance(data, str) and data.startswith("records:"):
            return cls(data.removeprefix("records:").split(","))
        return None

    def tables(self):
        return [RecordTable(stem) for stem in self._stems]


def test_a_folder_a_workbook_and_dataframes_give_one_graph(table, tmp_path):
    mapping = table(MAPPING, "m.toml")
    frames = {f"{stem}.csv": pd.DataFrame(records) for stem, records in RECORDS.items()}
    with pd.ExcelWriter(tmp_path / "both.xlsx") as workbook:
        for name, frame in frames.items():
            frame.to_csv(tmp_path / name, index=False)
            frame.to_excel(workbook, sheet_name=name.removesuffix(".csv"), index=False)
    for data in (tmp_path, tmp_path / "both.xlsx", frames):
        assert contents(mapping, data) == GRAPH
    frames["films.csv"].to_excel(tmp_path / "one.xlsx", sheet_name="films")
    with pytest.raises(HetFSError, match=r"no sheet for views\.csv"):
        stage(mapping, tmp_path / "one.xlsx")


def test_a_new_source_works_with_a_mapping_and_with_guesses(table, monkeypatch):
    monkeypatch.setattr(tables, "SOURCES", (RecordSource, *tables.SOURCES))
    assert contents(table(MAPPING, "m.toml"), "records:films,views") == GRAPH
    assert ("Ran", "IN_GENRE", "War") in contents("records:films", auto=True)
    with pytest.raises(HetFSError, match="takes one table, not 2"):
        stage("records:films,views", node="Movie=title")
    assert ("u", "VIEWED", "Up") in contents("records:films,views", auto=True)
