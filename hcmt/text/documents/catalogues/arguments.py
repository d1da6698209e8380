"""Messages in catalogues that have no flags to tell of their arguments: format strings and plural forms."""

import re
from collections.abc import Callable, Mapping
from functools import cache

from hcmt.text.documents.catalogues.directives import FormatSyntax, translate_format_string
from hcmt.text.documents.job import PLURAL_FORMS, DocumentJob
from hcmt.text.structure.locales import cldr_locale

PRINTF = re.compile(r"(?<![%\d])%(?:\d+\$)?[-+#0,(]*[\d.]*[hlqz]*[sSdiufxXc@]")  # and not "50% off"
_ARGUMENT = re.compile(r"[%{]")


def translate_with_arguments(
    text: str, syntax: FormatSyntax | None, translate: Callable[[str, str], str], job: DocumentJob
) -> str:
    """`translate` takes a text and a pattern for its codes. With no syntax, the text is no format string."""
    if syntax is None:
        return translate(text, "")
    return checked(text, *translate_format_string(text, syntax, translate, job), job)


def checked(source: str, translation: str, is_valid: bool, job: DocumentJob) -> str:
    """The source stands where its translation would break the program."""
    if not is_valid:
        job.doubt("its translation does not have the placeholders of its source, so the source is kept")
    return translation if is_valid else source


def plural_sources(
    key: str, texts: Mapping[str, str], job: DocumentJob, ordinal: bool = False
) -> dict[str, str]:
    """For each form that the target needs or the existing catalogue has, the source's to make it from."""
    needed = job.plural_forms(texts, ordinal)
    fallback = "other" if "other" in texts else list(texts)[-1]
    sources = {
        form: form if form in texts else fallback
        for form in PLURAL_FORMS
        if form in needed or (f"{key}[{form}]",) in job.existing
    }
    # "A minute" will not do where `one` is also the form of 21.
    hides_count = "one" in texts and not _ARGUMENT.search(texts["one"]) and _ARGUMENT.search(texts[fallback])
    if hides_count and counts_of(job.target).get("one", set()) - counts_of(job.source).get("one", {1}):
        sources["one"] = fallback
    return sources


@cache
def counts_of(language: str) -> dict[str, set[int]]:
    """The plural forms that whole numbers take, in CLDR's order, each with its numbers below 200."""
    locale = cldr_locale(language)
    forms = list(map(locale.plural_form, range(200))) if locale else []
    return {form: {n for n, own in enumerate(forms) if own == form} for form in PLURAL_FORMS if form in forms}
