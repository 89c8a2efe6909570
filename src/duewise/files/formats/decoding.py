"""From a path to bytes, and from bytes to UTF-8."""

import codecs
import os
import re
import sys
from pathlib import Path

from duewise.files.limits import MAX_FILE_BYTES, require_within
from duewise.files.notes import Notes
from duewise.model.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# As fixed-width exports leave after a cell. A longer run is more likely a part of the file that was lost.
_PADDING = re.compile(r'(?<!\0)\0{1,100}(?=[,;\t|"\r\n])')


def read_bytes(path: Path | None, limit: int = MAX_FILE_BYTES) -> bytes:
    """The contents of a file, or with None of standard input."""
    name = "Standard input" if path is None else str(path)
    try:
        if path is None:
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with path.open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                require_within(name, size, limit, "bytes")
                data = file.read(size or limit + 1)  # a pipe has no size
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = "there is no such file" if isinstance(error, FileNotFoundError) else getattr(error, "strerror", error)
        raise InputError(f"Cannot read {name}: {reason}. Check the name, and that no program has it locked.") from None
    require_within(name, len(data), limit, "bytes")
    return data


def to_utf8(data: bytes, name: str, encoding: str | None, notes: Notes) -> bytes:
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data[:200])
    if codec is None and data.isascii() and b"\0" not in data:
        return data
    try:
        text = data.decode(codec or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"--encoding is {encoding!r}, which is not known. Try utf-8, cp1252 or cp1250.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if codec is not None:
            raise InputError(f"{name}, line {line}, is not {codec} text. Give its encoding with --encoding.") from None
        text = _windows_text(data)
        notes.warn(
            f"{name} has text that is not UTF-8 (see line {line}), which was read as Windows-1252. "
            "If letters look wrong, give --encoding, such as cp1250 or cp1251."
        )
    if "\0" in text and (unpadded := _PADDING.sub("", text)) != text:
        notes.warn(f"{name} has NUL bytes at the end of some cells, which were left out.")
        text = unpadded
    if "\0" in text.rstrip("\0"):
        raise InputError(
            f"{name} is not a text file: it has NUL bytes. Give CSV, TSV, xlsx, xlsb, xls, ods, Parquet or JSON."
        )
    return text.lstrip("\ufeff").rstrip("\0").encode(errors="replace")


def _windows_text(data: bytes) -> str:
    # Windows itself passes the five bytes that cp1252 leaves undefined.
    letters = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0x100)}
    valid = data.decode(errors="ignore")
    strays, accents = len(data) - len(valid.encode()), len(valid) - len(valid.encode("ascii", "ignore"))
    if accents >= strays:  # UTF-8, with a few bytes pasted in
        return data.decode(errors="surrogateescape").translate({0xDC00 + code: c for code, c in letters.items()})
    return data.decode("latin-1").translate(letters)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
