"""Keeps each finished run on disk, so that a long benchmark can be stopped and resumed."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any


class Journal:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
        self._path, self._known = path, dict(map(json.loads, lines))

    def result(self, key: str, run: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = run()
            with self._path.open("a", encoding="utf-8") as file:
                print(json.dumps([key, self._known[key]]), file=file)
        return self._known[key]
