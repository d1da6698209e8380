"""Figure 1(a) of the chunk-to-string paper, and ways to read a chart system's results."""

import numpy as np

from hcmt.components.chunking.chunks import Chunks
from hcmt.components.chunking.labels import ANY_LABEL
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import head_symbol, slot_symbol
from hcmt.core.ragged import Ragged
from hcmt.search.chart.features.cohesion import Cohesion
from hcmt.search.chart.forest import Kind
from hcmt.search.chart.settings import ChartSettings
from hcmt.search.chart.system import ChartSystem
from hcmt.search.hypotheses import STEP_END, STEP_KIND, STEP_START
from hcmt.search.source import Source
from hcmt.search.system import SearchSetup
from hcmt.text.vocabulary import Vocabulary
from tests.rules import Rule, label_of, table_from_rules
from tests.search.toy import UNPRUNED, boundary_features, language_model

TYPES = ("NP", "IN", "VBD", "VP", "VBZ", "VBN")
FIGURE_1A = "NP: a request | IN: for | NP: a purchase | IN: of | NP: shares | VBD: was | VP: made"
ENGLISH = Vocabulary(
    ["a", "request", "for", "purchase", "of", "shares", "was", "made", "filed", "bankruptcy"]
)
PINYIN = Vocabulary(["goumai", "gufen", "de", "shenqing", "bei", "dijiao", "pochan"])


def chunked(text):
    chunks = [chunk.replace(":", "").split() for chunk in text.split(" | ")]
    words = ENGLISH.encode([[word for _, *words in chunks for word in words]])
    types = Ragged.from_rows([[TYPES.index(tag) for tag, *words in chunks for _ in words]])
    starts = np.array([place == 0 for _, *words in chunks for place in range(len(words))])
    return Source(words, np.zeros(len(starts), np.int32), Chunks(types, starts, TYPES))


def label(name):
    first, _, last = name.partition("-")
    return ANY_LABEL if name == "X" else label_of(first, last or None, TYPES)


def rule(text):
    """`NP-NP -> NP for NP-NP, 2 de 1`: the numbers are the nonterminals in source order."""
    head, _, sides = text.partition(" -> ")
    source, target = (side.split() for side in sides.split(", "))
    symbols = [slot_symbol(label(word)) if word.isupper() else ENGLISH.ids[word] for word in source]
    symbols += [] if head == "X" else [head_symbol(label(head))]
    return Rule(
        tuple(symbols), tuple(-int(word) if word.isdigit() else PINYIN.ids[word] for word in target), (0.0,)
    )


def system_of(rules, cohesion, labels="exact", boundaries="none", **chart):
    """With no weight on the language model, and a cost on every glue, default or fall-back rule."""
    table = table_from_rules(map(rule, rules), ("rule",))
    settings = RuleSettings(cohesion=cohesion, labels=labels)
    features = [Cohesion()] if chart.get("cohesion_features") else []
    features += boundary_features(boundaries, table, settings.max_span)
    system = ChartSystem(
        table,
        settings,
        ChartSettings(**chart),
        SearchSetup([language_model(2)], UNPRUNED),
        span_features=features,
    )
    costs = {"unknown_words": 1, "glue": -1, "default_rules": -1, "fallback_joins": -1}
    system.set_weights(np.array([costs.get(name, 0.0) for name in system.features.names]))
    return system


def translations(system, source):
    found = system.decode(source, k=50).words
    return [" ".join("?" if word < 0 else PINYIN.words[word] for word in row) for row in found]


def best_steps(system, source):
    """The kind and span of each rule, parents first, without the sentence marks' own rules."""
    steps = system.decode(source, derivations=True).steps[0][:, [STEP_KIND, STEP_START, STEP_END]].tolist()
    return [(Kind(kind).name, *span) for kind, *span in steps if kind not in (Kind.BEGIN, Kind.END)]
