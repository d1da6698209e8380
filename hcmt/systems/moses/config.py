"""Reading a moses.ini: its feature functions, their files and their weights."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.systems.moses.supported import (
    LANGUAGE_MODELS,
    ON,
    OPTIONS,
    PENALTIES,
    REORDERING,
    SECTIONS,
    TEXT_TABLES,
    objection,
)
from hcmt.text.formats.lines import marked_encoding, read_bytes

Lines = list[tuple[int, str]]  # each with its number
KEPT_WEIGHT = "x"  # in [weight-overwrite]


@dataclass(eq=False)
class MosesFeature:
    kind: str
    name: str
    line: int
    options: dict[str, str]
    path: Path | None = None
    weights: list[float] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class MosesConfig:
    ini: Path
    features: list[MosesFeature]
    sections: dict[str, Lines]

    @property
    def files(self) -> list[Path]:
        return [self.ini, *(feature.path for feature in self.features if feature.path)]

    def of_kind(self, *kinds: str) -> list[MosesFeature]:
        return [feature for feature in self.features if feature.kind in kinds]

    def weight(self, kind: str) -> float:
        """Of a feature with one value, or 0 if the model lacks it."""
        return sum(feature.weights[0] for feature in self.of_kind(kind))

    def is_on(self, section: str) -> bool:
        return any(text.lower() in ON for _, text in self.sections.get(section, []))

    def numbers(self, section: str) -> list[int]:
        return [self.number(text, line) for line, text in self.sections.get(section, [])]

    def number(self, text: str, line: int) -> int:
        try:
            return int(text)
        except ValueError:
            raise self.error(line, f"{text!r} is not a whole number: mend it") from None

    def error(self, line: int, message: str) -> HcmtError:
        return HcmtError(f"{self.ini}, line {line}: {message}")


def read_moses_config(ini: Path) -> MosesConfig:
    config = MosesConfig(ini, [], _read_sections(ini))
    sections = config.sections
    if not sections.get("feature"):
        raise HcmtError(f"{ini} has no [feature] section: give a moses.ini of Moses 2.1 or later")
    for name, lines in sections.items():  # as in Moses, a section with no lines says nothing
        for line, text in lines:
            if cure := objection(SECTIONS, name, text):
                raise config.error(line, f"hcmt cannot obey [{name}] {text}: {cure}")
    for line, text in sections["feature"] + sections.get("feature-add", []):
        config.features.append(_read_feature(config, line, text))
    for line, text in sections.get("feature-overwrite", []):
        name, *options = text.split()
        _set_options(config, _named(config, line, name), line, options)
    for section in ("weight-add", "weight", "weight-overwrite"):  # each overrides those before it
        for line, text in sections.get(section, []):
            _set_weights(config, line, text)
    for feature in config.features:
        _complete(config, feature)
    return config


def _read_sections(ini: Path) -> dict[str, Lines]:
    content = b"".join(read_bytes(ini))
    # Moses reads bytes, so comments may be in any encoding. A bad byte elsewhere spoils a name or a number.
    whole = content.decode(marked_encoding(content) or "utf-8", "replace").removeprefix("\ufeff")
    sections: dict[str, Lines] = {}
    current: Lines = []
    for number, line in enumerate(re.split(r"\r*\n|\r", whole), 1):
        text = " ".join(line.partition("#")[0].split())
        if text.startswith("[") and "]" in text:
            current = sections.setdefault(text[1:].partition("]")[0].strip().lower(), [])
        elif text:
            current.append((number, text))
    return sections


def _read_feature(config: MosesConfig, line: int, text: str) -> MosesFeature:
    kind, *options = text.split()
    if kind not in OPTIONS:
        raise config.error(
            line,
            f"hcmt has no feature {kind}: use text tables ({TEXT_TABLES[0]}), "
            f"ARPA files ({LANGUAGE_MODELS[0]}), {REORDERING} and {', '.join(PENALTIES)}",
        )
    unnamed = sum("name" not in earlier.options for earlier in config.of_kind(kind))
    feature = MosesFeature(kind, f"{kind}{unnamed}", line, {})
    _set_options(config, feature, line, options)
    feature.name = feature.options.get("name", feature.name)
    if any(earlier.name == feature.name for earlier in config.features):
        raise config.error(line, f"two features are named {feature.name}: give each a name= of its own")
    return feature


def _set_options(config: MosesConfig, feature: MosesFeature, line: int, options: list[str]) -> None:
    for option in options:
        key, _, value = option.partition("=")
        if cure := objection(OPTIONS[feature.kind], key, value):
            raise config.error(line, f"hcmt cannot obey {option} of {feature.kind}: {cure}")
        feature.options[key] = value


def _named(config: MosesConfig, line: int, name: str) -> MosesFeature:
    by_name = {feature.name: feature for feature in config.features}
    if name not in by_name:
        raise config.error(line, f"no feature is named {name!r}: use one of {', '.join(by_name)}")
    return by_name[name]


def _set_weights(config: MosesConfig, line: int, text: str) -> None:
    """A line is `Name= 0.1 0.2`, once or more."""
    before, *parts = re.split(r"([^\s=]+) ?=", text)
    if before:
        raise config.error(line, f"{before.strip()!r} is not a feature's weights: write `Name= 0.1 0.2`")
    for name, values in zip(parts[::2], parts[1::2], strict=True):
        feature = _named(config, line, name)
        try:
            feature.weights = [
                feature.weights[place] if value == KEPT_WEIGHT else float(value)
                for place, value in enumerate(values.split())
            ]
        except (ValueError, IndexError):
            feature.weights = [math.nan]
        if not all(map(math.isfinite, feature.weights)):
            raise config.error(line, "a weight is not a number: write `Name= 0.1 0.2`")


def _complete(config: MosesConfig, feature: MosesFeature) -> None:
    """Find its file, and check its weights."""
    if feature.kind not in PENALTIES:
        folder = config.ini.parent
        path = folder / feature.options.get("path", "")
        feature.path = next((p for p in (path, Path(f"{path}.gz")) if p.is_file()), None)
        if feature.path is None:
            raise config.error(feature.line, f"{path} is not a file: give the path from {folder}")
    if not feature.weights and feature.kind == "UnknownWordPenalty":
        feature.weights = [1.0]
    if not feature.weights:
        raise config.error(feature.line, f"{feature.name} has no weight: add it under [weight]")
    if feature.kind in (*PENALTIES, *LANGUAGE_MODELS) and len(feature.weights) > 1:
        raise config.error(feature.line, f"{feature.name} has {len(feature.weights)} weights: give it one")
