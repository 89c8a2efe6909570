import warnings

import pytest

from duewise.files.read import read


@pytest.fixture
def save(tmp_path):
    def save(content, name="orders.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.fixture
def load(save):
    """Reads text as a file. Its warnings are left to the notes."""

    def load(content, name="orders.csv", **options):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return read(save(content, name), **options)

    return load
