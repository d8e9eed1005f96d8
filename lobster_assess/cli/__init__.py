"""The command line: arguments in, one public function called, text out."""

import gc
import io
import os
import signal
import sys
from contextlib import suppress
from types import FrameType

from rich.console import Console

from lobster_assess.cli.app import BAD_INPUT, INTERRUPTED, app
from lobster_assess.cli.platforms import keep_to_the_cpu_unless_asked
from lobster_assess.compute.compilation_cache import keep_compiled_code
from lobster_assess.io.errors import InputError

# Imports and tracing make many lasting objects, which are not worth searching often for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_STDERR = 2  # Its file descriptor.


def main() -> None:
    """Run the command in `sys.argv`. Bad input, or a file that cannot be used, ends it with a message and status 2."""
    _prepare_process()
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


def _prepare_process() -> None:
    """Make the settings that affect the whole process, which the Python functions leave alone."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A Windows code page may lack a letter of a stock's name.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit_on_interrupt)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    keep_compiled_code()
    keep_to_the_cpu_unless_asked(sys.argv[1:])


def _exit_on_interrupt(signal_number: int, frame: FrameType | None) -> None:
    """Exit at once on Ctrl-C, without unwinding the stack.

    Unwinding would wait for threads that are compiling, and gain nothing: every file is written to survive a kill.
    """
    with suppress(OSError, RuntimeError):
        Console(file=sys.__stderr__).show_cursor()
        os.write(_STDERR, b"\nStopped. The same command carries on from the work that is saved.\n")
    os._exit(INTERRUPTED)
