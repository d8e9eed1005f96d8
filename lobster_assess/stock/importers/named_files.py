"""The finding of a file that another model's file names."""

from pathlib import Path


def path_in_any_case(folder: Path, name: str) -> Path:
    """Return the path of a file in a folder. The files come from Windows, where the case of a name does not matter."""
    path = folder / name.replace("\\", "/")
    path_by_lower_case_name = {entry.name.lower(): entry for entry in folder.iterdir()}
    if path in path_by_lower_case_name.values():
        return path
    return path_by_lower_case_name.get(name.lower(), path)
