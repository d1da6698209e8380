"""Linked pairs from lines of the form `source | target | links`."""

from hcmt.components.alignment.links import AlignedText
from hcmt.core.ragged import Ragged
from hcmt.text.codec import TextCodec
from hcmt.text.conventions import Conventions
from hcmt.text.settings import TextSettings
from hcmt.text.vocabulary import Vocabulary


def sides(lines):
    return zip(*([part.split() for part in line.split("|")] for line in lines), strict=True)


def codec_of(lines, source, target):
    vocabularies = map(Vocabulary.from_sentences, list(sides(lines))[:2])
    return TextCodec(TextSettings(source, target, tokenized=True), *vocabularies, Conventions())


def encoded(lines, codec):
    source, target, links = sides(lines)
    links = Ragged.from_rows([[tuple(map(int, link.split("-"))) for link in row] for row in links])
    links = links.with_values(links.values.reshape(-1, 2))
    return AlignedText(codec.source_vocabulary.encode(source), codec.target_vocabulary.encode(target), links)
