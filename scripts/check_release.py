"""Installs duewise as users would, outside the checkout, and runs the main job: `make release-check`.

It builds from the last commit, and needs git, a package index, and python3.11 and python3.13 on PATH.
"""

import json
import os
import shutil
import stat
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parents[1]
SHOP = ["shop/orders.xlsx", "--setups", "shop/setups.csv", "--calendar", "shop/calendar.toml"]


def run(*command: object, **options: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    if done.returncode:
        sys.exit(f"Failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def install(folder: Path, python: str, *requirements: object) -> Path:
    run(shutil.which(python) or sys.exit(f"{python} is not on PATH."), "-m", "venv", folder)
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", *requirements)
    return programs / "duewise"


def main_job(command: list[object], folder: Path, search: bool) -> None:
    shutil.copytree(ROOT / "examples", folder)
    cleared = ("DUEWISE_CACHE_DIR", "NUMBA_CACHE_DIR", "PYTHONPATH", "XDG_CACHE_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in cleared} | {"HOME": str(folder)}

    def duewise(*arguments: str) -> dict[str, object]:
        return json.loads(run(*command, *arguments, "--json", cwd=folder, env=environment))

    assert duewise("schedule", "orders.csv")["cost"] == 17
    verb = ["optimize", "--time-limit", "2"] if search else ["schedule"]
    plan = duewise(*verb, *SHOP, "--start", "2027-04-12 06:00", "-o", "plan.html", "-o", "plan.xlsx")
    assert "<svg" in (folder / "plan.html").read_text(encoding="utf-8")
    assert abs(duewise("check", "plan.xlsx", *SHOP[1:])["cost"] - plan["cost"]) < 1e-6
    board_job(command, folder)


def board_job(command: list[object], folder: Path) -> None:
    """The page, the chart and the examples must all have come with the wheel."""
    words = [*map(str, command), "board", "--no-browser", "--port", "0"]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["DUEWISE_BOARD_DIR"] = str(folder / "board")
    with subprocess.Popen(words, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            site, _, token = process.stdout.readline().strip().partition("?")

            def fetch(path: str, fields: dict[str, str] | None = None) -> bytes:
                data = None if fields is None else json.dumps(fields).encode()
                with build_opener(ProxyHandler({})).open(f"{site}{path}?{token}", data, timeout=60) as response:
                    return response.read()

            assert all(map(fetch, ["", "main.js", "plan/plan.js", "chart/chart.js"]))
            for example in json.loads(fetch("api/opening", {}))["examples"]:
                fetch("api/choose", {"what": "example", "name": example["name"]})
                assert json.loads(fetch("api/opening", {}))["ready"]["orders"]
        finally:
            process.terminate()


def read_only(program: Path) -> list[object]:
    """Take away the right to write to an installation, and give the command that runs it so."""
    for path in program.parents[1].rglob("*"):
        if not path.is_symlink():
            path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # root ignores permissions unless it gives up that capability
        return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", program]
    return [program]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run("git", "clone", ROOT, scratch / "clone")
        run(sys.executable, "-m", "build", "--outdir", scratch, scratch / "clone")
        wheel, sdist = next(scratch.glob("*.whl")), next(scratch.glob("*.tar.gz"))

        program = install(scratch / "wheel", "python3.13", wheel)
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda job: main_job([program], scratch / job, search=True), ("first", "second")))
        print("passed: the wheel on Python 3.13, with two first runs at once", flush=True)

        program = install(scratch / "sdist", "python3.11", sdist, *lowest_versions())
        main_job([program], scratch / "lowest", search=True)
        print("passed: the sdist on Python 3.11, with the lowest versions allowed", flush=True)

        program = install(scratch / "git", "python3.11", f"git+{(scratch / 'clone').as_uri()}")
        main_job(read_only(program), scratch / "read-only", search=False)
        assert list((scratch / "read-only").rglob("*.kernel")), "no kernel was kept in the home folder"
        print("passed: a git URL, in a read-only folder", flush=True)


if __name__ == "__main__":
    main()
