"""What the operating system refuses, told as a fault that the user can mend."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from hcmt.core.errors import HcmtError


class DiskError(HcmtError, OSError):
    """A caller may catch it as either."""


@contextmanager
def explained_os_errors() -> Iterator[None]:
    """Also a decorator. A closed pipe is no fault, and passes as it is."""
    try:
        yield
    except (HcmtError, BrokenPipeError):
        raise
    except OSError as error:
        explained = DiskError(describe_os_error(error))
        explained.errno = error.errno
        raise explained from error


def describe_os_error(error: OSError) -> str:
    what = f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error)
    short_write = error.errno is None and " written" in what  # how NumPy reports a full disk
    if short_write or error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"the disk is full ({what}): make room and try again; finished stages are kept"
    return what
