"""How messages name orders and times."""

from collections.abc import Sequence

from duewise.model.arrays import Ints


class Wording:
    """Speaks in plain numbers. A problem read from a table has a subclass that speaks in its rows and dates."""

    def moment(self, time: float) -> str:
        return f"{time:.12g}"

    def span(self, length: float) -> str:
        return f"{length:.9g}"

    def minute(self) -> float | None:
        """The length of a minute, where times are dates."""
        return None

    def locate(self, order_id: str) -> str:
        """Name an order so that the user can find it in the input."""
        return f"order {order_id!r}"

    def take(self, index: Ints) -> "Wording":
        """The wording for some of the orders."""
        return self


def listing(names: Sequence[str], most: int = 6) -> str:
    """`A, B and C`, with the middle left out of a long list."""
    if len(names) > most:
        return f"{', '.join(names[: most - 2])}, ... and {names[-1]} ({len(names):,} in all)"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
