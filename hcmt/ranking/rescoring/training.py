"""Training a joint model on the aligned corpus."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from threading import Lock

import numpy as np
import torch

from hcmt.components.alignment.links import AlignedText
from hcmt.core.machine import device_for
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.ranking.rescoring.events import EventRows, Events, LinkedTranslations
from hcmt.ranking.rescoring.joint import PLACE_WEIGHT, JointModel
from hcmt.ranking.rescoring.layers import ROW_STEP, fastest_precision, repeatable
from hcmt.ranking.rescoring.network import Batch, JointNetwork
from hcmt.ranking.rescoring.settings import NetworkSettings
from hcmt.text.vocabulary import END, RESERVED, UNKNOWN

MOST_BATCH_WORDS = 4000
# For `neural.epochs=0`: as many as read so many words. Further ones gained nothing on 29,000 pairs.
READ_WORDS, LEAST_EPOCHS, MOST_EPOCHS = 3_000_000, 3, 8
DROPOUT_AN_EPOCH = 0.03  # beyond the least
# A word's vector gets a gradient in few steps, so it moves faster and remembers its gradients' size longer.
LAYERS = {"peak": 1e-2, "betas": (0.7, 0.98), "weight_decay": 0.3}
VECTORS = {"peak": 2e-2, "betas": (0.7, 0.998), "weight_decay": 0.15}
WARM_UP = 0.03  # of the steps; the rates then fall to zero
FLUSH_STEPS, NEGLIGIBLE = 32, 1e-20
FERTILITY_WEIGHT = 0.3  # in the loss, beside 1 for words
MOST_WORDS = 30_000  # with vectors of their own
BANDS = (128, 512, 1536, 4096, 10_240)  # of the softmax over target words
STEM, ENDING = 5, 3  # letters

_SEEDING = Lock()  # layers draw their first weights from torch's one generator


def train_joint_model(
    text: AlignedText,
    words: tuple[Sequence[str], Sequence[str]],
    settings: NetworkSettings,
    *,
    mirrored: bool,
    seed: int,
    device: str,
) -> JointModel:
    """`words` are the spellings of the source's ids, and of the target's."""
    source, target, links = text
    settings = with_epochs(settings, len(source.values))
    factors = _source_factors(words[0], source, settings.min_count)
    target_ids = _frequent_ids(np.bincount(target.values, minlength=len(words[1])), settings.min_count)
    size = int(target_ids.max()) + 1
    bands = [*(bound for bound in BANDS if bound < size), size]
    random = np.random.default_rng(seed)
    # Larger batches are quicker, but little data needs the steps. So both grow alike with the corpus.
    read = (len(source.values) + len(source)) * settings.epochs
    batch_words = min(round(1.1 * read**0.5), MOST_BATCH_WORDS)
    device = device_for(device, len(source.values))
    batches = [rows for _ in range(settings.epochs) for rows in _batches(source.lengths, batch_words, random)]
    with _SEEDING, torch.random.fork_rng([]):
        torch.default_generator.manual_seed(seed)
        network = JointNetwork(int(factors.max()) + 1, bands, settings)
    _start_at_frequencies(network, np.append(target_ids[target.values], np.full(len(target), END)))
    network.drop.random = random
    model = JointModel(network.to(device), settings, factors, target_ids, mirrored, device)
    vectors = [network.source_vectors.weight, network.target_vectors.weight]
    layers = [own for own in network.parameters() if all(own is not table for table in vectors)]
    optimizer = torch.optim.AdamW([{"params": layers} | LAYERS, {"params": vectors} | VECTORS], fused=True)
    with Progress("training a neural model", len(batches), "batches") as progress:
        for step, rows in enumerate(batches):
            done = (step + 0.5) / len(batches)
            for group in optimizer.param_groups:
                group["lr"] = group["peak"] * min(done / WARM_UP, 1 - done)
            pairs = LinkedTranslations(
                source.take(rows), np.arange(len(rows)), target.take(rows), links.take(rows)
            )
            with repeatable(device, training=True):
                _loss(model, model.as_read(pairs)).backward()
            optimizer.step()
            optimizer.zero_grad()
            if step % FLUSH_STEPS == 0:
                _flush(optimizer.state[network.source_vectors.weight]["exp_avg"])
            progress.advance()
    network.eval()
    return model


def with_epochs(settings: NetworkSettings, words: int) -> NetworkSettings:
    """With those that suit a corpus of so many words, if the settings leave them open."""
    if settings.epochs:
        return settings
    epochs = min(max(round(READ_WORDS / max(words, 1)), LEAST_EPOCHS), MOST_EPOCHS)
    dropout = settings.dropout or round(DROPOUT_AN_EPOCH * (epochs - LEAST_EPOCHS), 2)
    return replace(settings, epochs=epochs, dropout=dropout)


def _start_at_frequencies(network: JointNetwork, words: np.ndarray) -> None:
    """Biases that give each word its frequency, which would otherwise take the first steps to learn."""
    bands = network.bands
    counts = np.bincount(words, minlength=bands[-1]) + 0.5
    biases = np.log(np.append(counts, [counts[start:stop].sum() for start, stop in pairwise(bands)]))
    for start, stop in pairwise(bands):
        biases[start:stop] -= biases[start:stop].mean()
    with torch.no_grad():
        network.word_biases.copy_(torch.from_numpy(biases))


def _flush(momenta: torch.Tensor) -> None:
    """A rare word's momentum decays into denormal numbers, on which many CPUs are slow."""
    momenta.masked_fill_(momenta.abs() < NEGLIGIBLE, 0)


def _loss(model: JointModel, pairs: LinkedTranslations) -> torch.Tensor:
    events = EventRows(pairs, model.settings.context).all()
    if len(events.words) > 8 * ROW_STEP:  # leave out a few, so that no layer has to pad its rows
        events = Events(*(part[: len(part) // ROW_STEP * ROW_STEP] for part in events))
    with fastest_precision(model.device):
        words, places, fertilities = model.network(
            Batch.of(pairs.source, model.factors, events, model.device)
        )
    counts = torch.as_tensor(pairs.fertilities().values, device=model.device)
    fertility = fertilities.gather(1, counts[:, None]).sum()
    return -(words.sum() + PLACE_WEIGHT * places.sum() + FERTILITY_WEIGHT * fertility) / len(words)


def _batches(lengths: np.ndarray, words: int, random: np.random.Generator) -> Iterator[np.ndarray]:
    """One epoch, in batches of about equally long sentences."""
    rows = np.flatnonzero(lengths)
    rows = rows[np.argsort(lengths[rows] * random.uniform(0.9, 1.1, len(rows)), kind="stable")]
    batch_of = np.cumsum(lengths[rows] + 1) // words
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
