"""Settles one header for each role, or asks in one message about all that is missing or in doubt."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from duewise.files.formats.table import Table
from duewise.files.headers.contents import Contents
from duewise.files.headers.keys import unit_in, words_of
from duewise.files.headers.matching import Vocabulary
from duewise.files.notes import Notes, Option, Question, quoted, shell_word
from duewise.model.wording import listing

_MOST_LISTED = 60
# The beginnings of words that speak for a role, and against it, in a header that is not known.
_TIME = "dur|time|temp|tiemp|hour|hrs|hora|min|zeit|dauer|stund|heure|proc|run|work|cycle|effort|load"
_DUE = "due|deadl|deliver|ship|promis|need|requ|entreg|praz|plaz|venc|lief|frist|echean|livr|limit|conseg|scad"
_FOR = {"duration": _TIME, "unit_time": _TIME, "time": _TIME, "due": _DUE, "quantity": "q|amount|vol|cant|meng|size"}
_AGAINST = {
    "duration": "lead|setup|wait|actual|real|ist$|id$|no$|code|cost|price|start|end$|due|deliver|ship",
    "due": "start|begin|inic|iniz|debut|creat|emiss|actual|real|ist$|releas|updat|modif|id$|no$|code|q",
}
_AGAINST["unit_time"] = _AGAINST["duration"]


@dataclass(frozen=True)
class Headers:
    """A table's headers that are free to take a role."""

    table: Table
    free: Sequence[str]
    vocabulary: Vocabulary
    contents: Contents
    prefix: str | None = ""  # of this table's roles in --column; None where that option does not reach it

    def settle(
        self, found: Mapping[str, list[str]], required: Mapping[str, str], notes: Notes, *more: str
    ) -> dict[str, str]:
        """`required` has each role that must be found, and what else would do; `more` lines end the message."""
        roles = {role: same[0] for role, same in found.items()}
        unused = [header for header in self.free if not any(header in same for same in found.values())]
        questions = [*self._not_there(found), *self._in_doubt(found)]
        for role, otherwise in required.items():
            if role not in roles and not self.vocabulary.chosen.get(role):
                also = [roles["deadline"]] if role == "due" and "deadline" in roles else []
                likely, possible = self._likeliest(role, also + unused)
                questions.append(self._missing(role, likely, possible, otherwise))
                unused = [header for header in unused if header not in likely[:1]]
        if questions:
            columns = f"Its columns are {listing([quoted(h) for h in self.table.cells.columns], _MOST_LISTED)}."
            raise notes.refusal(questions, *more, columns=columns)
        return roles

    def warn_of_near_misses(self, roles: Mapping[str, str], among: Sequence[str], notes: Notes) -> None:
        for header in self.free:
            if header in roles.values() or self.vocabulary.match(header):
                continue
            role = self.vocabulary.near(header) or ""
            wanted = role in among and role not in roles and role not in self.vocabulary.chosen
            if wanted and self.contents.suits(header, role, roles.get("due")):
                advice = f"If it means {role!r}, {self._remedy(role, header)}."
                finding = f"the column {quoted(header)} is not used."
                notes.advise(role, finding, advice, *self._answers(role, [header]), lead=f"{self.table.name}: ")

    def _not_there(self, found: Mapping[str, list[str]]) -> Iterator[Question]:
        for role, wanted in self.vocabulary.chosen.items():
            if wanted and role not in found:
                close = get_close_matches(wanted[:200], self.table.cells.columns, 1)
                finding = f"{self.table.name} has no column {quoted(wanted)} to read as {role}."
                advice = f"If it is {quoted(close[0])}, {self._remedy(role, close[0])}." if close else ""
                yield self._question(role, finding, advice, close, likely=False)

    def _in_doubt(self, found: Mapping[str, list[str]]) -> Iterator[Question]:
        for role, same in found.items():
            if len(same) > 1:
                remedy = "remove the others" if self.prefix is None else self._remedy(role, same[0])
                finding = f"the columns {listing([quoted(header) for header in same])} could each be {role!r}."
                yield self._question(role, finding, f"To use the first, {remedy}.", same, lead=f"{self.table.name}: ")

    def _missing(self, role: str, likely: list[str], possible: list[str], otherwise: str) -> Question:
        headers = (likely or possible)[:4]
        if likely or (len(headers) == 1 and not otherwise):
            advice = f"If {quoted(headers[0])} is it, {self._remedy(role, headers[0])}."
            if headers[1:]:
                advice += f" It could also be {' or '.join(map(quoted, headers[1:]))}."
        else:
            which = " or ".join(map(quoted, headers)) if headers and not otherwise else "one of its columns"
            advice = f"If {which} is that, {self._remedy(role, 'its header')}."
        sure = bool(likely) or (len(possible) == 1 and not otherwise)
        finding = f"{self.table.name} has no {role!r} column."
        question = self._question(role, finding, f"{advice} {otherwise}", headers, likely=sure)
        return question.with_remark(otherwise)._replace(lacking=True)

    def _question(
        self, role: str, finding: str, advice: str, headers: Sequence[str], *, lead: str = "", likely: bool = True
    ) -> Question:
        answers, topic = self._answers(role, headers), (self.prefix or "") + role
        question = Question.of(topic, finding, advice, *answers, lead=lead, likely=likely)
        # Without --column the remedy lies in the file, and no answer stands for it.
        return question._replace(grounds=question.text) if self.prefix is None else question

    def _likeliest(self, role: str, unused: Sequence[str]) -> tuple[list[str], list[str]]:
        """The headers whose cells suit the role: those whose words speak for it too, the best first, and the rest."""
        scores = {}
        for header in unused:
            match, words = self.vocabulary.match(header), words_of(header)
            has = match and match.role
            if has not in (None, role, "deadline", "end") or not self.contents.suits(header, role):
                continue
            kind = self.contents.kind(header)
            score = 4 * (self.vocabulary.near(header) == role) + 3 * _speaks(_FOR.get(role), words)
            score += (2 * (has == "end") + (kind == "date")) if role == "due" else 0
            score += 2 * (kind == "length" or bool(unit_in(header))) if _FOR.get(role) == _TIME else 0
            scores[header] = score - 4 * _speaks(_AGAINST.get(role), words)
        ranked = sorted(scores, key=lambda header: -scores[header])
        return [header for header in ranked if scores[header] > 0], [header for header in ranked if not scores[header]]

    def _remedy(self, role: str, header: str) -> str:
        if self.prefix is None:
            return f"name it {role!r}"
        return f"give --column {self.prefix}{role}={shell_word(header, always=True)}"

    def _answers(self, role: str, headers: Sequence[str]) -> tuple[tuple[Option], ...]:
        return () if self.prefix is None else tuple((Option("column", h, self.prefix + role),) for h in headers)


def _speaks(beginnings: str | None, words: list[str]) -> bool:
    return beginnings is not None and any(re.match(beginnings, word) for word in words)
