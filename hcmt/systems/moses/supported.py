"""Which sections and feature options of a moses.ini hcmt obeys, which it may pass over, and which it refuses.

Whatever is not listed here is refused, so nothing that changes Moses' output is lost in silence.
"""

from fnmatch import fnmatchcase

TEXT_TABLES = ("PhraseDictionaryMemory",)
LANGUAGE_MODELS = ("KENLM", "SRILM", "IRSTLM")
REORDERING = "LexicalReordering"
PENALTIES = ("UnknownWordPenalty", "WordPenalty", "PhrasePenalty", "Distortion")

ON, OFF = ("1", "true", "yes", "y"), ("0", "false", "no", "n")  # Moses' spellings, in any case

# Each table maps names, in which * stands for anything, to the values that are accepted, or to ANY.
Accepted = dict[str, tuple[str, ...] | None]
ANY = None


def _each(names: str, values: tuple[str, ...] | None = ANY) -> Accepted:
    return dict.fromkeys(names.split(), values)


SECTIONS: Accepted = {
    # Obeyed.
    **_each("feature feature-add feature-overwrite weight weight-add weight-overwrite"),
    **_each("mapping max-chart-span max-phrase-length distortion-limit"),
    "drop-unknown": ON + OFF,
    # How hard Moses searches. hcmt has settings of its own for that.
    **_each("s stack stack-diversity beam-threshold early-* disable-discarding cube-pruning-* *time-out"),
    **_each("rule-limit max-partial-trans-opt max-trans-opt-per-coverage translation-option-threshold"),
    # How Moses runs, and what it writes beside the translations.
    **_each("v verbose th threads description input-file start-translation-id no-cache clean-lm-cache"),
    **_each("min*-memory server* session-* daemon serial *n-best* lattice-samples output-search-graph*"),
    **_each("*-search-graph output-word-graph output-unknowns *translation*-details print-all-derivations"),
    **_each("alignment-output-file sort-word-alignment report-all-factors recover-input-path"),
    # Of no effect without something that is refused.
    **_each("mbr-* lmbr-* lattice-hypo-set unknown-word-* xml-brackets non-terminals source-label-overlap"),
    **_each("default-non-term-for-empty-range-only s2t-parsing-algorithm link-param-count"),
    # Accepted where they ask for what hcmt does anyway.
    **_each("mark-unknown phrase-drop-allowed always-create-direct-transopt monotone-at-punctuation", OFF),
    **_each("minimum-bayes-risk lminimum-bayes-risk consensus-decoding continue-partial-translation", OFF),
    **_each(
        "print-id print-passthrough print-alignment-info output-hypo-score report-segmentation* mira", OFF
    ),
    **_each("input-factors output-factors decoding-graph-backoff", ("0",)),
    "search-algorithm": ("0", "1", "3", "5"),  # the phrase-based and the hierarchical ones
    "inputtype": ("0", "3"),  # hierarchical models ask for trees, of which plain text is a case
    "xml-input": ("pass-through",),
    "factor-delimiter": ("|",),
}

_OF_ALL = _each("name num-features tuneable* verbosity filterable require-sorting-after-source-context")
_OF_TABLES = _OF_ALL | _each("path") | _each("input-factor output-factor", ("0",))
_OF_MODELS = _OF_ALL | _each("path order lazyken load") | {"factor": ("0",), "oov-feature": OFF}
OPTIONS: dict[str, Accepted] = {
    **dict.fromkeys(TEXT_TABLES, _OF_TABLES | _each("table-limit cache-size")),
    **dict.fromkeys(LANGUAGE_MODELS, _OF_MODELS),
    **dict.fromkeys(PENALTIES, _OF_ALL),
    REORDERING: _OF_TABLES | _each("type"),
    "Distortion": _OF_ALL | {"sparse": OFF} | _each("sparse-*"),
}


def objection(accepted: Accepted, name: str, value: str) -> str | None:
    """The cure, if this name or its value is refused."""
    for pattern, values in accepted.items():
        if name == pattern or "*" in pattern and fnmatchcase(name, pattern):
            return (
                None if values is None or value.lower() in values else f"remove it, or set it to {values[0]}"
            )
    return "remove it to translate without it"
