"""The lines of all waiting requests, in shared batches on a few threads.

An idle server takes what there is at once. A busy one starts a further batch when as many jobs wait as one
under way has, since each batch has a fixed cost. Long jobs go in small batches, in turns with each other and
with the short jobs. All bookkeeping happens on the event loop, so it needs no locks.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

# Gives a result for each line. Jobs share a batch if their work is equal.
Work = Callable[[list[str]], Sequence[Any]]

LINE_COST = 10  # what a line costs besides its characters
LONG_BATCH = 1200  # characters: some fifteen sentences. A job that is no larger is short
SHORT_BATCH = 4000
WORTHWHILE_JOBS = 16  # so many start a batch, however large the others are


@dataclass(eq=False)
class _WaitingJob:
    work: Work
    lines: list[str]
    future: asyncio.Future[list[Any]]
    taken: int = 0  # lines that batches have had
    results: dict[int, Any] = field(default_factory=dict)


class _JobSlice(NamedTuple):
    job: _WaitingJob
    start: int
    lines: list[str]


class SharedBatches:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._running: list[int] = []  # the number of jobs in each batch under way
        self._pool = ThreadPoolExecutor(threads, "translating")
        self._short: deque[_WaitingJob] = deque()
        self._long: deque[_WaitingJob] = deque()
        self._long_is_next = False

    async def run(self, work: Work, lines: list[str]) -> list[Any]:
        if not lines:
            return []
        loop = asyncio.get_running_loop()
        job = _WaitingJob(work, lines, loop.create_future())
        is_short = sum(map(len, lines)) + LINE_COST * len(lines) <= LONG_BATCH
        (self._short if is_short else self._long).append(job)
        loop.call_soon(self._dispatch)  # after the other requests that have arrived
        return await job.future

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _dispatch(self) -> None:
        while len(self._running) < self._threads and (parts := self._next_batch()):
            self._running.append(len(parts))
            batch = asyncio.get_running_loop().run_in_executor(self._pool, _outcomes, parts)
            batch.add_done_callback(partial(self._finish, parts))

    def _next_batch(self) -> list[_JobSlice]:
        for queue in (self._short, self._long):
            while queue and queue[0].future.done():  # it has failed, or its client has gone
                queue.popleft()
        if self._long and (self._long_is_next or not self._short):
            self._long_is_next = False
            return _take(self._long, LONG_BATCH)
        self._long_is_next = bool(self._long)
        is_worthwhile = len(self._short) >= min(max(self._running, default=1), WORTHWHILE_JOBS)
        return _take(self._short, SHORT_BATCH) if is_worthwhile else []

    def _finish(self, parts: list[_JobSlice], batch: asyncio.Future[list[Sequence[Any] | Exception]]) -> None:
        self._running.remove(len(parts))
        if batch.cancelled():
            return
        for (job, start, _), outcome in zip(parts, batch.result(), strict=True):
            if job.future.done():
                continue
            if isinstance(outcome, Exception):
                job.future.set_exception(outcome)
                continue
            job.results.update(enumerate(outcome, start))
            if len(job.results) == len(job.lines):
                job.future.set_result([job.results[row] for row in range(len(job.lines))])
        self._dispatch()


def _take(queue: deque[_WaitingJob], room: int) -> list[_JobSlice]:
    """Lines of the first job, and of others with the same work. A job with lines left goes to the back."""
    work, parts = queue[0].work, []
    for job in [job for job in queue if job.work == work and not job.future.done()]:
        start = job.taken
        while job.taken < len(job.lines) and room > 0:
            room -= len(job.lines[job.taken]) + LINE_COST
            job.taken += 1
        parts.append(_JobSlice(job, start, job.lines[start : job.taken]))
        queue.remove(job)
        if job.taken < len(job.lines):
            queue.append(job)
        if room <= 0:
            break
    return parts


def _outcomes(parts: list[_JobSlice]) -> list[Sequence[Any] | Exception]:
    """If a batch fails, its jobs are tried one by one, so that only the one at fault fails."""
    try:
        results = iter(parts[0].job.work([line for part in parts for line in part.lines]))
        return [[next(results) for _ in part.lines] for part in parts]
    except Exception as error:
        return [error] if len(parts) == 1 else [_outcomes([part])[0] for part in parts]
