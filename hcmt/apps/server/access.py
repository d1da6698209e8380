"""Who may use the server: the address that it listens on, API keys, and the `Host` and `Origin` headers."""

import hmac
import os
import socket
from collections.abc import Iterable
from hashlib import sha256
from ipaddress import ip_address
from pathlib import Path

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hcmt.apps.server.replies import Refusal, RequestError
from hcmt.core.errors import HcmtError
from hcmt.systems.config.serving import KEYS_VARIABLE, ServeSettings

_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
    b"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY),
    (b"x-content-type-options", b"nosniff"),
    (b"cache-control", b"no-store"),
]


class Keys:
    def __init__(self, keys: Iterable[str]) -> None:
        self._digests = list(map(_digest, keys))  # of one length, so that a key's own does not show

    def __bool__(self) -> bool:
        return bool(self._digests)

    @classmethod
    def read(cls, settings: ServeSettings) -> "Keys":
        keys = os.environ.get(KEYS_VARIABLE, "").replace(",", " ").split()
        if settings.key_file:
            keys += _read_keys(Path(settings.key_file))
        if keys and settings.keyless:
            raise HcmtError(
                f"serve.keyless=true, but serve.key_file or {KEYS_VARIABLE} gives keys: leave out one of them"
            )
        return cls(keys)

    def check(self, key: str | None) -> None:
        """A server with no keys takes any, as some clients insist on sending one."""
        if not self:
            return
        if not key:
            raise RequestError("this server needs an API key: send it as api_key")
        given = _digest(key)
        if not sum(hmac.compare_digest(given, digest) for digest in self._digests):
            raise RequestError("the API key is not valid: ask the server's owner for one", 403)


def _digest(key: str) -> bytes:
    return sha256(key.encode(errors="surrogatepass")).digest()


def _read_keys(path: Path) -> list[str]:
    """No message shows the path, in case the user gave a key in its place."""
    try:
        lines = path.read_text("utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
        raise HcmtError(f"serve.key_file cannot be read ({why}): name a text file of keys") from None
    keys = [key for key in map(str.strip, lines) if key and not key.startswith("#")]
    if not keys:
        raise HcmtError("serve.key_file has no keys: write one on each line")
    return keys


def is_loopback(address: str) -> bool:
    try:
        return ip_address(address).is_loopback
    except ValueError:
        return False


def listen(settings: ServeSettings, keys: Keys) -> socket.socket:
    host, port = settings.host.strip("[]"), settings.port
    try:
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))  # IPv4 first
    except (OSError, UnicodeError):
        raise HcmtError(f"serve.host={host} is not an address: give one such as 127.0.0.1") from None
    if not (is_loopback(str(address[0])) or keys or settings.keyless):
        raise HcmtError(
            f"serve.host={host} is open to other machines, so it needs API keys: give serve.key_file=FILE "
            f"or set {KEYS_VARIABLE}. To let anyone in, add serve.keyless=true"
        )
    try:
        listener = socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        raise HcmtError(
            f"cannot listen on port {port} of {host} ({os.strerror(error.errno or 0)}): "
            "set another serve.port or serve.host"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer's body waits for 40 ms
    return listener


class Guard:
    """Keeps other sites' pages out. One could call loopback directly, or point its own name at it."""

    def __init__(self, app: ASGIApp, settings: ServeSettings, on_loopback: bool) -> None:
        self._origins = [origin.lower().rstrip("/") for origin in settings.origins]
        self._names = {"localhost", settings.host.lower()}
        self._names |= {_name(origin.partition("://")[2]) for origin in self._origins if origin[:4] == "http"}
        self._on_loopback = on_loopback
        self._app = app
        if self._origins:
            self._app = CORSMiddleware(app, self._origins, ("GET", "POST"), ("*",))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        objection = self._objection(Headers(scope=scope), scope["path"])
        await (Refusal(objection, 403, unread=True) if objection else self._app)(scope, receive, send_marked)

    def _objection(self, headers: Headers, path: str) -> str | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin", "").lower()
        if self._on_loopback and not (_name(host) in self._names or is_loopback(_name(host))):
            return "this server answers to localhost: add any other name for it to serve.origins"
        if origin and origin not in (*self._origins, f"http://{host}", f"https://{host}"):
            return f"requests from {origin[:100]} are refused: to allow them, add it to serve.origins"
        # A link, a picture or a script has no Origin. A link to the page itself does no harm.
        if not origin and headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            is_link = headers.get("sec-fetch-dest") == "document"
            if not (is_link and (path == "/" or path.startswith("/download_file/"))):
                return "requests from other sites are refused: open the address yourself"
        return None


def _name(host: str) -> str:
    """Without its port, or the brackets of an IPv6 address."""
    name, colon, port = host.rpartition(":")
    return (name if colon and port.isdecimal() else host).removeprefix("[").removesuffix("]")
