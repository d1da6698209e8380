"""A part-of-speech tagger: a CRF over words, their affixes and their shapes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hcmt.components.chunking import spelling
from hcmt.components.chunking.settings import TaggerSettings
from hcmt.components.chunking.treebank import Treebank
from hcmt.components.classifiers.crf import Crf
from hcmt.components.classifiers.features import FeatureIndex, parse_templates
from hcmt.components.classifiers.fitting import Fitting
from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import Saved

TEMPLATES = parse_templates(
    spelling.COLUMNS,
    [
        "word[-2]", "word[-1]", "word[0]", "word[1]", "word[2]", "word[-1] word[0]", "word[0] word[1]",
        "prefix1[0]", "prefix2[0]", "prefix3[0]", "suffix1[0]", "suffix2[0]", "suffix3[0]", "suffix4[0]",
        "suffix2[-1]", "suffix2[1]", "pattern[0]",
        "capital[0] shape[0]", "capital[-1] shape[-1] shape[0]", "capital[0] shape[0] shape[1]",
    ],
)  # fmt: skip
_CAPITAL = spelling.COLUMNS.index("capital")


@dataclass(frozen=True, eq=False)
class Tagger(Saved):
    crf: Crf
    tag_names: tuple[str, ...]

    prefix = "tagger:"
    files = {"crf": "tagger_crf"}

    def tag(self, sentences: Sequence[Sequence[str]], *, device: str = "cpu", threads: int = 1) -> Ragged:
        """For each word, an int32 index into `tag_names`."""
        return self.crf.predict_lazily(
            lambda start, stop: _table(sentences[start:stop]),
            len(sentences),
            device=device,
            threads=threads,
            title="tagging",
        )


def train_tagger(
    treebank: Treebank,
    settings: TaggerSettings,
    machine: Machine = ONE_CORE,
    seed: int = 1,
    title: str = "training the tagger",
) -> Tagger:
    """The seed picks the sentences that are lower-cased. The tagger keeps the treebank's tag ids."""
    from hcmt.components.classifiers.crf_training import train_crf  # imports torch

    lowered = np.random.default_rng(seed).random(len(treebank)) < settings.lowercase_share
    table = _table(
        [
            list(map(str.lower, words)) if lower else words
            for words, lower in zip(treebank.sentences, lowered, strict=True)
        ]
    )
    crf = train_crf(
        FeatureIndex.fit(TEMPLATES, table, settings.min_count),
        table,
        treebank.tags.values,
        np.ones((len(treebank.tag_names) + 1,) * 2, bool),
        Fitting(settings.l2, settings.iterations, title),
        machine,
    )
    return Tagger(crf, treebank.tag_names)


def jackknife_tags(
    treebank: Treebank, settings: TaggerSettings, folds: int, machine: Machine = ONE_CORE, seed: int = 1
) -> Ragged:
    """Tag each part of a treebank by a tagger of the other parts, so that the tags err as on new text.

    Parts are runs of sentences: an article's own names and terms must be unknown to its tagger.
    """
    if len(treebank) < 2:
        return treebank.tags
    rows, parts = np.arange(len(treebank)), []
    held_out = np.array_split(rows, min(folds, len(treebank)))
    for number, part in enumerate(held_out, 1):
        rest, title = treebank.take(np.delete(rows, part)), f"training tagger {number} of {len(held_out)}"
        tagger = train_tagger(rest, settings, machine, seed, title)
        parts.append(
            tagger.tag(treebank.take(part).sentences, device=machine.device, threads=machine.threads)
        )
    return Ragged.concatenate(parts)


def _table(sentences: Sequence[Sequence[str]]) -> Ragged:
    """`capital` comes to say whether the sentence has any: only then does a small letter tell something."""
    table = spelling.word_columns(sentences)
    capitals_before = offsets_of(table.values[:, _CAPITAL])[table.offsets]
    cased = capitals_before[1:] > capitals_before[:-1]
    table.values[:, _CAPITAL] = cased.repeat(table.offsets[1:] - table.offsets[:-1])
    return table
