"""Languages as people write them: `zh`, `zh_CN`, `zho`, `Chinese (Traditional)`, `Deutsch`.

Codes are read by langcodes, and names come from the Unicode CLDR, through Babel. Both are imported only
when needed, and the base of a two-letter code needs neither.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

UNDETERMINED = "und"
MOST_NAME_CHARACTERS = 64
LEAST_OWN_SHARE = 0.005  # with fewer letters beyond ASCII, as in English, a language only borrows them
_RENAMED = {"bh", "in", "iw", "ji", "jw", "mo", "sh", "tl", "tw"}  # other codes have replaced these
_WIDELY_READ = ("zh", "es", "fr", "de", "ru", "pt", "ja", "ko", "ar")
_CODE = re.compile(r"[a-z]{2,3}([-_][a-z\d]{1,8})*", re.ASCII)
_BREAKS = re.compile(r"[-_\s()\[\],@/]+")
# Everyday names that the CLDR lacks, or gives only as parts of longer ones.
_OTHER_NAMES = {
    "bengali": "bn", "bokmal": "nb", "farsi": "fa", "mandarin": "zh", "nynorsk": "nn", "slovene": "sl",
    "英文": "en", "汉语": "zh", "日文": "ja", "韩文": "ko",
}  # fmt: skip

_UNSPACED = {"bo", "dz", "ja", "km", "lo", "my", "th"}
_INFLECTED = {
    "am", "ar", "az", "et", "eu", "fi", "he", "hu", "ka", "kk", "kn", "ko", "ml", "mn", "ta", "te", "tr", "uz"
}  # fmt: skip


class Tag(NamedTuple):
    language: str
    script: str = ""
    region: str = ""
    rest: str = ""  # variants, and whatever else tells two sides apart


def base_language(code: str) -> str:
    """The shortest code, without region or script: `zh` for `zh-CN`, `cmn` and `Chinese`."""
    first = re.split("[-_]", code.lower())[0]
    if re.fullmatch("[a-z]{2}", first) and first not in _RENAMED or first == UNDETERMINED:
        return first
    return _tag(code).language


def same_language(first: str, second: str) -> bool:
    """Whether two spellings mean the same, down to region and script."""
    return first == second or _tag(first) == _tag(second)


def language_tag(code: str) -> str:
    """As BCP 47 spells it: `pt-BR` for `Brazilian Portuguese`. Empty for what is no known language."""
    tag = _tag(code)
    return "-".join(filter(None, tag)) if named_language(tag.language) else ""


def script_of(code: str) -> str:
    """The ISO 15924 code of the script that is stated, or else usual: `Hant` for `zh-TW`."""
    return _script(_tag(code))


@cache
def own_letters(code: str) -> dict[str, float]:
    """Its alphabet's small letters beyond ASCII, and each one's share of them in the CLDR's names."""
    from babel import localedata

    base, script = base_language(code), script_of(code)
    locale = next(filter(localedata.exists, (f"{base}_{script}", base)), None) if base.isalpha() else None
    if locale is None or script in ("Hans", "Hant", "Jpan", "Kore"):
        return {}
    data = localedata.load(locale)
    names = "".join("".join(data[kind].values()) for kind in ("languages", "territories", "currency_names"))
    counts = Counter(letter for letter in names.lower() if unicodedata.category(letter)[0] in "LM")
    own = Counter({letter: count for letter, count in counts.items() if not letter.isascii()})
    if own.total() <= LEAST_OWN_SHARE * counts.total():
        return {}
    return {letter: count / own.total() for letter, count in own.items()}


def is_chinese(code: str) -> bool:
    """Mandarin, Cantonese, Wu, Classical Chinese and their kin."""
    base = base_language(code)
    return base == "zh" or len(base) == 3 and base != UNDETERMINED and _macrolanguage(base) == "zh"


def is_unspaced(code: str) -> bool:
    return base_language(code) in _UNSPACED


def needs_pieces(code: str) -> bool:
    """Whether words are unmarked, or have too many forms to learn whole. Chinese has its own segmenter."""
    return base_language(code) in _UNSPACED | _INFLECTED


def named_language(text: str, beside: Iterable[str] = ()) -> str | None:
    """The base of the language that a label names, in English or in a language `beside` it.

    Most three-letter words are the code of some language, so only languages that have a name count.
    """
    tag = _read(text, ("en", *map(base_language, beside)))
    return tag.language if tag and tag.language in _names("en", "languages").values() else None


def matching_codes(wanted: str, codes: Iterable[str], beside: Iterable[str] = ()) -> list[str]:
    """Those of the codes or names that fit `wanted` best. Names may also be in a language `beside` it."""
    distances = fitting_codes(wanted, codes, beside)
    return [code for code, distance in distances.items() if distance == min(distances.values())]


def matching_pair(source: str, target: str, codes: Iterable[str]) -> tuple[list[str], list[str]]:
    """Of `en-US` and `en-GB`, `en` means the first if the other side asks for the second."""
    codes = list(codes)
    sources, targets = matching_codes(source, codes, [target]), matching_codes(target, codes, [source])
    if len(targets) == 1 and (len(sources) > 1 or same_language(target, targets[0])):
        return matching_codes(source, (code for code in codes if code not in targets), [target]), targets
    if len(sources) == 1:
        return sources, matching_codes(target, (code for code in codes if code not in sources), [source])
    return sources, targets


def fitting_codes(wanted: str, codes: Iterable[str], beside: Iterable[str] = ()) -> dict[str, int]:
    """The codes that `wanted` could mean, each with its distance: 0 for the same, more for a looser fit."""
    own = _tag(wanted)
    locales = ("en", own.language, *map(base_language, beside))
    distances = {code: _distance(own, _read(code, locales) or _unknown(code)) for code in codes}
    return {code: distance for code, distance in distances.items() if distance is not None}


def _distance(wanted: Tag, found: Tag) -> int | None:
    if wanted == found:
        return 0
    own, other = wanted.language, found.language
    is_kin = own == _macrolanguage(other) or other == _macrolanguage(own)  # as Norwegian is to Bokmål
    if own != other and not is_kin:
        return None
    if any(all(parts) and parts[0] != parts[1] for parts in zip(wanted[1:], found[1:], strict=True)):
        return None
    both_narrow = all(tag.script or tag.region for tag in (wanted, found))
    if both_narrow and _script(wanted) != _script(found):
        return None
    return 2 * is_kin + (1 if both_narrow else 2)


def _macrolanguage(language: str) -> str | None:
    from langcodes.data_dicts import MACROLANGUAGES

    return MACROLANGUAGES.get(language)


@cache
def _script(tag: Tag) -> str:
    from langcodes import Language

    return tag.script or Language.make(tag.language, territory=tag.region or None).maximize().script or ""


@cache
def _tag(spelling: str) -> Tag:
    """A setting may be a name, in a widely read language or in its own, or just a label for a side."""
    if tag := _read(spelling, ("en",)):
        return tag
    if _CODE.fullmatch(spelling.lower()) or spelling.lower() in ("", "source", "target"):
        return _unknown(spelling)
    if tag := _read(spelling, _WIDELY_READ):
        return tag
    from babel.localedata import locale_identifiers

    for locale in sorted(name for name in locale_identifiers() if len(name) == 2):
        if (tag := _read_name(_words(spelling), locale)) and tag.language == locale:
            return tag
    return _unknown(spelling)


def _unknown(spelling: str) -> Tag:
    first, _, rest = spelling.lower().replace("_", "-").partition("-")
    return Tag(first, rest=rest)


@lru_cache(4096)
def _read(text: str, locales: tuple[str, ...]) -> Tag | None:
    text = text.strip().lower()
    if len(text) > MOST_NAME_CHARACTERS:
        return None
    if tag := _read_code(text):
        return tag
    if tag := next(filter(None, (_read_name(_words(text), locale) for locale in locales)), None):
        return tag
    if parts := re.fullmatch(r"(.+?)\s*[(\[]([\w-]+)[)\]]", text):  # as in "German (de-DE)"
        name, code = _read(parts[1], locales), _read_code(parts[2])
        return code if name and code and name.language == code.language else None
    return None


def _read_code(text: str) -> Tag | None:
    from langcodes import Language, LanguageTagError

    if not _CODE.fullmatch(text):
        return None
    try:
        found = Language.get(text).prefer_macrolanguage()
    except LanguageTagError:
        first, *rest = re.split("[-_]", text)
        tag = _read_code(first)
        return tag and tag._replace(rest="-".join(rest))
    if not found.language or not Language.make(found.language).is_valid():
        return None
    rest = [*(found.extlangs or ()), *(found.variants or ()), found.private or ""]
    return Tag(found.language, found.script or "", found.territory or "", "-".join(filter(None, rest)))


def _read_name(words: tuple[str, ...], locale: str) -> Tag | None:
    """A language's name or code, with the name or code of a script or region before or after it."""
    for name, others in _parts(words):
        code = _names(locale, "languages").get(name) or _OTHER_NAMES.get(" ".join(name))
        tag = _read_code((code or (name[0] if others and words[:1] == name else "")).lower())
        if tag and (tag := _narrowed(tag, others, locale, by_code=bool(code))):
            return tag
    return None


def _narrowed(tag: Tag, words: tuple[str, ...], locale: str, by_code: bool) -> Tag | None:
    if not words:
        return tag
    for name, others in _parts(words):
        script, region = (_names(locale, kind).get(name, "") for kind in ("scripts", "territories"))
        if by_code and len(name) == 1 and (coded := _read_code(f"en-{name[0]}")):
            script = script or (coded.script if coded.script in _names("en", "scripts").values() else "")
            is_region = coded.region in _names("en", "territories").values() and coded.region != "ID"
            region = region or (coded.region if is_region else "")  # "German ID" heads a column of ids
        if script or region:
            narrower = tag._replace(script=script or tag.script, region=region or tag.region)
            return _narrowed(narrower, others, locale, by_code)
    return None


def _parts(words: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
    """Each run of words at either end, the longest first, with the words that remain."""
    for size in range(len(words), 0, -1):
        yield words[:size], words[size:]
        yield words[-size:], words[:-size]


def _words(name: str) -> tuple[str, ...]:
    """Without case or accents."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    return tuple(filter(None, _BREAKS.split(unicodedata.normalize("NFC", plain))))


@cache
def _names(locale: str, kind: str) -> dict[tuple[str, ...], str]:
    """Codes of "languages", "scripts" or "territories", by their names in one language."""
    from babel import localedata

    names = localedata.load(locale).get(kind, {}) if locale.isalpha() and localedata.exists(locale) else {}
    return {_words(name): code for code, name in names.items()}
