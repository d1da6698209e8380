"""`experiment=NAME` as a Hydra sweep: over its corpora, its seeds and its rows, in that order."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from hcmt.apps.experiments.plan import Experiment, Job, parse_experiment
from hcmt.cli.arguments import OWN_CONFIG_FLAGS, flag_values, is_sweep, override_key
from hcmt.core.errors import HcmtError
from hcmt.systems.config import options
from hcmt.systems.config.parsing import check_choice
from hcmt.systems.config.schema import Choices

log = logging.getLogger(__name__)


def sweep_arguments(arguments: list[str]) -> list[str]:
    """Add what the experiment sweeps over, but for what the user has narrowed or redirected."""
    given = {override_key(argument): argument.partition("=")[2] for argument in arguments}
    if "experiment" not in given:
        raise HcmtError("row= picks rows of an experiment: add experiment=NAME")
    experiment = _read(given["experiment"], arguments)
    if given.keys() & {"-c", "--cfg"}:
        raise HcmtError(
            f"--cfg shows one run: see experiment/{experiment.name}.yaml, and give a row's settings"
        )
    rows = given["row"].split(",") if "row" in given else list(experiment.rows)
    for row in rows:
        check_choice("row", row, experiment.rows)
    corpora = given["corpus"].split(",") if "corpus" in given else list(experiment.corpora)
    if experiment.corpora.keys().isdisjoint(corpora):
        corpora = []  # the user's own corpus= stays as it is
    for corpus in corpora:
        check_choice("corpus", corpus, dict.fromkeys([*experiment.corpora, *options.options("corpus")]))
        experiment.job(rows[0], corpus, {})  # missing data stops the sweep before its first job
    seeds = given.get("seed", ",".join(map(str, experiment.seeds)))
    if not is_sweep(arguments) and (len(rows) > 1 or len(corpora) > 1 or "," in seeds):
        raise HcmtError(f"experiment={experiment.name} is several runs: add -m")
    if "results" not in given:
        log.warning("the experiment's systems are only trained: add results=DIR to score them")
    taken = {"row", "seed", *(["corpus"] if corpora else [])}
    swept = [f"+sweep.corpus={_quoted(corpora)}", f"+sweep.corpora={len(corpora)}"] if corpora else []
    swept += [f"seed={seeds}", f"+sweep.row={_quoted(rows)}"]
    return swept + [argument for argument in arguments if override_key(argument) not in taken]


def take_planner(composed: DictConfig, name: str) -> Callable[[Choices], Job]:
    """From the user's choices to this job of the experiment, whose sections are taken out of `composed`."""
    with open_dict(composed):
        content, swept = OmegaConf.to_container(composed.pop("experiment")), composed.pop("sweep")
    experiment = parse_experiment(name, content, f"experiment={name}")
    return partial(experiment.job, swept.row, swept.get("corpus"), only_corpus=swept.get("corpora") == 1)


def _read(name: str, arguments: list[str]) -> Experiment:
    if "," in name:
        raise HcmtError(f"experiment={name} names several: run them one after another")
    own = map(Path, flag_values(arguments, *OWN_CONFIG_FLAGS))
    paths = {path.stem: path for folder in (*own, options.CONF) for path in folder.glob("experiment/*.yaml")}
    check_choice("experiment", name, sorted(paths))
    try:
        content = OmegaConf.to_container(OmegaConf.load(paths[name]))
    except (YAMLError, OmegaConfBaseException) as error:
        raise HcmtError(f"{paths[name]} is not valid YAML: correct it\n{error}") from error
    except UnicodeDecodeError as error:
        raise HcmtError(f"{paths[name]} is not UTF-8 text: save it as that") from error
    return parse_experiment(name, content, str(paths[name]))


def _quoted(names: list[str]) -> str:
    return ",".join(f"'{name}'" for name in names)
