"""The settings of `hcmt-serve`."""

import re
from dataclasses import dataclass
from typing import Any

from hcmt.core.settings import SettingError, Settings, Value, setting

KEYS_VARIABLE = "HCMT_API_KEYS"


def _of_run(default: Value, meaning: str, **about: Any) -> Value:
    return setting(default, meaning, scope="run", **about)


@dataclass(frozen=True)
class ServeSettings(Settings):
    host: str = _of_run("127.0.0.1", "the address to listen on; any but loopback needs API keys")
    port: int = _of_run(5000, "the port to listen on; 0 takes a free one", most=65_535)
    model_dirs: tuple[str, ...] = _of_run((), "more model folders, each of another language pair")
    suggestions: bool = _of_run(False, "learn from the corrections that are sent to `/suggest`")
    key_file: str | None = _of_run(
        None, f"a file with an API key on each line; `{KEYS_VARIABLE}` may hold more", path="read"
    )
    keyless: bool = _of_run(False, "answer anyone who can reach `serve.host`, with no API key")
    origins: tuple[str, ...] = _of_run((), "other web pages and browser extensions that may call the server")
    max_characters: int = _of_run(100_000, "the most text in one request, other than in a file", least=1)
    max_megabytes: int = _of_run(
        10, "the largest upload, and the most that it may unpack to", least=1, most=1000
    )
    max_requests: int = _of_run(256, "requests that may wait at once; further ones get status 503", least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.host.strip():
            raise SettingError("host is empty: give an address, such as 127.0.0.1")
        for origin in self.origins:
            if not re.fullmatch(r"[a-z][a-z\d+.-]*://([\w.-]+|\[[\da-f:]+\])(:\d+)?/?", origin, re.I):
                raise SettingError(
                    f"origins has {origin!r}: give a scheme and a host, such as https://example.org:8443"
                )
