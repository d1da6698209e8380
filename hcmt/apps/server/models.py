"""A model folder's system, kept open, and opened anew when the folder changes."""

import logging
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hcmt.apps.server.detection import Profile
from hcmt.apps.server.replies import log_fault
from hcmt.apps.tasks.training import find_or_train
from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.folder import ADDED
from hcmt.systems.config.naming import system_name
from hcmt.systems.config.resolve import resolve
from hcmt.systems.config.schema import Choices
from hcmt.systems.opened.finding import find_system
from hcmt.systems.opened.trained import Trained
from hcmt.systems.opened.translator import Translator
from hcmt.text.codec import TextCodec
from hcmt.text.formats.languages import is_chinese, is_unspaced, language_tag
from hcmt.text.vocabulary import RESERVED
from hcmt.translation.engine import warm_up_lines

log = logging.getLogger(__name__)

WATCH_SECONDS = 0.5
MOST_RETRY_SECONDS = 30.0

Stamps = dict[Path, tuple[int, int, int] | None]


@dataclass(frozen=True, eq=False)
class Opened:
    translator: Translator
    source: str  # a language's tag, or the user's own label for it
    target: str
    profiles: tuple[Profile, Profile]  # of the source and the target


def open_system(trained: Trained) -> Opened:
    """On one thread, as the server runs batches side by side. No request will wait for a kernel to load."""
    translator = Translator(replace(trained, config=replace(trained.config, threads=1)))
    words: list[list[str]] = [[], []]  # an imported system has no text to know its languages by
    if "corpus" in trained.parts:
        codec = TextCodec.load(trained.parts["corpus"])
        words = [side.words[len(RESERVED) :] for side in (codec.source_vocabulary, codec.target_vocabulary)]
    lines = warm_up_lines(words[0])
    translator.translate(lines)
    translator.k_best(lines, 2)
    translator.details(lines)
    corpus = trained.config.corpus
    source, target = (language_tag(code) or code for code in (corpus.source, corpus.target))
    return Opened(translator, source, target, (Profile(words[0]), Profile(words[1])))


class Model:
    def __init__(self, choices: Choices) -> None:
        trained = find_or_train(resolve(choices))
        self.folder, self.machine = trained.folder.path, trained.machine
        self.name = trained.config.model.name
        self._choices = {**choices, "model_dir": str(self.folder)}
        self._watched = [trained.folder.record_path(system_name(trained.config)), self.folder / ADDED]
        self._watched += [Path(trained.config.glossary)] if trained.config.glossary else []
        self._lock = threading.Lock()  # between teaching a translator and replacing it
        self._missed: list[tuple[Sequence[str], Sequence[str]]] | None = None  # by one that is being opened
        self._stamps = self._stamp()
        self.opened = open_system(self._find())  # anew, in case it was retrained before the stamps

    @property
    def pair(self) -> tuple[str, str]:
        opened = self.opened
        return opened.source, opened.target

    @property
    def space(self) -> str:
        """What the target language puts between sentences."""
        return "" if is_chinese(self.opened.target) or is_unspaced(self.opened.target) else " "

    def teach(self, sources: Sequence[str], targets: Sequence[str]) -> None:
        with self._lock:
            added = self.folder / ADDED
            was_current = self._stamp()[added] == self._stamps[added]
            self.opened.translator.add(sources, targets)
            if was_current:  # our own writing is no reason to open the folder again
                self._stamps[added] = self._stamp()[added]
            if self._missed is not None:
                self._missed.append((sources, targets))

    def refresh(self) -> bool:
        """Open the folder again if it has changed. The old system answers until the new one is ready."""
        with self._lock:
            if (stamps := self._stamp()) == self._stamps:
                return False
            self._missed = []
        try:
            opened = open_system(self._find())
            with self._lock:
                added = self.folder / ADDED
                for sources, targets in self._missed:
                    opened.translator.add(sources, targets)
                    stamps[added] = self._stamp()[added]
                self.opened, self._stamps = opened, stamps
        finally:
            with self._lock:
                self._missed = None
        return True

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
        return find_system(resolve(self._choices))

    def _stamp(self) -> Stamps:
        stamps: Stamps = dict.fromkeys(self._watched)
        for path in self._watched:
            with suppress(OSError):
                status = path.stat()
                stamps[path] = status.st_ino, status.st_size, status.st_mtime_ns
        return stamps
