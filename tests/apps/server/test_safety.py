import logging
import socket
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from hcmt.apps.server import access
from hcmt.apps.server.access import Keys, listen
from hcmt.apps.server.replies import RequestError
from hcmt.cli import main
from hcmt.core.errors import HcmtError
from hcmt.systems.config.serving import ServeSettings
from tests.apps.server.harness import PATIENCE, dictionary_models, served
from tests.runs import write

KEY, FRIEND = "schlüssel-2", "https://friend.example"
TEACHING = ["/suggest", "/corrections", "/corrections/edit", "/corrections/delete", "/corrections/export"]
LIMITS = {"max_characters": 5000, "max_megabytes": 1, "max_requests": 3}


@pytest.fixture(scope="module")
def strict():
    with served(dictionary_models(), ["key-1", KEY], origins=(FRIEND,), **LIMITS) as running:
        yield running


@pytest.fixture
def bound(monkeypatch):
    """The addresses that would have been listened on."""
    addresses = []
    monkeypatch.setattr(
        access.socket, "create_server", lambda address, **_: addresses.append(address) or socket.socket()
    )
    return addresses


def test_any_address_but_loopback_needs_keys_or_an_outright_refusal_of_them(bound):
    for host in ("0.0.0.0", "::", "0", "192.0.2.1"):
        with pytest.raises(HcmtError, match="needs API keys"):
            listen(ServeSettings(host=host), Keys([]))
    for settings, keys in (
        ({}, []),
        ({"host": "0.0.0.0"}, [KEY]),
        ({"host": "0.0.0.0", "keyless": True}, []),
    ):
        with listen(ServeSettings(**settings), Keys(keys)) as listener:
            assert listener.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
    assert bound == [("127.0.0.1", 5000), ("0.0.0.0", 5000), ("0.0.0.0", 5000)]


def test_a_port_in_use_is_reported(strict):
    with pytest.raises(HcmtError, match="set another serve.port"):
        listen(ServeSettings(port=strict.port), Keys([]))


@pytest.mark.parametrize(
    ("argument", "cure"),
    [
        ("serve.host=0.0.0.0", "needs API keys"),
        ("serve.key_file=my-secret", "name a text file of keys"),
        ("serve.origins=*", "a scheme and a host"),
        ("output=out.txt", "no use for output="),
        ("model_dir=mistyped", "does not exist"),
    ],
)
def test_the_command_refuses_bad_settings_before_it_trains(
    argument, cure, bound, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main.serve([argument]) == 1
    said = capsys.readouterr().err
    assert cure in said and "my-secret" not in said
    assert list(tmp_path.iterdir()) == []


def test_keys_come_from_a_file_and_the_environment(tmp_path, monkeypatch):
    path = str(write(tmp_path / "keys", ["# the office", "", " one\r"]))
    monkeypatch.setenv("HCMT_API_KEYS", "two, three")
    keys = Keys.read(ServeSettings(key_file=path))
    for key in ("one", "two", "three"):
        keys.check(key)
    with pytest.raises(RequestError):
        keys.check("# the office")
    with pytest.raises(HcmtError, match="leave out one"):
        Keys.read(ServeSettings(keyless=True))
    with pytest.raises(HcmtError, match="has no keys"):
        Keys.read(ServeSettings(key_file=str(write(tmp_path / "empty", ["# none yet"]))))


@pytest.mark.parametrize(
    "path",
    ["/translate", "/detect", "/details", "/translate_file", "/review/open", "/review/write", *TEACHING],
)
def test_each_call_that_takes_text_needs_a_right_key(strict, path):
    missing, wrong = (strict.post(path, q="Hund", s="dog", api_key=key) for key in (None, KEY[:-1]))
    assert (missing.status, wrong.status) == (400, 403)
    assert all("API key" in reply.json["error"] for reply in (missing, wrong))


def test_a_right_key_opens_both_interfaces_but_not_suggestions(strict):
    assert strict.post("/translate", q="Hund", api_key=KEY).status == 200
    assert [strict.get("/translate", q="a", langpair="de|en", key=key).status for key in (KEY, "x")] == [
        200,
        403,
    ]
    assert strict.get("/frontend/settings").json["keyRequired"]
    assert {strict.post(path, q="Hund", s="cat", api_key=KEY).status for path in TEACHING} == {403}
    assert strict.models[0].opened.stored == {}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example:5000", "Origin": "http://localhost.other.example:5000"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": ""},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ],
)
def test_another_sites_page_can_neither_read_nor_teach(server, headers):
    replies = server.get("/languages", headers), server.post("/suggest", headers, q="Hund", s="cat")
    assert [reply.status for reply in replies] == [403, 403]
    assert "Access-Control-Allow-Origin" not in replies[0].headers
    assert server.models[0].opened.stored == {}


def test_the_servers_own_page_and_named_origins_are_let_in(strict):
    for host in ("localhost:8000", "[::1]:5000", "127.0.0.1", "friend.example"):
        assert strict.get("/health", {"Host": host, "Origin": f"http://{host}"}).status == 200
    assert strict.get("/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}).status == 200
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "content-type"}
    reply = strict.send("OPTIONS", "/translate", headers={"Origin": FRIEND, **asking})
    assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (200, FRIEND)


def test_characters_lists_and_bodies_have_limits(strict):
    texts = ["😀" * 5000, "a" * 5001, ["a" * 3000] * 2, ["a"] * 1000, ["a"] * 1001, "a" * 200_000]
    statuses = [strict.post("/translate", q=text, api_key=KEY).status for text in texts]
    assert statuses == [200, 400, 400, 200, 400, 413]
    assert strict.upload("a.txt", b"a" * (8 << 20), api_key=KEY).status == 413
    assert strict.send("POST", "/translate", iter([b"a" * 100_000] * 2)).status == 413  # of no stated length
    assert strict.send("POST", "/translate", headers={"Content-Length": str(1 << 40)}).status == 413


@pytest.mark.parametrize(("text", "admitted"), [("Hund", 3), ("Hund " * 900, 1)], ids=["short", "long"])
def test_a_full_queue_gives_503_while_the_translator_is_still_busy(strict, text, admitted):
    translator = strict.models[0].opened
    translator.free.clear()
    with ThreadPoolExecutor(5) as pool:
        calls = [pool.submit(strict.post, "/translate", q=text, api_key=KEY) for _ in range(5)]
        finished = as_completed(calls, PATIENCE)
        early = [next(finished).result().status for _ in range(5 - admitted)]
        health = strict.get("/health").status
        translator.free.set()
        late = [call.result().status for call in finished]
    assert (set(early), health, late) == ({503}, 200, [200] * admitted)


def test_neither_keys_nor_text_reach_the_log(strict, caplog):
    caplog.set_level(logging.DEBUG)
    secret = "geheim"
    assert strict.get("/translate", q=f"{secret} kaputt", langpair="de|en", key=KEY).status == 500
    assert strict.get("/translate", q=secret, langpair="de|en", key=secret).status == 403
    assert strict.upload(f"{secret}.html", b"<p></p>", api_key=KEY).status == 200  # with a warning
    assert "translate failed with ValueError" in caplog.text
    assert secret not in caplog.text and KEY[-4:] not in caplog.text


@pytest.mark.parametrize("name", ["../../up.txt", "/tmp/up.txt", "C:\\\\mine\\\\up.txt", "..up.txt"])
def test_an_uploads_name_becomes_no_path(server, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reply = server.upload(name, b"Hund")
    assert 'filename="up.en.txt"' in server.download(reply).headers["Content-Disposition"]
    assert list(tmp_path.iterdir()) == []
    assert [server.get(f"/download_file/{path}").status for path in ("up.en.txt", "..%2Fpage.js")] == [
        404
    ] * 2
