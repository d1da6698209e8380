"""Codecs of a few lines, and stand-ins for a decoder."""

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.corpus import prepare_corpus
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.settings import TextSettings
from hcmt.text.vocabulary import UNKNOWN


def trained(source, target=None, languages=("de", "en"), **settings):
    text = ParallelText(source, [target or source])
    return prepare_corpus(text, TextSettings(*languages, **settings)).codec


def echo(codec, lines):
    """Translate each known word as itself, and copy the rest."""
    segments = codec.segment(lines)
    positions = np.arange(len(segments.copies)) - segments.words.offsets[segments.words.row_ids()]
    ids = np.where(segments.words.values == UNKNOWN, -1 - positions, segments.copies)
    links = segments.words.with_values(np.stack([positions, positions], axis=1))
    return codec.write(segments, segments.words.with_values(ids), links).lines


def write(codec, line, *output):
    """The output is target words, copies given by their position, and (word, position) for linked words."""
    words = [item[0] if isinstance(item, tuple) else item for item in output]
    ids = [-1 - word if isinstance(word, int) else codec.target_vocabulary.ids[word] for word in words]
    links = [(item[1], place) for place, item in enumerate(output) if isinstance(item, tuple)]
    rows = Ragged(np.array(links, np.int16).reshape(-1, 2), np.array([0, len(links)]))
    segments = codec.segment([line])
    segments = segments if len(segments) == 1 else codec.segment([line], split=False)
    return codec.write(segments, Ragged.from_rows([ids]), rows)


def say(codec, line, *output):
    return write(codec, line, *output).lines[0]
