"""The calls of LibreTranslate's and Apertium's interfaces: see openapi.yaml."""

import re
from collections import defaultdict
from html import unescape
from typing import Any
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import Response

from hcmt.apps.server.downloads import Downloads
from hcmt.apps.server.pairs import AUTO, language_name
from hcmt.apps.server.parameters import Parameters
from hcmt.apps.server.replies import RequestError
from hcmt.apps.server.service import Service
from hcmt.apps.server.uploads import EXTENSIONS, uploaded_file
from hcmt.text.detection import Detection

MOST_ALTERNATIVES = 20
TYPING_MILLISECONDS = 150  # the pause after which a page should ask for a translation
_TAG = re.compile("<[^<>]*>")


class Endpoints:
    """Each method gives a response, or what JSON makes one of."""

    def __init__(self, service: Service, downloads: Downloads, needs_key: bool) -> None:
        self._service, self._downloads, self._needs_key = service, downloads, needs_key
        self._pairs, self._settings = service.pairs, service.settings

    async def translate(self, request: Request, given: Parameters) -> dict[str, Any]:
        if "langpair" in given.values:
            return await self._translate_for_apertium(given)
        texts, source, target = given.texts("q"), given.text("source"), given.text("target")
        format = (given.optional("format") or "text").lower()
        if format not in ("text", "html"):
            raise RequestError("format must be text or html")
        count = min(given.count("alternatives"), MOST_ALTERNATIVES)
        versions, detected = await self._versions(texts, source, target, format == "html", count)
        answer: dict[str, list[Any]] = {"translatedText": [row[0] for row in versions]}
        if detected:
            answer["detectedLanguage"] = list(map(_detection, detected))
        if count:
            answer["alternatives"] = [row[1:] for row in versions]
        is_list = isinstance(given.values["q"], list)
        return answer if is_list else {name: rows[0] for name, rows in answer.items()}

    async def translate_file(self, request: Request, given: Parameters) -> dict[str, Any]:
        file = uploaded_file(given)
        name, content = file.name, file.content
        if upload := await self._service.open_file(file, given.text("source"), given.text("target")):
            name, content = upload.name, await self._service.translate_upload(upload)
        return {"translatedFileUrl": self._downloads.keep(name, content, str(request.base_url))}

    async def download_file(self, request: Request, given: Parameters) -> Response:
        file = self._downloads.fetch(request.path_params["token"])
        name, content = file.name, file.content
        plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
        headers = {"Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}"}
        return Response(content, headers=headers, media_type="application/octet-stream")

    async def detect(self, request: Request, given: Parameters) -> list[dict[str, Any]]:
        best, *others = self._pairs.detect(" ".join(given.texts("q")))
        return [_detection(found) for found in (best, *others) if found is best or found.confidence >= 1]

    async def details(self, request: Request, given: Parameters) -> dict[str, Any]:
        text = given.text("q")
        model = self._pairs.model_for(given.text("source"), given.text("target"), text)
        return {"source": model.pair[0], "target": model.pair[1], **await self._service.describe(model, text)}

    async def languages(self, request: Request, given: Parameters) -> list[dict[str, Any]]:
        return [_language(code) | {"targets": self._pairs.targets(code)} for code in self._pairs.languages]

    async def frontend_settings(self, request: Request, given: Parameters) -> dict[str, Any]:
        source, target = self._pairs.models[0].pair
        return {
            "apiKeys": self._needs_key,
            "keyRequired": self._needs_key,
            "charLimit": self._settings.max_characters,
            "frontendTimeout": TYPING_MILLISECONDS,
            "suggestions": self._settings.suggestions,
            "filesTranslation": True,
            "supportedFilesFormat": EXTENSIONS,
            "language": {"source": _language(source), "target": _language(target)},
        }

    async def health(self, request: Request, given: Parameters) -> dict[str, Any]:
        return {"status": "ok"}

    async def list_pairs(self, request: Request, given: Parameters) -> dict[str, Any]:
        """Weblate knows a variety only as Apertium spells it, such as pt_BR, so both spellings are listed."""
        own = [model.pair for model in self._pairs.models]
        pairs = dict.fromkeys(
            [*own, *((source.replace("-", "_"), target.replace("-", "_")) for source, target in own)]
        )
        return apertium([{"sourceLanguage": source, "targetLanguage": target} for source, target in pairs])

    async def _translate_for_apertium(self, given: Parameters) -> dict[str, Any]:
        source, _, target = given.text("langpair").partition("|")
        if not source or not target:
            raise RequestError("langpair must be two languages with a bar between them, such as de|en")
        text = "" if given.optional("q") == "" else given.text("q")
        is_html = (given.optional("format") or "").startswith("html")
        [[translation]], _ = await self._versions([text], source, target, is_html, 0)
        return apertium({"translatedText": translation})

    async def _versions(
        self, texts: list[str], source: str, target: str, is_html: bool, alternatives: int
    ) -> tuple[list[list[str]], list[Detection]]:
        """Each text's translation with its alternatives; and its language, if that was to be detected."""
        is_stripped = is_html and source.lower() == AUTO
        samples = [unescape(_TAG.sub(" ", text)) for text in texts] if is_stripped else texts
        routes = await self._service.routes(source, target, samples)
        versions, rows_of = [[text] for text in texts], defaultdict(list)
        for row, route in enumerate(routes):
            if route.model:
                rows_of[route.model].append(row)
        translate = self._service.translate_pages if is_html else self._service.translate
        for model, rows in rows_of.items():
            found = await translate(model, [texts[row] for row in rows], alternatives)
            for row, own in zip(rows, found, strict=True):
                versions[row] = own
        return versions, [route.detected for route in routes if route.detected]


def apertium(data: Any, details: str | None = None, status: int = 200) -> dict[str, Any]:
    return {"responseData": data, "responseDetails": details, "responseStatus": status}


def _language(code: str) -> dict[str, Any]:
    return {"code": code, "name": language_name(code)}


def _detection(found: Detection) -> dict[str, Any]:
    return {"confidence": found.confidence, "language": found.language}
