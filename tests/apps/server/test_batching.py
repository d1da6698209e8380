import asyncio
import random
import threading

import pytest

from hcmt.apps.server.app import _while_connected
from hcmt.apps.server.batching import LONG_BATCH, SharedBatches
from hcmt.apps.server.texts import LONGEST_LINE, SpacedLines
from hcmt.text.structure import codes
from tests.apps.server.harness import GERMAN, WordForWord


def run(scenario, threads=1):
    """`scenario` gets a function that translates through a shared. Returns its result, and the batches."""
    translator, shared = WordForWord(GERMAN), SharedBatches(threads)

    async def main():
        return await scenario(lambda lines: asyncio.create_task(shared.run(translator.best, lines)))

    try:
        return asyncio.run(main()), translator.batches
    finally:
        shared.close()


def test_requests_that_wait_together_share_a_batch():
    results, batches = run(lambda ask: asyncio.gather(*(ask([f"Hund {number}"]) for number in range(32))))
    assert results == [[f"dog {number}"] for number in range(32)]
    assert len(batches) == 1


def test_a_second_thread_waits_for_as_many_requests_as_the_first_has():
    batches, release = [], threading.Event()

    def work(lines):
        batches.append(len(lines))
        assert release.wait(10)
        return lines

    async def main():
        shared, asked = SharedBatches(2), []
        for count in (4, 1, 1, 2):
            asked += [asyncio.create_task(shared.run(work, ["Hund"])) for _ in range(count)]
            await asyncio.sleep(0.01)
        release.set()
        await asyncio.gather(*asked)
        shared.close()

    asyncio.run(main())
    assert batches == [4, 4]


def test_each_job_gets_its_own_lines_in_order_from_several_threads():
    sizes = random.Random(1).choices([0, 1, 3, 200, 700], k=30)
    jobs = [[f"{job} {line}" for line in range(size)] for job, size in enumerate(sizes)]
    assert run(lambda ask: asyncio.gather(*map(ask, jobs)), threads=3)[0] == jobs


def test_a_short_request_overtakes_long_ones_which_take_turns():
    async def scenario(ask):
        documents = [ask([word] * 3000) for word in ("Haus", "ein", "der")]
        for _ in range(3):
            await ask(["Hund"])
        await asyncio.gather(*documents)

    batches = run(scenario)[1]
    openers = [batch[0] for batch in batches]
    assert [word for word in openers if word != "Hund"][:3] == ["Haus", "ein", "der"]
    assert openers[:9].count("Hund") == 3  # each waits for the batch under way, and at most one more
    assert max(len("".join(batch)) for batch in batches) < LONG_BATCH


def test_a_line_that_fails_fails_only_its_own_request():
    async def scenario(ask):
        return await asyncio.gather(ask(["Hund"]), ask(["kaputt"]), ask(["Haus"]), return_exceptions=True)

    first, second, third = run(scenario)[0]
    assert (first, type(second), third) == (["dog"], ValueError, ["house"])


def test_a_long_job_is_dropped_when_its_client_leaves():
    class Leaving:
        async def receive(self):
            return {"type": "http.disconnect"}

    async def scenario(ask):
        async def work():
            return await ask(["Haus"] * 3000)

        await asyncio.gather(_while_connected(work(), Leaving()), return_exceptions=True)
        await ask(["Hund"] * 3000)

    assert sum(batch.count("Haus") for batch in run(scenario)[1]) < 300


@pytest.mark.parametrize(
    ("unit", "space", "ending"),
    [
        ("Dr. Kim sieht, wie der Hund schläft.", " ", "schläft."),
        ("狗睡了，猫也睡了。", "", "了。"),
        ("Hund", " ", "Hund"),
        ("a" + codes.word(123456), "", ("a", codes.END)),
        ("1", "", "1"),
    ],
)
def test_a_long_line_is_cut_at_the_best_places_and_loses_nothing(unit, space, ending):
    text = f" {space.join([unit] * 5000)}\n"
    spaced = SpacedLines.of(text)
    assert len(spaced.lines) > 2 and max(map(len, spaced.lines)) <= LONGEST_LINE
    assert all(line.endswith(ending) for line in spaced.lines)
    assert spaced.fill(spaced.lines, space) == text
