"""Messages, which all go to standard error."""

import codecs
import io
import logging
import re
import sys
import time
import warnings

from rtenhance.net.secrets import without_secrets

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_LOOKALIKES = str.maketrans({"×": "x", "–": "-", "−": "-", "σ": "sigma", "α": "alpha", "γ": "gamma"})


def printable(text: str) -> str:
    """One line that cannot steer the terminal, whatever a file is called, and shows no password."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], without_secrets(text))


def fit_output_to_console() -> None:
    """What the console's encoding cannot hold is spelt in ASCII."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        text = error.object[error.start : error.end].translate(_LOOKALIKES)
        return text.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("rtenhance", spell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rtenhance")


def complain(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        lines = [("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()]
        if record.levelno >= logging.WARNING and not (sys.stderr and sys.stderr.isatty()):
            lines[0] += time.strftime(" [%Y-%m-%d %H:%M:%S%z]")
        if record.exc_info:
            lines += logging.Formatter().formatException(record.exc_info).splitlines()
        # Looked up each time, because the progress bar swaps the stream to print above itself.
        print(*map(printable, lines), sep="\n", file=sys.stderr, flush=True)


def show_messages(quiet: bool, verbose: bool) -> None:
    if not verbose:
        warnings.simplefilter("ignore")  # libraries' remarks on a damaged file, which we report ourselves
        logging.getLogger().handlers = [logging.NullHandler()]
    for name in "rtenhance", "rtkernels":
        logger = logging.getLogger(name)
        logger.handlers = [_Handler()]
        logger.setLevel(logging.DEBUG if verbose else logging.WARNING if quiet else logging.INFO)
