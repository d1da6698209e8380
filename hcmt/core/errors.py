"""The one exception that the command line shows without a traceback."""


class HcmtError(Exception):
    """A fault that the user can mend. The message names the file, the line, the cause and the cure."""
