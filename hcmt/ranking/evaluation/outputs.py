"""Files of translations and references, from any system."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal
from unicodedata import normalize

import regex

from hcmt.core.errors import HcmtError
from hcmt.text.formats.lines import read_lines

_KANA = r"\p{Hiragana}\p{Katakana}"
_UNSPACED = rf"[{_KANA}\p{{Thai}}\p{{Khmer}}\p{{Lao}}\p{{Myanmar}}]"
SCRIPT_SHARE = 0.1  # of the letters; a Latin word has several, so this is far more than a tenth of the words


def read_outputs(paths: Sequence[Path], encoding: str | None, setting: str) -> list[list[str]]:
    """(file, line). Lines at the very end that are blank or missing in all files are dropped."""
    files = [[normalize("NFC", line) for line in read_lines(path, encoding, setting)] for path in paths]
    filled = [max((row + 1 for row, line in enumerate(lines) if line.strip()), default=0) for lines in files]
    size = max(filled)
    if not size:
        raise HcmtError(f"{paths[0]} is empty, as are the others: there is nothing to score")
    for path, lines in zip(paths, files, strict=True):
        if len(lines) < size:
            longest = filled.index(size)
            raise HcmtError(
                f"{path} has {len(lines):,} lines but {paths[longest]} has {len(files[longest]):,}: "
                "the files must match line for line"
            )
    return [lines[:size] for lines in files]


def tokenizer_for(lines: Sequence[str]) -> Literal["13a", "zh", "char"]:
    """What `bleu.tokenize=auto` takes for raw text, told from its script in place of a language code."""
    text = "".join(lines)
    least = SCRIPT_SHARE * len(regex.findall(r"\p{Letter}", text))
    if len(regex.findall(_UNSPACED, text)) > least:
        return "char"
    return "zh" if len(regex.findall(r"\p{Han}", text)) > least else "13a"
