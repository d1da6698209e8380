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
from tests.devices import on_each_device
from tests.search import toy as chart_toy
from tests.search.stack import toy as stack_toy
from tests.search.toy import random_source

NAMED, FOUND = "cpu:0", FoundDevice("cpu:0")
SEARCH = SearchSettings(beam=4, candidates=6)
SOURCE = random_source(
    np.random.default_rng(0), [3, 0, 4, 1, 2, 4, 3, 2, 4, 3, 1, 2]
)  # 41 words with their ends
WAIT_SECONDS = 30  # only a failing test waits so long


def chart_system(search=SEARCH, **machine):
    return chart_toy.toy_system(chart_toy.random_rules(np.random.default_rng(0), 40), search, **machine)


def stack_system(search=SEARCH, **machine):
    return stack_toy.toy_system(stack_toy.random_phrases(np.random.default_rng(0), 40), 3, search, **machine)


both_decoders = pytest.mark.parametrize("system_of", [chart_system, stack_system])


def lists(system, source=SOURCE):
    found = system.decode(source, 3, derivations=True)
    return found.offsets.tolist(), found.steps.tolist(), found.features.tolist()


def watch(system, fault=lambda found: found):
    """Pass the results of the device's search through `fault`. Returns a list of each batch's sentences."""
    search, sizes = system._decoder._searches[True], []

    def watched(*arguments):
        found = search(*arguments)
        sizes.append(len(getattr(found, "chart", found).goals))
        return fault(found)

    system._decoder._searches[True] = watched
    return sizes


def wrong(found):
    values = getattr(found, "chart", found).values
    values[:] = np.nextafter(values, np.float32(0))
    return found


def failing(found):
    raise RuntimeError("CUDA error: no kernel image is available\nCompile with more flags")


def set_race(monkeypatch, cpu_seconds, device_seconds):
    ticks = iter([0, cpu_seconds, 0, device_seconds])  # a second race would find it empty
    monkeypatch.setattr(devices, "perf_counter", lambda: next(ticks))
    monkeypatch.setattr(devices, "FEWEST_TIMED_WORDS", 10)


@both_decoders
def test_a_device_is_checked_on_its_first_few_sentences_only(system_of):
    system = system_of(device=NAMED)
    sizes = watch(system)
    assert lists(system) == lists(system) == lists(system_of())
    assert sizes == [devices.CHECKED_SENTENCES, 12, 12]


@both_decoders
@pytest.mark.parametrize(
    ("fault", "words"), [(wrong, "differ from the CPU's"), (failing, "no kernel image is available")]
)
def test_a_faulty_device_gives_way_to_the_cpu_unless_it_was_named(
    system_of, fault, words, monkeypatch, caplog
):
    monkeypatch.setattr(devices, "FEWEST_TIMED_WORDS", 10)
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
    assert lists(system) == lists(system_of())
    assert sizes == [devices.CHECKED_SENTENCES, 12] and "the CPU takes over" in caplog.text


@both_decoders
@pytest.mark.parametrize(("device_seconds", "later_batches"), [(1, [12, 12]), (3, [])])
def test_auto_keeps_a_device_only_if_it_is_quicker(
    system_of, device_seconds, later_batches, monkeypatch, caplog
):
    set_race(monkeypatch, 2, device_seconds)
    system = system_of(device=FOUND)
    sizes = watch(system)
    lists(system, SOURCE.take(np.arange(2)))
    assert not sizes  # too few words for any device
    assert lists(system) == lists(system) == lists(system_of())
    assert sizes == [devices.CHECKED_SENTENCES, 12, *later_batches]
    assert caplog.text.count("12 sentences in 2.00 s against 3.00 s") == (not later_batches)


def test_a_device_that_lost_is_timed_again_on_a_much_larger_input(monkeypatch):
    set_race(monkeypatch, 2, 3)
    system = chart_system(device=FOUND)
    lists(system, SOURCE.take(np.arange(8)))
    set_race(monkeypatch, 2, 1)
    sizes = watch(system)
    lists(system)
    lists(system, SOURCE.take(np.tile(np.arange(12), 2)))
    assert sizes == [24, 24]


@both_decoders
@on_each_device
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
