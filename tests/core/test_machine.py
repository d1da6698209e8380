import pytest
import torch

from hcmt.core import machine, probe
from hcmt.core.errors import HcmtError
from hcmt.core.machine import FoundDevice, Machine, check_device
from tests.devices import on_each_device

without_cuda = pytest.mark.skipif(torch.cuda.is_available(), reason="it needs a GPU that is listed but fails")


@pytest.fixture(autouse=True)
def one_listed_gpu(monkeypatch):
    monkeypatch.setattr(machine, "_count_gpus", lambda: 1)
    machine._probed.cache_clear()
    yield
    machine._probed.cache_clear()


def device_of(name):
    return Machine.of(name, None, "1.5 GiB").device


@on_each_device
def test_a_working_device_passes_the_probe(device):
    assert probe.agrees_with_the_cpu(device)


def test_auto_takes_a_gpu_if_there_is_one_and_a_missing_one_is_refused(monkeypatch):
    monkeypatch.setattr(probe, "agrees_with_the_cpu", lambda device: True)
    found, named = device_of("auto"), device_of("cuda")
    assert found == named == "cuda"
    assert isinstance(found, FoundDevice) and not isinstance(named, FoundDevice)
    with pytest.raises(HcmtError, match="finds 1 GPUs"):
        device_of("cuda:1")


@without_cuda
def test_a_gpu_that_fails_gives_way_to_the_cpu_unless_it_was_named(caplog):
    assert device_of("auto") == device_of("auto") == "cpu"
    assert caplog.text.count("the CPU takes over from cuda, as it failed") == 1
    with pytest.raises(HcmtError, match=r"device is cuda, but it failed with .*: set device=cpu"):
        device_of("cuda")


def test_a_gpu_with_wrong_sums_gives_way_to_the_cpu_unless_it_was_named(monkeypatch, caplog):
    compute = probe._probe
    monkeypatch.setattr(
        probe, "_probe", lambda name: [part + (name != "cpu") / 10 for part in compute("cpu")]
    )
    assert device_of("auto") == "cpu"
    assert "its sums differ" in caplog.text
    with pytest.raises(HcmtError, match="its sums differ"):
        device_of("cuda")


def test_mps_is_taken_by_name_if_it_is_there_and_passes_the_probe(monkeypatch):
    check_device("mps")
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    with pytest.raises(HcmtError, match="device is mps, but torch finds 0 GPUs"):
        device_of("mps")
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(probe, "agrees_with_the_cpu", lambda device: False)
    with pytest.raises(HcmtError, match="device is mps, but its sums differ"):
        device_of("mps")
    monkeypatch.setattr(probe, "agrees_with_the_cpu", lambda device: True)
    assert device_of("mps") == "mps"
