"""A region's holidays, from the `holidays` package."""

import warnings
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, partial
from typing import TYPE_CHECKING

from duewise.files.calendars.entries import EntryError
from duewise.files.notes import quoted
from duewise.model.errors import InputError

if TYPE_CHECKING:
    from holidays import HolidayBase


def holidays_of(region: str, categories: object, place: str) -> Callable[[int], Mapping[date, str]]:
    """The holidays of any year. `categories`, one name or a list, adds to those that the region has by default."""
    country, _, part = region.strip().partition("-")
    for subdivision in (part, part.upper()):
        try:
            usual = _holidays(country.upper(), subdivision or None, None, None)
        except (NotImplementedError, TypeError):
            continue
        asked = [str(name).strip().lower() for name in (categories if isinstance(categories, list) else [categories])]
        if unknown := [name for name in asked if name not in usual.supported_categories]:
            raise InputError(
                f"{place}: holiday_categories has {quoted(unknown[0])}, which {country.upper()} does not have. "
                f"Choose from {', '.join(usual.supported_categories)}."
            )
        return partial(_holidays, country.upper(), subdivision or None, tuple(sorted({*usual.categories, *asked})))
    remedy = 'Give a country code such as "BR", or one with a subdivision such as "BR-SP".'
    message = f"{place}: holidays is {quoted(region)}, which is not known. {remedy} Other closed days go under [days]."
    raise EntryError(message, place, "holidays", f"{quoted(region)} is not known. {remedy}")


@cache
def _holidays(
    country: str, subdivision: str | None, categories: tuple[str, ...] | None, year: int | None
) -> "HolidayBase":
    with warnings.catch_warnings(action="ignore"):  # about its own versions, and far years that it knows in part
        import holidays

        return holidays.country_holidays(country, subdiv=subdivision, years=year, categories=categories, expand=False)
