"""The files of a corpus that is given as a folder or a glob."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePath

from hcmt.core.model_folder.folder import HEADER

_NOT_A_CORPUS = re.compile(r"\..*|~\$.*|__MACOSX|__pycache__|node_modules")  # ~$ starts Word's lock files
_MEDIA = re.compile(r"\.(png|jpe?g|gif|webp|ico|mp[34]|m4[av]|mkv|avi|mov|webm|wav|ogg|flac|[ot]tf|woff2?)")


def gathered_files(location: Path) -> dict[PurePath, Path]:
    """By their names from the folder on, or from the glob's first wildcard. None are hidden, or a model's."""
    if location.is_dir():
        root, tops = location, [location]
    else:
        root = next((parent for parent in location.parents if parent.is_dir()), location.parent)
        pattern = str(location.relative_to(root))
        names = map(Path, glob.glob(pattern, root_dir=root, recursive=True))
        tops = [
            root / name
            for name in names
            if not any(_is_foreign(root / own) for own in (name, *name.parents[:-1]))
        ]
    return {path.relative_to(root): path for path in sorted({file for top in tops for file in _walk(top)})}


def may_be_text(path: Path) -> bool:
    """A film beside its subtitles is not even opened."""
    return not _MEDIA.fullmatch(path.suffix.lower()) and path.is_file() and os.access(path, os.R_OK)


def _is_foreign(path: Path) -> bool:
    return bool(_NOT_A_CORPUS.fullmatch(path.name)) or os.path.exists(path / HEADER)


def _walk(path: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """`above` are the folders that lead to it, to which a link could go back."""
    if not path.is_dir() or not os.access(path, os.R_OK | os.X_OK):
        yield path
    elif path.resolve() not in above:
        for inner in path.iterdir():
            if not _is_foreign(inner):
                yield from _walk(inner, above | {path.resolve()})
