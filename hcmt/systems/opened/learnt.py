"""Which corrections a system was trained on. Its corpus's recipe has only a digest of their list."""

import hashlib
import json

from hcmt.core.model_folder.manifest import read_manifest
from hcmt.systems.opened.trained import Trained
from hcmt.text.formats.parallel import ParallelText
from hcmt.translation.memory.corrections import Pair, sentence_key


def trained_corrections(trained: Trained, current: list[Pair]) -> set[Pair] | None:
    """They are the first of the current ones, with or without the dev set's. None if any of them is gone."""
    recipe = read_manifest(trained.parts["corpus"])["recipe"] if "corpus" in trained.parts else {}
    if not (digest := recipe.get("settings", {}).get("added")):
        return set()
    if found := _first_with_digest(current, digest):
        return found
    dev = set(map(sentence_key, ParallelText.load(trained.parts["dev"], "the dev set").source))
    return _first_with_digest([pair for pair in current if sentence_key(pair[0]) not in dev], digest)


def _first_with_digest(pairs: list[Pair], digest: str) -> set[Pair] | None:
    """`json_digest` of each beginning of the list in turn, in linear time."""
    running, gap = hashlib.sha256(b"["), ""
    for count, (source, target) in enumerate(pairs, 1):
        running.update(f"{gap}[{json.dumps(source)}, {json.dumps(target)}]".encode())
        closed, gap = running.copy(), ", "
        closed.update(b"]")
        if closed.hexdigest() == digest:
            return set(pairs[:count])
    return None
