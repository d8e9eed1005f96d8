"""Named sets of options. A preset fills in what the stock file leaves out, and anything stated overrides it."""

import copy
from typing import Any

FORM_2002: dict[str, dict[str, Any]] = {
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


def with_preset(document: Any) -> Any:
    if not isinstance(document, dict) or document.get("preset") != "2002":
        return document
    document = copy.deepcopy(document)

    def fill(table: Any, usual: dict[str, Any]) -> None:
        for key, value in usual.items() if isinstance(table, dict) else ():
            table.setdefault(key, value)

    for name, usual in FORM_2002.items():
        fill(document.setdefault(name, {}), usual)
    if isinstance(years := document.get("years"), dict) and "first" in years:
        fill(years, {"two_seasons_from": years["first"]})
    for index in indices.values() if isinstance(indices := document.get("indices"), dict) else ():
        is_puerulus = isinstance(index, dict) and index.get("kind") == "puerulus"
        fill(index, {"lag": 2} if is_puerulus else {"bias_corrected": False})
    return document
