"""Finds which column is which, from headers as people write them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from duewise.files.headers.keys import (
    LINKS,
    LONGEST,
    MONEY,
    joined,
    key_of,
    unit_in,
    without_brackets,
    words_of,
)
from duewise.files.headers.ratios import ratio_in
from duewise.shop.units import UNIT_OF

HEAD_ROWS = 100  # the header must be among these
_FURTHER, _DERIVED = 1_000, 10_000  # where the ranks of further names begin, and of headers that only contain a name
# Words that may stand beside a name, as in `Job code` and `Planned quantity`, and the roles that allow them.
_LABELS = "id code codigo cod codice no nr n num number numero nummer name nome nom ref key"
_LABELLED = ("id", "product", "machine", "operation", "priority", "status")
_ESTIMATES = (
    "planned plan estimated est expected standard std total required requested target previsto prevista planejado "
    "planejada estimado estimada padrao geplant geplante geplanter soll prevu prevue totale pianificato"
)
_ESTIMATED = ("duration", "due", "quantity", "unit_time", "rate", "setup_time", "start", "end")


class Match(NamedTuple):
    role: str
    rank: int  # 0 for a sure name; loose ones count from 1, and the lowest wins

    @property
    def further(self) -> bool:
        return self.rank >= _FURTHER


@dataclass(frozen=True)
class Vocabulary:
    """Each role's sure names and, after a semicolon, its loose ones, which count only if there is no better.

    `further` names rank below all of those, so adding one never takes a role from the column that had it.
    """

    names: Mapping[str, str]
    required: tuple[str, ...]
    further: Mapping[str, str] = field(default_factory=dict)
    instead: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # roles that can stand in for a required one
    chosen: Mapping[str, str] = field(default_factory=dict)  # the user's own header for a role; empty for none

    def match(self, header: str) -> Match | None:
        named = self._named(header)
        if "unit_time" in self.names and (ratio := ratio_in(header)):
            about = named or self._named(ratio.rest) or self._derived(ratio.rest)
            only_unit = ratio.role == "rate" and (above := self._named(ratio.above)) and above.role == "duration"
            if about and about.role in ("duration", "unit_time", "rate") and not only_unit:  # as in `Duration / min`
                return Match(ratio.role, 0)
            if ratio.plain and (not about or about.role in ("quantity", "machine", "operation")):
                return Match(ratio.role, _FURTHER)
        return named or self._derived(header)

    def score(self, row: Iterable[str]) -> int:
        """How many roles a row names, if it is the header."""
        chosen = {key_of(header): role for role, header in self.chosen.items() if header}
        cells = [cell for cell in row if cell and (chosen or not cell[0].isdigit())]
        roles = {chosen.get(key_of(cell)) or ((match := self._named(cell)) and match.role) for cell in cells}
        return len(roles - {None})

    def fit(self, headers: Sequence[str]) -> int:
        """0 if a table lacks a required column; 2 if it has them all by their usual names; else 1."""
        keys = set(map(key_of, headers))
        matches = [match for header in headers if (match := self.match(header))]
        matches += [Match(role, 0) for role, header in self.chosen.items() if key_of(header) in keys]
        if {match.role for match in matches if not match.further} >= set(self.required):
            return 2
        roles = {match.role for match in matches}
        return int(all(roles & {role, *self.instead.get(role, ())} for role in self.required))

    def near(self, header: str) -> str | None:
        """The role whose name a header nearly spells. One that lacks a whole word is no slip of the finger."""
        key = key_of(without_brackets(header))
        sure = [name for name, match in self._matches.items() if not match.rank and abs(len(name) - len(key)) < 4]
        close = get_close_matches(key, sure, 1, 0.8)
        return self._matches[close[0]].role if close else None

    def _named(self, header: str) -> Match | None:
        words = words_of(without_brackets(header))
        keys = [key_of(header), joined(words)]
        while len(words) > 1 and (words[-1] in UNIT_OF or words[-1] in MONEY or words[-1] in LINKS):
            words.pop()
        found = [self._matches[key] for key in (*keys, joined(words)) if key in self._matches]
        return min(found, key=lambda match: match.further, default=None)

    def _derived(self, header: str) -> Match | None:
        """A name with more words beside it, or one part of a header such as `Work Orders/Work Center`."""
        words = words_of(without_brackets(header))
        for spare, roles in ((_LABELS.split(), _LABELLED), (_ESTIMATES.split(), _ESTIMATED)):
            rest = " ".join(word for word in words if word not in spare)
            match = self._named(rest) if len(rest) > 1 else None
            # A "planned time" may be a time of day.
            vague = match and match.role == "duration" and 0 < match.rank < _FURTHER and not unit_in(header)
            if match and match.role in roles and not vague:
                return Match(match.role, _DERIVED + match.rank)
        first, slash, last = without_brackets(header[:LONGEST]).rpartition("/")
        if slash and (match := self._named(last)) and match.role in ("duration", "machine", "operation"):
            return Match(match.role, 2 * _DERIVED + match.rank) if len(last.strip()) > 4 else None
        if slash and (match := self._named(first)) and match.role in ("id", "product"):
            return Match(match.role, 2 * _DERIVED + match.rank)
        return None

    @cached_property
    def _matches(self) -> dict[str, Match]:
        matches: dict[str, Match] = {}
        for role, names in self.further.items():
            matches |= {key_of(name): Match(role, rank) for rank, name in enumerate(names.split(","), _FURTHER)}
        for role, names in self.names.items():
            sure, _, loose = names.partition(";")
            matches |= {key_of(name): Match(role, rank) for rank, name in enumerate(loose.split(","), 1)}
            matches |= {key_of(name): Match(role, 0) for name in [role, *sure.split(",")]}
        matches.pop("", None)
        return matches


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


def claims(headers: Iterable[str], vocabulary: Vocabulary) -> dict[str, Match]:
    """The role that each header names, the best claims first."""
    matches = {header: match for header in headers if (match := vocabulary.match(header))}
    return dict(sorted(matches.items(), key=lambda claim: claim[1].rank))


def headers_like(wanted: str, headers: Sequence[str]) -> list[str]:
    return [h for h in headers if h == wanted] or [h for h in headers if wanted and key_of(h) == key_of(wanted)]


def candidates(
    headers: Sequence[str], vocabulary: Vocabulary, claimed: Mapping[str, Match] | None = None
) -> dict[str, list[str]]:
    """For each role, the headers that the user chose, or else those with the best of the claims to it."""
    found = {role: headers_like(wanted, headers) for role, wanted in vocabulary.chosen.items()}
    taken = {header for same in found.values() for header in same}
    claimed = claims(headers, vocabulary) if claimed is None else claimed
    free = {header: claimed[header] for header in headers if header in claimed and header not in taken}
    for role in vocabulary.names.keys() - found.keys():
        best = min((match for match in free.values() if match.role == role), default=None)
        found[role] = [header for header, match in free.items() if match == best]
    return {role: found[role] for role in vocabulary.names if found[role]}
