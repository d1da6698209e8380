"""How often marks survive translation, and what a glossary does to BLEU, with a model of raw text.

python -m benchmarks.structure marks MODEL_DIR SOURCE
python -m benchmarks.structure tags MODEL_DIR SOURCE REFERENCE
python -m benchmarks.structure glossary MODEL_DIR SOURCE REFERENCE
"""

import random
import re
import sys
from argparse import ArgumentParser
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from sacrebleu import corpus_bleu

import hcmt
from hcmt.text.formats.lines import read_lines

SENTENCES = 200
# What is put round the words, and what must be found round their translation.
MARKS = {
    "quotes": ("„", "“", r'^[^"„“”«»]*["„“«] ?([^"„“”«»]+?) ?["“”»][^"„“”«»]*$'),
    "tag": ('<a href="x.html">', "</a>", r'^[^<>]*<a href="x.html">([^<>]+)</a>[^<>]*$'),
    "brackets": ("(", ")", r"^[^()（）]*[(（]([^()（）]+)[)）][^()（）]*$"),
}
TAG = re.compile(r"</?(\w+)[^<>]*>")
WORD = re.compile(r"\w+")


def marks(translator: hcmt.Translator, lines: list[str]) -> None:
    """Put a mark round one or two words of each sentence. Its words' links say what it should enclose."""
    lines = [line for line in lines if re.fullmatch(r"[\w ,.-]+", line) and line.count(" ") > 3][:SENTENCES]
    chance, rows = random.Random(1), [line.removesuffix(".").split() for line in lines]
    spans = [(start := chance.randrange(len(row) - 1), start + chance.randint(1, 2)) for row in rows]
    for name, (opening, closing, form) in MARKS.items():
        marked = [
            " ".join([*row[:start], opening + " ".join(row[start:stop]) + closing, *row[stop:]]) + "."
            for row, (start, stop) in zip(rows, spans, strict=True)
        ]
        wrong = []
        for line, details, row, (start, stop) in zip(
            marked, translator.details(marked, 1), rows, spans, strict=True
        ):
            found = re.match(form, details.translation)
            if not found or not _encloses(found[1], details, row, start, stop):
                wrong.append(f"{line} -> {details.translation}")
        _show(name, wrong, len(lines))
    filled = [
        " ".join([*row[:start], "%s", *row[start:], "%d"])
        for row, (start, _) in zip(rows, spans, strict=True)
    ]
    usable = (["%s", "%d"], ["%2$d", "%1$s"])
    outputs = translator.translate(filled)
    _show(
        "placeholders",
        [text for text in outputs if re.findall(r"%(?:\d\$)?[sd]", text) not in usable],
        len(lines),
    )
    outputs, plain = translator.translate([f"    - {line}" for line in lines]), translator.translate(lines)
    _show(
        "list item",
        [text for text, own in zip(outputs, plain, strict=True) if text != f"    - {own}"],
        len(lines),
    )


def _encloses(inside: str, details: hcmt.Details, row: list[str], start: int, stop: int) -> bool:
    """Whether it holds every word that is linked to the marked words and to no others, and at least one."""
    before, own = (len(WORD.findall(" ".join(words))) for words in (row[:start], row[start:stop]))
    counts = [len(WORD.findall(word)) for word in details.source_words]
    marked = {n for n, count in enumerate(counts) if count and before <= sum(counts[:n]) < before + own}
    linked = {target for source, target in details.links if source in marked}
    others = {target for source, target in details.links if source not in marked}
    words = [details.target_words[target].lower() for target in linked - others or linked]
    return bool(words) and all(word in inside.lower() for word in words if WORD.match(word))


def tags(translator: hcmt.Translator, lines: list[str], references: list[str]) -> None:
    """Compare the trees of tags, with the children of each in the reference's order, and in any order."""
    pairs = [(line, reference) for line, reference in zip(lines, references, strict=True) if TAG.search(line)]
    outputs = translator.translate(line for line, _ in pairs)
    for name, ordered in (("in order", True), ("in any order", False)):
        wrong = [
            f"{output} != {reference}"
            for output, (_, reference) in zip(outputs, pairs, strict=True)
            if _tree(output, ordered) != _tree(reference, ordered)
        ]
        _show(f"structure, {name}", wrong, len(pairs))
    _show(
        "an empty pair", [output for output in outputs if re.search(r"<(\w+)>\s*</\1>", output)], len(pairs)
    )


def _tree(line: str, ordered: bool) -> str | None:
    opened: list[tuple[str, list[str]]] = [("", [])]
    for tag in TAG.finditer(line):
        if tag[0].endswith("/>"):
            opened[-1][1].append(tag[1])
        elif tag[0][1] != "/":
            opened.append((tag[1], []))
        elif opened[-1][0] != tag[1]:
            return None
        else:
            name, children = opened.pop()
            opened[-1][1].append(f"{name}{children if ordered else sorted(children)}")
    return str(opened[0][1] if ordered else sorted(opened[0][1])) if len(opened) == 1 else None


def glossary(model_dir: Path, lines: list[str], references: list[str]) -> None:
    """Terms are long words that the aligner links, throughout the set, to one word of the references."""
    translator, seen = hcmt.load(model_dir), Counter[tuple[str, str]]()
    words = [[" ".join(WORD.findall(line)) for line in side] for side in (lines, references)]
    for source, target, links in zip(*words, translator.align(*words), strict=True):
        rows, (sources, targets) = (
            (source.split(), target.split()),
            (Counter(end) for end in zip(*links or [(0, 0)], strict=True)),
        )
        for i, j in links:
            if sources[i] == targets[j] == 1 and i < len(rows[0]) and 0 < j < len(rows[1]):
                seen[rows[0][i].lower(), rows[1][j]] += 1
    counts = Counter(word.lower() for line in words[0] for word in line.split())
    terms = [
        pair for pair, count in seen.items() if count > 0.75 * counts[pair[0]] and min(map(len, pair)) > 3
    ]
    with TemporaryDirectory() as folder:
        path = Path(folder, "terms.tsv")
        path.write_text("source\ttarget\n" + "".join(f"{term}\t{own}\n" for term, own in terms), "utf-8")
        with_terms = hcmt.load(model_dir, settings={"glossary": path})
    for name, system in (("no glossary", translator), (f"{len(terms):,} terms", with_terms)):
        print(f"{name}: BLEU {corpus_bleu(system.translate(lines), [references]).score:.2f}")


def _show(name: str, wrong: list[str], total: int) -> None:
    print(f"{name}: {len(wrong)} wrong of {total}", flush=True)
    print("".join(f"  {example[:400]}\n" for example in wrong[:6]), end="", file=sys.stderr)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=("marks", "tags", "glossary"))
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    options = parser.parse_args()
    sides = [list(read_lines(path)) for path in options.files]
    if options.measure == "glossary":
        glossary(options.model_dir, *sides)
    elif options.measure == "tags":
        tags(hcmt.load(options.model_dir), *sides)
    else:
        marks(hcmt.load(options.model_dir), sides[0])


if __name__ == "__main__":
    main()
