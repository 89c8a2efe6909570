"""What the user is told, and asked, about how their files were read."""

import re
import shlex
from collections.abc import Iterable
from typing import NamedTuple

from duewise.model.errors import InputError


class Option(NamedTuple):
    """One option of the command: `Option("column", "Ship by", "due")` is `--column due="Ship by"`."""

    name: str
    value: str
    key: str | None = None

    def __str__(self) -> str:
        return f"--{self.name} {'' if self.key is None else self.key + '='}{shell_word(self.value)}"


Answer = tuple[Option, ...]  # options that are given together


class Question(NamedTuple):
    """Something that the files do not settle. `text` says it all; the rest is for a program that offers the answers."""

    topic: str  # a column's role, or an option's name
    text: str
    answers: tuple[Answer, ...] = ()  # the likeliest first
    blocking: bool = False  # there is no plan until it is answered
    likely: bool = True  # the first answer is more than a guess


class Notes:
    def __init__(self) -> None:
        self.texts: list[str] = []
        self.warnings: list[str] = []
        self.questions: list[Question] = []

    def add(self, text: str) -> None:
        if text not in self.texts:
            self.texts.append(text)

    def warn(self, text: str) -> None:
        """A note that may point at a mistake."""
        if text not in self.texts:
            self.texts.append(text)
            self.warnings.append(text)

    def advise(self, topic: str, text: str, *answers: Answer, warn: bool = True) -> None:
        """A warning or note whose text names the options that would change the reading."""
        self.questions.append(Question(topic, text, answers))
        (self.warn if warn else self.add)(text)

    def refusal(self, questions: Iterable[Question], *more: str) -> InputError:
        """The error to raise for questions that must be answered first."""
        blocking = [question._replace(blocking=True) for question in questions]
        self.questions += blocking
        return InputError("\n".join([*(question.text for question in blocking), *more]))


def quoted(text: object) -> str:
    """A cell for a message: short, and with no control characters."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def shell_word(text: str, *, always: bool = False) -> str:
    """Text as it is typed in a command. Double quotes, where they do, also serve on Windows."""
    if not always and re.fullmatch(r"[\w./:=+-]*", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\]|!(?!=)', text) else f'"{text}"'
