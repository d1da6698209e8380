"""`task=pair`: the training pairs as a table that can be mended, and then trained on."""

import logging
import re

from hcmt.core.files import text_output
from hcmt.core.model_folder.stages import Figures
from hcmt.systems.config.corpus import CorpusConfig
from hcmt.text.formats.parallel import sentence_rows

log = logging.getLogger(__name__)

_BREAK = re.compile(r"[\t-\r\x1c-\x1e\x85\u2028\u2029]")  # these would end a cell or a row in some program


def write_pairs(corpus: CorpusConfig, output: str) -> Figures:
    """A row has the source, the target, the probability that they belong together, and the place of each."""
    rows = []
    for text in corpus.texts("train"):
        for row in sentence_rows(text):
            sides = (_BREAK.sub(" ", side[row]) for side in (text.source, text.references[0]))
            origin = text.origins[row] if text.origins else f"1.00\t{text.files[row]}\t{text.files[row]}"
            rows.append("\t".join([*sides, origin]))
    with text_output(output) as file:
        file.writelines(f"{row}\n" for row in rows)
    log.info(f"Wrote {len(rows):,} pairs. Mend the table if it needs it, and give it as corpus.train")
    return {"pairs": len(rows)}
