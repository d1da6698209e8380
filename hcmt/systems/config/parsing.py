"""From dotted keys to nested settings, with every value checked against its field's type."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from difflib import get_close_matches
from os import PathLike, fspath
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from hcmt.core.errors import HcmtError
from hcmt.core.settings import SettingError, keys_of

Section = TypeVar("Section")
TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        *sections, name = key.split(".")
        level = nested
        for section in sections:
            level = level.setdefault(section, {})
        level[name] = value
    return nested


def parse(defaults: Section, values: Mapping[str, Any]) -> Section:
    """`defaults` with the given dotted keys changed."""
    schema: type = type(defaults)
    known = keys_of(schema)
    for key in values:
        check_key(key, known)
    return _rebuild(
        defaults, {key: _convert(key, value, known[key].kind) for key, value in values.items()}, ""
    )


def check_key(key: str, known: Iterable[str]) -> None:
    known = list(known)
    if key in known:
        return
    section = key
    while section and not any(name.startswith(f"{section}.") for name in known):
        section = section.rpartition(".")[0]
    prefix = f"{section}." if section else ""
    siblings = {prefix + name[len(prefix) :].partition(".")[0] for name in known if name.startswith(prefix)}
    namesakes = [name for name in known if name.rpartition(".")[2] == key.rpartition(".")[2]]
    guess = _guess(key, [*known, *siblings]) or (f" (did you mean {namesakes[0]}?)" if namesakes else "")
    raise HcmtError(f"there is no setting {key!r}{guess}: choose from {', '.join(sorted(siblings))}")


def check_choice(key: str, value: Any, choices: Iterable[Any]) -> None:
    choices = list(choices)
    if value not in choices:
        names = list(map(str, choices))
        raise HcmtError(
            f"{key} cannot be {value!r}{_guess(str(value), names)}: choose from {', '.join(names)}"
        )


def alternatives(kind: Any) -> tuple[Any, ...]:
    """The members of a union, or the type alone."""
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _guess(word: str, candidates: list[str]) -> str:
    close = get_close_matches(word, candidates, 1, 0.75)
    return f" (did you mean {close[0]}?)" if close else ""


def _rebuild(defaults: Any, values: Mapping[str, Any], prefix: str) -> Any:
    arguments = {}
    for field in fields(defaults):
        default, key = getattr(defaults, field.name), prefix + field.name
        nested = is_dataclass(default)
        arguments[field.name] = _rebuild(default, values, f"{key}.") if nested else values.get(key, default)
    try:
        return type(defaults)(**arguments)
    except SettingError as error:
        raise HcmtError(f"{prefix}{error}") from error


def _convert(key: str, value: Any, kind: Any) -> Any:
    kinds = alternatives(kind)
    if value is None and NoneType in kinds:
        return None
    kind = kinds[0]
    if isinstance(value, list | tuple):
        kind = next((other for other in kinds if get_origin(other) is tuple), kind)
    if get_origin(kind) is Literal:
        check_choice(key, value, get_args(kind))
        return value
    if get_origin(kind) is tuple:
        items = value if isinstance(value, list | tuple) else [value]
        if get_args(kind)[0] is str:  # such as the numbers of columns
            items = [str(item) if type(item) is int else item for item in items]
        return tuple(_convert(key, item, get_args(kind)[0]) for item in items)
    if isinstance(value, PathLike):
        value = fspath(value)
    if kind is str and isinstance(value, bool):
        raise HcmtError(f"{key} must be text, but YAML reads no, yes, on and off as true or false: quote it")
    if kind is float and type(value) is int:
        value = float(value)
    if kind is int and type(value) is float and value.is_integer():  # such as 1e6
        value = int(value)
    if type(value) is not kind or (kind is float and math.isnan(value)):
        raise HcmtError(f"{key} must be {TYPE_NAMES[kind]}, not {'null' if value is None else repr(value)}")
    return value
