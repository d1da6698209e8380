"""What a reviewer types to finish catalogues, with a translation memory alone and with the page's offers.

    python -m benchmarks.review MODEL_DIR TRAIN_PREFIX TEST_PREFIX [--messages 200] [--catalogues 5]

The reviewer turns each offer into the reference, which is then confirmed. The memory holds the training pairs
and the confirmed ones, and offers its nearest match however far that is. Every reviewer may start from the
source or from nothing instead. Each catalogue starts from a copy of the model with no corrections.
"""

import argparse
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import regex
from rapidfuzz import fuzz, process
from rapidfuzz.distance import LCSseq, Levenshtein

import hcmt
from benchmarks.processes import print_table
from hcmt.core.model_folder.folder import ADDED
from hcmt.systems.config.resolve import resolve
from hcmt.text.formats.parallel import read_parallel

MEMORY = "the translation memory alone"
SHOWN = 4  # a draft and its alternatives, as in the page
_WORD = regex.compile(r"\w+|\W")


def retyped(offer: str, reference: str) -> int:
    """A word with any fault is typed anew, and a stretch that is only deleted takes one key."""
    old, new = _WORD.findall(offer), _WORD.findall(reference)
    steps = LCSseq.opcodes(old, new)
    typed = [new[step.dest_start : step.dest_end] for step in steps if step.tag != "equal"]
    return sum(max(len("".join(words)), 1) for words in typed)


def offers(
    translator: hcmt.Translator, memory: dict[str, str], pairs: Sequence[tuple[str, str]]
) -> Iterator[dict[str, list[str]]]:
    """For each message in turn, what each kind of help offers."""
    static = translator.translate([source for source, _ in pairs])
    for (source, reference), first_draft in zip(pairs, static, strict=True):
        nearest = process.extractOne(source, memory.keys(), scorer=fuzz.ratio, processor=str.lower)
        match = [memory[nearest[0]]] if nearest else []
        [details], [ranked] = translator.details([source]), translator.k_best([source], SHOWN)
        example = [details.nearest["target"]] if details.nearest else []
        yield {
            "none": [],
            MEMORY: match,
            "drafts that do not learn": [first_draft],
            "drafts that learn": [details.translation],
            "and their alternatives and example": [
                details.translation,
                *(each.text for each in ranked),
                *example,
            ],
        }
        translator.add([source], [reference])
        memory[source] = reference


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("train", type=Path, help="the prefix of the model's training text")
    parser.add_argument("test", type=Path, help="the prefix of the messages and their references")
    parser.add_argument("--messages", type=int, default=200, help="in a catalogue")
    parser.add_argument("--catalogues", type=int, default=5)
    options = parser.parse_args()
    corpus = resolve({"model_dir": str(options.model_dir)}).config.corpus
    texts = [read_parallel(prefix, corpus.source, corpus.target) for prefix in (options.train, options.test)]
    known, pairs = (list(zip(text.source, text.references[0], strict=True)) for text in texts)
    typed: dict[str, Counter[str]] = defaultdict(Counter)
    for start in range(0, len(pairs), options.messages)[: options.catalogues]:
        catalogue = pairs[start : start + options.messages]
        with TemporaryDirectory() as scratch:
            folder = shutil.copytree(
                options.model_dir, Path(scratch, "model"), ignore=shutil.ignore_patterns(ADDED)
            )
            translator = hcmt.load(folder, settings={"threads": 1})
            for (source, reference), offered in zip(
                catalogue, offers(translator, dict(known), catalogue), strict=True
            ):
                for kind, own in offered.items():
                    for name, cost in (("words", retyped), ("letters", Levenshtein.distance)):
                        typed[kind][name] += min(cost(offer, reference) for offer in ("", source, *own))
    header = "help", "characters typed", "against the memory", "edit distance", "against the memory"
    rows = [
        (
            kind,
            *(
                cell
                for name, count in counts.items()
                for cell in (f"{count:,}", f"{count / typed[MEMORY][name] - 1:+.0%}")
            ),
        )
        for kind, counts in typed.items()
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
