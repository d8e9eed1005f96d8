"""The command line: arguments in, one public function called, text out."""

import io
import sys

from lobster_assess._errors import InputError
from lobster_assess.cli.app import BAD_INPUT, app
from lobster_assess.cli.cache import keep_compiled_code


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A Windows code page may lack a letter of a stock's name.
    keep_compiled_code()
    try:
        app(prog_name="lobster-assess")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print(
            f"{error.filename or 'A file'} cannot be used ({error.strerror or error}); check its permissions and the "
            "free space, then repeat the command.",
            file=sys.stderr,
        )
        sys.exit(BAD_INPUT)
