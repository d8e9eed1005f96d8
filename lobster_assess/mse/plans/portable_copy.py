"""The copy of a plan that is kept with its results, which stands alone in one folder with the files that it names."""

from collections.abc import Mapping

import tomlkit

from lobster_assess.mse.plans.schema import FORMAT, PlanSettings


def plan_as_toml(settings: PlanSettings) -> str:
    """Return a plan as TOML, with its format stated, and with each file that it names taken to be beside it."""
    tables = settings.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"rule"})
    rules = []
    for entry in settings.rule:
        rules.append({key: _portable_value(key, value) for key, value in entry.items() if value is not None})
    return tomlkit.dumps({"format": FORMAT, **tables, "rule": rules})


def function_name(function: object) -> str:
    """Return FILE.py:FUNCTION, with no folder, for a user's function or for a plan's reference to one."""
    if callable(function):
        module = getattr(function, "__module__", "")
        name = getattr(function, "__name__", "")
        return f"{module}.py:{name}"
    return _without_folders(str(function))


def to_plain_python(value: object) -> object:
    """Return a value with any NumPy numbers as Python's, and with any array, tuple or range as a list."""
    if isinstance(value, list | tuple | range):
        return [to_plain_python(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _portable_value(key: str, value: object) -> object:
    """Return the value of one key of a [[rule]] entry, as the copy writes it."""
    if key == "function":
        return function_name(value)
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({inner_key: _portable_value(inner_key, item) for inner_key, item in value.items()})
        return table
    if key in ("table", "file") and isinstance(value, str):
        return _without_folders(value)
    return to_plain_python(value)


def _without_folders(path: str) -> str:
    """Return the last part of a path, whether it was written on Windows or elsewhere."""
    return path.replace("\\", "/").rpartition("/")[2]
