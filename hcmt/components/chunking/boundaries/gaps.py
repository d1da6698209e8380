"""What word alignments say about the gap after each source word.

The dynamic-chunking paper's printed definition of a boundary contradicts its examples, which are followed.
"""

import numpy as np

from hcmt.components.chunking.boundaries.spans import E, S, translation_span_tags
from hcmt.core.ragged import Ragged


def sentence_ends(words: Ragged) -> np.ndarray:
    """(word,) bool: the word is its sentence's last."""
    ends = np.zeros(len(words.values) + 1, bool)
    ends[words.offsets] = True
    return ends[1:]


def chunk_boundaries(source: Ragged, links: Ragged) -> np.ndarray:
    """(word,) bool: a chunk of the dynamic-chunking paper ends with this word.

    Two neighbours are in different chunks when another source word is aligned strictly between their
    target positions, so a chunk may run in either direction. Unaligned words join the chunk on their
    left, or at the start of a sentence the one on their right.
    """
    words, rows = _linked_words(source, links), links.row_ids()
    # Numbering only the aligned target words makes the others transparent.
    _, ranks = np.unique(rows << 16 | links.values.reshape(-1, 2)[:, 1], return_inverse=True)
    aligned, first_links, of_link = np.unique(words, return_index=True, return_inverse=True)
    lowest, highest = ranks[first_links], ranks[first_links]
    np.minimum.at(lowest, of_link, ranks)
    np.maximum.at(highest, of_link, ranks)
    apart = (lowest[1:] > highest[:-1] + 1) | (lowest[:-1] > highest[1:] + 1)
    one_sentence = np.diff(rows[first_links]) == 0
    boundaries = sentence_ends(source)
    boundaries[aligned[1:][apart & one_sentence] - 1] = True
    return boundaries


def loose_gaps(source: Ragged, links: Ragged) -> np.ndarray:
    """(word,) bool: a rule may need its edge after this word.

    That is so at a boundary of either classifier, and beside an unaligned word, which rules keep out of
    their nonterminals' edges.
    """
    unaligned = np.ones(len(source.values) + 1, bool)
    unaligned[_linked_words(source, links)] = False
    tags = translation_span_tags(source, links)
    return chunk_boundaries(source, links) | (tags == E) | (tags == S) | unaligned[:-1] | unaligned[1:]


def _linked_words(source: Ragged, links: Ragged) -> np.ndarray:
    """Each link's source word, as an index into `source.values`."""
    return np.repeat(source.offsets[:-1], links.lengths) + links.values.reshape(-1, 2)[:, 0]
