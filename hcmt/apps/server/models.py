"""A model folder's system as the server needs it: warm, on one thread, and watched for changes."""

import logging
import threading
from dataclasses import replace

from hcmt.apps.server.replies import log_fault
from hcmt.apps.tasks.preparing import find_or_train
from hcmt.core.errors import HcmtError
from hcmt.systems.config.resolve import resolve
from hcmt.systems.config.schema import Choices
from hcmt.systems.opened.finding import find_system
from hcmt.systems.opened.model import OpenedModel
from hcmt.systems.opened.trained import Trained
from hcmt.text.detection import Profile
from hcmt.text.formats.languages import is_chinese, is_unspaced, language_tag
from hcmt.translation.memory.memory import Memory
from hcmt.translation.results import PLAIN, Wanted

log = logging.getLogger(__name__)

WATCH_SECONDS = 0.5
MOST_RETRY_SECONDS = 30.0


class ServedModel:
    def __init__(self, choices: Choices) -> None:
        trained = find_or_train(resolve(choices))
        self.folder, self.machine, self.name = trained.folder.path, trained.machine, trained.config.model.name
        corpus = trained.config.corpus
        source, target = (language_tag(code) or code for code in (corpus.source, corpus.target))
        self.pair = source, target  # languages' tags, or the user's own labels for them
        self.space = "" if is_chinese(target) or is_unspaced(target) else " "  # between target sentences
        self._choices = {**choices, "model_dir": str(self.folder)}
        self.opened = OpenedModel(self._find())
        _warm_up(self.opened.memory)

    @property
    def profiles(self) -> tuple[Profile, Profile]:
        return self.opened.memory.profiles

    def refresh(self) -> bool:
        return self.opened.refresh(self._find, _warm_up)

    def watch(self, stop: threading.Event) -> None:
        """Opening can fail while a training run clears old files away, so it is tried again, ever later."""
        failures = 0
        while not stop.wait(min(WATCH_SECONDS * 2 ** min(failures, 10), MOST_RETRY_SECONDS)):
            try:
                if self.refresh():
                    log.info("%s has changed, and its new state is now served", self.folder)
                failures = 0
            except Exception as error:
                failures += 1
                if failures == 2 and isinstance(error, HcmtError | OSError):
                    log.warning("%s is served as it was before it changed, because %s", self.folder, error)
                elif failures == 2:
                    log_fault(f"opening {self.folder} again", error)

    def _find(self) -> Trained:
        """On one thread, as the server runs batches side by side."""
        trained = find_system(resolve(self._choices))
        return replace(trained, config=replace(trained.config, threads=1))


def _warm_up(memory: Memory) -> None:
    """No request will wait for a kernel or a profile to load."""
    for wanted in (PLAIN, Wanted(candidates=2), Wanted(details=2)):
        memory.warm_up(wanted)
    _ = memory.profiles
