"""Training a joint model on the aligned corpus."""

from collections.abc import Iterator, Sequence
from threading import Lock

import numpy as np
import torch

from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.rescoring.events import EventRows, Translations
from hcmt.rescoring.joint import JointModel
from hcmt.rescoring.layers import fastest_precision
from hcmt.rescoring.network import Batch, JointNetwork
from hcmt.rescoring.settings import NetworkSettings
from hcmt.text.vocabulary import RESERVED, UNKNOWN

BATCH_WORDS = 1500
LEARNING_RATE = 1e-2
WARM_UP = 0.03  # of the steps; the rate then falls to zero
WEIGHT_DECAY = 0.1
PLACE_WEIGHT, FERTILITY_WEIGHT = 0.5, 0.3  # in the loss, beside 1 for words
MOST_WORDS = 30_000  # with vectors of their own
BANDS = (512, 2048, 6144)  # of the softmax over target words
STEM, ENDING = 5, 3  # letters

_SEEDING = Lock()  # layers draw their first weights from torch's one generator


def train_joint_model(
    source: Ragged,
    target: Ragged,
    links: Ragged,
    source_words: Sequence[str],
    target_size: int,
    settings: NetworkSettings,
    *,
    mirrored: bool,
    seed: int,
    device: str,
) -> JointModel:
    factors = _source_factors(source_words, source, settings.min_count)
    target_ids = _frequent_ids(np.bincount(target.values, minlength=target_size), settings.min_count)
    size = int(target_ids.max()) + 1
    bands = [*(bound for bound in BANDS if bound < size), size]
    random = np.random.default_rng(seed)
    batches = [rows for _ in range(settings.epochs) for rows in _batches(source.lengths, random)]
    with _SEEDING, torch.random.fork_rng([]):
        torch.default_generator.manual_seed(seed)
        network = JointNetwork(int(factors.max()) + 1, bands, settings).to(device)
    network.drop.random = random
    model = JointModel(network, settings, factors, target_ids, mirrored, device)
    optimizer = torch.optim.AdamW(
        network.parameters(), betas=(0.9, 0.98), weight_decay=WEIGHT_DECAY, fused=True
    )
    with Progress("training a neural model", len(batches), "batches") as progress:
        for step, rows in enumerate(batches):
            done = (step + 0.5) / len(batches)
            optimizer.param_groups[0]["lr"] = LEARNING_RATE * min(done / WARM_UP, 1 - done)
            pairs = Translations(source.take(rows), np.arange(len(rows)), target.take(rows), links.take(rows))
            _loss(model, model.as_read(pairs)).backward()
            optimizer.step()
            optimizer.zero_grad()
            progress.advance()
    network.eval()
    return model


def _loss(model: JointModel, pairs: Translations) -> torch.Tensor:
    events = EventRows(pairs, model.settings.context).all()
    with fastest_precision(model.device):
        words, places, fertilities = model.network(
            Batch.of(pairs.source, model.factors, events, model.device)
        )
    counts = torch.as_tensor(pairs.fertilities().values, device=model.device)
    fertility = fertilities.gather(1, counts[:, None]).sum()
    return -(words.sum() + PLACE_WEIGHT * places.sum() + FERTILITY_WEIGHT * fertility) / BATCH_WORDS


def _batches(lengths: np.ndarray, random: np.random.Generator) -> Iterator[np.ndarray]:
    """One epoch, in batches of about equally long sentences."""
    rows = np.flatnonzero(lengths)
    rows = rows[np.argsort(lengths[rows] * random.uniform(0.9, 1.1, len(rows)), kind="stable")]
    batch_of = np.cumsum(lengths[rows] + 1) // BATCH_WORDS
    batches = np.split(rows, np.flatnonzero(np.diff(batch_of)) + 1)
    return (batches[number] for number in random.permutation(len(batches)))


def _frequent_ids(counts: np.ndarray, min_count: int) -> np.ndarray:
    """Number the frequent words after the reserved ids, the commonest first. The others are UNKNOWN."""
    reserved = len(RESERVED)
    order = reserved + np.argsort(-counts[reserved:], kind="stable")[:MOST_WORDS]
    kept = np.concatenate([np.arange(reserved), order[counts[order] >= min_count]])
    ids = np.full(len(counts), UNKNOWN, np.int32)
    ids[kept] = np.arange(len(kept))
    return ids


def _source_factors(words: Sequence[str], text: Ragged, min_count: int) -> np.ndarray:
    """(word, 3): the ids of its whole form, its stem and its ending, so that a rare word says something."""
    counts, columns, taken = np.bincount(text.values, minlength=len(words)), [], 0
    spelt = words[len(RESERVED) :]
    for parts in (spelt, [word[:STEM] for word in spelt], [word[-ENDING:] for word in spelt]):
        kinds = np.unique(np.array(parts, object), return_inverse=True)[1] + len(RESERVED)
        kinds = np.concatenate([np.arange(len(RESERVED)), kinds])
        columns.append(taken + _frequent_ids(np.bincount(kinds, counts), min_count)[kinds])
        taken = columns[-1].max() + 1
    return np.stack(columns, axis=1).astype(np.int32)
