"""Chromium and Firefox, both driven through WebDriver BiDi."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from itertools import count

import pytest

from tests.apps.server.harness import PATIENCE

QUIET = "gpu quic sync background-networking component-update"
KEYS = {"Tab": "\ue004", "Enter": "\ue006", "Shift": "\ue008", "Control": "\ue009", "Alt": "\ue00a"}
KEYS |= {
    "End": "\ue010",
    "Home": "\ue011",
    "Left": "\ue012",
    "Up": "\ue013",
    "Right": "\ue014",
    "Down": "\ue015",
}
KEYS |= {"Backspace": "\ue003"}
HELPERS = """
const $ = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)].filter((node) => node.checkVisibility());
const texts = (selector) => all(selector).map((node) => node.textContent);
const boxes = () => all(".row textarea").map((box) => box.value);
"""


class BrowserWindow:
    def __init__(self, socket, capabilities):
        self._socket, self._numbers = socket, count(1)
        self.call("session.new", capabilities={"alwaysMatch": capabilities})
        self.call("session.subscribe", events=["log.entryAdded"])
        self.context = self.call("browsingContext.create", type="tab")["context"]  # the first lacks the focus

    def call(self, method, **parameters):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (answer := json.loads(self._socket.recv(PATIENCE))).get("id") != number:
            assert answer.get("params", {}).get("type") != "javascript", answer  # an uncaught error
        assert answer["type"] == "success", answer
        return answer["result"]

    def open(self, url, width=1100, height=800):
        self.call(
            "browsingContext.setViewport", context=self.context, viewport={"width": width, "height": height}
        )
        self.call("browsingContext.navigate", context=self.context, url=url, wait="complete")
        self.until("$('#text').oninput")

    def reload(self):
        self.call("browsingContext.reload", context=self.context, wait="complete")
        self.until("$('#text').oninput")

    def evaluate(self, script):
        outcome = self.call(
            "script.evaluate", expression=script, target={"context": self.context}, awaitPromise=True
        )
        assert outcome["type"] == "success", outcome["exceptionDetails"]["text"]
        return outcome["result"]

    def value(self, script):
        return json.loads(
            self.evaluate(f"(async () => {{ {HELPERS} return JSON.stringify(await ({script}) ?? null) }})()")[
                "value"
            ]
        )

    def wait_for(self, script, expected):
        deadline = time.monotonic() + PATIENCE
        while (found := self.value(script)) != expected and time.monotonic() < deadline:
            time.sleep(0.03)
        assert found == expected, (script, found, self.value("texts('#fault, #status')"))

    def until(self, condition):
        self.wait_for(f"Boolean({condition})", True)

    def _act(self, kind, actions):
        self.call(
            "input.performActions",
            context=self.context,
            actions=[{"type": kind, "id": kind, "actions": actions}],
        )

    def press(self, *chords):
        """Each is a key, or several such as Alt+Down."""
        actions = []
        for chord in chords:
            keys = [KEYS.get(key, key) for key in re.split(r"(?<=.)\+", chord)]
            actions += [{"type": "keyDown", "value": key} for key in keys]
            actions += [{"type": "keyUp", "value": key} for key in reversed(keys)]
        self._act("key", actions)

    def type(self, text):
        self.press(*text)

    def paste(self, text, selector="#text"):
        """At the end of what the box holds."""
        self.value(f"$({selector!r}).focus()")
        self.press("Control+End")
        self.value(f"document.execCommand('insertText', false, {json.dumps(text)})")

    def point(self, selector, *then):
        node = f"all({selector!r})[0]"
        box = self.value(f"({node}.scrollIntoView({{block: 'nearest'}}), {node}.getBoundingClientRect())")
        middle = {"x": int(box["x"] + box["width"] / 2), "y": int(box["y"] + box["height"] / 2)}
        self._act("pointer", [{"type": "pointerMove", **middle}, *then])

    def click(self, selector):
        self.point(selector, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0})

    def select(self, selector, value):
        self.value(f"($({selector!r}).focus(), $({selector!r}).value = {value!r})")
        for kind in ("input", "change"):
            self.value(f"$({selector!r}).dispatchEvent(new Event({kind!r}, {{bubbles: true}}))")

    def choose_file(self, path):
        element = {"sharedId": self.evaluate("document.getElementById('file')")["sharedId"]}
        self.call("input.setFiles", context=self.context, element=element, files=[str(path)])


def _chromium(folder):
    flags = ["--headless", "--no-proxy-server", *(f"--disable-{name}" for name in QUIET.split())]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    options = {
        "args": [*flags, f"--user-data-dir={folder / 'profile'}"],
        "prefs": {"download.default_directory": str(folder)},
    }
    return ["--port=0"], r"successfully on port (\d+)", {"goog:chromeOptions": options}


def _firefox(folder):
    settings = {"browser.download.folderList": 2, "browser.download.dir": str(folder)}
    settings |= {"browser.download.alwaysOpenPanel": False, "network.proxy.type": 0}
    (folder / "profile").mkdir()
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in settings.items())
    (folder / "profile" / "user.js").write_text("".join(lines))
    arguments = [
        "--headless",
        "--no-remote",
        "--profile",
        str(folder / "profile"),
        "--remote-debugging-port=0",
    ]
    return arguments, r"listening on ws://127.0.0.1:(\d+)", {}


BROWSERS = {"chromium": (["chromedriver"], _chromium), "firefox": (["firefox-esr", "firefox"], _firefox)}


@contextmanager
def browser(name, folder):
    """Downloads go to the folder."""
    client = pytest.importorskip("websockets.sync.client")
    programs, prepare = BROWSERS[name]
    if os.name != "posix" or not (program := next(filter(None, map(shutil.which, programs)), None)):
        pytest.skip(f"{programs[0]} is not installed")
    arguments, announcement, capabilities = prepare(folder)
    log = folder / "log"
    with (
        log.open("w") as output,
        subprocess.Popen(
            [program, *arguments], stdout=output, stderr=output, start_new_session=True
        ) as process,
    ):
        try:
            deadline = time.monotonic() + PATIENCE
            while not (port := re.search(announcement, log.read_text())):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.05)
            with client.connect(
                f"ws://127.0.0.1:{port[1]}/session", max_size=None, proxy=None, ping_interval=None
            ) as socket:
                yield BrowserWindow(
                    socket,
                    capabilities | {"webSocketUrl": True, "unhandledPromptBehavior": {"default": "accept"}},
                )
        finally:
            os.killpg(process.pid, signal.SIGKILL)
