"""Progress of a long stage: one line that updates on a terminal, a line now and then in a log."""

import logging
import shutil
import sys
import time
from typing import ClassVar

log = logging.getLogger(__name__)

TERMINAL_SECONDS = 0.25
LOG_SECONDS = 10.0


def blank_line() -> str:
    """Wipes a terminal's line, without the escape codes that Windows' console would print as they are."""
    return "\r".ljust(shutil.get_terminal_size().columns) + "\r"


class Progress:
    """`with Progress("aligning", total, "pairs") as progress: progress.advance(done)`.

    One that opens inside another has no line of its own, but shows in the note of the outermost.
    """

    _open: ClassVar[list["Progress"]] = []

    def __init__(self, title: str, total: int | None, unit: str) -> None:
        self._title, self._total, self._unit = title, total, unit
        self._done = 0
        self._started = self._shown = time.monotonic()
        self._on_terminal = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
        self._drawn = False

    def __enter__(self) -> "Progress":
        self._open.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        self._open.remove(self)
        self.wipe()

    def wipe(self) -> None:
        if self._drawn:
            print(blank_line(), end="", file=sys.stderr, flush=True)
            self._drawn = False

    def advance(self, count: int = 1, note: str = "") -> None:
        self._done += count
        outermost, *inner = self._open or [self]
        if outermost is self:
            self._show(note)
        elif self in inner[:1]:
            outermost._show(f"{self._title} {self._done:,}" + (f" of {self._total:,}" if self._total else ""))

    def _show(self, note: str) -> None:
        now = time.monotonic()
        if now - self._shown < (TERMINAL_SECONDS if self._on_terminal else LOG_SECONDS):
            return
        self._shown = now
        line = self._line(now - self._started) + (f", {note}" if note else "")
        if self._on_terminal:
            print(blank_line() + line, end="", file=sys.stderr, flush=True)
            self._drawn = True
        else:
            log.info(line)

    def _line(self, seconds: float) -> str:
        rate = self._done / seconds
        speed = f"{rate:,.0f}/s" if rate >= 10 else f"{rate:.2g}/s"
        if not self._done:
            return self._title
        if not self._total:
            return f"{self._title}: {self._done:,} {self._unit}, {speed}"
        left = max(self._total - self._done, 0) / rate
        return f"{self._title}: {self._done:,} of {self._total:,} {self._unit}, {speed}, {left:.0f} s left"
