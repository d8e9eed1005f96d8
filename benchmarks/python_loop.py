"""The final rules of Breen (2009) on the surplus-production model, as a plain Python loop over runs.

It is given the same random numbers as the compiled loop, so that results can be compared. Making those is not part of
its time.
"""

from itertools import pairwise


def next_limit(rule, index, limit, changed):
    held = min(max(index, rule["shutdown"]), rule["plateau_left"])
    relative = (held - rule["shutdown"]) / (rule["target_index"] - rule["shutdown"])
    wanted = rule["target_catch"] * relative ** rule["shape"] + rule["upper_slope"] * max(
        index - rule["plateau_right"], 0
    )
    if abs(wanted - limit) < rule["min_change"] * limit:
        wanted = limit
    new = min(max(wanted, limit * (1 - rule["max_change"])), limit * (1 + rule["max_change"]))
    new = max(new, wanted / 2)
    if changed and (rule["latent_year"] == "symmetric" or (rule["latent_year"] == "asymmetric" and new > limit)):
        return limit
    return new


def one_run(rule, draw, deviations, errors):
    """The indicators of section 7."""
    biomass, limit, changed = draw["B_current"], 360.0, False
    biomasses, catches, limits, indices = [], [], [], []
    for deviation, error in zip(deviations, errors, strict=True):
        index, catch = draw["q"] * biomass * error, min(limit + 10, 0.75 * biomass)
        biomasses.append(biomass)
        catches.append(catch)
        limits.append(limit)
        indices.append(index)
        production = draw["r"] / draw["shape"] * biomass * (1 - (biomass / draw["B0"]) ** draw["shape"])
        biomass = max(biomass + production + deviation - catch, 1.0)
        new = next_limit(rule, index, limit, changed)
        limit, changed = new, new != limit
    biomasses, catches, limits, indices = biomasses[1:], catches[1:], limits[1:], indices[1:]
    years = len(limits)
    changes = [abs(new - old) / old if old else new > 0 for old, new in pairwise(limits)]
    return {
        "p_below_b_min": sum(own < draw["b_min"] for own in biomasses) / years,
        "p_below_b_msy": sum(own < draw["b_msy"] for own in biomasses) / years,
        "p_low_cpue": sum(own < 1.5 for own in indices) / years,
        "p_collapse": min(*biomasses, biomass) <= 1,
        "min_limit": min(limits),
        "mean_catch": sum(catches) / years,
        "min_catch": min(catches),
        "final_cpue": indices[-1],
        "min_cpue": min(indices),
        "mean_cpue": sum(indices) / years,
        "final_biomass": biomasses[-1],
        "aav": sum(changes) / len(changes),
        "final_biomass_over_b_msy": biomasses[-1] / draw["b_msy"],
        "mean_catch_over_msy": sum(catches) / years / draw["msy"],
    }
