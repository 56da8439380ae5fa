"""The reading that is attributed to release 0.1.0, against the mappings that it really saved."""

import shutil

import pytest

from compatibility.guesses_0_1 import cases
from helpers.staging import contents, staged_contents
from hetfs_neo4j.errors import HetFSWarning
from hetfs_neo4j.loading import stage


@pytest.mark.parametrize("case", cases.TABLES)
@pytest.mark.filterwarnings("ignore:Rows that disagree")
def test_the_reading_is_that_of_its_saved_mapping(tmp_path, table, case):
    source, options = cases.arguments(case)
    file = shutil.copy(source, tmp_path)
    saved = table(cases.written(case)["mapping"], "saved.toml")
    expected = contents(saved)
    with stage(file, **options) as current:
        old = current.stage_as_release_0_1()
        assert (old is None) == (staged_contents(current) == expected) == (case == "unchanged")
    if old:
        with old:
            assert staged_contents(old) == expected
        with pytest.warns(HetFSWarning, match="holds the reading of release 0.1.0, and stays"):
            contents(file, **options, save_mapping=saved)
        assert saved.read_text(encoding="utf-8") == cases.written(case)["mapping"]
