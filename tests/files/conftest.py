import pytest

from logquake.files import stream
from tests.files.reading import WRITTEN, read, write


@pytest.fixture
def log(tmp_path):
    """Writes a file and reads it back."""

    def written_and_read(content, name="app.log", written=WRITTEN, **settings):
        return read(write(tmp_path / name, content, written), **settings)

    return written_and_read


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a few lines span many chunks."""
    monkeypatch.setattr(stream, "BLOCK", 256)
