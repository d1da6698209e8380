import pytest

from tests.apps.server.harness import dictionary_models, served


@pytest.fixture(scope="module")
def server():
    with served(dictionary_models(), suggestions=True) as running:
        yield running


@pytest.fixture(autouse=True)
def no_proxy_or_keys(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("HCMT_API_KEYS", raising=False)
