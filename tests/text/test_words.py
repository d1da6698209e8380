import pytest

from hcmt.text.corpus import prepare_corpus
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.restoring.spacing import Spacing, learn_spacing
from hcmt.text.settings import TextSettings
from hcmt.text.tokenising.characters import JOINER
from hcmt.text.tokenising.protected import is_verbatim
from hcmt.text.tokenising.quotes import PLAIN_QUOTES
from hcmt.text.tokenising.shortenings import learn_shortenings
from hcmt.text.tokenising.words import WordHabits, WordTokenizer


def tokenize(language, *lines, **habits):
    return WordTokenizer(language, WordHabits(**habits))(lines)


def words(language, line, **habits):
    return tokenize(language, line, **habits).rows()[0]


def join(tokens, spacing=None):
    gaps = ["", *(spacing or Spacing()).gaps(tokens[:-1], tokens[1:])]
    texts = (PLAIN_QUOTES.get(token, token).removeprefix(JOINER) for token in tokens)
    return "".join(gap + text for gap, text in zip(gaps, texts, strict=True))


@pytest.mark.parametrize(
    ("language", "line", "expected"),
    [
        ("en", "\"I don't know,\" said Mr. O'Brien.", "`` I do n't know , '' said Mr. O'Brien ."),
        ("en", "It's the boys' 'big' day (plan B).", "It 's the boys ' ` big ' day ( plan B ) ."),
        (
            "en-GB",
            "Pay $3,000.50, or 5%, by 10:30 on 2024-05-01.",
            "Pay $ 3,000.50 , or 5 % , by 10:30 on 2024-05-01 .",
        ),
        ("en", "hello there. so do I.", "hello there . so do I ."),
        ("en", "AT&T uses C++, snake_case and/or more...", "AT&T uses C++ , snake_case and / or more ..."),
        ("en", "[note] [X,1] [] ((( ||| &amp; 👩‍🔬 🇳🇴", "[note] [X,1] [] ((( ||| &amp; 👩‍🔬 🇳🇴"),
        ("de", "Geht's z.B. zur Vor- und %s-Wahl?", "Geht's z.B. zur Vor- und %s ￭-Wahl ?"),
        ("zh-CN", '他说"我们喜欢音乐"，有3.5个DNA。', "他 说 `` 我们 喜欢 音乐 '' ， 有 3.5 个 DNA 。"),
        ("ko", "'CNN'은 2019년에 왔다.", "` CNN ' ￭은 2019 ￭년에 왔다 ."),
        ("hi", "मैं ठीक-ठाक हूँ।", "मैं ठीक-ठाक हूँ ।"),
        ("yo", "Mo fẹ́ràn ọ̀rẹ́.", "Mo fẹ́ràn ọ̀rẹ́ ."),
        ("he", 'זה דו"ח על ג\'ירפה "גדולה".', "זה דו\"ח על ג'ירפה `` גדולה '' ."),
        ("ta", "1990-இல் BBC-இல்", "1990 ￭-இல் BBC ￭-இல்"),
        ("uk", "Це мʼясо, сім'я.", "Це мʼясо , сім'я ."),
        ("fa", "او می\u200cرود؟", "او می\u200cرود ؟"),
        ("hy", "Ինչո՞ւ եկավ։", "Ինչո՞ւ եկավ ։"),
        ("fi", "EU:n col·lega: ei", "EU:n col·lega : ei"),
    ],
)
def test_text_is_cut_into_words_and_joined_again(language, line, expected):
    assert words(language, line) == expected.split()
    assert join(expected.split()) == line


@pytest.mark.parametrize("quoted", ["“a”", "„a“", "”a”", "«a»", "»a«", "« a »", '"a"', "「a」", "``a''"])
def test_quotes_of_any_shape_open_and_close(quoted):
    assert " ".join(words("xx", f"b {quoted}, {quoted} c")) == "b `` a '' , `` a '' c"


def test_spellings_of_the_same_text_give_the_same_words_at_their_own_places():
    typed = words("en", 'The "café" isn\'t fine at 12 anymore')
    given = ["The", "“", "cafe\u0301", "”", "is", "n’t", "ﬁne", "at", "１２", "any\u00admore\x07\x1b[0m"]
    line = "\u200e {}\u00a0{}{}{} {}{} {}\u2028{}  {} {}".format(*given)
    tokens = tokenize("en", "e\u0301", "", line)
    assert tokens.rows() == [["é"], [], typed]
    assert [line[start:stop] for start, stop in tokens.line_spans()[2]] == given


def test_an_invisible_space_parts_words_that_stay_together():
    assert words("km", "ខ្ញុំ\u200bទៅ ផ្សារ") == ["ខ្ញុំ", "￭ទៅ", "ផ្សារ"]


@pytest.mark.parametrize(
    "token",
    [
        *("{name}", "{0}", "{{ user.name }}", "${HOME}", "%s", "%1$d", "%(count)d", "%.2f", "%s%s", "%PATH%"),
        *(
            "https://example.org/a_(b)?c=1&d=2#e",
            "www.example.com",
            "example.org/x",
            "ann.lee+x@example.co.uk",
        ),
        *('<a href="x y">', "</b>", "<br/>", "<s>", "</s>", "<unk>", "/usr/local/bin", "`ls -l`"),
    ],
)
def test_an_address_or_placeholder_is_one_token_in_any_script(token):
    for language, line in (("en", f"See {token} now, or ({token})."), ("zh", f"请看{token}，谢谢。")):
        assert sum(map(is_verbatim, words(language, line))) == line.count(token)


def test_abbreviations_and_ordinals_are_learnt_from_where_their_dots_stand():
    lines = [
        *(f"Am {day}. Mai kam Prof. Abel." for day in range(1, 9)),
        *(["Er sah Abel. Sie sah ihn.", "Wo ist Abel?", "Da bin i."] * 2),
    ]
    abbreviations, _ = learn_shortenings(lines)
    cut = words("de", "Prof. Kain sah am 9. Juni Abel. So i. Gut", abbreviations=abbreviations)
    assert " ".join(cut) == "Prof. Kain sah am 9. Juni Abel . So i . Gut"


def test_an_elision_is_learnt_from_the_words_that_follow_it():
    nouns = ["homme", "ami", "arbre", "eau", "hiver"]
    _, elisions = learn_shortenings([f"l'{noun} et un {noun} aujourd'hui k'{noun}ta" for noun in nouns])
    assert words("fr", "L’été aujourd'hui k'ari", elisions=elisions) == ["L'", "été", "aujourd'hui", "k'ari"]


def test_format_1_is_cut_as_its_vocabulary_was():
    assert words("hi", "„ठीक-ठाक“ fẹ́", format_1=True) == ["„", "ठीक", "-", "ठाक", "“", "fẹ", "\u0301"]


@pytest.mark.parametrize(
    ("language", "training", "sentences"),
    [
        ("en", "a", ["Dr. Lee paid 3.50 in the U.S. today.", '"Why?" he asked.', '"No."', "Really?!", "Yes"]),
        ("de", "Wo ist sie?", ["Er sagt: „Ja.“", "Am 3. Mai sah Prof. Abel Anna.", "Sie ging."]),
        ("zh", "a", ["他来了。", "“好。”", "走吧！"]),
        ("ur", "a", ["وہ آیا۔", "میں گیا۔"]),
        ("am", "a", ["እሱ መጣ።", "እሷ ሄደች።"]),
        ("hy", "a", ["Նա եկավ։", "Ես գնացի։"]),
        ("my", "a", ["သူ လာ၊ စားသည်။", "ငါ သွားသည်။"]),
        ("km", "a", ["គាត់មក។", "ខ្ញុំទៅ។"]),
        ("ka", "a", ["ის მოვიდა.", "მე წავედი."]),
        ("el", "a", ["Ήρθε;", "Ναι."]),
        ("hi", "a", ["डॉ. वर्मा यू.के. गए।", "वे आए।"]),
        ("hi", "श्री. राम आए।", ["प्रोफे. वर्मा गए।", "वे आए।"]),
        ("mr", "तो आला हो.", ["मी गेलो हो.", "तो आला."]),
        ("hy", "Նա եկավ:", ["Նա եկավ:", "Ես գնացի:"]),
        ("bo", "ཁོ་ཡོང་།", ["ཁོ་ཡོང་།", "ང་འགྲོ།"]),
    ],
)
def test_a_paragraph_splits_where_its_script_or_its_corpus_ends_sentences(language, training, sentences):
    text = ParallelText([training] * 10, [["x"] * 10])
    codec = prepare_corpus(text, TextSettings(language, "en", tokenizer="words")).codec
    assert codec.segment([" ".join(sentences)]).tokens == codec.segment(sentences, split=False).tokens


@pytest.mark.parametrize(
    ("language", "line"),
    [
        ("fr", 'Il dit "\xa0oui\xa0" à midi\u202f!'),
        ("zh", "他有 3 个 DNA 样本。"),
        ("hi", "मैं ठीक हूँ ।"),
        ("am", "እሱ፡መጣ"),
        ("he", "ב-30 בית"),
        ("km", "ខ្ញុំ\u200bទៅ"),
    ],
)
def test_spacing_follows_the_habits_of_the_training_text(language, line):
    tokens = words(language, line)
    assert join(tokens) != line
    assert join(tokens, learn_spacing(tokenize(language, *[line] * 3))) == line
