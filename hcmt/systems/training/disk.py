"""How much disk a stage needs, so that a run stops before its work and not after it."""

import logging
import shutil

from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.stages import Stage

log = logging.getLogger(__name__)

# For each word of the training text's two sides, results and scratch files together, with the defaults.
BYTES_A_WORD = {
    "alignment": 8,
    "lm": 55,
    "rules": 130,
    "weights": 15,
    "reordering": 25,
    "examples": 15,
}
BYTES_A_FILE_BYTE = 2  # of a stage that reads the user's files, and keeps them in another form
PACKING = 3  # of gzip and its like
MENTIONED = 100 << 20
SURE_SHARE = 1 / 3  # of the estimate, which is rough


def bytes_needed(stage: Stage) -> int:
    """The stage's inputs are built."""
    sizes = [
        path.stat().st_size * (PACKING if path.suffix in (".gz", ".bz2", ".xz") else 1)
        for path in stage.files
    ]
    corpus = next((needed for needed in stage.inputs if needed.kind == "corpus"), None)
    words = 0
    if corpus and stage.recipe["settings"].get("with_corpus", True):
        words = sum(
            (corpus.folder / f"{side}.values.npy").stat().st_size // 4 for side in ("source", "target")
        )
    of_files = BYTES_A_WORD["lm"] // 6 if stage.kind == "lm" else BYTES_A_FILE_BYTE * (stage.kind != "test")
    return BYTES_A_WORD.get(stage.kind, 0) * words + of_files * sum(sizes)


def check_disk(stage: Stage) -> None:
    folder = stage.store.model.stages
    needed, free = bytes_needed(stage), shutil.disk_usage(folder).free
    need = f"{stage.kind} needs about {_size(needed)} of disk"
    if free < SURE_SHARE * needed:
        raise HcmtError(
            f"{need}, and {folder.parent} has {_size(free)} free: make room and run this again, "
            "which keeps the finished stages, or choose another model_dir"
        )
    if free < needed:
        log.warning(f"{need}, and only {_size(free)} is free")
    elif needed >= MENTIONED:
        log.info(need)


def _size(count: int) -> str:
    return f"{count / 2**30:.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.1f} MiB"
