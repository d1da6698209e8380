"""A server on a free port of loopback, in this process, and models that translate by a small dictionary."""

import http.client
import json
import re
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from urllib.parse import urlencode

from hcmt.apps.server.access import Keys, listen
from hcmt.apps.server.running import address_of, serving
from hcmt.core.machine import Machine
from hcmt.systems.config.serving import ServeSettings
from hcmt.text.detection import Profile
from hcmt.translation.inspection.details import Details
from hcmt.translation.results import PLAIN

PATIENCE = 60  # seconds, after which a test that hangs fails
GERMAN = {"der": "the", "hund": "dog", "schläft": "sleeps", "ein": "a", "haus": "house", "doch": ""}
ENGLISH = {"the": "هذا", "dog": "الكلب", "sleeps": "نائم", "a": "واحد", "house": "بيت"}
OTHERS = {"dog": ["hound", "cur"], "الكلب": ["الجرو"]}
GUESSES = {"Häuser": "houses"}
WORD = re.compile(r"(?<!%)\b[^\W\d]+")
SENTENCE = re.compile(r"\S(?:.*?\.(?= )|.*)")


@dataclass
class WordForWord:
    """Stands in for an `OpenedModel`. It waits while `free` is clear, and fails on the word "kaputt"."""

    trained = SimpleNamespace(config=SimpleNamespace(stored=True))
    words: dict
    batches: list = field(default_factory=list)
    stored: dict = field(default_factory=dict)
    lessons: list = field(default_factory=list)  # every pair that was added
    in_rules: dict = field(default_factory=dict)  # the corrections that the rules hold
    free: threading.Event = field(default_factory=threading.Event)
    busy: threading.Event = field(default_factory=threading.Event)

    def __post_init__(self):
        self.free.set()

    def translate(self, lines, wanted=PLAIN):
        best = self.best(lines)
        ranked = [
            [SimpleNamespace(text=text) for text in _versions(line)[: wanted.candidates]] for line in best
        ]
        return SimpleNamespace(lines=best, candidates=ranked, details=list(map(self._describe, lines, best)))

    def best(self, lines):
        self.batches.append(lines)
        self.busy.set()
        assert self.free.wait(PATIENCE)
        if any("kaputt" in line for line in lines):
            raise ValueError(f"cannot translate {lines}")
        return [self.stored.get(line) or WORD.sub(lambda word: self._word(word[0]), line) for line in lines]

    def sentences(self, lines):
        return [[found.span() for found in SENTENCE.finditer(line)] for line in lines]

    def add(self, sources, targets):
        """A pair with as many words on each side also teaches its words."""
        for source, target in zip(sources, targets, strict=True):
            self.lessons.append((source, target))
            self.stored[source] = target
            if len(words := WORD.findall(source.lower())) == len(translations := WORD.findall(target)):
                self.words = self.words | dict(zip(words, translations, strict=True))

    def remove(self, sources):
        return len([self.stored.pop(source) for source in sources if source in self.stored])

    def corrections(self, containing=""):
        return [pair for pair in self.stored.items() if containing in " ".join(pair)]

    def corrections_tmx(self):
        return f"<tmx>{len(self.stored)}</tmx>".encode()

    def needs_training(self):
        return not self.in_rules.items() <= self.stored.items()

    def _word(self, word):
        return self.words.get(word.lower(), GUESSES.get(word, word))

    def _describe(self, line, translation):
        words = [] if line in self.stored else WORD.findall(line)
        kept = [position for position, word in enumerate(words) if self._word(word)]
        targets = [self._word(words[position]) for position in kept]
        new = [position for position, word in enumerate(words) if word.lower() not in self.words]
        details = Details(line, translation, 0.0, {}, {}, words, targets, stored=line in self.stored)
        return replace(
            details,
            confidence=[0.4 if word in OTHERS else 1.0 for word in targets],
            links=[[source, target] for target, source in enumerate(kept)],
            unknown=[position for position in new if words[position] not in GUESSES],
            guessed=[position for position in new if words[position] in GUESSES],
            dropped=[position for position in range(len(words)) if position not in kept],
            chunks=[{"type": "NP", "source": [0, 2]}],
            line_confidence=1 / (1 + len(new)),
        )


def _versions(best):
    return [best, *(best.replace(word, other) for word in OTHERS if word in best for other in OTHERS[word])]


class DictionaryModel:
    machine, space = Machine.of("cpu", 1, "1GB"), " "

    def __init__(self, source, target, words):
        self.pair, self.folder, self.opened = (source, target), f"{source}-{target}", WordForWord(words)
        self.profiles = Profile(list(words)), Profile(list(words.values()))

    def watch(self, stop):
        pass


def dictionary_models():
    return [DictionaryModel("de", "en", GERMAN), DictionaryModel("en", "ar", ENGLISH)]


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    content: bytes

    @property
    def json(self):
        return json.loads(self.content)


@dataclass
class Served:
    models: list
    url: str
    port: int

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def send(self, method, path, body=None, headers=None):
        connection = self.connect()
        try:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def get(self, path, headers=None, **query):
        return self.send("GET", f"{path}?{urlencode(query)}", headers=headers)

    def post(self, path, headers=None, **fields):
        """From German to English, unless the fields say otherwise."""
        body = json.dumps({"source": "de", "target": "en"} | fields)
        return self.send("POST", path, body, {"Content-Type": "application/json"} | (headers or {}))

    def upload(self, name, content, path="/translate_file", **fields):
        return self.send("POST", path, *self.form(name, content, **fields))

    def form(self, name, content, **fields):
        """The body and the headers of an upload."""
        parts = {
            f'"{key}"': value.encode() for key, value in ({"source": "de", "target": "en"} | fields).items()
        }
        parts[f'"file"; filename="{name}"'] = content
        body = b"".join(
            f"--edge\r\nContent-Disposition: form-data; name={key}\r\n\r\n".encode() + value + b"\r\n"
            for key, value in parts.items()
        )
        return body + b"--edge--\r\n", {"Content-Type": "multipart/form-data; boundary=edge"}

    def download(self, reply):
        url = reply.json["translatedFileUrl"]
        assert url.startswith(self.url)
        return self.get("/" + url.removeprefix(self.url))


@contextmanager
def served(models, keys=(), port=0, **settings):
    settings, keys = ServeSettings(port=port, **settings), Keys(keys)
    with listen(settings, keys) as listener, serving(models, settings, keys, listener) as server:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield Served(models, address_of(listener), listener.getsockname()[1])
        finally:
            server.should_exit = True
            thread.join(PATIENCE)
