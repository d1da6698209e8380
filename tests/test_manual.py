"""The shell blocks of the README and the tutorial, run in order as a reader would run them."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from hcmt.text.formats.downloads import CORPORA, TREEBANKS
from tests.runs import ROOT, SAMPLE, read, write

pytestmark = pytest.mark.usefixtures("real_data")  # which marks the long runs

CHECKOUT = (
    "train.py",
    "decode.py",
    "hcmt",
    "conf",
    "benchmarks",
    "Makefile",
    "pyproject.toml",
    "constraints.txt",
)
STAND_IN_LINES = {"train": 150, "dev": 12, "test": 10}
PYTHON = shlex.quote(sys.executable)
MAKE = shlex.quote(shutil.which("make") or "make")
PROGRAMS = {
    "python": f'exec {PYTHON} "$@"',
    "hcmt-train": f'exec {PYTHON} {shlex.quote(str(ROOT / "train.py"))} "$@"',
    "hcmt-decode": f'exec {PYTHON} {shlex.quote(str(ROOT / "decode.py"))} "$@"',
    # This environment is installed already, and these tests are running.
    "make": f'if [ "$1" = demo ]; then exec {MAKE} -o install "$@"; else exec {MAKE} -n "$@"; fi',
    "activate": "",
}


def write_stand_ins(folder):
    """Slices of the sample under the names of all that hcmt would download."""
    trees = read(SAMPLE / "train.ptb")
    for name, dataset in (CORPORA | TREEBANKS).items():
        (folder / name).mkdir(parents=True)
        for number, file in enumerate(dataset.files):
            part, _, suffix = file.partition(".")
            if name in CORPORA:
                lines = read(SAMPLE / f"{part}.{'en' if suffix == 'en' else 'zh'}")[: STAND_IN_LINES[part]]
            else:
                lines = [trees[number]] if suffix == "mrg" else 5 * ["We PRP B-NP", "read VBP B-VP", ""]
            write(folder / name / file, lines)


@pytest.fixture
def follow(tmp_path):
    """Run a page's blocks in a folder that looks like a fresh checkout. Returns all that they print."""
    for name in CHECKOUT:
        (tmp_path / name).symlink_to(ROOT / name)
    programs = tmp_path / ".venv" / "bin"
    programs.mkdir(parents=True)
    for name, command in PROGRAMS.items():
        write(programs / name, ["#!/bin/sh", command]).chmod(0o755)
    write_stand_ins(tmp_path / "data")
    environment = os.environ | {"HCMT_DATA": str(tmp_path / "data"), "PIP_DRY_RUN": "1", "MAKEFLAGS": ""}
    environment["PATH"] = os.pathsep.join([str(programs), os.environ["PATH"]])

    def follow(page):
        blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)
        printed = []
        for block in blocks:
            command = ["bash", "-euo", "pipefail", "-c", block]
            done = subprocess.run(command, cwd=tmp_path, env=environment, input=b"", capture_output=True)
            assert done.returncode == 0, f"{block}\n{done.stderr.decode()}"
            printed.append((done.stdout + done.stderr).decode())
        return "".join(printed)

    return follow


def test_the_readmes_commands_run(follow):
    assert re.search(r"BLEU [1-9][\d.]+, chrF", follow("README.md"))


def test_the_tutorial_leads_to_natural_text_a_report_and_the_glossarys_terms(follow, tmp_path):
    assert follow("docs/tutorial.md").count("马拉松") == 2
    translations = read(tmp_path / "my" / "news.zh")
    assert len(translations) == len(read(SAMPLE / "test.en"))
    assert not re.search(r"[一-鿿] [一-鿿。]", "\n".join(translations))
    subtitles = (tmp_path / "my" / "film.zh.srt").read_text("utf-8")
    assert re.match(r"1\n00:00:01,000 --> 00:00:03,000\n.*<i>.*图书馆.*</i>", subtitles, re.DOTALL)
    assert '"name":"hiero"' in (tmp_path / "my" / "report.html").read_text("utf-8")
