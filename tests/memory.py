"""How much memory a call takes."""

import tracemalloc


def peak_memory(work):
    """Calls `work` twice, and returns its result and the lower of the two peaks, in bytes.

    One call may pay for what is not its own: compiling a kernel, or the rebuilding of Python's table
    of interned strings, which takes megabytes and which any new path can set off.
    """
    peaks = []
    for _ in range(2):
        tracemalloc.start()
        try:
            result = work()
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    return result, min(peaks)
