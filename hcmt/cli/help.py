"""The text of `--help`, made from the option files and the settings, so that it cannot fall behind them."""

import textwrap

from hcmt.core.settings import keys_of
from hcmt.systems.config import options
from hcmt.systems.config.commands import program, spell
from hcmt.systems.config.schema import DEFAULTS
from hcmt.systems.config.serving import ServeSettings

WIDTH = 110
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
KEYS = {
    "corpus.source=, .target=": "language codes; swapping them reverses a named corpus",
    "corpus.train=, .dev=, .test=": "a prefix that takes the language as suffix, or one file of pairs",
    "corpus.tokenized=true": "split on spaces only, instead of tokenising",
    "model_dir=": "the model folder; by default models/<corpus>/<source>-<target>",
    "input=, output=": "a file, or - for standard input or output",
    "format=": "the kind of document, such as srt, po or html; by default by the extension; or lines",
    "metrics=": "a JSON file for the run's figures",
    "results=": "a folder that gets each training job's test scores, for hcmt-collect",
    "row=": "some rows of an experiment",
    "nbest=, k=": "a file for the k best translations of each line, in Moses' format",
    "segmentation=": "a file for the source spans that each translation used",
    "links=, details=": "files for each translation's word links, and for its derivation as JSON",
    "report=, baseline=": "a web page about the translations; and another run's details, to show beside them",
    "glossary=": "a table of terms, and the translations that the output must use",
    "device=, threads=, memory=": "by default a GPU if there is one, all cores, and {memory} for training",
    "seed=": "systems of different seeds share one model folder",
}
FLAGS = {
    "-m": "run once for each combination of comma-separated values",
    "--cfg job": "print every setting with its value, and run nothing",
    "--hydra-help": "Hydra's other flags",
    "--version": "hcmt's version",
}


def help_text(verb: str) -> str:
    sections = [OPENINGS[verb].format_map({verb: program(verb)})]
    if verb == "serve":
        return "\n\n".join([*sections, _table("Settings", _serving_keys()), "docs/server.md explains more."])
    for group in GROUPS:
        default = DEFAULTS.get("order.model" if group == "order" else f"{group}.name", "default")
        rows = {option: options.description(group, option) for option in options.options(group)}
        sections.append(_table(f"{group}= (default: {default})", {default: rows[default], **rows}))
    if verb == "train":
        rows = {name: options.description("experiment", name) for name in options.options("experiment")}
        sections.append(_table("experiment= (with -m and results=)", rows))
    keys = {key: meaning.format(memory=DEFAULTS["memory"]) for key, meaning in KEYS.items()}
    others = dict.fromkeys(key.partition(".")[0] + ".*" for key in DEFAULTS if "." in key)
    closing = textwrap.fill(f"docs/configuration.md explains the rest: {', '.join(others)}", WIDTH)
    return "\n\n".join([*sections, _table("Settings", keys), _table("Flags", FLAGS), closing])


def _serving_keys() -> dict[str, str]:
    rows = {key: KEYS[key] for key in ("model_dir=", "glossary=")}
    rows["model=, preset=, search="] = "which of a folder's systems answers, and how widely it searches"
    rows["threads="] = "batches that are translated at once; by default one for each core"
    for name, key in keys_of(ServeSettings, "serve.").items():
        default = "" if key.default in (None, ()) else spell(key.default)
        rows[f"{name}={default}"] = key.about.meaning.replace("`", "")
    return rows


def _table(title: str, rows: dict[str, str]) -> str:
    width = max(map(len, rows))
    return "\n".join([title, *(f"  {name:<{width}}  {meaning}" for name, meaning in rows.items())])
