"""The calls that teach a model corrections, and that show and undo them."""

import asyncio
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from hcmt.apps.server.models import ServedModel
from hcmt.apps.server.parameters import Parameters
from hcmt.apps.server.replies import RequestError
from hcmt.apps.server.service import Service
from hcmt.apps.server.texts import LONGEST_LINE, SpacedLines

USUAL_COUNT, MOST_COUNT = 100, 1000  # in one answer


class CorrectionEndpoints:
    def __init__(self, service: Service) -> None:
        self._pairs, self._settings = service.pairs, service.settings

    async def suggest(self, request: Request, given: Parameters) -> dict[str, Any]:
        model = self._model(given)
        spaced, targets = SpacedLines.of(given.text("q")), SpacedLines.of(given.text("s")).lines
        if None in spaced.gaps:
            raise RequestError(f"q has a line of over {LONGEST_LINE:,} characters: correct it by sentences")
        if len(spaced.lines) == 1 and targets:
            targets = [model.space.join(targets)]
        if not spaced.lines or len(spaced.lines) != len(targets):
            raise RequestError(
                f"q has {len(spaced.lines):,} lines of text and s has {len(targets):,}: "
                "give each line its translation"
            )
        await asyncio.to_thread(model.opened.add, spaced.lines, targets)
        return {"success": True}

    async def search(self, request: Request, given: Parameters) -> dict[str, Any]:
        found = await asyncio.to_thread(self._model(given).opened.corrections, given.optional("search") or "")
        first, count = given.count("offset"), min(given.count("limit") or USUAL_COUNT, MOST_COUNT)
        shown = found[::-1][first : first + count]
        return {"corrections": [{"q": source, "s": target} for source, target in shown], "total": len(found)}

    async def edit(self, request: Request, given: Parameters) -> dict[str, Any]:
        opened = self._model(given).opened
        await asyncio.to_thread(opened.add, [given.text("q")], [given.text("s")])
        return {"needsTraining": await asyncio.to_thread(opened.needs_training)}

    async def delete(self, request: Request, given: Parameters) -> dict[str, Any]:
        opened = self._model(given).opened
        count = await asyncio.to_thread(opened.remove, given.texts("q"))
        return {"deleted": count, "needsTraining": await asyncio.to_thread(opened.needs_training)}

    async def export(self, request: Request, given: Parameters) -> Response:
        content = await asyncio.to_thread(self._model(given).opened.corrections_tmx)
        headers = {"Content-Disposition": 'attachment; filename="corrections.tmx"'}
        return Response(content, headers=headers, media_type="application/x-tmx+xml")

    def _model(self, given: Parameters) -> ServedModel:
        if not self._settings.suggestions:
            raise RequestError("this server takes no suggestions: start it with serve.suggestions=true", 403)
        sample = " ".join(given.texts("q")) if "q" in given.values else ""
        return self._pairs.model_for(given.text("source"), given.text("target"), sample)
