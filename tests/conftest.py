import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real corpora; tests that ask for it skip without one."""
    if not os.environ.get("HCMT_DATA"):
        pytest.skip("HCMT_DATA is not set")
    return Path(os.environ["HCMT_DATA"])
