"""Finds which column is which, from headers as people write them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import NamedTuple

from duewise.files.notes import Notes, quoted
from duewise.model.errors import InputError
from duewise.model.wording import listing
from duewise.shop.units import UNIT_OF

HEAD_ROWS = 100  # the header must be among these
_LINKS = {"de", "da", "do", "del", "of", "the", "por", "per", "in", "em", "en", "for", "la"}
_MONEY = {"usd", "eur", "brl", "gbp", "mxn", "r"}
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")


class Match(NamedTuple):
    role: str
    rank: int  # 0 for a sure name; loose ones count from 1, and the lowest wins


@dataclass(frozen=True)
class Vocabulary:
    """Each role's sure names and, after a semicolon, its loose ones, which count only if there is no better."""

    names: Mapping[str, str]
    required: tuple[str, ...]
    chosen: Mapping[str, str] = field(default_factory=dict)  # the user's own header for a role; empty for none

    def match(self, header: str) -> Match | None:
        words = _words(_BRACKETS.sub(" ", header[:200]))
        keys = [key_of(header), _joined(words)]
        while len(words) > 1 and (words[-1] in UNIT_OF or words[-1] in _MONEY | _LINKS):
            words.pop()
        known = self._matches
        return next((known[key] for key in (*keys, _joined(words)) if key in known), None)

    def score(self, row: Iterable[str]) -> int:
        """How many roles a row names, if it is the header."""
        chosen = {key_of(header): role for role, header in self.chosen.items() if header}
        cells = [cell for cell in row if cell and (chosen or not cell[0].isdigit())]
        roles = {chosen.get(key_of(cell)) or ((match := self.match(cell)) and match.role) for cell in cells}
        return len(roles - {None})

    def near(self, header: str) -> str | None:
        """The role whose name a header nearly spells."""
        sure = [key for key, match in self._matches.items() if not match.rank]
        close = get_close_matches(key_of(_BRACKETS.sub(" ", header[:200])), sure, 1, 0.8)
        return self._matches[close[0]].role if close else None

    @cached_property
    def _matches(self) -> dict[str, Match]:
        matches: dict[str, Match] = {}
        for role, names in self.names.items():
            sure, _, loose = names.partition(";")
            matches |= {key_of(name): Match(role, rank) for rank, name in enumerate(loose.split(","), 1)}
            matches |= {key_of(name): Match(role, 0) for name in [role, *sure.split(",")]}
        matches.pop("", None)
        return matches


def folded(text: str) -> str:
    """Lower case, with no accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


@lru_cache(1024)
def key_of(header: str) -> str:
    return _joined(_words(header[:200])) or header[:200].strip()


def unit_in(header: str) -> str | None:
    """The unit of time that a header names, as in `Duration (min)` or `late_cost_per_day`."""
    bracketed = _words(" ".join(_BRACKETS.findall(header[:200])))
    words = _words(_BRACKETS.sub(" ", header[:200]))
    last = words[-1:] if len("".join(words)) > 1 else []  # the paper's d, h and w are no units
    return next((UNIT_OF[word] for word in [*bracketed, *last] if word in UNIT_OF), None)


def find_header(head: Sequence[Sequence[str]], vocabulary: Vocabulary) -> tuple[int, int]:
    """The index and score of the row that names most roles; failing that, of the first of the fullest rows."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in head]
    scores = [vocabulary.score(row) for row in head]
    if max(scores, default=0) >= 2:
        return scores.index(max(scores)), max(scores)
    at = next((at for at, count in enumerate(filled) if count >= max(filled) - 1 and count > 1), None)
    at = next((at for at, count in enumerate(filled) if count), 0) if at is None else at
    return at, scores[at] if scores else 0


def distinct_headers(cells: Iterable[str]) -> list[str]:
    """A name for every column. Repeats are numbered in brackets, so that they still claim the same role."""
    names: dict[str, None] = {}
    seen: Counter[str] = Counter()
    for at, cell in enumerate(cells, 1):
        name = base = " ".join(cell.split()).strip("\ufeff\u200b") or f"column_{at}"
        if name.startswith("^") and name.endswith("$"):  # Polars would take it for a pattern
            name = base = f"{name}_"
        while name in names:
            seen[base] += 1
            name = f"{base} ({seen[base] + 1})"
        names[name] = None
    return list(names)


def candidates(headers: Sequence[str], vocabulary: Vocabulary, name: str) -> dict[str, list[str]]:
    """For each role, the headers with the best claim to it."""
    found: dict[str, list[str]] = {}
    for role, wanted in vocabulary.chosen.items():
        same = [h for h in headers if h == wanted] or [h for h in headers if key_of(h) == key_of(wanted)]
        if wanted and not same:
            raise InputError(f"{name} has no column {quoted(wanted)} to read as {role}. {_its_columns(headers)}")
        found[role] = same
    free = [header for header in headers if not any(header in same for same in found.values())]
    matches = [(match, header) for header in free if (match := vocabulary.match(header))]
    for role in vocabulary.names.keys() - found.keys():
        best = min((match for match, _ in matches if match.role == role), default=None)
        found[role] = [header for match, header in matches if match == best]
    return {role: found[role] for role in vocabulary.names if found[role]}


def settle(
    found: Mapping[str, list[str]],
    headers: Sequence[str],
    vocabulary: Vocabulary,
    name: str,
    notes: Notes,
    *,
    option: bool,
) -> dict[str, str]:
    """One header for each role, or an error. `option` says whether --column applies to this table."""

    def remedy(role: str, header: str) -> str:
        return f'give --column {role}="{header}"' if option else f"name it {role!r}"

    for role, same in found.items():
        if len(same) > 1:
            raise InputError(
                f"{name}: the columns {listing([quoted(header) for header in same])} could each be {role!r}. "
                f"To use the first, {remedy(role, same[0]) if option else 'remove the others'}."
            )
    roles = {role: same[0] for role, same in found.items()}
    unused = [header for header in headers if header not in roles.values()]
    near = {meant: header for header in unused if (meant := vocabulary.near(header)) and meant not in roles}
    for role in vocabulary.required:
        if role not in roles:
            guess = near.get(role) or (roles.get("deadline") if role == "due" else None)
            raise InputError(
                f"{name} has no {role!r} column. {_its_columns(headers)} "
                f"If {quoted(guess) if guess else 'one of them'} is it, {remedy(role, guess or 'its header')}."
            )
    for role, header in near.items():
        if role not in vocabulary.chosen:
            notes.warn(
                f"{name}: the column {quoted(header)} is not used. If it means {role!r}, {remedy(role, header)}."
            )
    return roles


def _its_columns(headers: Sequence[str]) -> str:
    return f"Its columns are {listing([quoted(header) for header in headers], 15)}."


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)))


def _joined(words: list[str]) -> str:
    return "".join([word for word in words if word not in _LINKS] or words)
