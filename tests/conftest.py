import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def instances():
    """The folder of public instances; see docs/benchmarks.md."""
    folder = Path(os.environ.get("DUEWISE_SHARED", "missing")) / "instances"
    if not folder.is_dir():
        pytest.skip("DUEWISE_SHARED does not name a folder with the public instances")
    return folder
