import pytest

import hcmt
from tests.runs import read

pytestmark = pytest.mark.slow


def flipped(content):
    """Change one of the last letters or digits, so that JSON stays well formed."""
    at = next(at for at in range(len(content) - 1, 0, -1) if content[at : at + 1].isalnum())
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda content: content[: len(content) // 2], flipped], ids=["cut", "edited"]
)
def test_any_damaged_file_is_named_or_is_one_that_decoding_does_not_read(model_dir, corpus, damage):
    lines = read(f"{corpus['corpus.test']}.en")[:2]

    def translate():
        return hcmt.load(model_dir, "hiero", {"threads": 1}).translate(lines)

    expected, named = translate(), set()
    for path in [*model_dir.rglob("*.json"), *model_dir.rglob("*.npy")]:
        content = path.read_bytes()
        path.write_bytes(damage(content))
        try:
            assert translate() == expected, path
        except hcmt.HcmtError as error:
            assert str(path) in str(error)
            named.add(path.parent.name.partition("-")[0])
        path.write_bytes(content)
    assert named >= {"model", "records", "corpus", "lm", "rules", "weights"}
