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
from hcmt.text.formats.lines import plain_suffix, read_bytes
from hcmt.text.formats.parallel import ParallelText, holds_pairs, read_parallel, sentence_rows
from hcmt.text.pairing.keys import join_by_key, uneven_runs
from hcmt.text.pairing.passages import FileText, by_shared_column, read_passages, split_sentences
from hcmt.text.pairing.paths import match_paths, named_side, names_a_language
from hcmt.text.pairing.sentences import align_sentences

log = logging.getLogger(__name__)

LEAST_JUDGED = 10  # fewer sentences than this show too little to judge a document by, or to report
LEAST_PAIRED = 1 / 3  # of the shorter text's sentences
MOST_COPIED = 0.1  # of a document's pairs
MOST_KNOWN = 20_000  # of the other pairs help the aligner's lexicon

_WIDE_STOP = re.compile(r"(\S[。！？][”’」』）]?) ")  # in raw text, no space follows it
_ORIGIN = re.compile(rb"\t[\d.,]+\t[^\t]+\t([^\t\n]+?)(?::\d+)?\r?\n")  # ends a row of task=pair's table

Names = tuple[PurePath, ...]  # of a file of pairs, or of a source and its translation


class PairingSettings(NamedTuple):
    languages: tuple[str, str]
    encoding: str | None = None
    columns: Sequence[str] = ()
    tokenized: bool = False  # each line is one sentence
    aligned: bool = True  # two files such as a.de and a.en match line for line, if they have as many


class FilePair(NamedTuple):
    names: Names
    texts: list[FileText]  # (side,)


def pair_files(files: Mapping[PurePath, Path], settings: PairingSettings) -> list[ParallelText]:
    """A text for each file of pairs and for each two files that match, in the order of their names.

    The keys are the names within the folder, and only these can show a language.
    """
    pairing = _Pairing(files, settings)
    pairing.sort_files()
    return pairing.texts()


def pair_prefix(source: Path, target: Path, settings: PairingSettings) -> list[ParallelText]:
    """Two files of plain text, whose lines may not match."""
    files = {PurePath(path.name): path for path in (source, target)}
    pairing = _Pairing(files, settings)
    pairing.open(tuple(files), is_plain=True)
    return pairing.texts()


class _Pairing:
    def __init__(self, files: Mapping[PurePath, Path], settings: PairingSettings) -> None:
        self._files, self._settings, self._languages = files, settings, settings.languages
        self._matched: list[FilePair] = []
        self._found: dict[Names, tuple[str, ParallelText]] = {}  # with how they were paired
        self._left_out: dict[PurePath, str] = {}  # with why
        self._first_names: dict[tuple[Path, ...], Names] = {}  # by the paths that links lead to

    def sort_files(self) -> None:
        """Each step takes what it can of the files that the earlier ones left."""
        unfit = (name for name, path in self._files.items() if not may_be_text(path))
        self._left_out = dict.fromkeys(unfit, "it is no text, or may not be read")
        self._read_pairs([name for name in self._unused() if holds_pairs(self._files[name])])
        self._join_columns()
        for names in match_paths(self._unused(), self._languages):
            with self._leaving_out(*names):
                if not self._read_line_for_line(names):
                    self.open(names)
        self._match_identities()
        self._read_pairs([name for name in self._unused() if holds_pairs(self._files[name], by_content=True)])

    def open(self, names: Names, is_plain: bool = False) -> None:
        texts = [self._read(name, side, is_plain) for side, name in enumerate(names)]
        for name, text in zip(names, texts, strict=True):
            if not text.passages:
                raise HcmtError(f"{self._files[name]} has no text: check that it is the right file")
        if texts[0].identity == texts[1].identity:
            self._matched.append(FilePair(names, texts))

    def texts(self) -> list[ParallelText]:
        keyless = []
        for pair in self._matched:
            sides = [text.passages for text in pair.texts]
            if not any(passage.keys for side in sides for passage in side):
                keyless.append(pair)
                continue
            rows = [(source, target, 1.0) for source, target in join_by_key(*sides)]
            self._add(pair.names, "joined by key", _text_of(pair, rows))
            if 2 * len(rows) < (count := len(sides[1])):
                log.info(f"{self._files[pair.names[1]]}: its {count:,} entries give only {len(rows):,} pairs")
            if uneven := ", ".join(uneven_runs(*sides)):
                both = " and ".join(str(self._files[name]) for name in pair.names)
                log.warning(f"{both} end at different numbers in {uneven}: check those pairs with task=pair")
        if keyless:
            self._align(keyless)
        self._report()
        return [self._found[names][1] for names in sorted(self._found)]

    def _join_columns(self) -> None:
        """en.po and de.po may each pair the same keys with their own text, and so may two tables."""
        named = [name for (name,) in self._found if named_side(name, self._languages) is not None]
        with suppress(HcmtError):  # files of pairs need no partner, so several may fit
            for names in match_paths(named, self._languages):
                if texts := by_shared_column(*(self._found[name,][1] for name in names)):
                    self._matched.append(FilePair(names, texts))
                    del self._found[names[:1]], self._found[names[1:]]

    def _read(self, name: PurePath, side: int, is_plain: bool = False) -> FileText:
        return read_passages(self._files[name], self._languages[side], self._settings.encoding, is_plain)

    def _unused(self) -> list[PurePath]:
        done = set(self._left_out).union(*self._found, *(pair.names for pair in self._matched))
        return [name for name in self._files if name not in done]

    @contextmanager
    def _leaving_out(self, *names: PurePath) -> Iterator[None]:
        try:
            yield
        except HcmtError as error:
            self._left_out |= dict.fromkeys(names, str(error).removesuffix(", or set format=lines"))

    def _read_pairs(self, names: list[PurePath]) -> None:
        """Beside `de/a.po`, `fr/a.po` is of another language even if its header does not say so."""
        own = {name for name in names if named_side(name, self._languages) is not None}
        suffixes = {name.suffix for name in own}
        for name in names:
            with self._leaving_out(name):
                if name not in own and name.suffix in suffixes and names_a_language(name):
                    raise HcmtError("its path names another language")
                origin = _ORIGIN.search(next(read_bytes(self._files[name]), b""))
                if origin and PurePath(origin[1].decode(errors="replace")) in self._files.keys() - {name}:
                    raise HcmtError("task=pair wrote it from this folder: give it alone as corpus.train")
                self._add((name,), "read as pairs", self._read_parallel(self._files[name]))

    def _read_line_for_line(self, names: Names) -> bool:
        """Whether these are the two sides of a prefix, such as train.de and train.en, with as many lines."""
        is_prefix = named_side(PurePath(plain_suffix(names[0])), self._languages) == 0
        if is_prefix and self._settings.aligned:
            with suppress(HcmtError):
                prefix = Path(str(self._files[names[0]]).removesuffix(".gz")).with_suffix("")
                self._add(names, "read line for line", self._read_parallel(prefix))
        return names in self._found

    def _read_parallel(self, location: Path) -> ParallelText:
        return read_parallel(location, *self._languages, self._settings.encoding, self._settings.columns)

    def _match_identities(self) -> None:
        """Files that say what they are, such as the books of the Bible, may have any names."""
        books: dict[str, list[tuple[PurePath, FileText]]] = defaultdict(list)
        nameless = set()  # the extensions of files that have no identity
        for name in (name for name in self._unused() if name.suffix not in nameless):
            with self._leaving_out(name):
                text = self._read(name, named_side(name, self._languages) or 0)
                books[text.identity].append((name, text))
                if not text.identity:
                    nameless.add(name.suffix)
        for copies in (copies for identity, copies in books.items() if identity):
            sides = [[own for own in copies if self._side_of(*own) == side] for side in (0, 1)]
            if len(sides[0]) == len(sides[1]) == 1:
                (source, first), (target, second) = sides[0][0], sides[1][0]
                self._matched.append(FilePair((source, target), [first, second]))

    def _side_of(self, name: PurePath, text: FileText) -> int | None:
        if (side := named_side(name, self._languages)) is not None or names_a_language(name):
            return side
        return 1 if leaning([passage.text for passage in text.passages], self._languages) < 0 else 0

    def _align(self, pairs: list[FilePair]) -> None:
        sources, targets = (self._sentences([pair.texts[side] for pair in pairs], side) for side in (0, 1))
        known = [(text, row) for _, text in self._found.values() for row in sentence_rows(text)]
        known = known[:: len(known) // MOST_KNOWN + 1]
        all_beads = align_sentences(
            [(_marked(source), _marked(target)) for source, target in zip(sources, targets, strict=True)],
            ([text.source[row] for text, row in known], [text.references[0][row] for text, row in known]),
        )
        for pair, source, target, beads in zip(pairs, sources, targets, all_beads, strict=True):
            shorter, weight = min(len(source), len(target)), sum(bead.probability for bead in beads)
            if shorter >= LEAST_JUDGED and weight < LEAST_PAIRED * shorter:
                self._left_out |= dict.fromkeys(pair.names, "the two files do not read like translations")
                continue
            rows = [
                (_joined(source, own.source), _joined(target, own.target), own.probability) for own in beads
            ]
            self._add(pair.names, "aligned by sentence", _text_of(pair, rows))
            for side, (name, sentences) in enumerate(zip(pair.names, (source, target), strict=True)):
                lost, path = len(sentences) - sum(len(bead[:2][side]) for bead in beads), self._files[name]
                if lost >= LEAST_JUDGED:
                    log.info(f"{path}: {lost:,} of its {len(sentences):,} sentences have no partner")

    def _sentences(self, texts: list[FileText], side: int) -> list[list[Passage]]:
        if self._settings.tokenized:
            return [text.passages for text in texts]
        return split_sentences(texts, self._languages[side])

    def _add(self, names: Names, how: str, text: ParallelText) -> None:
        first = self._first_names.setdefault(tuple(self._files[name].resolve() for name in names), names)
        if first != names:
            self._left_out |= dict.fromkeys(names, f"a link repeats the pairs of {self._files[first[-1]]}")
        elif sentence_rows(text):
            self._found[names] = how, replace(text, files=[names[-1].as_posix()] * len(text.source))
        else:
            self._left_out |= dict.fromkeys(names, "it gives no translated text")

    def _report(self) -> None:
        files, pairs = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        for names, (how, text) in self._found.items():
            files[plain_suffix(names[0]), how] += len(names)
            pairs[plain_suffix(names[0]), how] += len(sentence_rows(text))
        for (suffix, how), count in sorted(files.items()):
            log.info(f"{suffix} files ({count:,}), {how}: {pairs[suffix, how]:,} pairs")
        alone = f"no file matches it, by a path that names {' or '.join(self._languages)} or by its id"
        for name, reason in sorted((self._left_out | dict.fromkeys(self._unused(), alone)).items()):
            path = str(self._files[name])
            log.warning(f"Left out {path}: {reason.replace(f'{path} ', 'it ').removeprefix(f'{path}, ')}")


def _marked(sentences: list[Passage]) -> list[str]:
    """A paragraph's end is evidence too."""
    ends = [own.line != following.line for own, following in pairwise(sentences)] + [True]
    mark = "" if all(ends) else "¶"
    return [own.text + mark if end else own.text for own, end in zip(sentences, ends, strict=True)]


def _joined(sentences: list[Passage], run: range) -> Passage:
    text = " ".join(sentences[row].text for row in run)
    return sentences[run.start]._replace(text=_WIDE_STOP.sub(r"\1", text))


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
