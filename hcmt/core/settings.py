"""Settings are frozen dataclasses, each of whose fields says all that there is to know about it.

    beam: int = setting(30, "items kept for each span", least=1, most=100_000)

The range checks, the reference of keys and what a model folder remembers all follow from that one line.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from hcmt.core.errors import HcmtError

Value = TypeVar("Value")
Section = TypeVar("Section")

LARGEST = 2**31 - 1
SHARED_SEED = 1  # of every stage but tuning and the neural models, so that all seeds share those stages


@dataclass(frozen=True)
class About:
    meaning: str
    least: float = 0  # of a number
    most: float = LARGEST
    positive: bool = False  # 0 itself is refused
    # What model folders that lack the key did, if that is not what its default does.
    former: Any = ...
    # A folder remembers "training" and "decoding" keys, and a decoding run may override the latter.
    scope: Literal["training", "decoding", "run"] = "training"
    # For a path: a file or folder that is read, a parallel text that is read, or a result that is written.
    path: Literal["read", "pairs", "written"] | None = None

    @property
    def allowed(self) -> str:
        """The range of a number, in words."""
        if self.most >= LARGEST:
            return "above 0" if self.positive else f"{self.least} or more"
        return f"from {self.least} to {self.most:,}"


@dataclass(frozen=True)
class Key:
    kind: Any  # the field's type
    default: Any
    about: About


class SettingError(HcmtError):
    """Its message opens with the field's name, so that the name of its section can be put before it."""


def setting(default: Value, meaning: str, **about: Any) -> Value:
    """A field of a `Settings` class. `about` takes the other fields of `About`."""
    return field(default=default, metadata={"about": About(meaning, **about)})


@dataclass(frozen=True)
class Settings:
    def __post_init__(self) -> None:
        schema: type = type(self)
        for name, key in keys_of(schema).items():
            if "." not in name:  # a section checks itself
                _check(name, getattr(self, name), key)


@cache
def keys_of(schema: type, prefix: str = "") -> dict[str, Key]:
    """The fields of a settings class and of its sections, by dotted key."""
    keys: dict[str, Key] = {}
    kinds = get_type_hints(schema)
    for entry in fields(schema):
        if is_dataclass(entry.default):
            keys |= keys_of(kinds[entry.name], f"{prefix}{entry.name}.")
        else:
            keys[prefix + entry.name] = Key(kinds[entry.name], entry.default, entry.metadata["about"])
    return keys


def former_values(schema: type) -> dict[str, Any]:
    """What to read into saved settings that date from before some of the keys."""
    return {name: key.about.former for name, key in keys_of(schema).items() if key.about.former is not ...}


def flatten(settings: Any, prefix: str = "") -> dict[str, Any]:
    """The values of a dataclass or a mapping by dotted key, as JSON would hold them."""
    if is_dataclass(settings):
        settings = {entry.name: getattr(settings, entry.name) for entry in fields(settings)}
    flat = {}
    for name, value in settings.items():
        if is_dataclass(value) or isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{name}."))
        else:
            flat[f"{prefix}{name}"] = list(value) if isinstance(value, tuple) else value
    return flat


def narrow(settings: Any, base: type[Section]) -> Section:
    """The part of a dataclass that its base class knows."""
    return base(**{name: getattr(settings, name) for name in get_type_hints(base)})


def _check(name: str, value: Any, key: Key) -> None:
    about = key.about
    if get_origin(key.kind) is Literal and value not in get_args(key.kind):
        raise SettingError(f"{name} is {value!r}: choose one of {', '.join(get_args(key.kind))}")
    if type(value) in (int, float):
        if value > about.most == LARGEST:
            raise SettingError(f"{name} is {value}: it must be from {about.least} to {LARGEST:,}")
        if not about.least <= value <= about.most or (about.positive and not value):
            raise SettingError(f"{name} is {value}: it must be {about.allowed}")
