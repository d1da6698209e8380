"""Sentences and their translations: two files with a common prefix, or one table, memory or catalogue."""

import glob
import os
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

from hcmt.core.errors import HcmtError
from hcmt.core.storage import load_json, save_json
from hcmt.text.formats.folders import gathered_files
from hcmt.text.formats.languages import fitting_codes, language_tag, matching_pair
from hcmt.text.formats.lines import WORKBOOKS, marked_encoding, plain_suffix, read_bytes, read_lines

HEAD_BYTES = 1 << 16  # these show a file's format
_MEMORIES = (".tmx", ".po", ".xlf", ".xliff")
_ONE_FILE = (".tsv", ".tab", ".csv", *WORKBOOKS, *_MEMORIES)
# What follows the prefix: a language, a reference's number, and suffixes that say nothing of the content.
_SIDE = re.compile(r"\.(?P<code>[\w-][\w ()@-]*)(?:\.(?P<number>\d+))?(?:\.txt)?(?:\.gz)?", re.IGNORECASE)
_XML = re.compile(r"\s*<(\?xml|!DOCTYPE|!--|tmx|xliff)[\s>]", re.IGNORECASE)
_ROOT = re.compile(r"<(?:\w+:)?(\w+)")
_PO = re.compile(r'(\s*#.*\n)*+\s*(msgctxt|msgid) "')


class UnequalLinesError(HcmtError):
    """Two files that should match line for line."""


@dataclass(frozen=True)
class ParallelText:
    source: list[str]  # (line,)
    references: list[list[str]]  # (reference, line); the first is the target side
    name: str = "the corpus"  # where it was read from, for messages
    held_out: int = 0  # how many of its empty pairs `hold_out` emptied
    entries: int = 0  # how many of its last pairs come from word lists, and so are no sentences
    may_be_list: bool = True  # a catalogue's messages are no word list, however short
    files: list[str] = field(default_factory=list)  # (line,) the name of its translation's file, if known
    origins: list[str] = field(default_factory=list)  # (line,) if it was paired: its score and two places

    def save(self, folder: Path) -> None:
        kept = ("source", "references", "entries", "files")
        save_json(folder, "text", {name: getattr(self, name) for name in kept})

    @classmethod
    def load(cls, folder: Path, name: str) -> "ParallelText":
        return cls(name=name, **load_json(folder, "text"))


def read_parallel(
    location: Path, source: str, target: str, encoding: str | None = None, columns: Sequence[str] = ()
) -> ParallelText:
    """`encoding` is that of any file without a byte-order mark. `columns` are those to read of a table."""
    from hcmt.text.formats.catalogues import read_po, read_xliff  # only now, as decoding seldom reads pairs
    from hcmt.text.formats.spreadsheets import read_table
    from hcmt.text.formats.tmx import read_tmx

    files = parallel_files(location, source, target)
    readers = {".tmx": read_tmx, ".po": read_po, ".xlf": read_xliff, ".xliff": read_xliff}
    read = readers.get(_kind(files[0])) if len(files) == 1 else None
    if len(files) > 1:
        sides = _read_sides(files, source, target, encoding)
    elif read:
        sides = read(files[0], source, target, encoding)
    else:
        _check_is_not_a_side(files[0], source, target)
        _, sides = read_table(files[0], (source, target), encoding, columns)
    names = [files[:2][-1].name] * len(sides[0])
    return ParallelText(sides[0], sides[1:], str(location), may_be_list=not read, files=names)


def holds_pairs(path: Path, by_content: bool = False) -> bool:
    """Whether its extension is that of a file of pairs; or else, whether most of its lines are cut in two."""
    if not by_content:
        return plain_suffix(path) in _ONE_FILE
    lines = list(filter(bytes.strip, next(read_bytes(path), b"").replace(b"\0", b"").splitlines()))[:20]
    return 2 * sum(bool(re.search(rb"\S *(\t|\|\|\|)", line)) for line in lines) > len(lines)


def folder_files(location: Path, source: str, target: str) -> dict[PurePath, Path] | None:
    """Those of a folder or a glob. None for a file or a prefix, which wins where the name could be either."""
    if location.is_file() or not (location.is_dir() or re.search(r"[*?]|\[.*\]", str(location))):
        return None
    if all(matching_pair(source, target, _files_by_language(location))):
        return None
    files = gathered_files(location)
    return files if files or location.is_dir() or "*" in str(location) else None


def parallel_files(location: Path, source: str, target: str) -> list[Path]:
    """The files that `read_parallel` reads: one, or the source, the target and any further references."""
    location = Path(location)
    if source.lower() == target.lower():
        raise HcmtError(
            f"corpus.source and corpus.target are both {source}: give the two sides different codes"
        )
    if location.is_file() and plain_suffix(location) in _ONE_FILE:
        return [location]
    found = _files_by_language(location)
    codes = ([source], [target]) if {source, target} <= found.keys() else matching_pair(source, target, found)
    sources, targets = _files_in(source, codes[0], found), _files_in(target, codes[1], found)
    if sources and targets and sources[0] != targets[0]:
        return [sources[0], *targets]
    if location.is_file():
        return [location]
    if location.is_dir():
        raise HcmtError(
            f"{location} is a folder: name a file of pairs in it, or a prefix such as "
            f"{location / 'train'} for train.{source} and train.{target}"
        )
    if plain_suffix(location) in _ONE_FILE:
        raise HcmtError(f"{location} does not exist: check the path")
    others = ", ".join(path.name for files in found.values() for path in files.values())
    language = target if sources else source
    is_name = language.istitle() and len(language) > 3
    missing = f"{location}.{is_name and language_tag(language) or language} does not exist"
    nearby = f" (there is {others})" if others else ""
    if "," in str(location) and not others:
        nearby = " (a list of corpora goes in brackets, as in [a.tsv,b.tmx])"
    raise HcmtError(f"{missing}{nearby}: check the path, corpus.source and corpus.target")


def possible_files(location: Path, source: str, target: str) -> list[Path]:
    """Every file that might be a part of the parallel text, even if the text cannot be read as it is."""
    found = _files_by_language(location) if os.access(location.parent, os.R_OK) else {}
    codes = {source, target}.union(*(fitting_codes(own, found, (source, target)) for own in (source, target)))
    beside = location.parent.glob(f"{glob.escape(location.name)}.*")
    sides = ((path, _SIDE.fullmatch(path.name, len(location.name))) for path in beside)
    inside = folder_files(location, source, target) or {}
    return [location, *(path for path, side in sides if side and side["code"] in codes), *inside.values()]


def sentence_rows(text: ParallelText) -> list[int]:
    """The pairs that have both sides, and do not come from a word list."""
    rows = range(len(text.source) - text.entries)
    return [row for row in rows if text.source[row].strip() and text.references[0][row].strip()]


def hold_out(text: ParallelText, count: int) -> tuple[ParallelText, ParallelText]:
    """Set aside `count` pairs, but at most half. In the rest they become empty, so lines keep their numbers.

    The choice depends on the sentences alone, not on their order or on empty rows between them. It
    prefers sentences that occur once, since a copy left in training would flatter the score.
    """
    sides = [text.source, *text.references]
    usable = sentence_rows(text)
    copies = Counter(text.source)
    usable.sort(key=lambda row: (copies[text.source[row]] > 1, zlib.crc32(text.source[row].encode())))
    rows = sorted(usable[: max(0, min(count, len(usable) // 2))])
    held = [[side[row] for row in rows] for side in sides]
    rest = [list(side) for side in sides]
    for side in rest:
        for row in rows:
            side[row] = ""
    return (
        replace(text, source=rest[0], references=rest[1:], held_out=text.held_out + len(rows)),
        ParallelText(held[0], held[1:], f"the held-out part of {text.name}"),
    )


def _kind(path: Path) -> str:
    """The suffix that the file's content calls for, or else the one that it has."""
    head = next(read_bytes(path), b"")[:HEAD_BYTES]
    text = head.decode(marked_encoding(head) or "utf-8", "ignore").lstrip("\ufeff")
    suffix = plain_suffix(path)
    if not (_XML.match(text) and suffix not in (".tsv", ".csv") or suffix in _MEMORIES and suffix != ".po"):
        return ".po" if _PO.match(text) else suffix
    root = _ROOT.search(re.sub("<!--.*?(-->|$)", "", text, flags=re.DOTALL))
    if root and root[1].lower() not in ("tmx", "xliff"):
        raise HcmtError(f"{path} is an XML file of <{root[1]}>: export it as TMX, XLIFF, TSV or CSV")
    return f".{root[1].lower()}" if root else ".tmx"


def _check_is_not_a_side(path: Path, source: str, target: str) -> None:
    """Short lines in one language could pass for a word list."""
    name = re.sub(r"(\.txt)?(\.gz)?$", "", path.name, count=1, flags=re.IGNORECASE)
    prefix, _, code = name.rpartition(".")
    is_named = prefix and any(fitting_codes(language, [code]) for language in (source, target))
    if is_named and not holds_pairs(path, by_content=True):
        raise HcmtError(
            f"{path} has one column, as it is one side of a corpus: "
            f"give the common prefix of the two sides, {path.with_name(prefix)}"
        )


def _files_by_language(prefix: Path) -> dict[str, dict[int, Path]]:
    """For each language code that follows the prefix, its files by reference number."""
    found: dict[str, dict[int, Path]] = {}
    try:
        names = sorted(path.name for path in prefix.parent.iterdir())  # a plain file before its gzipped copy
    except (FileNotFoundError, NotADirectoryError):
        return found
    except OSError as error:
        raise HcmtError(
            f"{prefix.parent} cannot be listed ({error.strerror}): check its permissions"
        ) from error
    for name in names:
        if name.startswith(prefix.name) and (side := _SIDE.fullmatch(name, len(prefix.name))):
            found.setdefault(side["code"], {}).setdefault(int(side["number"] or -1), prefix.parent / name)
    return found


def _files_in(language: str, codes: list[str], found: dict[str, dict[int, Path]]) -> list[Path]:
    codes = [language] if language in codes else codes
    files = [[path for _, path in sorted(found[code].items())] for code in codes]
    if len(files) > 1:
        raise HcmtError(
            f"both {files[0][0]} and {files[1][0]} could be {language}: "
            f"set the language to {' or '.join(codes)}"
        )
    return files[0] if files else []


def _read_sides(files: list[Path], source: str, target: str, encoding: str | None) -> list[list[str]]:
    """One side is often saved in the other's encoding, so both languages' are tried."""
    sides = [
        list(read_lines(path, encoding, languages=(target, source) if index else (source, target)))
        for index, path in enumerate(files)
    ]
    shortest = min(map(len, sides))
    for path, side in zip(files, sides, strict=True):
        if any(map(str.strip, side[shortest:])):  # blank lines at the very end shift nothing
            short = files[list(map(len, sides)).index(shortest)]
            raise UnequalLinesError(
                f"{short} has {shortest:,} lines but {path} has {len(side):,}: "
                "the two must match line for line, or else set corpus.aligned=false to align their sentences"
            )
    return [side[:shortest] for side in sides]
