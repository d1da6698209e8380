from hcmt.text.formats.parallel import ParallelText, hold_out, read_parallel
from hcmt.text.formats.word_lists import join_corpora


def text(*pairs):
    source, target = map(list, zip(*pairs, strict=True))
    return ParallelText(source, [target])


SENTENCES = text(*((f"Das ist Satz {row}.", f"This is sentence {row}.") for row in range(6)))
WORDS = text(("Bank", "bank; bench"), ("Hund, Köter", "dog"), ("1,5", "1.5"), ("ja, gut", "yes, fine"))


def test_a_word_list_comes_last_with_a_pair_for_each_sense():
    joined = join_corpora([WORDS, SENTENCES, text(("Geh.", "Go."))])
    assert joined.source[:7] == [*SENTENCES.source, "Geh."]
    assert joined.entries == 6
    assert joined.source[7:] == ["Bank", "Bank", "Hund", "Köter", "1,5", "ja, gut"]
    assert joined.references[0][7:] == ["bank", "bench", "dog", "dog", "1.5", "yes, fine"]


def test_entries_are_never_held_out():
    rest, held = hold_out(join_corpora([WORDS, SENTENCES]), 100)
    assert len(held.source) == 3 and set(held.source) < set(SENTENCES.source)
    assert all(rest.source[-rest.entries :])


def test_sentences_without_spaces_are_no_entries():
    unspaced = text(("今天天气很好我们去公园散步吧", "今日は天気がいいので公園を散歩しましょう"))
    assert join_corpora([unspaced, text(("狗", "犬"))]).entries == 1


def test_word_lists_alone_are_an_ordinary_corpus():
    assert join_corpora([WORDS]) is WORDS
    assert join_corpora([WORDS, WORDS]).entries == 0


def test_a_catalogue_of_short_messages_is_no_word_list(tmp_path):
    (tmp_path / "a.po").write_text('msgid "Cut, copy"\nmsgstr "Ausschneiden"\n')
    joined = join_corpora([read_parallel(tmp_path / "a.po", "en", "de"), SENTENCES])
    assert (joined.entries, joined.source[0], joined.files[0]) == (0, "Cut, copy", "a.po")
