from hcmt.components.alignment.chunks import align_chunks
from hcmt.components.alignment.lexicon import estimate_lexicon
from hcmt.components.ebmt.chunk_matches import count_chunk_matches
from tests.components.ebmt.toy import chunked, example_base, link_rows


def test_c_counts_chunk_translations_in_a_reference_and_p_those_that_the_aligner_finds_too():
    vocabulary, source, source_starts = chunked(["sa-moo-sil yi | keu-da"])
    words, target, target_starts = chunked(["just about the one office | is big"])
    starts, links = (source_starts, target_starts), link_rows([[(0, 4), (2, 5), (2, 6)]])
    chunk_links = align_chunks(source, target, starts, estimate_lexicon(source, target, links), 2)
    base = example_base(source, target, links, starts, chunk_links)
    cases = {  # the aligner takes in two unlinked words at most, so it misses the first chunk's translation
        ("sa-moo-sil yi", "just about the one office"): [1, 0],
        ("keu-da", "it is big"): [1, 1],
        ("keu-da", "big is"): [0, 0],
        ("sa-moo-sil | yi", "just about the one office"): [0, 0],
        ("keu-da | sa-moo-sil yi", "is big just about the one office"): [2, 1],
    }
    _, sentences, opens = chunked([line for line, _ in cases], vocabulary)
    references = words.encode([reference.split() for _, reference in cases])
    unrelated = words.encode([["big"]] * len(cases))
    assert count_chunk_matches(base, sentences, opens, [unrelated, references]).tolist() == [*cases.values()]
