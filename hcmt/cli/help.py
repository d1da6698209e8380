"""The text of `--help`, made from the option files and the settings, so that it cannot fall behind them."""

from hcmt.systems.config import options
from hcmt.systems.config.commands import program, spell
from hcmt.systems.config.schema import DEFAULTS, KEYS

OPENINGS = {
    "train": """Train a translation system, or a part of one. Stages that are up to date are skipped.

  {train} model=loose
  {train} preset=paper model=loose
  {train} task=chunker treebank=conll2000
  {train} corpus=files corpus.source=de corpus.target=en corpus.train=my/train model=hiero
  {train} -m corpus=coursera-en-zh model=hiero,loose,tight seed=1,2,3
  {train} -m experiment=chunk_to_string results=results/chunk_to_string""",
    "decode": """Translate with a trained system. With no input=, translate and score the test set.

  {decode} model=tight
  {decode} corpus=coursera-en-zh model=loose input=talk.en output=talk.zh
  {decode} model_dir=models/files/de-en model=hiero input=-
  {decode} model_dir=models/files/de-en task=align input=new/pairs""",
    "serve": """Serve translations to a web page, and to clients of LibreTranslate and Apertium.
With no arguments, serve the built-in sample.

  {serve} model_dir=models/files/de-en model=hiero serve.suggestions=true
  {serve} 'serve.model_dirs=[models/files/de-en,models/files/en-de]' serve.port=8080
  {serve} model_dir=models/files/de-en serve.host=0.0.0.0 serve.key_file=keys.txt""",
}
GROUPS = ("preset", "task", "model", "corpus", "treebank", "pbc", "order", "search", "executor")
# The few keys that users set, by the command that they matter to. The manual shows these first too.
COMMON_KEYS = {
    "train": "corpus.source corpus.target corpus.train corpus.dev corpus.test corpus.tokenized lm.text "
    "model_dir metrics results seed device threads memory",
    "decode": "model_dir input output format encoding glossary report details nbest k metrics device threads",
    "serve": "model_dir glossary threads serve.host serve.port serve.model_dirs serve.suggestions "
    "serve.key_file serve.origins",
}
FLAGS = {
    "-m": "run once for each combination of comma-separated values",
    "--cfg job": "print every setting with its value, and run nothing",
    "--hydra-help": "Hydra's other flags",
    "--version": "hcmt's version",
}


def help_text(verb: str) -> str:
    keys = {_with_default(key): KEYS[key].about.meaning.replace("`", "") for key in COMMON_KEYS[verb].split()}
    sections = [OPENINGS[verb].format_map({verb: program(verb)}), _table("Settings", keys)]
    for group in ("preset", "model", "search") if verb == "serve" else GROUPS:
        default = DEFAULTS.get("order.model" if group == "order" else f"{group}.name", "default")
        rows = {option: options.description(group, option) for option in options.options(group)}
        sections.append(_table(f"{group}= (default: {default})", {default: rows[default], **rows}))
    if verb == "train":
        rows = {name: options.description("experiment", name) for name in options.options("experiment")}
        sections.append(_table("experiment= (with -m and results=; row= picks some rows)", rows))
    return "\n\n".join([*sections, _table("Flags", FLAGS), "docs/keys.md explains every other setting."])


def _with_default(key: str) -> str:
    return f"{key}=" if DEFAULTS[key] in (None, []) else f"{key}={spell(DEFAULTS[key])}"


def _table(title: str, rows: dict[str, str]) -> str:
    width = max(map(len, rows))
    return "\n".join([title, *(f"  {name:<{width}}  {meaning}" for name, meaning in rows.items())])
