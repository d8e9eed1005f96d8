"""Compiled models, kept from one command to the next.

JAX's cache is a setting of the whole process, so only the command line turns it on.
"""

import os
import platform
import warnings
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

_FOLDER = "JAX_COMPILATION_CACHE_DIR"
_SETTINGS = {"JAX_COMPILATION_CACHE_MAX_SIZE": str(2**30), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0.2"}


def keep_compiled_code() -> None:
    """Unless the user has named another folder, or none. Machines that share a home may differ, so each has its own."""
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")  # It then compiles.
    if _FOLDER not in os.environ:
        with suppress(OSError):
            folder = user_cache_path("lobster-assess", appauthor=False) / platform.node()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                os.environ.update(_SETTINGS | dict(os.environ) | {_FOLDER: str(folder)})
                _drop_unfinished(folder)


def _drop_unfinished(folder: Path) -> None:
    """JAX writes an entry, and then its time. One that was cut short has none, and would stop all later writes."""
    for entry in folder.glob("*-cache"):
        if not entry.with_name(entry.name.removesuffix("cache") + "atime").exists():
            entry.unlink()
