"""Users' own text, made safe to show."""

import re

# Control codes, line separators, overrides of the writing direction, and halves of surrogate pairs.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey rather than show."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def shortened(text: str, most: int) -> str:
    """Keep both ends, since ids often differ only in their last characters."""
    return text if len(text) <= most else f"{text[: (most - 2) // 2]}..{text[-((most - 1) // 2) :]}"
