"""Titles that stand before a person's name. Many a corpus never shows them, so they are listed."""

from hcmt.text.formats.languages import base_language

# A man's, a woman's, a doctor's and a professor's, and then those with no fixed translation. The first of
# each kind is the one to write. A dot at the end may be left out.
_TITLES = {
    "af": "mnr. meneer | me. mev. mevrou | dr. | prof.",
    "ca": "Sr. senyor | Sra. senyora | Dr. Dra. | Prof.",
    "cs": "pan pana panu panem | paní | Dr. | prof. | Ing. Mgr. MUDr. slečna",
    "da": "hr. | fru | dr. | prof. | frk.",
    "de": "Herr Herrn Hr. | Frau Fr. | Dr. Doktor | Prof. Professor Professorin | Fräulein Frl.",
    "el": "κ. κύριος κύριο κυρίου | κα κυρία κυρίας | Δρ. | καθ.",
    "en": "Mr. Mister | Ms. Mrs. | Dr. Doctor | Prof. Professor | Miss Mx. Sir Rev. Sgt. Capt. Sen. Gov.",
    "es": "Sr. señor | Sra. señora | Dr. Dra. doctor doctora | Prof. | Srta. señorita don doña",
    "fi": "herra | rouva | tri tohtori | prof. | neiti",
    "fr": "M. monsieur | Mme madame | Dr docteur | Pr | Mlle mademoiselle",
    "id": "Bapak Pak Tuan | Ibu Bu Nyonya | Dr. | Prof.",
    "it": "sig. signor | sig.ra signora | dott. dottor dott.ssa dottoressa | prof. professor | signorina",
    "nb": "herr | fru | dr. | prof. | frk.",
    "nl": "dhr. meneer | mevr. mevrouw | dr. dokter | prof. professor",
    "pl": "pan pana panu panem | pani panią | dr | prof. | mgr inż.",
    "pt": "Sr. senhor | Sra. senhora | Dr. Dra. doutor doutora | Prof. | dona",
    "ro": "dl. domnul | dna. doamna | dr. | prof.",
    "ru": "г-н господин господина г-на | г-жа госпожа госпожи г-жи | д-р доктор | проф. профессор",
    "sv": "herr | fru | dr | prof. | fröken",
    "sw": "Bw. | Bi. | Dkt. | Prof.",
    "tr": "Bay | Bayan | Dr. | Prof. | Sayın Sn.",
    "uk": "пан пана пану | пані | д-р доктор | проф. професор",
}
_ANY_LANGUAGE = "Mr. | Ms. Mrs. | Dr. | Prof."
TRANSLATED_KINDS = 4


def titles_of(language: str) -> dict[str, int]:
    """Each title's kind, by its spelling in lower case. Those of English may occur in any text."""
    lists = _ANY_LANGUAGE, _TITLES.get(base_language(language), "")
    return {
        spelling: kind
        for titles in lists
        for kind, alike in enumerate(titles.lower().split("|"))
        for title in alike.split()
        for spelling in (title, title.removesuffix("."))
        if len(spelling) > 1
    }


def written_titles(language: str) -> list[str]:
    """The one to write for each kind, or none if the language is not listed."""
    kinds = _TITLES.get(base_language(language), "").split("|")[:TRANSLATED_KINDS]
    return [alike.split()[0] for alike in kinds if alike]
