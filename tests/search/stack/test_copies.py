from dataclasses import replace

import numpy as np
import pytest

from hcmt.components.lm.arpa import read_arpa
from hcmt.core.ragged import Ragged
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from hcmt.search.stack.phrases import PhraseSystem
from hcmt.search.stack.settings import DynamicSettings
from hcmt.search.system import SearchSetup
from hcmt.text.vocabulary import UNKNOWN, Vocabulary
from tests.rules import Rule, table_from_rules
from tests.search.stack.toy import random_phrases, toy_system
from tests.search.toy import TARGET_WORDS, random_source

WORDS = ["we", "met", "old", "friend", "Rosa"]


def sentence_model(folder, unknown):
    """A bigram model that knows one sentence, and gives an unknown word this score."""
    text = ["<s>", *WORDS, "</s>"]
    unigrams = "".join(f"-1\t{word}\t-1\n" for word in text) + f"{unknown}\t<unk>\n"
    bigrams = "".join(f"-0.1\t{text[place]} {text[place + 1]}\n" for place in range(6))
    arpa = f"\\data\\\nngram 1=8\nngram 2=6\n\n\\1-grams:\n{unigrams}\n\\2-grams:\n{bigrams}\n\\end\\\n"
    (folder / "lm.arpa").write_text(arpa)
    return read_arpa(folder / "lm.arpa", Vocabulary(WORDS))


@pytest.mark.parametrize("kernels", ["compiled", "torch"])
@pytest.mark.parametrize("name", range(5))
def test_a_copied_word_that_the_language_model_knows_stays_in_its_place(kernels, name, tmp_path):
    ids = Vocabulary(WORDS).encode([WORDS]).values
    table = table_from_rules([Rule((word,), (word,), (0,)) for word in ids.tolist()], ["own"])
    system = PhraseSystem(
        table, 6, SearchSetup([sentence_model(tmp_path, -60)], SearchSettings(kernels=kernels))
    )
    system.set_weights(system.features.initial)
    is_name = np.arange(5) == name
    source = Source(Ragged.from_rows([np.where(is_name, UNKNOWN, ids)]), ids)
    assert system.decode(source).words.tolist() == [np.where(is_name, -1 - name, ids).tolist()]


@pytest.mark.parametrize("order", [4, DynamicSettings()])
def test_both_sets_of_kernels_prune_known_copies_alike(order):
    random, search = np.random.default_rng(0), SearchSettings(beam=3, candidates=2, threshold=2)
    rules, source = random_phrases(random, 8), random_source(random, random.integers(1, 10, 12))
    source = replace(source, copies=random.choice(TARGET_WORDS, len(source.copies)).astype(np.int32))
    compiled, tensors = (
        toy_system(rules, order, replace(search, kernels=kernels), oriented=True).decode(source, 5, True)
        for kernels in ("compiled", "torch")
    )
    assert tensors.steps.tolist() == compiled.steps.tolist()
