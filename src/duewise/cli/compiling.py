"""Says why a first run is slow. Importing this loads Numba."""

from contextlib import AbstractContextManager

from numba.core import event

from duewise.cli.streams import tell


class _Notice(event.Listener):  # type: ignore[misc]
    told = False

    def on_start(self, _: object) -> None:
        if not self.told:
            self.told = True
            tell("Note: compiling, first run only ...")

    def on_end(self, _: object) -> None:
        pass


def compiling_notice() -> AbstractContextManager[object]:
    """Numba sends this event only for a kernel that is not in its cache."""
    return event.install_listener("numba:compile", _Notice())
