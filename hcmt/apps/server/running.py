"""A run of `hcmt-serve`: take the address, open the models, and answer until a signal comes."""

import logging
import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import uvicorn

from hcmt.apps.server.access import Keys, is_loopback, listen
from hcmt.apps.server.app import make_app
from hcmt.apps.server.connections import ClosingProtocol
from hcmt.apps.server.models import ServedModel
from hcmt.apps.server.pairs import language_name
from hcmt.apps.server.parameters import text_bytes
from hcmt.apps.server.service import Service
from hcmt.core.errors import HcmtError
from hcmt.core.files import absolute
from hcmt.systems.config.resolve import Resolved, resolve
from hcmt.systems.config.schema import WRITTEN_KEYS, Choices
from hcmt.systems.config.serving import ServeSettings

log = logging.getLogger(__name__)

MOST_THREADS = 8  # beyond these, they only wait for each other's turn at Python
PARTING_SECONDS = 0.4  # for requests under way. The process is ended a second after a signal
SWITCH_SECONDS = 0.0002  # at Python's own 5 ms, reading a document would stall each step of other requests
IDLE_SECONDS = 30  # a connection that does nothing is closed within twice this
# These loggers may quote a user's text. The server's own never does.
_LEVELS = dict.fromkeys(("hcmt", "uvicorn", "python_multipart"), logging.CRITICAL)
_LEVELS["hcmt.apps.server"] = logging.INFO


def run_server(choices: Choices) -> None:
    asked = resolve(choices)
    _check_choices(asked)
    settings = asked.config.serve
    keys = Keys.read(settings)
    with listen(settings, keys) as listener:
        models = list(map(ServedModel, _choices_by_folder(asked)))
        with serving(models, settings, keys, listener) as server:
            for model in models:
                source, target = map(language_name, model.pair)
                log.info("%s to %s, by model=%s of %s", source, target, model.name, model.folder)
            log.info("Serving at %s%s", address_of(listener), ", with API keys" if keys else "")
            server.run([listener])


@contextmanager
def serving(
    models: Sequence[ServedModel], settings: ServeSettings, keys: Keys, listener: socket.socket
) -> Iterator[uvicorn.Server]:
    """A server that is ready to run on the listener, while its models' folders are watched."""
    machine = models[0].machine
    service = Service(models, settings, min(machine.threads, MOST_THREADS))
    config = uvicorn.Config(
        make_app(service, keys, is_loopback(listener.getsockname()[0])),
        loop="asyncio",  # uvloop would take the signals' wake-up socket from the command line
        http=ClosingProtocol,  # of h11. httptools has no limit on headers, and fails Java's offer of HTTP/2
        h11_max_incomplete_event_size=text_bytes(settings),  # some clients send their text in the query
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=IDLE_SECONDS,
        timeout_graceful_shutdown=PARTING_SECONDS,  # type: ignore[arg-type]
    )
    with ExitStack() as undo:
        undo.callback(service.close)
        undo.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(SWITCH_SECONDS)
        for name, level in _LEVELS.items():
            logger = logging.getLogger(name)
            undo.callback(logger.setLevel, logger.level)
            logger.setLevel(level)
        stop = threading.Event()
        undo.callback(stop.set)
        for model in models:
            threading.Thread(target=model.watch, args=(stop,), daemon=True).start()
        yield uvicorn.Server(config)


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def _check_choices(asked: Resolved) -> None:
    for key in ("input", "results", *WRITTEN_KEYS):
        if asked.values[key] is not None:
            raise HcmtError(f"the server has no use for {key}=: leave it out")
    for key, usual in (("task", "all"), ("executor", "local")):
        if asked.values[f"{key}.name"] != usual:
            raise HcmtError(f"the server has no use for {key}=: leave it out")


def _choices_by_folder(asked: Resolved) -> list[Choices]:
    """With no folder named, it is the one that the other choices imply, as in decoding."""
    config = asked.config
    named = [folder for folder in (config.model_dir, *config.serve.model_dirs) if folder]
    folders = dict.fromkeys(map(absolute, named))
    return [{**asked.choices, "model_dir": str(folder)} for folder in folders] or [asked.choices]
