"""Treebanks as users have them, read into words, part-of-speech tags and chunks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hcmt.components.chunking.bio import LabelledSentence, chunks_from_labels, numbered
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.chunking.conll import is_conll_row, read_conll
from hcmt.components.chunking.conllu import is_conllu_row, read_conllu
from hcmt.components.chunking.penn import BETWEEN_TREES, read_penn
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text.formats.lines import read_lines

_TREEBANK_SUFFIXES = {".mrg", ".ptb", ".conll", ".conllu"}
_NOTES = ("readme", "license", "licence", "copying")


@dataclass(frozen=True, eq=False)
class Treebank:
    sentences: list[list[str]]  # none is empty
    tags: Ragged  # for each word, an int32 index into `tag_names`
    tag_names: tuple[str, ...]
    chunks: Chunks

    def __len__(self) -> int:
        return len(self.sentences)

    def take(self, rows: np.ndarray) -> "Treebank":
        """The given sentences, under the same tag and type ids."""
        types, starts = self.chunks.types, self.chunks.types.with_values(self.chunks.starts)
        chunks = Chunks(types.take(rows), starts.take(rows).values, self.chunks.type_names)
        return Treebank([self.sentences[row] for row in rows], self.tags.take(rows), self.tag_names, chunks)


def read_treebank(paths: Sequence[Path], encoding: str | None = None) -> Treebank:
    """Read files and folders of Penn brackets, CoNLL-2000 columns or CoNLL-U. Each file shows its format."""
    sentences = [sentence for file in treebank_files(paths) for sentence in _read_file(file, encoding)]
    if not sentences:
        raise HcmtError(
            f"no sentence in {', '.join(map(str, paths)) or 'an empty list of files'}: "
            "give a treebank in Penn brackets, CoNLL-2000 columns or CoNLL-U"
        )
    words, tags, labels = zip(*sentences, strict=True)
    return Treebank(list(words), *numbered(tags), chunks_from_labels(labels))


def treebank_files(paths: Sequence[Path]) -> Iterator[Path]:
    """A folder stands for its files with a treebank's suffix; failing those, for all but its notes."""
    for path in paths:
        if not path.exists():
            raise HcmtError(f"the treebank {path} does not exist: check the path")
        if not path.is_dir():
            yield path
            continue
        files = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file()
            and not file.name.lower().startswith(_NOTES)
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
        ]
        yield from [
            file for file in files if _TREEBANK_SUFFIXES & set(map(str.lower, file.suffixes))
        ] or files


def _read_file(path: Path, encoding: str | None) -> Iterator[LabelledSentence]:
    lines = list(read_lines(path, encoding, setting="treebank.encoding"))
    for number, line in enumerate(lines, 1):
        if is_conllu_row(line):
            return read_conllu(path, lines)
        if is_conll_row(line):  # before the two tests below, as its word may be `(` or `#`
            return read_conll(path, lines)
        if line.lstrip().startswith("("):
            return read_penn(path, lines)
        if not BETWEEN_TREES.match(line):
            raise HcmtError(
                f"{path}, line {number}: {line[:40]!r} begins no treebank: give Penn brackets, "
                "CoNLL-2000 rows (word, tag, chunk label) or CoNLL-U rows (10 columns with tabs between)"
            )
    return iter(())
