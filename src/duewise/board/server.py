"""Listens on loopback, and serves a desk until Ctrl-C."""

import hashlib
import os
import secrets
import socket
from contextlib import suppress
from pathlib import Path

import uvicorn

from duewise.board.app import routes_for
from duewise.board.choices import copied_in, files_of
from duewise.board.compiling import Compiling
from duewise.board.desk import Desk
from duewise.board.guard import Guard
from duewise.board.remembered import has_more_to_offer
from duewise.board.store import Store, board_home, digest
from duewise.files.formats.decoding import read_bytes
from duewise.files.headers.vocabulary import is_written_plan
from duewise.files.settings import Settings
from duewise.model.errors import InputError

_USUAL_PORT = 8737  # so that a tab that is still open finds a board that is started again
_FIRST_SECONDS = 10.0


class Board:
    def __init__(self, file: Path | None, settings: Settings, port: int | None) -> None:
        """The work on each file is kept apart, and goes on where it was left if the file and settings are the same."""
        origin = _origin(file, settings)
        self.socket, self.compiling = _listening(port), Compiling()
        self.desk = Desk(Store(board_home(), "" if file is None else os.path.realpath(file)), self.compiling.stop)
        self._is_new = bool(origin) and origin != self.desk.origin
        if self._is_new:
            self.desk.origin = origin
            self.desk.choose(lambda _: copied_in(file, settings, self.desk.store))
        port, token = self.socket.getsockname()[1], secrets.token_urlsafe(32)
        self.address = f"http://127.0.0.1:{port}/?token={token}"
        app = Guard(routes_for(self.desk, self.compiling), port, token)
        config = uvicorn.Config(
            app,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)

    def plan_if_clear(self) -> None:
        """A file that leaves nothing to ask is planned at once, unless it holds a plan that may be worth keeping."""
        if self._is_new and "orders" in self.desk.choices.files:
            preview = self.desk.preview()
            doubts = preview.questions or preview.notes.warnings or has_more_to_offer(preview, self.desk.store)
            if not doubts and not is_written_plan(preview.headers):
                with suppress(InputError):  # the page says what is wrong
                    self.desk.plan_choices(_FIRST_SECONDS)

    def serve(self) -> None:
        try:
            with suppress(KeyboardInterrupt):
                self._server.run([self.socket])
        finally:
            self.compiling.stop()
            self.desk.stop(patience=5)
            self.desk.store.close()

    def shut_down(self) -> None:
        self._server.should_exit = True


def _origin(file: Path | None, settings: Settings) -> str:
    """Changes with the files' contents and the settings; empty if there are none."""
    paths = [*([] if file is None else [file]), *files_of(settings).values()]
    contents = [hashlib.sha256(read_bytes(path)).hexdigest() for path in paths]
    return digest(repr(settings), *contents) if paths or settings.given() else ""


def _listening(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", _USUAL_PORT))
    try:
        return socket.create_server(("127.0.0.1", port or 0))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Give another --port."
        ) from None
