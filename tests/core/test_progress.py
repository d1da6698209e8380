import logging
import sys

import pytest

from hcmt.core import progress
from hcmt.core.progress import Progress


@pytest.fixture
def half_done(monkeypatch, caplog):
    """Do 500 of 1,000 pairs, 25 a second."""
    caplog.set_level(logging.INFO, progress.log.name)

    def work():
        clock = [0.0]
        with monkeypatch.context() as patch:
            patch.setattr(progress.time, "monotonic", lambda: clock[0])
            with Progress("aligning", 1000, "pairs") as shown:
                for _ in range(20):
                    clock[0] += 1
                    shown.advance(25)

    return work


def test_a_log_gets_a_plain_line_now_and_then(half_done, caplog, capsys):
    half_done()
    assert caplog.messages[1:] == ["aligning: 500 of 1,000 pairs, 25/s, 20 s left"]
    assert capsys.readouterr() == ("", "")


def test_a_terminal_gets_one_line_that_is_wiped_at_the_end(half_done, caplog, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    half_done()
    shown = capsys.readouterr().err
    assert shown.rpartition("20 s left")[2].isspace() and shown.endswith("\r")
    assert "\n" not in shown
    assert not caplog.messages


def test_a_step_inside_another_is_a_note_on_its_line(caplog, monkeypatch):
    caplog.set_level(logging.INFO, progress.log.name)
    monkeypatch.setattr(progress, "LOG_SECONDS", 0)
    with Progress("translating", 10, "lines") as outer:
        with Progress("rescoring", 5, "sentences") as inner, Progress("searching", 2, "sentences") as deepest:
            deepest.advance(), inner.advance(2)
        outer.advance(5)
    assert caplog.messages[0] == "translating, rescoring 2 of 5"
    assert [message[:20] for message in caplog.messages[1:]] == ["translating: 5 of 10"]
