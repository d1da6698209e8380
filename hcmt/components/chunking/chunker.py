"""The chunk-to-string paper's shallow parser: a CRF over words and tags, with Sha and Pereira's features.

Unlike the paper's, it ignores case, keeps rare features, and has labels that also mark a chunk's last word,
which scores better on held-out sentences. The paper does not say where its tags come from: these are
jackknifed, so that they err as the tagger does on new text.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hcmt.components.chunking import spelling
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.chunking.settings import ChunkerSettings, TaggerSettings
from hcmt.components.chunking.tagger import jackknife_tags
from hcmt.components.chunking.treebank import Treebank
from hcmt.components.classifiers.crf import Crf
from hcmt.components.classifiers.features import FeatureIndex, parse_templates
from hcmt.components.classifiers.fitting import Fitting
from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.ragged import Ragged
from hcmt.core.storage import Saved

TEMPLATES = parse_templates(
    ["word", "tag"],
    [
        "",
        "word[-2]", "word[-1]", "word[0]", "word[1]", "word[2]", "word[-1] word[0]", "word[0] word[1]",
        "tag[-2]", "tag[-1]", "tag[0]", "tag[1]", "tag[2]",
        "tag[-2] tag[-1]", "tag[-1] tag[0]", "tag[0] tag[1]", "tag[1] tag[2]",
        "tag[-2] tag[-1] tag[0]", "tag[-1] tag[0] tag[1]", "tag[0] tag[1] tag[2]",
    ],
)  # fmt: skip
_WORD = spelling.COLUMNS.index("word")
# A CRF label is a chunk type, and two flags for the word's place in the chunk.
_OPENS, _CLOSES, _FLAG_BITS = 1, 2, 2


@dataclass(frozen=True, eq=False)
class Chunker(Saved):
    crf: Crf
    label_codes: np.ndarray  # (label,) int32: an index into `type_names`, above the flags
    type_names: tuple[str, ...]
    tag_names: tuple[str, ...]  # its treebank's, and so those of a tagger trained on that
    tag_source: str  # the `tags` setting that it was trained under

    prefix = "chunker:"
    files = {"crf": "chunker_crf", "label_codes": "chunker_labels"}

    def chunk(
        self, sentences: Sequence[Sequence[str]], tags: Ragged, *, device: str = "cpu", threads: int = 1
    ) -> Chunks:
        """`tags` holds an index into `tag_names` for each word."""
        labels = self.crf.predict_lazily(
            lambda start, stop: _table(sentences[start:stop], tags.slice(start, stop)),
            len(sentences),
            device=device,
            threads=threads,
            title="chunking",
        )
        codes = self.label_codes[labels.values]
        return Chunks(labels.with_values(codes >> _FLAG_BITS), (codes & _OPENS).astype(bool), self.type_names)


def train_chunker(
    treebank: Treebank,
    settings: ChunkerSettings,
    tagger_settings: TaggerSettings,
    machine: Machine = ONE_CORE,
    seed: int = 1,
) -> Chunker:
    """`tagger_settings` and `seed` serve the taggers that predict the training set's tags."""
    from hcmt.components.classifiers.crf_training import train_crf  # imports torch

    tags = treebank.tags
    if settings.tags == "predicted":
        tags = jackknife_tags(treebank, tagger_settings, settings.folds, machine, seed)
    table = _table(treebank.sentences, tags)
    codes, labels = _labels(treebank.chunks)
    crf = train_crf(
        FeatureIndex.fit(TEMPLATES, table, settings.min_count),
        table,
        labels,
        _allowed_transitions(codes),
        Fitting(settings.l2, settings.iterations, "training the chunker"),
        machine,
    )
    return Chunker(crf, codes, treebank.chunks.type_names, treebank.tag_names, settings.tags)


def _table(sentences: Sequence[Sequence[str]], tags: Ragged) -> Ragged:
    words = spelling.word_columns(sentences)
    if not np.array_equal(words.offsets, tags.offsets):
        raise ValueError("chunking needs one tag for each word")
    return words.with_values(np.column_stack([words.values[:, _WORD], tags.values]))


def _labels(chunks: Chunks) -> tuple[np.ndarray, np.ndarray]:
    """The codes of the labels in use, and each word's index into them."""
    codes = chunks.types.values << _FLAG_BITS | chunks.starts * _OPENS | np.roll(chunks.starts, -1) * _CLOSES
    # With a one-word chunk among the labels, a sentence of any length has a path.
    used = np.union1d(codes, [codes[0] | _OPENS | _CLOSES]).astype(np.int32)
    return used, np.searchsorted(used, codes)


def _allowed_transitions(codes: np.ndarray) -> np.ndarray:
    """A chunk opens exactly where another has closed, and keeps its type until it closes."""
    codes = np.append(codes, -1)  # the sentence's edge has both flags
    opens, closes, types = codes & _OPENS > 0, codes & _CLOSES > 0, codes >> _FLAG_BITS
    return np.where(closes[:, None], opens, ~opens & (types[:, None] == types))
