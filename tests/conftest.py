import os
from pathlib import Path

import pytest

from tests import windows


@pytest.fixture(scope="session", autouse=True)
def windows_rules():
    """Every test runs under them, so that hcmt can be trusted on a system that CI does not have."""
    with pytest.MonkeyPatch.context() as patch:
        windows.enforce(patch)
        yield


@pytest.fixture(autouse=True)
def refused():
    """The paths that Windows would not have let go. A test that expects some must clear them."""
    yield windows.REFUSED
    paths = windows.REFUSED.copy()
    windows.REFUSED.clear()
    assert not paths, "hcmt renamed or deleted what was still open or mapped"


@pytest.fixture(scope="session")
def real_data():
    """The folder of real corpora; tests that ask for it skip without one."""
    if not os.environ.get("HCMT_DATA"):
        pytest.skip("HCMT_DATA is not set")
    return Path(os.environ["HCMT_DATA"])


@pytest.fixture(scope="session")
def moses_model(real_data):
    """A hierarchical model that Moses trained on Multi30k, with its word links and its translations."""
    folder = Path(os.environ.get("HCMT_MOSES_MODEL") or real_data.parent / "reference" / "multi30k-hiero")
    if not folder.is_dir():
        pytest.skip("HCMT_MOSES_MODEL is not set, and no Moses model lies beside HCMT_DATA")
    return folder
