import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from duewise.cli.commands import app


@pytest.fixture(autouse=True)
def orders(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, beside a table whose best timing costs 17."""
    monkeypatch.chdir(tmp_path)
    text = "id,duration,due,early_cost,late_cost\nA,4,10,1,5\nB,3,10,8,5\nC,4,12,2,7\nD,2,30,1,1\n"
    Path("orders.csv").write_text(text)
    return text


@pytest.fixture
def duewise():
    """Runs the command in this process, which is quick."""
    return lambda *arguments, **more: CliRunner().invoke(app, arguments, catch_exceptions=False, **more)


@pytest.fixture
def spawn():
    """Starts the command as a process of its own."""

    def start(*arguments, **more):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-m", "duewise", *arguments], **streams | more)

    return start
