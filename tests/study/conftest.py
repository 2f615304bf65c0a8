import itertools

import pytest


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """Writes a text to a new file. A study keeps its runs in the test's own folder."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    numbers = itertools.count()

    def save(text, suffix="yaml"):
        file = tmp_path / f"file-{next(numbers)}.{suffix}"
        file.write_bytes(text if isinstance(text, bytes) else text.encode())
        return file

    return save
