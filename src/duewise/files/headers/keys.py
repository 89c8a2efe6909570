"""What is left of a header once its spelling does not count, and the units that it names."""

import re
import unicodedata
from functools import lru_cache

from duewise.shop.units import UNIT_OF

LONGEST = 200  # characters of a header that are looked at
LINKS = {"de", "da", "do", "del", "of", "the", "por", "per", "in", "em", "en", "for", "la", "di", "du", "des", "der"}
MONEY = {"usd", "eur", "brl", "gbp", "mxn", "r"}
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")


def folded(text: str) -> str:
    """Lower case, with no accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


@lru_cache(1024)
def key_of(header: str) -> str:
    return joined(words_of(header)) or header[:LONGEST].strip()


def unit_in(header: str) -> str | None:
    """The unit of time that a header names, as in `Duration (min)` or `late_cost_per_day`."""
    bracketed = words_of(" ".join(_BRACKETS.findall(header[:LONGEST])))
    words = words_of(without_brackets(header))
    last = words[-1:] if len("".join(words)) > 1 else []  # the paper's d, h and w are no units
    return next((UNIT_OF[word] for word in [*bracketed, *last] if word in UNIT_OF), None)


def is_money(header: str) -> bool:
    return bool(set(header) & set("$€£") or MONEY.intersection(words_of(header)))


def without_brackets(header: str) -> str:
    return _BRACKETS.sub(" ", header[:LONGEST])


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:LONGEST])))


def joined(words: list[str]) -> str:
    return "".join([word for word in words if word not in LINKS] or words)
