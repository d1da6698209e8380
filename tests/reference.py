"""The reference of keys in docs/configuration.md, made from the settings' fields. `make keys` writes it."""

from itertools import groupby
from typing import Literal, get_args, get_origin

from hcmt.core.settings import LARGEST
from hcmt.systems.config import options
from hcmt.systems.config.commands import spell
from hcmt.systems.config.schema import DEFAULTS, KEYS
from tests.runs import ROOT

PAGE = ROOT / "docs" / "configuration.md"
MARK = "<!-- `make keys` writes the rest of this page from the settings' fields. -->\n"


def allowed(key):
    if get_origin(key.kind) is Literal:
        return ", ".join(f"`{choice}`" for choice in get_args(key.kind))
    return key.about.allowed if key.about.least or key.about.positive or key.about.most < LARGEST else ""


def current_page():
    listed = [name for name in KEYS if name.removesuffix(".name") not in {*options.groups()} - {"model"}]
    lines = []
    for section, names in groupby(
        sorted(listed, key=lambda name: "." in name), lambda name: name.rpartition(".")[0]
    ):
        lines += ["", f"### {f'`{section}`' if section else 'A run'}", ""]
        lines += ["| key | default | values | meaning |", "|---|---|---|---|"]
        lines += [
            f"| `{name}` | `{spell(DEFAULTS[name])}` | {allowed(KEYS[name])} | {KEYS[name].about.meaning} |"
            for name in names
        ]
    return PAGE.read_text("utf-8").partition(MARK)[0] + MARK + "".join(f"{line}\n" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")
