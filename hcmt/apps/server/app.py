"""The routes, and what every call goes through: its parameters, its key, the queue, and its errors."""

import asyncio
import json
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import yaml
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from hcmt import __version__
from hcmt.apps.server.access import Guard, Keys
from hcmt.apps.server.endpoints import Endpoints, apertium
from hcmt.apps.server.parameters import Parameters, read_parameters
from hcmt.apps.server.replies import Refusal, RequestError, log_fault
from hcmt.apps.server.service import Service
from hcmt.core.errors import HcmtError
from hcmt.systems.config.serving import ServeSettings

Endpoint = Callable[[Request, Parameters], Coroutine[Any, Any, Any]]
Handler = Callable[[Request], Awaitable[Response]]

LONG_BYTES = 4000
LONG_SHARE = 4  # long requests may fill one place in so many, so that short ones still find room
_PAGE = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/line.js": ("line.js", "text/javascript"),
}


def make_app(service: Service, keys: Keys, on_loopback: bool) -> ASGIApp:
    api, door = Endpoints(service, bool(keys)), _Door(service.settings, keys)
    own = files("hcmt.apps.server")
    description = yaml.safe_load((own / "openapi.yaml").read_bytes())
    description["info"]["version"] = __version__
    routes = [
        Route("/translate", door.handler(api.translate, works=True), methods=["GET", "POST"]),
        *(
            Route(f"/{endpoint.__name__}", door.handler(endpoint, works=True), methods=["POST"])
            for endpoint in (api.translate_file, api.detect, api.suggest, api.details)
        ),
        Route("/languages", door.handler(api.languages), methods=["GET", "POST"]),
        Route("/listPairs", door.handler(api.list_pairs), methods=["GET", "POST"]),
        Route("/download_file/{token}", door.handler(api.download_file)),
        Route("/frontend/settings", door.handler(api.frontend_settings)),
        Route("/health", door.handler(api.health)),
        *(
            Route(path, _fixed(json.dumps(description).encode(), "application/json"))
            for path in ("/openapi.json", "/spec")
        ),
        *(
            Route(path, _fixed((own / "page" / name).read_bytes(), kind))
            for path, (name, kind) in _PAGE.items()
        ),
    ]
    app = Starlette(routes=routes, exception_handlers={HTTPException: _no_route})
    return Guard(_with_plain_paths(app), service.settings, on_loopback)


class _Door:
    def __init__(self, settings: ServeSettings, keys: Keys) -> None:
        self._settings, self._keys = settings, keys
        self._waiting: Counter[str] = Counter()

    def handler(self, endpoint: Endpoint, works: bool = False) -> Handler:
        """An endpoint that `works` on a user's text needs a key, and a place in the queue."""

        async def handle(request: Request) -> Response:
            given = None
            try:
                given = await self._read(request)
                answer = await (self._admit(endpoint, request, given) if works else endpoint(request, given))
                return answer if isinstance(answer, Response) else JSONResponse(answer)
            except RequestError as error:
                message, status = str(error), error.status
            except (HcmtError, ClientDisconnect) as error:
                message, status = str(error), 400
            except asyncio.CancelledError:
                message, status = "the server is stopping: send the request again later", 503
            except Exception as error:
                log_fault(endpoint.__name__, error)
                message, status = f"the server failed with {type(error).__name__}: see its log", 500
            more = apertium(None, message, status) if given and "langpair" in given.values else {}
            return Refusal(message, status, unread=given is None and status in (413, 503), **more)

        return handle

    async def _read(self, request: Request) -> Parameters:
        """Long bodies take memory while they arrive, before any key is known, so they have a queue too."""
        headers = request.headers
        if "transfer-encoding" not in headers and int(headers.get("content-length", 0)) <= LONG_BYTES:
            return await read_parameters(request, self._settings)
        with self._place("arriving", LONG_SHARE):
            return await read_parameters(request, self._settings)

    async def _admit(self, endpoint: Endpoint, request: Request, given: Parameters) -> Any:
        self._keys.check(given.optional("api_key") or given.optional("key"))
        with self._place("working"):
            if given.size <= LONG_BYTES:
                return await endpoint(request, given)
            with self._place("working long", LONG_SHARE):
                return await _while_connected(endpoint(request, given), request)

    @contextmanager
    def _place(self, queue: str, share: int = 1) -> Iterator[None]:
        if self._waiting[queue] * share >= self._settings.max_requests:
            raise RequestError("the server is busy: try again soon, or raise serve.max_requests", 503)
        self._waiting[queue] += 1
        try:
            yield
        finally:
            self._waiting[queue] -= 1


async def _while_connected(work: Coroutine[Any, Any, Any], request: Request) -> Any:
    """Work that nobody waits for any more is dropped."""
    working, leaving = asyncio.create_task(work), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait((working, leaving), return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise ClientDisconnect
        return working.result()
    finally:
        working.cancel()
        leaving.cancel()


def _fixed(content: bytes, kind: str) -> Handler:
    async def handle(request: Request) -> Response:
        return Response(content, media_type=kind)

    return handle


async def _no_route(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    refusal = Refusal(f"{error.detail.lower()}: /openapi.json lists the calls", error.status_code, True)
    refusal.headers.update(error.headers or {})
    return refusal


def _with_plain_paths(app: ASGIApp) -> ASGIApp:
    """A client that joins a base address to a path often gets a slash too many."""
    return lambda scope, receive, send: app({**scope, "path": "/" + scope["path"].strip("/")}, receive, send)
