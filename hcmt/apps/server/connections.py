"""Clients that hold a connection and do little with it. They must cost the others nothing."""

import asyncio
from contextlib import suppress

from starlette.requests import Request
from uvicorn.protocols.http.h11_impl import H11Protocol

from hcmt.apps.server.replies import RequestError

BODY_SECONDS, STALL_SECONDS = 120.0, 20.0  # for a whole body, and for its next block


class ArrivingBodies:
    """A body takes memory before its key is known, but only for what has come. The oldest make room."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._bodies: dict[asyncio.Timeout, bytearray] = {}  # the oldest first

    async def read(self, request: Request, most: int, setting: str) -> bytes:
        too_large = RequestError(f"the request is over {most:,} bytes: send less, or raise {setting}", 413)
        if int(request.headers.get("content-length", 0)) > most:
            raise too_large
        clock, patience = asyncio.get_running_loop().time, asyncio.timeout(STALL_SECONDS)
        body = self._bodies[patience] = bytearray()
        try:
            async with asyncio.timeout(BODY_SECONDS), patience:
                async for block in request.stream():
                    body += block
                    if len(body) > most:
                        raise too_large
                    if patience in self._bodies:
                        patience.reschedule(clock() + STALL_SECONDS)
                    self._make_room(clock())
        except TimeoutError:
            raise RequestError("the request took too long to arrive: send it again", 408) from None
        finally:
            self._bodies.pop(patience, None)
        return bytes(body)

    def _make_room(self, now: float) -> None:
        excess = sum(map(len, self._bodies.values())) - self._most_bytes
        while excess > 0:
            oldest = next(iter(self._bodies))
            excess -= len(self._bodies.pop(oldest))
            with suppress(RuntimeError):  # its time has just run out
                oldest.reschedule(now)


class ClosingProtocol(H11Protocol):
    """Uvicorn times a connection only from a response to the next byte.

    This also closes one that sends no request, never ends its headers, or does not read its answer.
    """

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._close_if_idle(None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._next_look.cancel()
        super().connection_lost(exc)

    def _close_if_idle(self, earlier: object) -> None:
        unsent = self.transport.get_write_buffer_size()
        is_answering = self.cycle is not None and not self.cycle.response_complete
        progress = self.cycle, is_answering, unsent
        if progress == earlier and (unsent or not is_answering):
            self.transport.abort()
        else:
            self._next_look = self.loop.call_later(self.timeout_keep_alive, self._close_if_idle, progress)
