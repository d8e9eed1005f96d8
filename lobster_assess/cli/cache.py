"""Compiled models, kept from one command to the next.

JAX's cache is a setting of the whole process, so only the command line turns it on.
"""

import os
import platform
from contextlib import suppress

from platformdirs import user_cache_path

_FOLDER = "JAX_COMPILATION_CACHE_DIR"
_SETTINGS = {"JAX_COMPILATION_CACHE_MAX_SIZE": str(2**30), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0.2"}


def keep_compiled_code() -> None:
    """Unless the user has named another folder, or none. Machines that share a home may differ, so each has its own."""
    if _FOLDER not in os.environ:
        with suppress(OSError):
            folder = user_cache_path("lobster-assess", appauthor=False) / platform.node()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                os.environ.update(_SETTINGS | dict(os.environ) | {_FOLDER: str(folder)})
