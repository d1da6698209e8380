"""The two pages of the manual that are made from the code. `make reference` writes them."""

import inspect
import re
from dataclasses import fields, is_dataclass
from itertools import groupby
from typing import Literal, get_args, get_origin

import hcmt
from hcmt.cli.help import COMMON_KEYS
from hcmt.core.settings import LARGEST
from hcmt.systems.config import options
from hcmt.systems.config.commands import spell
from hcmt.systems.config.schema import DEFAULTS, KEYS
from tests.runs import ROOT

MARK = "<!-- `make reference` writes this page from the code. -->"
KEYS_OPENING = """Give a key as `key=value` on the command line, or in the `settings` of [Python](python.md).
Options such as `model=` change some of these defaults, and `--cfg job` shows the values of a run."""
PYTHON_OPENING = """These are all the names that `hcmt` exports. `settings` takes the options and the
[keys](keys.md) of the command line.

```python
import hcmt

translator = hcmt.load("models/sample/en-zh", "loose", {"search": "fast"})
translator.translate(["I like tea ."])
```"""


def keys_page():
    common = dict.fromkeys(" ".join(COMMON_KEYS.values()).split())
    set_by_options = {f"{group}.name" for group in options.groups() if group != "model"}
    others = [name for name in KEYS if name not in common and name not in set_by_options]
    blocks = ["# Keys", MARK, KEYS_OPENING, "## The keys that most runs need", _keys_table(common)]
    blocks.append("## The other keys")
    others.sort(key=lambda name: "." in name)
    for section, names in groupby(others, lambda name: name.rpartition(".")[0]):
        blocks += [f"### `{section}`" if section else "### A run", _keys_table(names)]
    return "\n\n".join(blocks) + "\n"


def python_page():
    public = {name: getattr(hcmt, name) for name in hcmt.__all__}
    blocks = ["# Python", MARK, PYTHON_OPENING, "## Functions"]
    blocks += [_function(value) for value in public.values() if inspect.isfunction(value)]
    for name, value in public.items():
        if inspect.isclass(value) and not is_dataclass(value):
            methods = [member for key, member in vars(value).items() if not key.startswith("_")]
            blocks += [f"## `{name}`", inspect.getdoc(value), *map(_function, methods)]
    blocks.append("## Results")
    for name, value in public.items():
        if is_dataclass(value):
            blocks += [f"### `{name}`", _fields_table(value)]
    return "\n\n".join(blocks) + "\n"


def _keys_table(names):
    rows = [
        (f"`{name}`", f"`{spell(DEFAULTS[name])}`", _allowed(KEYS[name]), KEYS[name].about.meaning)
        for name in names
    ]
    return _table(("key", "default", "values", "meaning"), rows)


def _allowed(key):
    if get_origin(key.kind) is Literal:
        return ", ".join(f"`{choice}`" for choice in get_args(key.kind))
    return key.about.allowed if key.about.least or key.about.positive or key.about.most < LARGEST else ""


def _function(function):
    signature = re.sub(r"\bself\b(, )?", "", _unqualified(str(inspect.signature(function))))
    return f"`{function.__name__}{signature}`  \n{inspect.getdoc(function) or ''}".rstrip()


def _fields_table(result):
    """A field's meaning is the comment on its line."""
    comments = dict(re.findall(r"^    (\w+):.*  # (.*)$", inspect.getsource(result), re.MULTILINE))
    rows = [
        (f"`{name}`", f"`{_unqualified(inspect.formatannotation(kind))}`", comments.get(name, ""))
        for name, kind in ((field.name, field.type) for field in fields(result))
    ]
    return _table(("field", "type", "meaning"), rows)


def _unqualified(text):
    return re.sub(r"\b(?:[a-z_]+\.)+(?=[A-Z])", "", text)


def _table(headings, rows):
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in (headings, *rows)]
    lines.insert(1, " | ".join(["---"] * len(headings)))
    return "\n".join(f"| {line} |" for line in lines)


PAGES = {"keys.md": keys_page, "python.md": python_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (ROOT / "docs" / name).write_text(page(), "utf-8", newline="\n")
