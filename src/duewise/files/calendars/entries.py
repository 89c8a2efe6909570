"""The error for one bad entry of a calendar."""

from duewise.model.errors import InputError


class EntryError(InputError):
    """For a form that stands in for the file, `key` names the entry, and `reason` says nothing of TOML."""

    def __init__(self, message: str, place: str = "", key: str = "", reason: str = "") -> None:
        super().__init__(message)
        self.place, self.key, self.reason = place, key, reason
