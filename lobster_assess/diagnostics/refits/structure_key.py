"""The key by which variants of a stock share compiled code.

A compiled model takes its data, its parameters and their priors as arguments. All else is compiled in, so a variant
that borrowed the code of another structure would silently give that other's numbers. The key therefore holds every
field of a structure but those that are listed here as arguments. A field that is wrongly left in costs only time.
"""

import dataclasses
import hashlib
from collections.abc import Mapping

import jax
import numpy as np
import pandas as pd

from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.protocol import StockModel
from lobster_assess.stock.structure.fleets import IndexSeries, LengthSet, TagFit
from lobster_assess.stock.structure.population import AnimalClass
from lobster_assess.stock.structure.structure import FutureAssumptions, Structure
from lobster_assess.stock.tables.layouts import SAMPLE_KEY

# The fields of a length model's structure whose values reach compiled code only as its arguments, or not at all.
_ARGUMENT_FIELDS: dict[type, set[str]] = {
    # Parts of `catches` and `tag_years` are compiled in, and `_design_of_observations` has those.
    Structure: {"catches", "tag_years", "tag_moults", "constants", "regulations", "future_regulations"},
    AnimalClass: {"weight"},
    IndexSeries: {"sigma"},
    LengthSet: {"class_weights", "sex_ratio_weight", "tail_limits"},
    TagFit: {"weight"},
    FutureAssumptions: {"recruitment_kind", "last_year", "catch", "other_catch"},  # Only projections read these.
}

# The same for the settings of a production model. True stands for a whole section, and "__all__" for each entry of one.
_ARGUMENT_SETTINGS: dict[str, bool | dict[str, set[str]]] = {
    "name": True,
    "description": True,
    "simulated": True,
    "parameters": True,
    "projection": True,
    "indices": {"__all__": {"weight"}},
}


def structure_key(model: StockModel) -> str:
    """Return a text that two models share only if one compiled program can serve both.

    The names of the checkpoints of refits depend on this text.
    """
    data_shapes = jax.tree.map(np.shape, model.data)
    if not isinstance(model, LengthModel):
        stock = model.stock
        structural_settings = stock.settings.model_dump_json(exclude=_ARGUMENT_SETTINGS)
        index_years = stock.tables["indices"][["series", "year"]].to_csv()
        # The "False" is in the names of the checkpoints that users hold.
        return f"{structural_settings} {index_years} False {data_shapes}"

    structure = model.structure
    compiled_in = {
        "structure": structure,
        "observations": _design_of_observations(model),
        "parameters": [(parameter.labels, parameter.prior_sd_parameter) for parameter in model.parameters],
        "estimates common scale": model.stock.has_free(structure.scale_parameter or ""),
        "data shapes": str(data_shapes),
    }
    return hashlib.sha256(_described(compiled_in).encode()).hexdigest()


def _design_of_observations(model: LengthModel) -> dict[str, object]:
    """Return which fleets fish when, and when and of what each observation was made, without any observed value."""
    structure = model.structure
    tagged = []
    if structure.tag_years is not None:
        tagged = sorted(set(zip(model.stock.tables["tags"].sex, structure.tag_years.tolist(), strict=True)))
    return {
        "catches": structure.catches[["year", "season", "fleet", "fate", "unit"]],
        "indices": {name: index.rows[["year", "season"]] for name, index in model.indices.items()},
        "lengths": {name: samples.samples[list(SAMPLE_KEY)] for name, samples in model.lengths.items()},
        "tags": tagged,
        "tag counts": None if model.tag_counts is None else model.tag_counts.samples,
    }


def _described(value: object) -> str:
    """Return a part of a structure as text, in full and in order. A type that could hide a difference is refused."""
    if value is None or isinstance(value, str | int | float | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, pd.DataFrame):
        return repr(value.to_dict("list"))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_described(item)}" for key, item in value.items()) + "}"

    field_names = getattr(value, "_fields", None)  # Of a named tuple.
    if dataclasses.is_dataclass(value):
        field_names = [field.name for field in dataclasses.fields(value)]
    if field_names is not None:
        arguments = _ARGUMENT_FIELDS.get(type(value), ())
        return _described({name: getattr(value, name) for name in field_names if name not in arguments})
    if isinstance(value, tuple | list | range):
        return "[" + ", ".join(_described(item) for item in value) + "]"
    raise TypeError(f"A structure holds a {type(value).__name__}, which its key cannot describe.")
