"""The files that the planner downloads."""

import io
import tempfile
import zipfile
from pathlib import Path

from duewise.board.desk import Desk
from duewise.board.remembered import SETTINGS, write_bundle
from duewise.model.errors import InputError
from duewise.report.outputs import write
from duewise.report.result import Result

_PLANS = ("plan.xlsx", "plan.csv", "plan.html")


def exported(desk: Desk, name: str) -> bytes:
    """One of `_PLANS`; `plan.zip`, with all that `check` needs too; or `settings.zip`, for the next export."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if name == "settings.zip":
            write_bundle(desk.choices.settings(desk.store), folder)
            return _zipped(folder)
        if name not in (*_PLANS, "plan.zip"):
            raise InputError("There is no such export.")
        with desk.work:
            _, draft = desk.present()
            result = Result(draft.plan, "optimize")
            for each in _PLANS if name == "plan.zip" else [name]:
                write(result, folder / each, explain=False)
        if name != "plan.zip":
            return (folder / name).read_bytes()
        write_bundle(draft.rules.settings, folder, draft.rules.setups)
        (folder / "README.txt").write_text(f"duewise check plan.xlsx --settings {SETTINGS}\n", encoding="utf-8")
        return _zipped(folder)


def _zipped(folder: Path) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.iterdir()):
            archive.write(path, path.name)
    return data.getvalue()
