"""What only a real process shows: imports, consoles, pipes and signals."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import duewise as dw


def imports(spawn, *arguments):
    _, log = spawn(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, text=True).communicate()
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_version(spawn):
    assert spawn("--version", text=True).communicate() == (f"duewise {dw.__version__}\n", "")


def test_help_loads_no_solver(spawn):
    loaded = imports(spawn, "optimize", "--help")
    assert "typer" in loaded
    assert not loaded & {"numba", "polars"}


def test_a_plain_run_loads_no_explanations(spawn):
    loaded = imports(spawn, "schedule", "orders.csv", "-o", "plan.csv")
    assert "numba" in loaded
    assert not loaded & {"jinja2", "duewise.report.explain", "duewise.timing.sensitivity"}


def test_a_console_that_lacks_characters(spawn):
    Path("orders.csv").write_text("id,duration,due\n订单😀,1,1\n", encoding="utf-8")
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert rb"\u8ba2\u5355" in spawn("schedule", "orders.csv", env=env).communicate()[0]
    text = spawn("schedule", "orders.csv", "--json", env=env).communicate()[0].decode("ascii")
    assert json.loads(text)["orders"][0]["id"] == "订单😀"


def test_a_closed_pipe_is_no_error(spawn):
    with spawn("schedule", "orders.csv", "-o", "plan.json") as process:
        process.stdout.close()
        assert process.stderr.read().splitlines()[-1] == b"Wrote plan.json"
    assert process.returncode == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_and_ctrl_c_keeps_the_plan(spawn):
    random = np.random.default_rng(0)
    rows = zip(random.uniform(1, 9, 400), random.uniform(0, 1500, 400), random.integers(1, 9, 400), strict=True)
    Path("orders.csv").write_text("duration,due,late_cost\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))
    screen, terminal = os.openpty()
    arguments = ["optimize", "orders.csv", "--time-limit", "600", "-o", "plan.json"]
    process = spawn(*arguments, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    try:
        seen = b""
        while b" s: cost " not in seen:
            seen += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    finally:
        process.kill()
        os.close(screen)
    plan = json.loads(Path("plan.json").read_text())
    assert (plan["status"], len(plan["orders"])) == ("feasible", 400)
