"""All the pairs of a folder: those in its files of pairs, and those that its other files make together."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path, PurePath
from typing import NamedTuple

from hcmt.core.errors import HcmtError
from hcmt.text.documents.job import Passage
from hcmt.text.formats.cells import leaning
from hcmt.text.formats.folders import may_be_text
from hcmt.text.formats.lines import plain_suffix
from hcmt.text.formats.parallel import ParallelText, holds_pairs, read_parallel, sentence_rows
from hcmt.text.pairing.keys import join_by_key
from hcmt.text.pairing.passages import FileText, read_passages, split_sentences
from hcmt.text.pairing.paths import match_paths, named_side, names_a_language
from hcmt.text.pairing.sentences import align_sentences

log = logging.getLogger(__name__)

LEAST_JUDGED = 10  # sentences, for a document to be found no translation
LEAST_PAIRED = 1 / 3  # of the shorter text's sentences
MOST_COPIED = 0.1  # of a document's pairs
MOST_KNOWN = 20_000  # of the other pairs help the aligner's lexicon

_WIDE_STOP = re.compile(r"(\S[。！？][”’」』）]?) ")  # in raw text, no space follows it


class PairingSettings(NamedTuple):
    languages: tuple[str, str]
    encoding: str | None = None
    columns: Sequence[str] = ()
    tokenized: bool = False  # each line is one sentence
    aligned: bool = True  # two files such as a.de and a.en match line for line, if they have as many


class FilePair(NamedTuple):
    names: tuple[PurePath, ...]  # (side,)
    texts: list[FileText]  # (side,)


def pair_files(files: Mapping[PurePath, Path], settings: PairingSettings) -> list[ParallelText]:
    """A text for each file of pairs and for each two files that match, in the order of their names.

    The keys are the names within the folder, and only these can show a language.
    """
    return _Pairing(files, settings).run()


def pair_prefix(source: Path, target: Path, settings: PairingSettings) -> list[ParallelText]:
    """Two files of plain text, whose lines may not match."""
    pairing = _Pairing({PurePath(path.name): path for path in (source, target)}, settings)
    return pairing.run([pairing.open(tuple(pairing.files), is_plain=True)])


class _Pairing:
    def __init__(self, files: Mapping[PurePath, Path], settings: PairingSettings) -> None:
        self.files, self._settings, self._languages = files, settings, settings.languages
        self._found: dict[
            tuple[PurePath, ...], tuple[str, ParallelText]
        ] = {}  # with how, by the files' names
        self._left_out: dict[PurePath, str] = {}  # with why

    def run(self, matched: list[FilePair] | None = None) -> list[ParallelText]:
        keyless = []
        for pair in matched or self._match():
            if any(passage.keys for text in pair.texts for passage in text.passages):
                self._join(pair)
            else:
                keyless.append(pair)
        if keyless:
            self._align(keyless)
        return self._report()

    def open(self, names: tuple[PurePath, ...], is_plain: bool = False) -> FilePair:
        texts = [self._read(name, side, is_plain) for side, name in enumerate(names)]
        for name, text in zip(names, texts, strict=True):
            if not text.passages:
                raise HcmtError(f"{self.files[name]} has no text: check that it is the right file")
        return FilePair(names, texts)

    def _read(self, name: PurePath, side: int, is_plain: bool = False) -> FileText:
        return read_passages(self.files[name], self._languages[side], self._settings.encoding, is_plain)

    def _match(self) -> list[FilePair]:
        self._left_out = {
            name: "it is no text, or may not be read"
            for name, path in self.files.items()
            if not may_be_text(path)
        }
        self._read_pairs([name for name in self._unused() if holds_pairs(self.files[name])])
        matched = []
        for names in match_paths(self._unused(), self._languages):
            with self._leaving_out(*names):
                if not self._read_line_for_line(names):
                    pair = self.open(names)
                    matched += [pair] if pair.texts[0].identity == pair.texts[1].identity else []
        taken = {name for pair in matched for name in pair.names}
        matched += self._match_identities([name for name in self._unused() if name not in taken])
        taken = {name for pair in matched for name in pair.names}
        for name in (name for name in self._unused() if name not in taken):
            with self._leaving_out(name):
                self._read_pairs([name] if holds_pairs(self.files[name], by_content=True) else [])
        return matched

    def _unused(self) -> list[PurePath]:
        done = {*self._left_out, *(name for names in self._found for name in names)}
        return [name for name in self.files if name not in done]

    @contextmanager
    def _leaving_out(self, *names: PurePath) -> Iterator[None]:
        try:
            yield
        except HcmtError as error:
            self._left_out |= dict.fromkeys(names, str(error))

    def _read_pairs(self, names: list[PurePath]) -> None:
        """Beside `de/a.po`, `fr/a.po` is of another language even if its header does not say so."""
        own = {name for name in names if named_side(name, self._languages) is not None}
        suffixes = {name.suffix for name in own}
        for name in names:
            with self._leaving_out(name):
                if name not in own and name.suffix in suffixes and names_a_language(name):
                    raise HcmtError("its path names another language")
                self._add((name,), "read as pairs", self._read_parallel(self.files[name]))

    def _read_line_for_line(self, names: tuple[PurePath, ...]) -> bool:
        """Whether these are the two sides of a prefix, such as train.de and train.en, with as many lines."""
        is_prefix = named_side(PurePath(plain_suffix(names[0])), self._languages) == 0
        if is_prefix and self._settings.aligned:
            with suppress(HcmtError):
                prefix = Path(str(self.files[names[0]]).removesuffix(".gz")).with_suffix("")
                self._add(names, "read line for line", self._read_parallel(prefix))
        return names in self._found

    def _read_parallel(self, location: Path) -> ParallelText:
        return read_parallel(location, *self._languages, self._settings.encoding, self._settings.columns)

    def _match_identities(self, names: list[PurePath]) -> Iterator[FilePair]:
        """Files that say what they are, such as the books of the Bible, may have any names."""
        books: dict[str, list[tuple[PurePath, FileText]]] = defaultdict(list)
        nameless = set()  # the extensions of files that have no identity
        for name in (name for name in names if name.suffix not in nameless):
            with self._leaving_out(name):
                text = self._read(name, named_side(name, self._languages) or 0)
                books[text.identity].append((name, text))
                nameless |= set() if text.identity else {name.suffix}
        for copies in (copies for identity, copies in books.items() if identity):
            sides = [[own for own in copies if self._side_of(*own) == side] for side in (0, 1)]
            if len(sides[0]) == len(sides[1]) == 1:
                (source, first), (target, second) = sides[0][0], sides[1][0]
                yield FilePair((source, target), [first, second])

    def _side_of(self, name: PurePath, text: FileText) -> int | None:
        if (side := named_side(name, self._languages)) is not None or names_a_language(name):
            return side
        return 1 if leaning([passage.text for passage in text.passages], self._languages) < 0 else 0

    def _join(self, pair: FilePair) -> None:
        joined = join_by_key(*(text.passages for text in pair.texts))
        self._add(pair.names, "joined by key", _text_of(pair, [(*sides, 1.0) for sides in joined]))

    def _align(self, pairs: list[FilePair]) -> None:
        sides = [[pair.texts[side] for pair in pairs] for side in (0, 1)]
        sources, targets = (
            [text.passages for text in texts]
            if self._settings.tokenized
            else split_sentences(texts, language)
            for texts, language in zip(sides, self._languages, strict=True)
        )
        known = [(text, row) for _, text in self._found.values() for row in sentence_rows(text)]
        known = known[:: len(known) // MOST_KNOWN + 1]
        all_beads = align_sentences(
            [(_marked(source), _marked(target)) for source, target in zip(sources, targets, strict=True)],
            ([text.source[row] for text, row in known], [text.references[0][row] for text, row in known]),
        )
        for pair, source, target, beads in zip(pairs, sources, targets, all_beads, strict=True):
            rows = [
                (_joined(source, own.source), _joined(target, own.target), own.probability) for own in beads
            ]
            shorter, weight = min(len(source), len(target)), sum(own.probability for own in beads)
            if shorter >= LEAST_JUDGED and weight < LEAST_PAIRED * shorter:
                self._left_out |= dict.fromkeys(pair.names, "the two files do not read like translations")
            else:
                self._add(pair.names, "aligned by sentence", _text_of(pair, rows))

    def _add(self, names: tuple[PurePath, ...], how: str, text: ParallelText) -> None:
        if sentence_rows(text):
            self._found[names] = how, replace(text, files=[names[-1].as_posix()] * len(text.source))
        else:
            self._left_out |= dict.fromkeys(names, "it gives no translated text")

    def _report(self) -> list[ParallelText]:
        files, pairs = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        for names, (how, text) in self._found.items():
            files[plain_suffix(names[0]), how] += len(names)
            pairs[plain_suffix(names[0]), how] += len(sentence_rows(text))
        for (suffix, how), count in sorted(files.items()):
            log.info(f"{suffix} files ({count:,}), {how}: {pairs[suffix, how]:,} pairs")
        alone = f"no file matches it, by a path that names {' or '.join(self._languages)} or by its id"
        for name, reason in sorted((self._left_out | dict.fromkeys(self._unused(), alone)).items()):
            path = str(self.files[name])
            log.warning(f"Left out {path}: {reason.replace(f'{path} ', 'it ').removeprefix(f'{path}, ')}")
        return [self._found[names][1] for names in sorted(self._found)]


def _marked(sentences: list[Passage]) -> list[str]:
    """A paragraph's end is evidence too."""
    ends = [own.line != following.line for own, following in pairwise(sentences)] + [True]
    has_paragraphs = not all(ends)
    return [
        f"{own.text}¶" if end and has_paragraphs else own.text
        for own, end in zip(sentences, ends, strict=True)
    ]


def _joined(sentences: list[Passage], run: range) -> Passage:
    return sentences[run.start]._replace(
        text=_WIDE_STOP.sub(r"\1", " ".join(sentences[row].text for row in run))
    )


def _text_of(pair: FilePair, rows: list[tuple[Passage, Passage, float]]) -> ParallelText:
    """What was left in the source language is no pair. In prose, a few copies are names and citations."""
    changed = [row for row in rows if row[0].text != row[1].text]
    if any(row[0].keys for row in rows) or len(changed) < (1 - MOST_COPIED) * len(rows):
        rows = changed
    first, second = (name.as_posix() for name in pair.names)
    origins = [
        f"{score:.2f}\t{first}:{source.line}\t{second}:{target.line}" for source, target, score in rows
    ]
    sources, targets = [row[0].text for row in rows], [row[1].text for row in rows]
    return ParallelText(sources, [targets], second, origins=origins, may_be_list=False)
