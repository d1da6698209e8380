import os

from tests.runs import start

HEADER = "from hcmt.core.compiled import inline_kernel, kernel\n"
CALLER = HEADER + "from callee import value\n@kernel\ndef doubled():\n    return 2 * value()\n"


def test_a_cached_kernel_is_compiled_again_when_one_that_it_calls_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    for value in (1, 10):
        (tmp_path / "callee.py").write_text(f"{HEADER}@inline_kernel\ndef value():\n    return {value}\n")
        with start("-c", "import caller; print(caller.doubled())", cwd=tmp_path) as process:
            assert int(process.communicate()[0]) == 2 * value
    assert "NUMBA_CACHE_DIR" in os.environ or list(tmp_path.glob("__pycache__/caller.*.nbi"))
