"""An opened document: it gives its segments and its passages, and writes itself from translations."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from hcmt.core.errors import HcmtError
from hcmt.text.documents import format_of, rewriter
from hcmt.text.documents.drafts import SegmentDraft
from hcmt.text.documents.job import DocumentJob, Keys
from hcmt.text.documents.segment import matched_lines

_BILINGUAL = ("po", "xliff")


class DocumentFile(NamedTuple):
    content: bytes
    name: str  # for its extension and for messages: no file is read or written
    format: str = "auto"
    encoding: str | None = None
    is_review: bool = False  # then entries whose translations are marked for review have segments too


class Document:
    """Each of `segments` is a line of prose, with the codes of `structure.codes` for its markup.

    Prose that is repeated is one segment, unless it stands under different keys. With no `target`, the
    document is only read. `existing` is the target language's catalogue, whose translations are kept.
    `checkpoint` is called for each segment that is read or written, and may raise to cancel the work.
    """

    def __init__(
        self,
        file: DocumentFile,
        source: str,
        target: str = "",
        existing: DocumentFile | None = None,
        checkpoint: Callable[[], object] = lambda: None,
    ) -> None:
        self.format = format_of(file.name, file.format, file.content)
        self.is_annotated = self.format in _BILINGUAL  # it shows its drafts' confidence and examples
        self._content, self._rewrite = file.content, rewriter(self.format)
        self._job = job = DocumentJob(file.name, source, target, file.encoding)
        job.checkpoint, job.is_review = checkpoint, file.is_review
        if existing:
            job.existing, job.spellings = self._read(existing)
        self._rewrite(self._content, job)
        self.segments = [text for *_, text in job.segments]
        self.contexts = list(job.segments.values())
        self.passages, self.identity, self.warnings = job.passages, job.identity, job.warnings
        if existing and job.segments and not job.values:
            raise HcmtError(f"{file.name} has no keys to join it with {existing.name}: unset existing")

    def _read(self, file: DocumentFile) -> tuple[dict[Keys, str], dict[str, dict[str, str]]]:
        """The translations and the spellings of a catalogue in the target language."""
        job = DocumentJob(file.name, self._job.target, "", file.encoding)
        job.is_existing = True
        self._rewrite(file.content, job)
        finished = {keys: value for keys, _, value, _ in job.finished}
        return finished if self.is_annotated else job.values, job.spellings

    @cached_property
    def finished(self) -> list[tuple[str, str]]:
        """The translations that it or the existing catalogue has, as segments with theirs."""
        pairs = []
        for _, *values, rewrite in self._job.finished:
            sources, targets = (self._job.sentences_of(value, rewrite) for value in values)
            lines = zip(sources, matched_lines(sources, targets), strict=True)
            pairs += [(source.line, translation) for source, translation in lines if translation]
        return pairs

    def write(self, translations: Sequence[str | SegmentDraft]) -> bytes:
        """The document in the target language, given a translation for each segment."""
        job = self._job
        job.receive([SegmentDraft(each) if isinstance(each, str) else each for each in translations])
        if not self.segments and not job.existing:
            job.warn("there is nothing in it to translate")
        content = self._rewrite(self._content, job)
        kept = job.values.keys() | {keys for keys, *_ in job.finished}
        if job.existing.keys() - kept:
            kept |= self._read(DocumentFile(content, f"{job.name}'s translation"))[0].keys()
        if lost := [keys for keys, value in job.existing.items() if value.strip() and keys not in kept]:
            example = " ".join(lost[0]).strip()
            job.warn(f'{len(lost):,} existing keys do not fit and are left out, such as "{example}"')
        return content
