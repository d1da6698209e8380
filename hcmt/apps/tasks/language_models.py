"""`task=lm`: training the language models alone, and their perplexity."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from hcmt.apps.tasks.reports import show
from hcmt.components.lm.arpa import write_arpa
from hcmt.components.lm.scoring import perplexity
from hcmt.components.lm.table import LanguageModel
from hcmt.core.files import replacing, text_output
from hcmt.core.model_folder.stages import Figures, Stage, folders
from hcmt.systems.parts import load_language_models, load_target_codec
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages import monolingual, text
from hcmt.systems.training.stages.lm import language_model_stages
from hcmt.text.codec import TextCodec
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.vocabulary import Vocabulary


def plan(run: Run) -> dict[str, Stage]:
    if monolingual.is_monolingual(run.config):
        return {"lm1": monolingual.monolingual_stage(run)}
    return {"corpus": text.corpus_stage(run), **language_model_stages(run)}


def report(run: Run, parts: Mapping[str, Stage]) -> Figures:
    codec, models = load_target_codec(folders(parts)), load_language_models(folders(parts))
    if run.config.output is not None:
        _write_arpa(models[0], codec.target_vocabulary, run.config.output)
    name, sentences = _held_out(run, codec)
    if not sentences:
        show(run, "There is no perplexity, as there is no text to measure it on: set corpus.test")
        return {}
    results = [
        perplexity(model, model.full_vocabulary(codec.target_vocabulary).encode(sentences))
        for model in models
    ]
    for number, result in enumerate(results, 1):
        show(
            run,
            f"Model {number}: {name} perplexity {result.with_unknown:.3f}, or {result.without_unknown:.3f} "
            f"without the {result.unknown_words:,} unknown words among {result.tokens:,}",
        )
    return {
        "perplexity": results[0].with_unknown,
        "perplexity_without_unknown": results[0].without_unknown,
        "perplexities": [result.with_unknown for result in results],
    }


def _held_out(run: Run, codec: TextCodec) -> tuple[str, list[list[str]]]:
    """The test set, or else the dev set, with its name."""
    if monolingual.is_monolingual(run.config):
        name = "test" if run.config.corpus.test else "dev"
        files = monolingual.monolingual_files(run.config, name)
        return name, list(monolingual.target_sentences(codec, files, run.config))
    test = text.test_stage(run)
    name = "test" if test else "dev"
    pairs = ParallelText.load((test or text.dev_stage(run)).folder, name)
    return name, codec.target_tokens(pairs.references[0])


def _write_arpa(model: LanguageModel, vocabulary: Vocabulary, output: str) -> None:
    if output != "-":
        with replacing(Path(output)) as draft:
            write_arpa(model, vocabulary, draft)
        return
    with TemporaryDirectory(prefix="hcmt-") as scratch, text_output("-") as stream:
        write_arpa(model, vocabulary, Path(scratch, "model.arpa"))
        with Path(scratch, "model.arpa").open(encoding="utf-8", newline="\n") as arpa:
            shutil.copyfileobj(arpa, stream)
