"""A request's parameters, from its query and from a body of JSON or a form, within the limits on size."""

import asyncio
import codecs
import json
import re
from collections.abc import AsyncGenerator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from python_multipart.multipart import parse_options_header
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from hcmt.apps.server.connections import ArrivingBodies
from hcmt.apps.server.replies import RequestError
from hcmt.systems.config.serving import ServeSettings

MOST_TEXTS = 1000  # in one list
MOST_FIELDS = MOST_TEXTS + 100
BYTES_A_CHARACTER = 12  # at worst, once it is escaped for JSON or a URL
SPARE_BYTES = 1 << 16
_SURROGATE = re.compile("[\ud800-\udfff]")
_CHARACTER_SET = re.compile("utf-[813]|ascii|big5|cp|euc|gb|iso|koi8|mac|shift|tis")


class Upload(NamedTuple):
    name: str  # only ever shown: it names no file here
    content: bytes


@dataclass(frozen=True)
class Parameters:
    values: dict[str, Any]
    size: int  # of the query and the body, in bytes
    max_characters: int

    def optional(self, name: str) -> str | None:
        value = self.values.get(name)
        return None if value is None else _checked(name, value)

    def text(self, name: str) -> str:
        if value := self.optional(name):
            return self._limited(name, [value])[0]
        raise _missing(name)

    def texts(self, name: str) -> list[str]:
        """A list, or one text as a list."""
        values = self.values.get(name)
        if not isinstance(values, list):
            return [self.text(name)]
        if not values:
            raise _missing(name)
        if len(values) > MOST_TEXTS:
            raise RequestError(f"{name} has {len(values):,} texts: send at most {MOST_TEXTS:,} at once")
        return self._limited(name, [_checked(f"each item of {name}", value) for value in values])

    def count(self, name: str) -> int:
        value = self.values.get(name)
        if value is None or value == "":
            return 0
        if not re.fullmatch(r"[0-9]{1,9}(\.0)?", str(value)):
            raise RequestError(f"{name} must be a whole number, 0 or more")
        return int(float(value))

    def encoding(self, name: str) -> str | None:
        """Some of Python's codecs are no character sets, and would be very slow on a file."""
        if not (value := self.optional(name)):
            return None
        with suppress(LookupError, ValueError):
            if _CHARACTER_SET.match(codecs.lookup(value).name):
                return value
        raise RequestError(f"{name} names no character set: give one such as utf-8 or windows-1252")

    def upload(self, name: str) -> Upload:
        value = self.values.get(name)
        if not isinstance(value, Upload):
            raise RequestError(f"{name} is missing: send one file with its name, as multipart/form-data")
        return value

    def _limited(self, name: str, texts: list[str]) -> list[str]:
        if (size := sum(map(len, texts))) > self.max_characters:
            raise RequestError(
                f"{name} has {size:,} characters, and serve.max_characters is {self.max_characters:,}: "
                "send it in parts, or as a file"
            )
        return texts


def _missing(name: str) -> RequestError:
    return RequestError(f"{name} is missing or empty: send it as JSON, in a form or in the query")


def _checked(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise RequestError(f"{name} must be one string")
    if _SURROGATE.search(value):
        raise RequestError(f"{name} has half of a surrogate pair: send whole characters")
    return value


def text_bytes(settings: ServeSettings) -> int:
    """The size beyond which a request with no file cannot be within the limit on characters."""
    return BYTES_A_CHARACTER * settings.max_characters + SPARE_BYTES


async def read_parameters(
    request: Request, settings: ServeSettings, bodies: ArrivingBodies, files: int
) -> Parameters:
    """A parameter in the body overrides the query's. A form has room for so many `files`."""
    kind, options = parse_options_header(request.headers.get("content-type"))
    kind, query = kind.lower(), request.scope["query_string"]
    is_multipart = kind == b"multipart/form-data"
    if is_multipart:
        body = await bodies.read(request, files * settings.max_megabytes << 20, "serve.max_megabytes")
        values = await _multipart(request, body)
    else:
        body = await bodies.read(request, text_bytes(settings), "serve.max_characters")
        if body and (kind.endswith(b"json") or body.lstrip().startswith(b"{")):  # curl -d calls it a form
            values = _json(body)
        else:
            values = _form(body, options.get(b"charset", b"utf-8").decode("latin-1"))
    return Parameters(_form(query, "utf-8") | values, len(query) + len(body), settings.max_characters)


def _json(body: bytes) -> dict[str, Any]:
    try:
        values = json.loads(body, strict=False)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise RequestError('the body is not a JSON object: send one such as {"q": "..."}, in UTF-8')
    return values


def _form(content: bytes, charset: str) -> dict[str, Any]:
    if not content:
        return {}
    # Some Java clients label a form Latin-1, and mean it. All others send UTF-8.
    charset = "latin-1" if charset.lower() == "iso-8859-1" else "utf-8"
    try:
        return _grouped(parse_qsl(content.decode(charset), True, False, charset, "strict", MOST_FIELDS))
    except UnicodeError:
        raise RequestError("the parameters are not UTF-8: encode them so") from None
    except ValueError:
        raise RequestError(f"there are too many parameters: send at most {MOST_TEXTS:,} texts") from None


async def _multipart(request: Request, body: bytes) -> dict[str, Any]:
    async def blocks() -> AsyncGenerator[bytes, None]:
        for start in range(0, len(body), SPARE_BYTES):
            yield body[start : start + SPARE_BYTES]
            await asyncio.sleep(0)  # other requests go on meanwhile

    parser = MultiPartParser(
        request.headers, blocks(), max_files=1, max_fields=MOST_FIELDS, max_part_size=len(body)
    )
    parser.spool_max_size = len(body)  # so that nothing is written to disk
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError) as error:
        raise RequestError(f"the form cannot be read: {getattr(error, 'message', 'send it anew')}") from None
    return _grouped(
        (name, Upload(value.filename or "", value.file.read()) if isinstance(value, UploadFile) else value)
        for name, value in form.multi_items()
    )


def _grouped(fields: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A `q` that is repeated, or spelt `q[]`, is a list. Of any other parameter the last counts."""
    values: dict[str, Any] = {}
    texts = []
    for name, value in fields:
        values[name] = value
        if name in ("q", "q[]"):
            texts.append(value)
    return values | {"q": texts} if len(texts) > 1 or "q[]" in values else values
