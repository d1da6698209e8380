"""Which model a request's languages mean. A language may be given by any code or name."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from babel import Locale

from hcmt.apps.server.models import ServedModel
from hcmt.apps.server.replies import RequestError
from hcmt.core.errors import HcmtError
from hcmt.text.detection import Detection, detect
from hcmt.text.formats.languages import MOST_NAME_CHARACTERS, base_language, fitting_codes, named_language

AUTO = "auto"
# The confidence, or the lead in nats, at which `auto` takes a language that has no model for the target.
SURE, CLEAR_LEAD = 80.0, 5.0
OTHER_VARIETY = 10  # the distance between two regions or scripts of a language
_ALIASES = {"zt": "zh-Hant", "pb": "pt-BR"}  # LibreTranslate's own codes


class Routing(NamedTuple):
    model: ServedModel | None  # none for text that is in the target language already
    detected: Detection | None = None


class Pairs:
    def __init__(self, models: Sequence[ServedModel]) -> None:
        self.models = models
        seen: dict[tuple[str, str], ServedModel] = {}
        for model in models:
            if (other := seen.setdefault(model.pair, model)) is not model:
                raise HcmtError(
                    f"{other.folder} and {model.folder} both translate {' to '.join(model.pair)}: "
                    "serve one of them on another port"
                )

    @property
    def languages(self) -> tuple[str, ...]:
        """The sources first."""
        return tuple(dict.fromkeys(model.pair[side] for side in (0, 1) for model in self.models))

    def targets(self, source: str) -> list[str]:
        return [model.pair[1] for model in self.models if model.pair[0] == source]

    def detect(self, text: str) -> list[Detection]:
        sides = ((model.pair[side], model.profiles[side]) for side in (0, 1) for model in self.models)
        return detect(text, sides)

    def route(self, source: str, target: str, text: str = "") -> Routing:
        """`text` is what `auto` goes by."""
        if source.lower() != AUTO:
            return Routing(self._model(source, target))
        found, sources = self.detect(text), {model.pair[0] for model in self.reaching(target)}
        usable = next((detection for detection in found if detection.language in sources), found[0])
        is_clear = found[0].confidence >= SURE or found[0].score > usable.score + CLEAR_LEAD
        detected = found[0] if is_clear else usable
        return Routing(self._model(detected.language, target), detected)

    def model_for(self, source: str, target: str, text: str) -> ServedModel:
        if (model := self.route(source, target, text).model) is None:
            raise RequestError("the text is in the target language already: choose another source or target")
        return model

    def reaching(self, target: str) -> list[ServedModel]:
        targets = self._fitting(target)
        return [model for model in self.models if model.pair[1] in targets]

    def _model(self, source: str, target: str) -> ServedModel | None:
        sources, targets = self._fitting(source), self._fitting(target)
        fitting = [model for model in self.reaching(target) if model.pair[0] in sources]
        best = min(fitting, key=lambda model: sources[model.pair[0]] + targets[model.pair[1]], default=None)
        if min(sources, key=sources.__getitem__) == min(targets, key=targets.__getitem__):
            return None
        if best is None:
            raise self._not_served(f"{source} to {target}")
        return best

    def _fitting(self, wanted: str) -> dict[str, int]:
        distances = _distances(wanted, self.languages) if len(wanted) <= MOST_NAME_CHARACTERS else {}
        if not distances:
            raise self._not_served(f"the language {wanted[:MOST_NAME_CHARACTERS]}")
        return distances

    def _not_served(self, what: str) -> RequestError:
        served = ", ".join(" to ".join(model.pair) for model in self.models)
        return RequestError(f"{what} is not supported: this server translates {served}")


@lru_cache(1024)
def _distances(wanted: str, served: tuple[str, ...]) -> dict[str, int]:
    """The served languages that `wanted` could mean, each with how loosely it fits."""
    wanted = wanted.strip()
    if wanted not in served:
        wanted = _ALIASES.get(wanted.lower(), wanted)
    base = named_language(wanted, served)
    if base is None:  # looking further would load the names of all languages in all languages
        return {code: 0 for code in served if code.lower() == wanted.lower()}
    kin = {code: OTHER_VARIETY for code in served if base_language(code) == base}
    return kin | fitting_codes(wanted, served)


@cache
def language_name(code: str) -> str:
    """In English, with whatever else the tag says: `Portuguese (BR)`."""
    first, _, rest = code.partition("-")
    name = Locale("en").languages.get(first)
    return code if name is None else f"{name} ({rest})" if rest else name
