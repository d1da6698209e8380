"""The routes, and what every call goes through: its parameters, its key, the queue, and its errors."""

import asyncio
import json
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from contextlib import contextmanager
from importlib import resources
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
from hcmt.apps.server.connections import ArrivingBodies
from hcmt.apps.server.corrections import CorrectionEndpoints
from hcmt.apps.server.downloads import Downloads
from hcmt.apps.server.endpoints import Endpoints, apertium
from hcmt.apps.server.parameters import Parameters, read_parameters, text_bytes
from hcmt.apps.server.replies import Refusal, RequestError, log_fault
from hcmt.apps.server.review import ReviewEndpoints
from hcmt.apps.server.service import Service
from hcmt.core.errors import HcmtError
from hcmt.systems.config.serving import ServeSettings

Endpoint = Callable[[Request, Parameters], Coroutine[Any, Any, Any]]
Handler = Callable[[Request], Awaitable[Response]]

LONG_BYTES = 4000
LONG_SHARE = 4  # long requests may fill one place in so many, so that short ones still find room
KEPT_UPLOADS = 10  # translated files may take the room of so many of the largest uploads
REVIEW_UPLOADS = 4  # a reviewed file comes with its segments and their translations
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


def make_app(service: Service, keys: Keys, on_loopback: bool) -> ASGIApp:
    downloads = Downloads(KEPT_UPLOADS * service.settings.max_megabytes << 20)
    api, door = Endpoints(service, downloads, bool(keys)), _Door(service.settings, keys)
    review, corrections = ReviewEndpoints(service, downloads), CorrectionEndpoints(service)
    own = resources.files("hcmt.apps.server")
    description = yaml.safe_load((own / "openapi.yaml").read_bytes())
    description["info"]["version"] = __version__
    routes = [
        Route("/translate", door.handler(api.translate, works=True), methods=["GET", "POST"]),
        Route("/translate_file", door.handler(api.translate_file, works=True), methods=["POST"]),
        Route("/detect", door.handler(api.detect, works=True), methods=["POST"]),
        Route("/details", door.handler(api.details, works=True), methods=["POST"]),
        Route("/review/open", door.handler(review.open, works=True), methods=["POST"]),
        Route(
            "/review/write", door.handler(review.write, works=True, files=REVIEW_UPLOADS), methods=["POST"]
        ),
        Route("/suggest", door.handler(corrections.suggest, works=True), methods=["POST"]),
        Route("/corrections", door.handler(corrections.search, works=True), methods=["GET", "POST"]),
        Route("/corrections/edit", door.handler(corrections.edit, works=True), methods=["POST"]),
        Route("/corrections/delete", door.handler(corrections.delete, works=True), methods=["POST"]),
        Route("/corrections/export", door.handler(corrections.export, works=True), methods=["GET", "POST"]),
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
            Route(f"/{file.name}".removesuffix("index.html"), _fixed(file.read_bytes(), kind))
            for file in (own / "page").iterdir()
            if (kind := _MEDIA_TYPES.get(file.name.rpartition(".")[2]))
        ),
    ]
    app = Starlette(routes=routes, exception_handlers={HTTPException: _no_route})
    return Guard(_with_plain_paths(app), service.settings, on_loopback)


class _Door:
    def __init__(self, settings: ServeSettings, keys: Keys) -> None:
        self._settings, self._keys = settings, keys
        self._waiting: Counter[str] = Counter()
        uploads = max(settings.max_requests // LONG_SHARE, REVIEW_UPLOADS)
        self._bodies = ArrivingBodies(max(uploads * settings.max_megabytes << 20, text_bytes(settings)))

    def handler(self, endpoint: Endpoint, works: bool = False, files: int = 1) -> Handler:
        """An endpoint that `works` on a user's text needs a key, and a place in the queue."""

        async def handle(request: Request) -> Response:
            given = None
            try:
                given = await read_parameters(request, self._settings, self._bodies, files)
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
            return Refusal(message, status, unread=given is None and status == 413, **more)

        return handle

    async def _admit(self, endpoint: Endpoint, request: Request, given: Parameters) -> Any:
        self._keys.check(given.optional("api_key") or given.optional("key"))
        with self._place("working"):
            if given.size <= LONG_BYTES and "file" not in given.values:  # a small file may unpack to much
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
