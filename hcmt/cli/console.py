"""How a run speaks and how it ends. Standard output is for results; all else goes to standard error."""

import atexit
import gc
import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from hcmt.core.errors import HcmtError
from hcmt.core.files import discard_drafts, use_utf8_output
from hcmt.core.os_errors import describe_os_error
from hcmt.core.progress import blank_line

log = logging.getLogger("hcmt")

FAILED, INTERRUPTED, PIPE_CLOSED, TERMINATED = 1, 130, 141, 143  # the last three as a shell reports signals
UNWINDING_SECONDS = 1.0


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        wipe = blank_line() if sys.stderr.isatty() else ""  # a progress line may be showing
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return wipe + level + super().format(record)


@contextmanager
def log_to_stderr() -> Iterator[None]:
    if any(isinstance(handler.formatter, _Formatter) for handler in log.handlers):
        yield
        return
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    level, propagate = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate


def run_command(run: Callable[[], object], own_process: bool) -> int:
    """Returns the exit status. `own_process` says that no other program has called the command."""
    if own_process:
        use_utf8_output()
        _watch_signals()
        atexit.register(gc.freeze)  # or Python's last collections visit every object several times
    with log_to_stderr(), _unwinding_on_sigterm():
        return exit_status(run)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """So that `kill` leaves no draft of a file behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def _watch_signals() -> None:
    """End the process if it has not unwound soon after Ctrl-C or SIGTERM.

    Python handles a signal only between the main thread's steps, and one step may be a long kernel. The
    signal's number, though, is written to the wake-up socket at once, and kernels let other threads run.
    """
    if threading.current_thread() is not threading.main_thread():
        return
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while (number := receiver.recv(1)[0]) not in (signal.SIGINT, signal.SIGTERM):
            pass
        time.sleep(UNWINDING_SECONDS)
        discard_drafts()
        os._exit(INTERRUPTED if number == signal.SIGINT else TERMINATED)

    threading.Thread(target=watch, daemon=True).start()


def exit_status(run: Callable[[], object]) -> int:
    try:
        run()
    except HcmtError as error:
        log.error("%s", error)
    except BrokenPipeError:
        with suppress(OSError, ValueError):  # or Python complains when it flushes on its way out
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        log.error("%s", describe_os_error(error))
    except MemoryError:
        log.error("out of memory: lower memory= or threads=, or close other programs")
    except BaseException as error:
        status = _status_of_stop(error)
        if status is None:
            raise
        return status
    else:
        return 0
    return FAILED


def _status_of_stop(error: BaseException | None) -> int | None:
    """A signal that arrives inside a compiled kernel surfaces as the cause of another exception."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            return INTERRUPTED
        if isinstance(error, SystemExit):
            return error.code if isinstance(error.code, int) else int(error.code is not None)
        error = error.__cause__ or error.__context__
    return None
