"""Named sets of options. A preset fills in what the stock file leaves out, and anything stated overrides it.

The preset "current" is the defaults of the schema. The preset "2002" is the model of Breen, Kim, Starr and Bentley
(2002), New Zealand Fisheries Assessment Report 2002/27.
"""

import copy
from collections.abc import Mapping

from pydantic import BaseModel

OptionValue = str | float | bool

# By table of the stock file, and then by key.
PRESET_2002: dict[str, dict[str, OptionValue]] = {
    "growth": {"curve": "moult", "maturation": "each_step"},
    "recruitment": {"size_mean": 32.0, "size_sd": 2.0},
    "fishery": {
        "mortality": "finite",
        "selectivity": "blended",
        "shared_right_width": True,
        "index_biomass": "less_half_catch",
        "sampled_at": "start",
        "msy_with_unrestricted": False,
    },
    "tags": {"likelihood": "normal"},
    "length_frequencies": {"likelihood": "normal", "market_skips_first_bin": True},
}
_PUERULUS_LAG_2002 = 2  # Years.


def apply_preset(document: object) -> object:
    """Return the content of a stock file with its preset's options filled in.

    The content has not been validated yet. Anything malformed is passed on as it is, for the schema to report.
    """
    if not isinstance(document, dict) or document.get("preset") != "2002":
        return document
    document = copy.deepcopy(document)

    for table_name, options in PRESET_2002.items():
        _fill_in(document.setdefault(table_name, {}), options)

    years = document.get("years")
    if isinstance(years, dict) and "first" in years:
        years.setdefault("two_seasons_from", years["first"])

    indices = document.get("indices")
    if isinstance(indices, dict):
        for index in indices.values():
            if isinstance(index, dict) and index.get("kind") == "puerulus":
                _fill_in(index, {"lag": _PUERULUS_LAG_2002})
            else:
                _fill_in(index, {"bias_corrected": False})
    return document


def _fill_in(table: object, options: Mapping[str, OptionValue]) -> None:
    """Add to one table of a stock file each option that it does not state."""
    if isinstance(table, dict):
        for key, value in options.items():
            table.setdefault(key, value)


def keys_at_preset_values(preset: str, table_name: str, section: BaseModel) -> set[str]:
    """Return the optional keys of one table that presets govern, and that have the values that this preset gives."""
    keys = set()
    for key, value_in_2002 in PRESET_2002.get(table_name, {}).items():
        field = type(section).model_fields[key]
        preset_value = value_in_2002 if preset == "2002" else field.default
        if getattr(section, key) == preset_value and not field.is_required():
            keys.add(key)
    return keys
