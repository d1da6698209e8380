import gc
import weakref

from hcmt.systems.training import sweeping


class Cycle:
    def __init__(self):
        self.itself = self


def test_a_finished_stages_cycles_are_collected_only_after_long_work(monkeypatch):
    sweeper = sweeping.Sweeper()
    gc.disable()
    try:
        system = weakref.ref(Cycle())
        sweeper.sweep()
        assert system() is not None
        monkeypatch.setattr(sweeping, "LEAST_SECONDS", 0)
        sweeper.sweep()
        assert system() is None
    finally:
        gc.enable()
