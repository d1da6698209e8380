"""From a language as people write it to its data in CLDR. Babel is imported at the first call."""

import re
from functools import cache
from typing import TYPE_CHECKING

from hcmt.text.formats.languages import base_language

if TYPE_CHECKING:
    from babel import Locale


@cache
def cldr_locale(code: str) -> "Locale | None":
    """The closest locale of the same language, or None. Babel's own parser would take `und` for English."""
    from babel import Locale, localedata
    from babel.core import get_global

    language = base_language(code)
    if not re.fullmatch("[a-z]{2,3}", language) or language == "und":
        return None
    if not localedata.exists(language):
        language = get_global("language_aliases").get(language, language).split("_")[0]
    subtags = re.findall("[A-Za-z0-9]+", code)[1:]
    script = next((tag.title() for tag in subtags if len(tag) == 4), None)
    region = next((tag.upper() for tag in subtags if len(tag) == 2 or tag.isdigit()), None)
    if region and not script and not localedata.exists(f"{language}_{region}"):
        likely = get_global("likely_subtags")
        full = likely.get(f"{language}_{region}") or likely.get(language, "")  # zh_TW is zh_Hant_TW
        script = next((tag for tag in full.split("_") if len(tag) == 4), None)
    for own_script, own_region in (script, region), (script, None), (None, region), (None, None):
        if localedata.exists("_".join(filter(None, (language, own_script, own_region)))):
            return Locale(language, own_region, own_script)
    return None
