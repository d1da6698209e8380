"""How often a held-out name is spelt exactly as the corpus spells it.

python -m benchmarks.transliteration MODEL_DIR

A tenth of the mined names are held out. They are the miner's own, so a few are translations.
"""

import sys
import unicodedata
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from hcmt.components.transliteration.mining import Unit
from hcmt.components.transliteration.model import Transliterator
from hcmt.systems.config.resolve import resolve
from hcmt.systems.opened.finding import find_part
from hcmt.systems.training.stages.alignment import load_links
from hcmt.systems.training.stages.transliteration import mine_names
from hcmt.text.corpus import Corpus


def spelt(name: list[Unit], side: int) -> str:
    return unicodedata.normalize("NFC", "".join(unit[side] for unit in name)).capitalize()


def main() -> None:
    parts = find_part(resolve({"model_dir": sys.argv[1]}), ({"corpus", "alignment"},)).parts
    names = mine_names(Corpus.load(parts["corpus"]), load_links(parts["alignment"]))
    spellings: dict[str, set[str]] = defaultdict(set)
    for name in names:
        spellings[spelt(name, 0)].add(spelt(name, 1))
    if not (held := set(sorted(spellings)[::10])):
        sys.exit("this corpus has no transliterated names")
    with TemporaryDirectory() as scratch:
        model = Transliterator.estimate([name for name in names if spelt(name, 0) not in held], Path(scratch))
    right = sum(model.spell(word) in spellings[word] for word in held)
    print(f"{len(names):,} mined pairs; {right / len(held):.0%} of {len(held):,} held-out names are exact")


if __name__ == "__main__":
    main()
