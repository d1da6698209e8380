"""What the codec asks of a tokeniser, and the one for text that is already tokenised."""

import re
from collections.abc import Sequence

# Tabs and line breaks count as spaces, so that no word can break a line of output. No-break spaces do not.
_SPACED_WORD = re.compile("[^ \t\n\v\f\r\x1c-\x1e\x85\u2028\u2029]+")


class Tokenizer:
    """Splits on spaces and joins with them. Tokenisers of raw text override every method."""

    def tokenize(self, lines: Sequence[str]) -> list[list[str]]:
        # In a printable line the only white space is the space, so the quick split is the right one.
        return [line.split() if line.isprintable() else _SPACED_WORD.findall(line) for line in lines]

    def sentences(self, line: str) -> list[str]:
        return [line]

    def detokenize(self, tokens: list[str]) -> str:
        return " ".join(tokens)
