import pytest


@pytest.fixture
def table(tmp_path):
    """Write text or bytes to a temporary file, and return its path."""

    def write(content, name="t.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write
