"""The command line: arguments in, one public function called, text out."""

import gc
import io
import os
import signal
import sys
from contextlib import suppress
from typing import Any

from rich.console import Console

from lobster_assess.cli.app import BAD_INPUT, INTERRUPTED, app
from lobster_assess.cli.platforms import keep_to_the_cpu_unless_asked
from lobster_assess.compute.compilation_cache import keep_compiled_code
from lobster_assess.io.errors import InputError


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A Windows code page may lack a letter of a stock's name.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave_at_once)
    gc.set_threshold(100_000)  # Imports and tracing make many lasting objects, which are not worth searching often.
    keep_compiled_code()
    keep_to_the_cpu_unless_asked(sys.argv[1:])
    try:
        app(prog_name="lobster-assess")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print(
            f"{error.filename or 'A file'} cannot be used ({error.strerror or error}). Check its permissions and the "
            "free space, close any program that has it open, and repeat the command.",
            file=sys.stderr,
        )
        sys.exit(BAD_INPUT)


def _leave_at_once(*_: Any) -> None:
    """Unwinding would wait for threads that are compiling, and gain nothing: all is saved as a kill would need it."""
    with suppress(OSError, RuntimeError):
        Console(file=sys.__stderr__).show_cursor()
        os.write(2, b"\nStopped. The same command carries on from the work that is saved.\n")
    os._exit(INTERRUPTED)
