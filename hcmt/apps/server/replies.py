"""Answers in JSON, and the refusals that become them."""

import asyncio
import logging
import traceback
from contextlib import suppress

from starlette.responses import JSONResponse
from starlette.types import Receive, Scope, Send

log = logging.getLogger(__name__)

LINGER_SECONDS = 5.0


class RequestError(Exception):
    """Its message goes to the client, and never to the log."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


class Refusal(JSONResponse):
    """It is sent at once, but ends only when the request has.

    A client that is still sending would otherwise see a broken connection in place of the reason.
    """

    def __init__(self, message: str, status: int, unread: bool = False, **more: object) -> None:
        message = message.encode(errors="replace").decode()
        super().__init__({"error": message, **more}, status, {"Retry-After": "1"} if status == 503 else None)
        self._unread = unread

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        await send({"type": "http.response.body", "body": self.body, "more_body": self._unread})
        if self._unread:
            with suppress(TimeoutError):
                async with asyncio.timeout(LINGER_SECONDS):
                    while (await receive()).get("more_body"):
                        pass
            await send({"type": "http.response.body", "body": b""})


def log_fault(what: str, error: BaseException) -> None:
    """Say where it happened, but leave out the exception's message, which may quote a user's text."""
    frames = traceback.extract_tb(error.__traceback__)
    places = "".join(f"\n  {frame.filename}:{frame.lineno} in {frame.name}" for frame in frames)
    log.error("%s failed with %s:%s", what, type(error).__name__, places)
