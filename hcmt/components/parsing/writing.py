"""Trees as Penn brackets."""

from collections.abc import Sequence

from hcmt.components.parsing.trees import Trees

_ESCAPES = str.maketrans({"(": "-LRB-", ")": "-RRB-"})


def penn_brackets(sentences: Sequence[Sequence[str]], trees: Trees) -> list[str]:
    """Each sentence's tree on one line, without a root."""
    names = [name.translate(_ESCAPES) for name in (*trees.label_names, "X")]
    written = []
    for words, tags, phrases in zip(sentences, trees.tags.tolist(), trees.phrases.tolist(), strict=True):
        leaves = [f"({names[tag]} {word.translate(_ESCAPES)})" for word, tag in zip(words, tags, strict=True)]
        for label, start, end in phrases:  # each comes after those inside it
            leaves[start] = f"({names[label]} {leaves[start]}"
            leaves[end - 1] += ")"
        written.append(" ".join(leaves))
    return written
