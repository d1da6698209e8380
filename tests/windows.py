"""Windows' rule, on Linux: hcmt may not rename, delete or shorten a path that is open or mapped.

A mapped file counts as open, since Python keeps a descriptor for each map.
"""

import errno
import os
import sys
import traceback
from contextlib import suppress
from pathlib import Path

import pytest

import hcmt

DESCRIPTORS = Path("/proc/self/fd")
PACKAGE = str(Path(hcmt.__file__).parent)
# The calls, with how many of their arguments are paths.
GUARDED = {"rename": 2, "replace": 2, "remove": 1, "unlink": 1, "rmdir": 1, "truncate": 1}
PORTABLE_LIBRARIES = ("filelock", "tempfile")  # they delete an open file only where that is allowed

REFUSED = []
enforced = pytest.mark.skipif(not DESCRIPTORS.exists(), reason="only Linux lists a process's open files")


def enforce(patch):
    if DESCRIPTORS.exists():
        for name, count in GUARDED.items():
            patch.setattr(os, name, _guarded(getattr(os, name), count))


def _guarded(call, count):
    def guarded(*arguments, **options):
        if _is_called_by_hcmt(sys._getframe(1)):
            folder = DESCRIPTORS / str(options["dir_fd"]) if options.get("dir_fd") else Path()
            for path in arguments[:count]:
                _refuse_if_open(os.path.realpath(folder / os.fsdecode(path)))
        return call(*arguments, **options)

    return guarded


def _is_called_by_hcmt(frame):
    callers = [caller for caller, _ in traceback.walk_stack(frame)]
    modules = (caller.f_globals.get("__name__", "").partition(".")[0] for caller in callers)
    if next(module for module in modules if module != "pathlib") in PORTABLE_LIBRARIES:
        return False
    return any(caller.f_code.co_filename.startswith(PACKAGE) for caller in callers)


def _refuse_if_open(path):
    for descriptor in DESCRIPTORS.iterdir():
        held = ""
        with suppress(OSError):  # another thread has closed it
            held = os.readlink(descriptor) if descriptor.is_file() else ""
        if held == path or held.startswith(f"{path}/"):
            REFUSED.append(path)
            raise PermissionError(errno.EACCES, f"{held} is open or mapped", path)
