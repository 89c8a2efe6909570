"""The routes. Whatever may take time runs on a thread, so that the page is always answered."""

import json
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from duewise.board.actions import ACTIONS, Fields, take_upload
from duewise.board.choices import KINDS
from duewise.board.compiling import Compiling
from duewise.board.desk import Desk, StaleError
from duewise.board.exports import exported
from duewise.board.views import status_view
from duewise.board.wording import message_of
from duewise.files import limits
from duewise.files.notes import quoted
from duewise.model.errors import InputError, PlanningError
from duewise.report.chart.data import STATIC

Endpoint = Callable[[Request], Awaitable[Response]]
_REQUEST_BYTES, _TOML_BYTES = 1_000_000, 5_000_000
# Some systems' own tables give .js a type that browsers refuse to run.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class _TooLargeError(InputError):
    pass


def routes_for(desk: Desk, compiling: Compiling) -> Starlette:
    own = Path(__file__).with_name("static")
    pages = {f"chart/{path.name}": path for path in STATIC.iterdir()}
    pages |= {path.relative_to(own).as_posix(): path for path in own.rglob("*.*")}

    async def page(request: Request) -> Response:
        if (path := pages.get(request.path_params["name"] or "index.html")) is None:
            return PlainTextResponse("There is no such page.", 404)
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])

    async def status(_: Request) -> Response:
        return _json(status_view(desk, compiling))

    async def act(request: Request) -> Response:
        if (action := ACTIONS.get(request.path_params["name"])) is None:
            return _json({"error": "The board does not know this request. Reload the page."}, 404)
        body = b"".join([chunk async for chunk in _limited(request, "The request", _REQUEST_BYTES)])
        try:
            fields = Fields(json.loads(body))
        except (ValueError, RecursionError):
            raise InputError("The request is not JSON.") from None
        return await run_in_threadpool(lambda: _json(action(desk, fields) or {}))

    async def upload(request: Request) -> Response:
        name, kind = request.query_params.get("name", ""), request.query_params.get("kind", "")
        if kind not in ("", "settings", *KINDS):
            raise InputError(f"A file cannot be of the kind {quoted(kind)}.")
        is_toml = kind in ("settings", "calendar") or name.lower().endswith(".toml")
        key = desk.store.new_key(name)
        try:
            with desk.store.path(key).open("wb") as file:
                async for chunk in _limited(request, quoted(name), _TOML_BYTES if is_toml else limits.MAX_FILE_BYTES):
                    file.write(chunk)
        except BaseException:
            desk.store.discard([key])
            raise
        return _json(await run_in_threadpool(take_upload, desk, key, kind, request.query_params.get("batch", "")))

    async def export(request: Request) -> Response:
        name = request.path_params["name"]
        data, headers = (
            await run_in_threadpool(exported, desk, name),
            {"Content-Disposition": f"attachment; filename={name}"},
        )
        return Response(data, media_type="application/octet-stream", headers=headers)

    return Starlette(
        routes=[
            Route("/api/status", status),
            Route("/api/upload", _answering(upload), methods=["POST"]),
            Route("/api/export/{name}", _answering(export)),
            Route("/api/{name}", _answering(act), methods=["POST"]),
            Route("/{name:path}", page),
        ]
    )


async def _limited(request: Request, name: str, most: int) -> AsyncIterator[bytes]:
    """The body, which is refused as soon as it is known to be too long."""
    stated, size = request.headers.get("content-length", ""), 0
    refusal = _TooLargeError(f"{name} has more than {most:,} bytes, which is the limit. Trim it or split it.")
    if stated.isdigit() and int(stated) > most:
        raise refusal
    async for chunk in request.stream():
        if (size := size + len(chunk)) > most:
            raise refusal
        yield chunk


def _answering(endpoint: Endpoint) -> Endpoint:
    """Turns each error into a message for the page."""

    async def answered(request: Request) -> Response:
        try:
            return await endpoint(request)
        except _TooLargeError as error:
            return _json({"error": str(error)}, 413)
        except StaleError as error:
            return _json({"error": str(error)}, 409)
        except (InputError, PlanningError) as error:
            # A move that cannot work is an answer like any other, and not a fault for the browser to log.
            return _json({"error": message_of(error)})
        except ClientDisconnect:
            return Response(status_code=400)
        except Exception as error:
            logging.getLogger(__name__).exception("A request failed")
            return _json({"error": f"That failed: {error!r}. Your work is kept."}, 500)

    return answered


def _json(value: Any, status: int = 200) -> Response:
    return Response(json.dumps(value, separators=(",", ":"), allow_nan=False), status, media_type="application/json")
