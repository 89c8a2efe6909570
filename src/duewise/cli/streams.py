"""Writes to consoles that may lack characters, and to pipes that may have closed."""

import codecs
import errno
import io
import json
import math
import os
import re
import shutil
import sys
from collections.abc import Iterable
from typing import TextIO

from duewise.model.errors import InputError


def tolerate_any_text() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(lines: Iterable[str]) -> None:
    """To standard output."""
    error = _write(sys.stdout, lines)
    # A reader that has seen enough is no fault. Windows reports its closed pipes as EINVAL.
    if error is not None and error.errno not in (errno.EPIPE, errno.EINVAL):
        raise InputError(f"Cannot write to standard output: {error.strerror or error}.")


def screen_width() -> float:
    """Infinite for a file or a pipe."""
    return shutil.get_terminal_size().columns if sys.stdout is not None and sys.stdout.isatty() else math.inf


def show_json(text: str) -> None:
    if codecs.lookup(getattr(sys.stdout, "encoding", None) or "ascii").name != "utf-8":
        text = re.sub(r"[^\x00-\x7f]+", lambda found: json.dumps(found[0])[1:-1], text)
    show([text])


def tell(message: str) -> None:
    """To standard error. A message may quote the user's own text."""
    from duewise.report.plain_text import printable

    _write(sys.stderr, map(printable, message.split("\n")))


def _write(stream: TextIO | None, lines: Iterable[str]) -> OSError | None:
    if stream is None:
        return None
    try:
        for line in lines:
            print(line, file=stream)
        stream.flush()
    except OSError as error:
        # Otherwise Python would try again, and complain, as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return error
    return None
