from itertools import count, islice
from threading import Event

import pytest

from hcmt.core.threads import blocks, thread_map


def test_results_keep_their_order_when_a_later_job_ends_first():
    second_done = Event()

    def job(number):
        return second_done.wait(30) and "first" if number == 0 else second_done.set() or "second"

    assert list(thread_map(job, range(2), 2)) == ["first", "second"]


@pytest.mark.parametrize("threads", [1, 3])
def test_only_a_few_jobs_are_taken_ahead(threads):
    jobs = count()
    assert list(islice(thread_map(abs, jobs, threads), 5)) == [0, 1, 2, 3, 4]
    assert next(jobs) <= 5 + 2 * threads


def test_a_jobs_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(thread_map(lambda number: 1 / number, [1, 0, 2], 2))


def test_blocks_cover_the_range():
    assert (blocks(5, 2), blocks(0, 2)) == ([(0, 2), (2, 4), (4, 5)], [])
