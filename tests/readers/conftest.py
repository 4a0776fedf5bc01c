import pytest

import made_up
import mortalis as mt


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, name="data.csv", **options: mt.read(saved(content, name), **options)


@pytest.fixture(scope="session")
def rows():
    """Deaths and population by year, sex and single age."""
    return made_up.counts()
