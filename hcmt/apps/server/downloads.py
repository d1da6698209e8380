"""Translated files, which wait in memory under names that cannot be guessed."""

import re
import secrets
import time
from pathlib import PurePosixPath
from typing import NamedTuple

from hcmt.apps.server.replies import RequestError

KEPT_SECONDS = 30 * 60
MOST_FILES = 1000
LONGEST_NAME = 120


class KeptFile(NamedTuple):
    name: str
    content: bytes
    expiry: float


class Downloads:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._files: dict[str, KeptFile] = {}  # the oldest first

    def keep(self, name: str, content: bytes) -> str:
        """Returns the token to fetch it by. The oldest files make room for it."""
        self._clear(len(content))
        token = secrets.token_urlsafe(24) + PurePosixPath(name).suffix.lower()
        self._files[token] = KeptFile(name, content, time.monotonic() + KEPT_SECONDS)
        return token

    def fetch(self, token: str) -> KeptFile:
        found = self._files.get(token)
        if found is None or found.expiry < time.monotonic():
            raise RequestError("there is no such file, or it has expired: translate it again", 404)
        return found

    def _clear(self, wanted: int) -> None:
        room = self._most_bytes - wanted - sum(len(file.content) for file in self._files.values())
        for token, file in list(self._files.items()):
            if room >= 0 and len(self._files) < MOST_FILES and file.expiry >= time.monotonic():
                break
            room += len(self._files.pop(token).content)


def plain_name(uploaded: str) -> PurePosixPath:
    """Without folders or odd characters, since the client may save the translation under it."""
    last = re.split(r"[/\\]", uploaded)[-1][-LONGEST_NAME:]
    name = "".join(mark if mark.isprintable() and mark not in '"*:<>?|' else "_" for mark in last)
    return PurePosixPath(name.strip().lstrip(".") or "file")
