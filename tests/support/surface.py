"""All that a user's programs and files can depend on, a line for each. `python -m tests.support.surface` prints it."""

import inspect
import types
from pathlib import Path
from typing import Annotated, Literal, Union, get_args, get_origin

import typer
import xarray as xr
from pydantic import BaseModel

import lobster_assess as api
from lobster_assess.assessment import status_indicators
from lobster_assess.cli.app import app
from lobster_assess.diagnostics import schema as reviews
from lobster_assess.mse.performance import statistics
from lobster_assess.mse.plans import schema as plans
from lobster_assess.mse.rules.parameters import RuleParameters
from lobster_assess.mse.rules.registry import KINDS
from lobster_assess.stock.general.layouts import GENERAL_LAYOUTS
from lobster_assess.stock.general.schema import GeneralStockFile
from lobster_assess.stock.length.reader import ALL_LAYOUTS
from lobster_assess.stock.length.schema import LengthStockFile
from lobster_assess.stock.production import schema as production

PINNED = Path(__file__).parents[1] / "surface.txt"
COMMAND_LINE = typer.main.get_command(app)


def _shown(value):
    return repr(value).replace("(", "[").replace(",)", "]").replace(")", "]")


def _arguments(name, function):
    for at, own in enumerate(inspect.signature(function).parameters.values()):
        place = {own.KEYWORD_ONLY: "keyword", own.VAR_POSITIONAL: "any number"}.get(own.kind, f"position {at}")
        yield f"python {name} {own.name} ({place})" + ("" if own.default is own.empty else f" = {own.default!r}")


def _python():
    for name in api.__all__:
        yield f"python {name}"
        yield from _arguments(name, getattr(api, name))
    for own in (api.Result(Path(__file__).parents[1] / "samples" / "format-1" / "run"), api.InputError()):
        inherited = {*dir(ValueError)}
        yield from (
            f"python {type(own).__name__} {name}" for name in dir(own) if name[0] != "_" and name not in inherited
        )


def _commands():
    for name, command in {"lobster-assess": COMMAND_LINE, **COMMAND_LINE.commands}.items():
        yield f"command {name}"
        for own in command.params:
            word = own.opts[0] if own.param_type_name == "option" else own.metavar
            yield f"command {name} {word}" + (" (required)" if own.required else f" = {own.default!r}")


def _within(annotation, suffix=""):
    """The tables and the words that a key can hold."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from ((suffix, word) for word in parts)
    elif origin is Annotated:
        yield from _within(parts[0], suffix)
    elif origin is dict:
        yield from _within(parts[1], f"{suffix}.NAME")
    elif origin in (Union, types.UnionType, tuple):
        for part in parts:
            yield from _within(part, suffix)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield suffix, annotation


def _keys(prefix, table, inherited=None):
    for name, field in table.model_fields.items():
        if inherited and name in inherited and inherited[name].default == field.default:
            continue
        inside = list(dict.fromkeys(_within(field.annotation)))
        usual = "" if isinstance(field.default, BaseModel) else f" = {_shown(field.default)}"
        yield f"{prefix}{name}" + (" (required)" if field.is_required() else usual)
        for suffix, own in inside:
            yield from (
                _keys(f"{prefix}{name}{suffix}.", own) if isinstance(own, type) else [f"{prefix}{name} can be {own}"]
            )


def _files():
    yield from _keys("stock ", LengthStockFile)
    yield from _keys("general-stock ", GeneralStockFile)
    yield from _keys("production-stock ", production.ProductionStockFile)
    yield from _keys("plan ", plans.PlanSettings)
    yield from _keys("review-file ", reviews.ReviewFile)
    yield from _keys("rule any ", RuleParameters)
    for name, kind in KINDS.items():
        yield f"rule {name}"
        yield from _keys(f"rule {name} ", kind.schema, RuleParameters.model_fields)
    yield from (f"table {name} {column}" for name, layout in ALL_LAYOUTS.items() for column in layout.columns)
    for name, layout in GENERAL_LAYOUTS.items():
        yield from (f"general-table {name} {column}" for column in layout.columns)


def surface():
    status = (
        status_indicators.INDICATORS | status_indicators.PRODUCTION_INDICATORS | status_indicators.GENERAL_INDICATORS
    )
    lines = [*_python(), *_commands(), *_files(), *(f"bundled {name}" for name in api.examples().name)]
    lines += [*(f"indicator {name}" for name in status), *(f"rule-indicator {name}" for name in statistics.STATISTICS)]
    return list(dict.fromkeys(lines))


def layout_of(folder):
    """A result folder's summary keys, the columns of its tables and the variables of its NetCDF files."""

    def keys(value, path):
        if isinstance(value, dict):
            return {path} | {key for name, own in value.items() for key in keys(own, f"{path}.{name}")}
        return {path} | {key for own in (value if isinstance(value, list) else ()) for key in keys(own, path)}

    result = api.Result(folder)
    found = keys(result.summary, "summary")
    for path in map(Path, result.summary["files"]):
        if path.suffix == ".csv" and len(path.parts) < 3:
            found |= {f"{path.stem} {column}" for column in result.table(path.stem)}
        elif path.suffix == ".nc":
            with xr.open_datatree(folder / path, engine="h5netcdf") as tree:
                found |= {
                    f"{path} {own.path} {name} {own[name].dims}" for own in tree.subtree for name in own.data_vars
                }
    return found


if __name__ == "__main__":
    print("\n".join(surface()))
