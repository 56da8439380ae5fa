"""Replacing a file in one step."""

import os
import stat

import pytest

from hetfs_neo4j import HetFSError
from hetfs_neo4j.support.files import replacing


@pytest.mark.skipif(os.name != "posix", reason="needs file modes, links and pipes")
def test_a_replaced_file_keeps_its_mode_and_its_links_and_a_pipe_is_refused(tmp_path):
    file, link, pipe = tmp_path / ("x" * 250), tmp_path / "link", tmp_path / "pipe"
    file.touch(0o600)
    link.symlink_to(file)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode), link.is_symlink()) == ("new", 0o600, True)
    os.mkfifo(pipe)
    with pytest.raises(HetFSError, match="pipe"), replacing(pipe):
        pytest.fail("the work began")


def test_a_bad_path_is_refused_before_the_work_begins(tmp_path):
    for path, message in [(tmp_path, "is a folder"), (tmp_path / "a" / "b", "no folder"), ("", "path"), (5, "path")]:
        with pytest.raises(HetFSError, match=message), replacing(path):
            pytest.fail("the work began")
