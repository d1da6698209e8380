"""Translated files, which wait in memory under names that cannot be guessed."""

import re
import secrets
import time
from dataclasses import dataclass
from pathlib import PurePosixPath

from hcmt.apps.server.replies import RequestError

KEPT_SECONDS = 30 * 60
MOST_FILES = 1000
LONGEST_NAME = 120


@dataclass
class KeptFile:
    name: str
    content: bytes
    expiry: float
    is_fetched: bool = False


class Downloads:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._files: dict[str, KeptFile] = {}  # the oldest first

    def keep(self, name: str, content: bytes, base_address: str) -> str:
        """Returns the address to fetch it from."""
        self._make_room(len(content))
        token = secrets.token_urlsafe(24) + PurePosixPath(name).suffix.lower()
        self._files[token] = KeptFile(name, content, time.monotonic() + KEPT_SECONDS)
        return f"{base_address}download_file/{token}"

    def fetch(self, token: str) -> KeptFile:
        found = self._files.get(token)
        if found is None or found.expiry < time.monotonic():
            raise RequestError("there is no such file, or it has expired: translate it again", 404)
        found.is_fetched = True
        return found

    def _make_room(self, wanted: int) -> None:
        """Only a file that has been fetched goes before its time, and only if its room is needed."""
        room = self._most_bytes - wanted - sum(len(file.content) for file in self._files.values())
        for token, file in list(self._files.items()):
            is_full = room < 0 or len(self._files) >= MOST_FILES
            if file.expiry < time.monotonic() or (is_full and file.is_fetched):
                room += len(self._files.pop(token).content)
        if self._files and (room < 0 or len(self._files) >= MOST_FILES):
            raise RequestError("too many translated files are waiting: fetch yours, or try again later", 503)


def plain_name(uploaded: str) -> PurePosixPath:
    """Without folders or odd characters, since the client may save the translation under it."""
    last = re.split(r"[/\\]", uploaded)[-1][-LONGEST_NAME:]
    name = "".join(mark if mark.isprintable() and mark not in '"*:<>?|' else "_" for mark in last)
    return PurePosixPath(name.strip().lstrip(".") or "file")
