"""What a report needs to know of a stock's own fleets and control rule, beyond the model's outputs."""

import pandas as pd

from lobster_assess.results.layout import Tables
from lobster_assess.stock.structure.structure import ControlRule, Structure


def with_fleet_details(tables: Tables, structure: Structure) -> dict[str, pd.DataFrame]:
    """Return a fit's tables with each fleet's part in the future, and with the control rule if the stock has one."""
    detailed = {**tables, "fleets": _fishing_fleets(tables["fleets"], structure)}
    rule = structure.control_rule
    if rule is not None:
        detailed["control_rule"] = _corners(rule)
        indicators = tables["indicators"]
        meanings = indicators.name.map(_meanings_of_targets(rule)).fillna(indicators.meaning)
        detailed["indicators"] = indicators.assign(meaning=meanings)
    return detailed


def _fishing_fleets(rows: pd.DataFrame, structure: Structure) -> pd.DataFrame:
    """Return the rows of the fleets that are not surveys, with the column `future` as in the stock file."""
    future = {fleet.name: fleet.future for fleet in structure.fleets if fleet.fishing != "none"}
    return rows.assign(future=rows.fleet.map(future)).dropna(subset="future")


def _corners(rule: ControlRule) -> pd.DataFrame:
    """Return the corners of the control rule, as F_ofl / F_msy against SSB / SSB_msy. It is level beyond the last."""
    lowest_open = max(rule.alpha, rule.beta)
    f_on_opening = (lowest_open - rule.alpha) / (1 - rule.alpha)
    corners = [(0.0, 0.0), (lowest_open, 0.0), (lowest_open, f_on_opening), (1.0, 1.0)]
    return pd.DataFrame(corners, columns=["relative_biomass", "relative_fishing"])


def _meanings_of_targets(rule: ControlRule) -> dict[str, str]:
    """Return how this rule defines SSB_msy and F_msy."""
    if rule.target == "spawners_per_recruit":
        percent = 100 * rule.spawners_per_recruit
        return {
            "SSB_msy": "the target: spawning biomass at F_msy, with recent recruitment",
            "F_msy": f"the directed F that leaves {percent:g}% of unfished spawning biomass per recruit",
        }
    first, last = rule.years
    multiple = "equal to" if rule.gamma == 1 else f"{rule.gamma:g} times"
    return {
        "SSB_msy": f"the target: mean spawning biomass of {first} to {last}",
        "F_msy": f"the directed F at the target: {multiple} natural mortality",
    }
