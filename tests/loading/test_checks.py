"""The checks on what --auto made of its input."""

import pytest

from helpers.graphs import empty
from helpers.staging import preview
from hetfs_neo4j import HetFS, HetFSError, HetFSWarning
from hetfs_neo4j.store.connection import Connection

UNLINKED = "title,status\nUp,out\nRan,out\nZ,due\n"


def test_a_dry_run_says_which_flags_to_try(table):
    with pytest.warns(HetFSWarning, match=r"no relationship.*--link Status=status.*--gather.*--node Item=title"):
        preview(table(UNLINKED), auto=True)
    assert preview(table(UNLINKED), node="Item=title").nodes == 3


def test_a_value_that_joins_most_rows_gives_a_warning_but_a_common_one_does_not(table):
    def films(cells):
        return table("title,genres\n" + "".join(f"t{row},{cell}\n" for row, cell in enumerate(cells)))

    with pytest.warns(HetFSWarning, match='The Genre "War" joins 7 of the 10 Movie nodes'):
        preview(films(["War"] * 7 + ["Noir", "Epic", "Epic"]), auto=True)
    assert preview(films(["War|Noir", "War|Epic"] * 3 + ["Noir", "Epic"] * 2), auto=True).relationships == 16


def test_only_a_database_with_nodes_takes_a_table_with_no_relationship(server, table):
    db = Connection.open(*server, None)
    empty(db)
    with HetFS.connect(*server) as graph:
        with pytest.raises(HetFSError, match="found no relationship"):
            graph.load(table(UNLINKED, "items.csv"), auto=True)
        assert db.read("MATCH (n) RETURN count(n) AS nodes") == [{"nodes": 0}]
        graph.load(table("user,item,bought\nal,Up,1\nal,Ran,1\nal,Z,0\ndi,Up,1\ndi,Ran,0\ned,Z,1\n"), auto=True)
        assert graph.recommend("di", "HAS_ITEM")["key"][0] == "Ran"
        assert graph.load(table(UNLINKED, "items.csv"), auto=True).loaded.new_nodes == 0
    db.close()
