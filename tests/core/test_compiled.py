"""The kernel cache and the decorators, which lean on Numba's private interface."""

import numpy as np
import pytest
from numba.core.errors import TypingError

from hcmt.core import kernel_cache
from hcmt.core.compiled import kernel, tight_kernel
from tests.runs import start

HEADER = "from hcmt.core.compiled import inline_kernel, kernel\nfrom typing import NamedTuple\nimport enum\n"
CALLER = """
import callee
from callee import STEP, Kind, Pair, _private, public
@kernel
def total(pair):
    return public() + _private() + STEP + callee.TABLE[1] + Kind.ONE.value + pair.first
"""
CALLEE = """
STEP, TABLE, DEEP = {step}, (0, {table}), {deep}
class Kind(enum.IntEnum):
    ONE = {member}
Pair = NamedTuple("Pair", [(name, int) for name in {fields}])
@inline_kernel
def public():
    return {public}
@inline_kernel
def _private():
    return DEEP
"""
BEYOND = """
import numpy as np
from hcmt.core.compiled import inline_kernel, tight_kernel
@inline_kernel
def _item(array, index):
    return array[index]
@tight_kernel
def after_the_last(array):
    return _item(array, len(array))
print(after_the_last(np.arange(3)[:2]))
"""
SUMS = """
import sys
import numpy as np
from hcmt.core.compiled import kernel
@kernel
def total(values):
    return np.cumsum(values)[-1]
@kernel
def one_more(values):
    return total(values) + 1
print(total(np.arange(3)), "numba.np.arraymath" in sys.modules)
if sys.argv[1:]:
    print(one_more(np.arange(3)))
"""
PLAIN = {"step": 0, "table": 0, "deep": 0, "member": 0, "public": 0, "fields": ["first", "second"]}


@pytest.fixture
def start_afresh(tmp_path, monkeypatch):
    """Import the kernel as a new process would. Returns its result, and whether it came from the cache."""
    import importlib
    import sys

    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(kernel_cache, "user_cache", lambda: tmp_path / "user")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def start(**changes):
        (tmp_path / "caller.py").write_text(HEADER + CALLER)
        (tmp_path / "callee.py").write_text(HEADER + CALLEE.format(**PLAIN | changes))
        for name in ("caller", "callee"):
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        caller = importlib.import_module("caller")
        return caller.total(caller.Pair(0, 7)), bool(caller.total.stats.cache_hits)

    return start


@pytest.mark.parametrize("changed", list(PLAIN))
def test_a_kernel_is_compiled_again_when_anything_that_it_uses_changes(start_afresh, changed):
    assert [start_afresh(), start_afresh()] == [(0, False), (0, True)]
    assert start_afresh(**{changed: ["second", "first"] if changed == "fields" else 7}) == (7, False)


def test_only_the_latest_version_of_a_kernel_is_kept(start_afresh, tmp_path):
    start_afresh(step=1), start_afresh(step=2)
    assert len(list(tmp_path.glob("__pycache__/caller.total.*"))) == 1


def test_an_install_that_cannot_be_written_uses_the_users_cache(start_afresh, tmp_path):
    (tmp_path / "__pycache__").touch()  # no folder can be made there, even by root
    assert [start_afresh(), start_afresh()] == [(0, False), (0, True)]
    assert list(tmp_path.glob("user/kernels/caller.total.*"))


def test_kernels_run_with_no_cache_at_all(start_afresh, tmp_path, caplog):
    (tmp_path / "__pycache__").touch(), (tmp_path / "user").touch()
    assert start_afresh(step=3) == (3, False)
    assert "set NUMBA_CACHE_DIR" in caplog.text


def test_a_damaged_cache_file_is_replaced(start_afresh, tmp_path):
    start_afresh()
    for path in tmp_path.glob("__pycache__/*.kernel"):
        path.write_bytes(path.read_bytes()[:100])
    assert [start_afresh(), start_afresh()] == [(0, False), (0, True)]


def test_bounds_checking_catches_an_index_though_an_unchecked_kernel_is_cached(tmp_path, monkeypatch):
    (tmp_path / "beyond.py").write_text(BEYOND)
    outcomes = []
    for checked in "01":
        monkeypatch.setenv("NUMBA_BOUNDSCHECK", checked)
        with start(tmp_path / "beyond.py") as process:
            output, errors = process.communicate()
        outcomes.append((output.strip(), b"IndexError" in errors))
    assert outcomes == [(b"2", False), (b"", True)]


def test_a_cached_kernel_loads_without_the_compiler_and_can_be_called_by_a_new_one(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "sums.py").write_text(SUMS)
    outputs = []
    for arguments in ([], [], ["caller"]):
        with start(tmp_path / "sums.py", *arguments) as process:
            outputs.append(process.communicate()[0].split())
    assert outputs == [[b"3", b"True"], [b"3", b"False"], [b"3", b"False", b"4"]]


def test_a_tight_kernel_has_no_reference_counting_and_so_cannot_allocate():
    assert kernel(lambda: np.empty(2, np.int8).size)() == 2
    with pytest.raises((RuntimeError, TypingError), match="NRT"):
        tight_kernel(lambda: np.empty(2, np.int8).size)()
