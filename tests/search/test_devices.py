"""Both decoders on a device, for which "cpu:0" stands in."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.core.machine import FoundDevice
from hcmt.search import batching, devices, kbest
from hcmt.search.chart.system import ChartSystem
from hcmt.search.chart.tensor.filling import Filler
from hcmt.search.settings import SearchSettings
from hcmt.search.stack.tensor.search import _Batch
from tests import simulated
from tests.devices import needs_simulation, on_quick_devices
from tests.search import toy as chart_toy
from tests.search.stack import toy as stack_toy
from tests.search.toy import random_source

NAMED, FOUND = "cpu:0", FoundDevice("cpu:0")
SEARCH = SearchSettings(beam=4, candidates=6)
SOURCE = random_source(
    np.random.default_rng(0), [3, 0, 4, 1, 2, 4, 3, 2, 4, 3, 1, 2]
)  # 41 words with their ends
WAIT_SECONDS = 30  # only a failing test waits so long


@pytest.fixture(autouse=True)
def ten_words_are_worth_a_device(monkeypatch):
    monkeypatch.setattr(devices, "FEWEST_WORDS", 10)


def chart_system(search=SEARCH, **machine):
    return chart_toy.toy_system(chart_toy.random_rules(np.random.default_rng(0), 40), search, **machine)


def stack_system(search=SEARCH, **machine):
    return stack_toy.toy_system(stack_toy.random_phrases(np.random.default_rng(0), 40), 3, search, **machine)


both_decoders = pytest.mark.parametrize("system_of", [chart_system, stack_system])


def lists(system, source=SOURCE):
    found = system.decode(source, 3, derivations=True)
    return found.offsets.tolist(), found.steps.tolist(), found.features.tolist()


def watch(system, fault=lambda found: found, on_device=True):
    """Pass the results of the device's search through `fault`. Returns a list of each batch's sentences."""
    search, sizes = system._decoder._searches[on_device], []

    def watched(*arguments):
        found = search(*arguments)
        sizes.append(len(getattr(found, "chart", found).goals))
        return fault(found)

    system._decoder._searches[on_device] = watched
    return sizes


def wrong(found):
    values = getattr(found, "chart", found).values
    values[:] = np.nextafter(values, np.float32(0))
    return found


def failing(found):
    raise RuntimeError("CUDA error: no kernel image is available\nCompile with more flags")


def set_seconds(monkeypatch, device_seconds, cpu_seconds):
    """The time of each search on the device, and of each sample on the CPU."""
    now, decode = [0], batching.Batcher._decode

    def timed(batcher, source, batches, *others):
        now[0] += device_seconds if batches[0][1] else cpu_seconds
        return decode(batcher, source, batches, *others)

    monkeypatch.setattr(batching.Batcher, "_decode", timed)
    monkeypatch.setattr(devices, "perf_counter", lambda: now[0])


@both_decoders
def test_a_device_searches_once_and_the_cpu_checks_a_few_of_its_first_sentences(system_of):
    system = system_of(device=NAMED)
    sizes, cpu_sizes = watch(system), watch(system, on_device=False)
    assert lists(system) == lists(system) == lists(system_of())
    assert (sizes, cpu_sizes) == ([12, 12], [devices.CHECKED_SENTENCES])


@both_decoders
@pytest.mark.parametrize(
    ("fault", "words"), [(wrong, "differ from the CPU's"), (failing, "no kernel image is available")]
)
def test_a_faulty_device_gives_way_to_the_cpu_unless_it_was_named(system_of, fault, words, caplog):
    found, named = system_of(device=FOUND), system_of(device=NAMED)
    sizes, _ = watch(found, fault), watch(named, fault)
    assert lists(found) == lists(found) == lists(system_of())
    assert len(sizes) == caplog.text.count(words) == 1
    for use in named.decode, lambda source: named.derive(source, 1, None):
        with pytest.raises(HcmtError, match=f"device is cpu:0, but .*{words}: set device=cpu"):
            use(SOURCE)


@both_decoders
def test_the_cpu_takes_over_from_a_device_that_fails_after_its_check(system_of, caplog):
    system = system_of(replace(SEARCH, kernels="torch"), device=FOUND)
    sizes = watch(system, lambda found: failing(found) if len(sizes) > 1 else found)
    assert lists(system) == lists(system) == lists(system) == lists(system_of())
    assert sizes == [12, 12] and "the CPU takes over" in caplog.text


@both_decoders
@pytest.mark.parametrize(("device", "threads", "sent"), [(NAMED, 5, [12]), (FOUND, 1, [12]), (FOUND, 5, [])])
def test_an_input_must_outweigh_the_launches_and_under_auto_all_the_cores(system_of, device, threads, sent):
    system = system_of(device=device, threads=threads)
    sizes = watch(system)
    lists(system, SOURCE.take(np.arange(2)))
    lists(system)
    assert sizes == sent


@both_decoders
@pytest.mark.parametrize(("device_seconds", "searches", "warnings"), [(1, 4, 0), (9, 2, 1)])
def test_auto_keeps_a_device_only_if_it_is_quicker(
    system_of, device_seconds, searches, warnings, monkeypatch, caplog
):
    set_seconds(monkeypatch, device_seconds, 1)
    system = system_of(device=FOUND)
    sizes, cpu_sizes = watch(system), watch(system, on_device=False)
    assert [lists(system) for _ in range(4)] == [lists(system_of())] * 4
    assert sizes == [12] * searches
    assert cpu_sizes == [devices.CHECKED_SENTENCES, 3, *[12] * (4 - searches)]
    assert caplog.text.count("against 9.00 s") == warnings


def test_a_device_that_lost_is_tried_again_on_a_much_larger_input(monkeypatch):
    set_seconds(monkeypatch, 7, 1)
    system = chart_system(device=FOUND)
    sizes = watch(system)
    for copies in 1, 1, 1, 3, 3, 1:
        lists(system, SOURCE.take(np.tile(np.arange(12), copies)))
    assert sizes == [12, 12, 36, 36]


@both_decoders
@pytest.mark.parametrize(("kernels", "sent"), [("auto", 119), ("torch", 120)])
def test_one_batch_takes_all_lengths_but_an_outlier(system_of, kernels, sent):
    source = random_source(np.random.default_rng(0), [*[0, 1, 2, 3] * 29, 9, 1, 2, 3])
    system = system_of(replace(SEARCH, kernels=kernels), device=NAMED)
    sizes, cpu_sizes = watch(system), watch(system, on_device=False)
    assert lists(system, source) == lists(system_of(), source)
    assert (sizes, sum(cpu_sizes)) == ([sent], 120 - sent + devices.CHECKED_SENTENCES)
    assert (116 in system._batcher.plan(source, 1, True)[0][0]) == (kernels == "torch")


@needs_simulation
@both_decoders
def test_batches_are_sized_to_the_devices_free_memory(system_of, monkeypatch):
    def words(free_bytes):
        monkeypatch.setattr(simulated, "FREE_BYTES", free_bytes)
        return system_of(device=simulated.NAME)._batcher.device.words

    assert words(1 << 28) // 4 == words(1 << 26) < words(1 << 40) == devices.MOST_WORDS


@both_decoders
@on_quick_devices
def test_threads_change_nothing_on_a_device(system_of, device, monkeypatch):
    monkeypatch.setattr(batching, "WORDS_A_THREAD", 4)
    system, plain = system_of(device=device, threads=3), system_of()
    system._batcher.device.words = 20
    assert lists(system) == lists(plain)
    tuned, expected = (each.tuning_decoder(SOURCE)(plain.weights * 2, 3) for each in (system, plain))
    assert tuned.features.tolist() == expected.features.tolist()


@pytest.mark.parametrize(
    ("system_of", "owner", "name"),
    [
        (chart_system, ChartSystem, "_match_part"),
        (chart_system, kbest, "_k_best"),
        (stack_system, kbest, "_k_best"),
    ],
)
def test_all_threads_share_the_hosts_work_on_one_batch(system_of, owner, name, monkeypatch):
    monkeypatch.setattr(batching, "WORDS_A_THREAD", 4)
    system, expected = system_of(replace(SEARCH, kernels="torch"), threads=3), lists(system_of())
    all_three, work, arrivals = threading.Barrier(3, timeout=WAIT_SECONDS), getattr(owner, name), []
    monkeypatch.setattr(owner, name, lambda *given: arrivals.append(all_three.wait()) or work(*given))
    assert lists(system) == expected
    assert sorted(arrivals) == [0, 1, 2]


@pytest.mark.parametrize(
    ("system_of", "owner", "name"), [(chart_system, Filler, "fill"), (stack_system, _Batch, "search")]
)
def test_the_host_reads_one_batch_while_the_device_searches_the_next(system_of, owner, name, monkeypatch):
    system = system_of(replace(SEARCH, kernels="torch"), threads=2)
    system._batcher.device.words = 25
    meeting, events = threading.Barrier(2, timeout=WAIT_SECONDS), []
    search, read = getattr(owner, name), kbest._k_best

    def search_in_turn(*given):
        events.append("begun")
        if len(events) > 1:
            meeting.wait()
        found = search(*given)
        events.append("ended")
        return found

    def read_meanwhile(*given):
        if len(events) < 4:
            meeting.wait()
        return read(*given)

    monkeypatch.setattr(owner, name, search_in_turn)
    monkeypatch.setattr(kbest, "_k_best", read_meanwhile)
    lists(system)
    assert events == ["begun", "ended"] * 2


def test_the_host_matches_one_batch_while_the_device_searches_the_one_before(monkeypatch):
    system, expected = chart_system(replace(SEARCH, kernels="torch"), threads=2), lists(chart_system())
    system._batcher.device.words = 25
    searching, matched = threading.Event(), threading.Event()
    fill, match = Filler.fill, ChartSystem._match_part

    def fill_until_all_is_matched(filler):
        searching.set()
        assert matched.wait(WAIT_SECONDS)
        return fill(filler)

    def match_the_short_ones_late(system, source):
        if source.words.lengths.min() == 0:
            assert searching.wait(WAIT_SECONDS)
            matched.set()
        return match(system, source)

    monkeypatch.setattr(Filler, "fill", fill_until_all_is_matched)
    monkeypatch.setattr(ChartSystem, "_match_part", match_the_short_ones_late)
    assert lists(system) == expected
