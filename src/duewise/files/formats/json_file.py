"""Tables in JSON: a list of objects, a written plan, lists by column, or one object on each line."""

import json
from collections import Counter
from typing import Any

import numpy as np

from duewise.files.formats.table import Table, cell_text, table_of
from duewise.files.headers.matching import Vocabulary, distinct_headers
from duewise.files.headers.vocabulary import SETTINGS
from duewise.files.limits import require_shape
from duewise.files.writing.plan_json import FORMAT
from duewise.model.errors import InputError


def json_table(data: bytes, name: str, vocabulary: Vocabulary, key: str) -> Table:
    """`key` names the list to take from an object that holds several."""
    document = _parse(data.decode(), name)
    top = document if isinstance(document, dict) else {}
    if type(top.get("format")) is int and top["format"] > FORMAT:
        raise InputError(f"{name} has format {top['format']}, and this duewise reads {FORMAT}. Upgrade duewise.")
    records = _records(document, vocabulary, key)
    if records is None:
        raise InputError(f'{name} holds no table of {key}. Give a list of objects, or an object with "{key}": [...].')
    keys = list(dict.fromkeys(key for record in records for key in record)) or list(vocabulary.required)
    require_shape(name, len(records), len(keys))
    columns = [[record.get(key) for record in records] for key in keys]
    settings = [setting for setting in SETTINGS if setting in top]
    columns += [[top[setting]] * len(records) for setting in settings]
    headers = distinct_headers(key.encode(errors="replace").decode() for key in keys + settings)
    return table_of(name, dict(zip(headers, columns, strict=True)), np.arange(len(records)) + 1)


def _parse(text: str, name: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{name} has an object with the key {repeated!r} twice. Keep one.")
        return record

    decoder, values, at = json.JSONDecoder(object_pairs_hook=unique, strict=False), [], 0
    try:
        while at < len(text):
            if text[at].isspace():
                at += 1
            else:
                value, at = decoder.raw_decode(text, at)
                values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}, is not valid JSON: {error.msg}."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{name} is nested too deeply, or has a number that is too long.") from None
    return values[0] if len(values) == 1 else values


def _records(document: Any, vocabulary: Vocabulary, key: str) -> list[dict[str, Any]] | None:
    if isinstance(document, list):
        if all(isinstance(item, dict) for item in document):
            return document
        if all(isinstance(item, list) and len(item) == len(document[0]) for item in document):
            headers = distinct_headers(map(cell_text, document[0]))
            return [dict(zip(headers, row, strict=True)) for row in document[1:]]
    if not isinstance(document, dict):
        return None
    parts = list(document.values())
    if named := [part for name, part in document.items() if name.strip().lower() == key]:
        return _records(named[0], vocabulary, key)
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _records([document["columns"], *document["data"]], vocabulary, key)
    if vocabulary.score(document) >= 2:
        if all(isinstance(part, dict) for part in parts):  # by column, then by row, as pandas writes it
            labels = dict.fromkeys(row for part in parts for row in part)
            return [{name: part.get(row) for name, part in document.items()} for row in labels]
        if any(isinstance(part, list) for part in parts):
            even = all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts)
            return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)] if even else None
        return [document]
    if parts and all(isinstance(part, dict) and vocabulary.score(part) >= 2 for part in parts):
        return [{"id": name} | part for name, part in document.items()]
    inner = [part for part in parts if part and isinstance(part, list | dict)]
    tables = [rows for part in inner if (rows := _records(part, vocabulary, key)) and vocabulary.score(rows[0]) >= 2]
    return tables[0] if len(tables) == 1 else None
