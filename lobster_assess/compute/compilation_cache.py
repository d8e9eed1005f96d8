"""The cache that keeps compiled models from one command to the next.

JAX's cache is a setting of the whole process, so only the command line turns it on.
"""

import os
import platform
import warnings
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

_FOLDER_VARIABLE = "JAX_COMPILATION_CACHE_DIR"
_DEFAULT_SETTINGS = {
    "JAX_COMPILATION_CACHE_MAX_SIZE": str(2**30),
    "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0.2",
}


def keep_compiled_code() -> None:
    """Turn on JAX's cache in the user's cache folder, unless the user has named another folder, or none.

    Machines that share a home folder may differ, so each has its own cache. Call this before JAX is imported.
    """
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")  # JAX then compiles.
    if _FOLDER_VARIABLE in os.environ:
        return
    with suppress(OSError):
        folder = user_cache_path("lobster-assess", appauthor=False) / platform.node()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            for name, value in _DEFAULT_SETTINGS.items():
                os.environ.setdefault(name, value)
            os.environ[_FOLDER_VARIABLE] = str(folder)
            _delete_unfinished_entries(folder)


def _delete_unfinished_entries(folder: Path) -> None:
    """Delete the entries that were cut short, since one of them would stop all later writes.

    JAX writes an entry, and then a file with its time. An entry that was cut short has no such file.
    """
    for entry in folder.glob("*-cache"):
        time_file = entry.with_name(entry.name.removesuffix("cache") + "atime")
        if not time_file.exists():
            entry.unlink()
