"""Short ways to read a keyed document, and to draft it beside an existing one."""

from hcmt.text.documents.document import Document, DocumentFile
from hcmt.text.documents.drafts import SegmentDraft
from tests.text.documents.translators import shouting

# Translations that some format must escape.
AWKWARD = ['it\'s "so"', "a\\n\\", "@a", "?a", "= a: #b", "a  b", "<&>", "[a], *b", "é 犬 😀", 'a;" //']


def passages(text, format, language="de"):
    document = Document(DocumentFile(text.encode(), "file", format), language)
    return {"+".join(passage.keys): passage.text for passage in document.passages}


def withholding(word):
    return lambda line: SegmentDraft(shouting(line), withheld=word in line)


def drafted(text, format, target="en", existing=None, translator=shouting):
    old = existing and DocumentFile(existing.encode(), "existing", format)
    document = Document(DocumentFile(text.encode(), "file", format), "de", target, old)
    return document.write(list(map(translator, document.segments))).decode()
