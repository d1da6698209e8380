"""`task=align`: word links in Pharaoh format."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.core.files import text_output
from hcmt.core.model_folder.stages import Figures
from hcmt.core.ragged import Ragged
from hcmt.systems.config.schema import Config
from hcmt.systems.parts import load_aligner
from hcmt.text.codec import TextCodec
from hcmt.text.formats.parallel import ParallelText, read_parallel
from hcmt.text.formats.pharaoh import format_links
from hcmt.translation.aligning import align_lines


def align_input(parts: Mapping[str, Path], config: Config, threads: int) -> Figures:
    if config.input in (None, "-"):
        raise HcmtError("task=align reads pairs from files: set input= to a prefix, or one file of pairs")
    corpus = config.corpus
    encoding = config.encoding or corpus.encoding
    text = read_parallel(Path(config.input), corpus.source, corpus.target, encoding, corpus.columns)
    return align_text(parts, text, config.output or "-", threads)


def align_text(parts: Mapping[str, Path], text: ParallelText, output: str, threads: int) -> Figures:
    if "corpus" not in parts:
        raise HcmtError("this system has no aligner, as its rules came from elsewhere: train task=align")
    codec = TextCodec.load(parts["corpus"])
    return write_links(
        align_lines(load_aligner(parts), codec, text.source, text.references[0], threads), output
    )


def write_links(links: Ragged, output: str) -> Figures:
    with text_output(output) as file:
        file.writelines(f"{line}\n" for line in format_links(links))
    return {"sentences": len(links), "links": len(links.values)}
