"""What only a phrase-based Moses model has: a distortion limit and lexicalised reordering."""

import gzip
import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hcmt.components.grammar.reordering import find_rules
from hcmt.components.grammar.table import FIRST_CHILD, STRUCTURAL_TARGETS, RuleTable
from hcmt.components.grammar.trie import rule_nodes, source_sides
from hcmt.core.errors import HcmtError
from hcmt.search.stack.features import ORIENTATIONS
from hcmt.search.stack.settings import WINDOW
from hcmt.systems.moses.config import MosesConfig, MosesFeature
from hcmt.systems.moses.rule_reader import read_moses_rules
from hcmt.systems.moses.rule_writer import write_moses_rules
from hcmt.systems.moses.supported import REORDERING
from hcmt.text.vocabulary import RESERVED, Vocabulary

log = logging.getLogger(__name__)

REORDERING_TYPE = "wbe-msd-bidirectional-fe-allff"
# The first part names how the table was trained, which decoding need not know, unless it is `hier`.
READABLE_TYPES = re.compile(r"(wbe-|phrase-)?msd-bidirectional-fe(-allff)?")
LINKS_FIELD = re.compile(rb" \|\|\|[ 0-9-]*\n")
BLOCK_BYTES = 1 << 24


def distortion_limit(config: MosesConfig) -> int:
    limit = next(iter(config.numbers("distortion-limit")), -1)
    if 0 <= limit <= WINDOW:
        return limit
    log.warning("%s allows longer jumps than hcmt makes: using a distortion limit of %d", config.ini, WINDOW)
    return WINDOW


def reordering_feature(config: MosesConfig) -> MosesFeature | None:
    features = config.of_kind(REORDERING)
    for index, feature in enumerate(features):
        readable = READABLE_TYPES.fullmatch(feature.options.get("type", ""))
        if index or not readable or len(feature.weights) != len(ORIENTATIONS):
            raise HcmtError(
                f"{config.ini}, line {feature.line}: hcmt cannot use this reordering model: "
                f"list one at most, with type={REORDERING_TYPE} and six weights"
            )
    return features[0] if features else None


def read_orientations(path: Path, table: RuleTable, source: Vocabulary, target: Vocabulary) -> np.ndarray:
    """(rule, 6) for the rules of `table`. As in Moses, a phrase pair that the file lacks scores 0."""
    listed, listed_source, listed_target = read_moses_rules(path)
    if len(listed.feature_names) != len(ORIENTATIONS):
        raise HcmtError(f"{path} has {len(listed.feature_names)} scores a line, not six: use an msd table")
    first = len(STRUCTURAL_TARGETS)
    first_children = np.ascontiguousarray(table.trie.nodes[:, FIRST_CHILD])
    sources = source_sides(first_children, table.trie.symbols, rule_nodes(table.trie))
    targets = table.targets.slice(first, len(table))
    spans = np.stack(
        [sources.offsets[:-1], sources.offsets[1:], targets.offsets[:-1], targets.offsets[1:]], 1
    )
    words = (
        _renumbering(source, listed_source)[sources.values],
        _renumbering(target, listed_target)[targets.values],
    )
    found = find_rules(listed, *words, spans)
    orientations = np.zeros((len(table), len(ORIENTATIONS)), np.float32)
    orientations[first:][found >= 0] = listed.features[found[found >= 0]]
    return orientations


def _renumbering(old: Vocabulary, new: Vocabulary) -> np.ndarray:
    """A word that `new` lacks gets an id that no table holds."""
    numbers = {word: number for number, word in enumerate(new.words) if number >= len(RESERVED)}
    return np.array([numbers.get(word, len(new)) for word in old.words], np.int32)


def write_orientations(
    table: RuleTable,
    orientations: np.ndarray,
    source: Vocabulary,
    target: Vocabulary,
    path: Path,
    keep: np.ndarray,
) -> None:
    """A gzipped reordering table is a phrase table of six scores, without the links."""
    draft = path.with_suffix(".draft")
    write_moses_rules(
        replace(table, features=orientations, feature_names=ORIENTATIONS), source, target, draft, keep
    )
    with draft.open("rb") as lines, gzip.GzipFile(path, "wb", 1, mtime=0) as output:
        while block := lines.readlines(BLOCK_BYTES):
            output.write(LINKS_FIELD.sub(b"\n", b"".join(block)))
    draft.unlink()
