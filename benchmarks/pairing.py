"""Time to align a text by sentence when its translation lacks a chapter: a ratio near 4 is linear.

python -m benchmarks.pairing $HCMT_DATA/kyoto-ja-en-raw/train ja en [sentences]
"""

import sys
import time
from pathlib import Path

from hcmt.text.formats.parallel import read_parallel, sentence_rows
from hcmt.text.pairing.sentences import align_sentences

FACTOR = 4
CHAPTER = 0.4, 0.45  # the shares of the text at which it starts and ends


def measure(source: list[str], target: list[str]) -> float:
    start, stop = (int(share * len(target)) for share in CHAPTER)
    rows = [*range(start), *range(stop, len(target))]
    started = time.process_time()
    (beads,) = align_sentences([(source, [target[row] for row in rows])])
    seconds = time.process_time() - started
    right = sum(list(bead.source) == [rows[row] for row in bead.target] == [bead.source[0]] for bead in beads)
    print(f"{len(source):,} sentences: {seconds:.1f} s, {right / len(rows):.1%} of the pairs found")
    return seconds


def main(prefix: str, source: str, target: str, sentences: str = "50000") -> None:
    text = read_parallel(Path(prefix), source, target)
    rows = sentence_rows(text)[: int(sentences)]
    sources, targets = ([side[row] for row in rows] for side in (text.source, text.references[0]))
    align_sentences([(sources[:10], targets[:10])])  # compiles
    short, long = (measure(sources[:size], targets[:size]) for size in (len(rows) // FACTOR, len(rows)))
    print(f"ratio {long / short:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
