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
    grounds: str  # why it is asked, without the advice that the answers stand for
    answers: tuple[Answer, ...] = ()  # the likeliest first
    blocking: bool = False  # there is no plan until it is answered
    likely: bool = True  # the first answer is more than a guess
    lacking: bool = False  # the role needs a column, and has none

    @classmethod
    def of(
        cls, topic: str, finding: str, advice: str, *answers: Answer, lead: str = "", likely: bool = True
    ) -> "Question":
        """`lead` opens the text with the table's name, where `finding` does not give it."""
        grounds = finding[:1].upper() + finding[1:] if lead else finding
        return cls(topic, lead + f"{finding} {advice}".strip(), grounds, answers, likely=likely)

    def with_remark(self, remark: str) -> "Question":
        """`remark` goes with the grounds, and says what to do if no answer fits."""
        return self._replace(grounds=f"{self.grounds} {remark}".strip())


class OpenQuestionsError(InputError):
    """`remarks` are the lines of the message that matter beside its questions."""

    def __init__(self, message: str, remarks: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.remarks = tuple(remarks)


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

    def advise(
        self, topic: str, finding: str, advice: str, *answers: Answer, lead: str = "", warn: bool = True
    ) -> None:
        """A warning or note whose `advice` names the options that would change the reading."""
        self.questions.append(question := Question.of(topic, finding, advice, *answers, lead=lead))
        (self.warn if warn else self.add)(question.text)

    def refusal(self, questions: Iterable[Question], *remarks: str, columns: str | None = None) -> InputError:
        """The error to raise for questions that must be answered first. `columns` is a line that lists the headers."""
        blocking = [question._replace(blocking=True) for question in questions]
        self.questions += blocking
        lines = [*(question.text for question in blocking), *filter(None, [columns]), *remarks]
        return OpenQuestionsError("\n".join(lines), remarks)


def quoted(text: object) -> str:
    """A cell for a message: short, and with no control characters."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def shell_word(text: str, *, always: bool = False) -> str:
    """Text as it is typed in a command. Double quotes, where they do, also serve on Windows."""
    if not always and re.fullmatch(r"[\w./:=+-]*", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\]|!(?!=)', text) else f'"{text}"'
