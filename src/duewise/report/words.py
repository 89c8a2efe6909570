"""Numbers and times, as people should see them."""

from collections.abc import Sequence
from datetime import timedelta

from duewise.files.orders.source import source_of
from duewise.model.problem import Problem
from duewise.model.wording import listing


class Words:
    """Speaks of one problem's times: in dates where it has them."""

    def __init__(self, problem: Problem) -> None:
        self.source = source_of(problem)
        self.clock = self.source.clock
        self.unit = "unit" if self.clock is None else str(self.clock.unit).removesuffix("s")

    def moment(self, time: float) -> str:
        return figure(time) if self.clock is None else self.source.moment(time)

    def limit(self, time: float) -> str:
        """A due date or deadline. Midnight belongs to the day that it ends, which is the day that the user wrote."""
        text = self.moment(time)
        if self.clock is None or not text.endswith(" 00:00"):
            return text
        return f"{(self.clock.to_datetime(time) - timedelta(minutes=1)).date()} 24:00"

    def span(self, length: float) -> str:
        return figure(length) if self.clock is None else self.source.span(length)


def figure(value: float) -> str:
    """A time or length, to four decimals or four digits."""
    return _trimmed(value, ".4f") if 1 <= abs(value) < 1e15 else f"{value + 0.0:.4g}"


def money(value: float) -> str:
    """A cost, to two decimals or three digits."""
    return f"{value:,.2f}".removesuffix(".00") if 1 <= abs(value) < 1e15 else f"{value + 0.0:.3g}"


def effect(rise: float) -> str:
    """What a change in cost would do."""
    return "cost nothing" if rise == 0 else f"{'add' if rise > 0 else 'save'} {money(abs(rise))}"


def percent(share: float) -> str:
    """Never 0% or 100% for a share that is only close to them."""
    if 0 < share < 1e-4:
        return "<0.01%"
    text = f"{100 * share:.3g}" if share < 0.999 else _trimmed(100 * share, ",.1f")
    return "nearly 100%" if text == "100" and share < 1 else f"{text}%"


def whole_percent(share: float) -> str:
    return f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], total: int) -> str:
    """`A, B and 7 more`, where `names` are some of `total`."""
    return listing([*names, f"{total - len(names):,} more"] if total > len(names) else names)


def _trimmed(value: float, style: str) -> str:
    return format(value, style).rstrip("0").rstrip(".")
