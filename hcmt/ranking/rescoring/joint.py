"""A trained joint model: its network, how words map to that network's ids, and the scores it gives."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch

from hcmt.core.storage import load_array, load_json, save_array, save_json
from hcmt.ranking.rescoring.events import EventRows, LinkedTranslations
from hcmt.ranking.rescoring.layers import fastest_precision, repeatable
from hcmt.ranking.rescoring.network import Batch, JointNetwork
from hcmt.ranking.rescoring.settings import NetworkSettings
from hcmt.text.vocabulary import UNKNOWN

# A log probability lets one doubtful word outweigh many sure ones. The sum of each word's probability, in its
# place, to this power is nearer to how many words a reference will share. Powers up to 1/2 do nearly alike.
SOFTNESS = 1 / 4
PLACE_WEIGHT = 0.5  # beside 1 for the word, here and in training's loss


@dataclass(frozen=True, eq=False)
class JointModel:
    features = ("joint_words", "joint_places", "joint_fertilities", "rare_words", "likely_words")

    network: JointNetwork
    settings: NetworkSettings
    factors: np.ndarray  # (source word, factor) int32: the vectors that add up to the word's
    target_ids: np.ndarray  # (target word,) int32: UNKNOWN for a rare one
    mirrored: bool  # it reads from right to left
    device: str

    def as_read(self, translations: LinkedTranslations) -> LinkedTranslations:
        """In the network's direction and ids. Words added since training are unknown."""
        source, words = translations.source, translations.words
        source = source.with_values(np.where(source.values < len(self.factors), source.values, UNKNOWN))
        words = words.with_values(np.where(words.values < len(self.target_ids), words.values, UNKNOWN))
        translations = replace(
            translations, source=source, words=words.with_values(self.target_ids[words.values])
        )
        return translations.mirrored() if self.mirrored else translations

    def score(self, translations: LinkedTranslations) -> np.ndarray:
        """(translation, feature). The first three are log probabilities, and the others count words."""
        translations = self.as_read(translations)
        rows = EventRows(translations, self.settings.context)
        events, numbers = rows.distinct()
        with torch.inference_mode(), fastest_precision(self.device), repeatable(self.device, training=False):
            scores = self.network(Batch.of(translations.source, self.factors, events, self.device))
        words, places, fertilities = (part.float().cpu().numpy().astype(np.float64) for part in scores)
        likely = np.exp(SOFTNESS * (words + PLACE_WEIGHT * places))
        by_event = words, places, (events.words[:, 0] == UNKNOWN).astype(np.float64), likely
        words, places, *counted = (np.add.reduceat(part[numbers], rows.offsets[:-1]) for part in by_event)
        source, counts = translations.source, translations.fertilities()
        positions = source.with_values(np.arange(len(source.values))).take(translations.sentences).values
        by_word = fertilities[positions, counts.values]
        return np.stack([words, places, np.bincount(counts.row_ids(), by_word, len(counts)), *counted], 1)

    def save(self, folder: Path) -> None:
        header = {"settings": vars(self.settings), "bands": self.network.bands, "mirrored": self.mirrored}
        save_json(folder, "network", header)
        save_array(folder, "factors", self.factors)
        save_array(folder, "target_ids", self.target_ids)
        for name, values in self.network.state_dict().items():
            save_array(folder / "parameters", name, values.cpu().numpy())

    @classmethod
    def load(cls, folder: Path, device: str) -> "JointModel":
        saved = load_json(folder, "network")
        settings = NetworkSettings(**saved["settings"])
        factors, target_ids = load_array(folder, "factors"), load_array(folder, "target_ids")
        with torch.random.fork_rng([]):  # the caller's random numbers stay as they were
            network = JointNetwork(int(factors.max()) + 1, saved["bands"], settings)
        names = network.state_dict()
        network.load_state_dict({n: torch.from_numpy(load_array(folder / "parameters", n)) for n in names})
        return cls(network.to(device).eval(), settings, factors, target_ids, saved["mirrored"], device)
