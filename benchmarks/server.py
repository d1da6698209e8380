"""The server on loopback: latency, throughput, fairness and memory, each beside what it is compared with.

    python -m benchmarks.server SOURCE model_dir=models/multi30k-de-en/de-en threads=1

The clients run in this process, so they share the machine's cores with the server.
"""

import argparse
import asyncio
import json
import re
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape
from itertools import cycle, islice
from pathlib import Path
from statistics import median, quantiles
from typing import Any

from benchmarks.processes import CHECKOUT, measure, print_table, run_hcmt
from hcmt.text.formats.lines import read_lines

CLIENTS = 32
SENTENCE_WORDS = 25
TIMED_SENTENCES = 500
ROUNDS = 3
PATIENCE_SECONDS = 600


class Client:
    """One connection that stays open. It is as plain as can be, to leave the cores to the server."""

    def __init__(self, streams: tuple[asyncio.StreamReader, asyncio.StreamWriter]) -> None:
        self._reader, self._writer = streams
        self.languages: dict[str, str] = {}

    @classmethod
    async def connect(cls, port: int) -> "Client":
        client = cls(await asyncio.open_connection("127.0.0.1", port))
        settings = await client.call("GET /frontend/settings")
        client.languages = {side: language["code"] for side, language in settings["language"].items()}
        return client

    async def call(self, request: str, body: bytes = b"", kind: str = "application/json") -> Any:
        head = f"{request} HTTP/1.1\r\nHost: localhost\r\nContent-Type: {kind}\r\nContent-Length: {len(body)}"
        self._writer.write(f"{head}\r\n\r\n".encode() + body)
        async with asyncio.timeout(PATIENCE_SECONDS):
            headers = await self._reader.readuntil(b"\r\n\r\n")
            answer = await self._reader.readexactly(int(re.findall(rb"content-length: (\d+)", headers)[0]))
        if not headers.startswith(b"HTTP/1.1 200"):
            sys.exit(f"{request} failed: {answer.decode()}")
        return json.loads(answer)

    async def translate(self, line: str) -> float:
        """Returns the milliseconds that it took."""
        started = time.perf_counter()
        await self.call("POST /translate", json.dumps({"q": line, **self.languages}).encode())
        return 1000 * (time.perf_counter() - started)

    async def upload(self, page: str) -> None:
        fields = {f'"{side}"': code for side, code in self.languages.items()}
        fields['"file"; filename="long.html"'] = page
        body = "".join(
            f"--{id(self)}\r\nContent-Disposition: form-data; name={name}\r\n\r\n{value}\r\n"
            for name, value in fields.items()
        )
        kind = f"multipart/form-data; boundary={id(self)}"
        await self.call("POST /translate_file", f"{body}--{id(self)}--\r\n".encode(), kind)


@contextmanager
def running_server(settings: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Its process id and its port."""
    command = [sys.executable, str(CHECKOUT / "serve.py"), *settings, "serve.port=0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            said = []
            for line in process.stderr or ():
                if address := re.search(r"Serving at http://127.0.0.1:(\d+)", line):
                    yield process.pid, int(address[1])
                    return
                said.append(line)
            sys.exit(f"the server did not start:\n{''.join(said)}")
        finally:
            process.terminate()


async def rate(clients: Sequence[Client], lines: Sequence[str]) -> float:
    """Sentences a second, when each client sends its next as soon as it has an answer."""
    remaining, started = iter(lines), time.perf_counter()

    async def work(client: Client) -> None:
        for line in remaining:
            await client.translate(line)

    await asyncio.gather(*map(work, clients))
    return len(lines) / (time.perf_counter() - started)


async def time_sentences(port: int, lines: list[str], document_lines: int) -> None:
    client, uploader = await Client.connect(port), await Client.connect(port)
    words = cycle(" ".join(lines).replace(".", "").split())
    sentences = [" ".join(islice(words, SENTENCE_WORDS)) + "." for _ in range(TIMED_SENTENCES)]
    alone = [await client.translate(sentence) for sentence in sentences]
    page = "".join(f"<p>{escape(line)}</p>\n" for line in numbered(lines, document_lines))
    started, upload, beside = time.perf_counter(), asyncio.create_task(uploader.upload(page)), list[float]()
    while not upload.done() or len(beside) < 2:
        beside.append(await client.translate(sentences[len(beside) % len(sentences)]))
    await upload
    during = (
        f"during a document of {document_lines:,} lines, which takes {time.perf_counter() - started:.1f} s"
    )
    print_table(
        (f"one {SENTENCE_WORDS}-word sentence", "requests", "median ms", "99th percentile", "slowest"),
        [
            (name, len(times), *(f"{time:.1f}" for time in spread(times)))
            for name, times in (("alone", alone), (during, beside))
        ],
    )


def spread(times: list[float]) -> tuple[float, float, float]:
    return median(times), quantiles(times, n=100, method="inclusive")[-1], max(times)


async def compare_rates(port: int, lines: list[str], settings: Sequence[str]) -> None:
    rows = []
    for number in range(1, ROUNDS + 1):
        _, figures = run_hcmt("decode", [*settings, "input=-"], "".join(f"{line}\n" for line in lines))
        of_file = figures["sentences"] / figures["seconds"]
        served = await rate([await Client.connect(port) for _ in range(CLIENTS)], lines)
        rows.append((number, f"{of_file:,.0f}", f"{served:,.0f}", f"{served / of_file:.0%}"))
    print_table(("round", "file decoder, sentences/s", f"{CLIENTS} clients", "share"), rows)


async def watch_memory(process: int, port: int, lines: list[str], requests: int) -> None:
    clients = [await Client.connect(port) for _ in range(CLIENTS)]
    remaining, step, sizes = numbered(lines, requests), max(requests // 5, 1), {}
    for done in range(0, requests + 1, step):
        sizes[f"{done:,}"] = f"{int(measure(['ps', '-o', 'rss=', '-p', process]).output) / 1024:.1f}"
        await rate(clients, list(islice(remaining, step)))
    print_table(("after requests", *sizes), [("resident MB", *sizes.values())])


def numbered(lines: Sequence[str], count: int) -> Iterator[str]:
    """No two are the same, and each has a new word, so a cache would neither help nor stay small."""
    return (f"Nr{number} {line}" for number, line in enumerate(islice(cycle(lines), count)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("settings", nargs="*", help="for the server and for the file decoder")
    parser.add_argument("--lines", type=int, default=10_000, help="in the document, and in each round")
    parser.add_argument("--requests", type=int, default=100_000, help="over which memory is watched")
    options = parser.parse_args()
    lines = [line for line in read_lines(options.source) if line.strip()]
    with running_server(options.settings) as (process, port):
        asyncio.run(time_sentences(port, lines, options.lines))
        asyncio.run(compare_rates(port, list(islice(cycle(lines), options.lines)), options.settings))
        asyncio.run(watch_memory(process, port, lines, options.requests))


if __name__ == "__main__":
    main()
