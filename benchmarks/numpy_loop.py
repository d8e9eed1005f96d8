"""Bentley's experiment as a careful analyst would write it in NumPy: one rule on one draw at a time.

It takes the same random numbers, matrices and first numbers as the compiled loop, so that results can be compared.
Preparing those is not part of its time.
"""

import numpy as np


def fish(numbers, catch, deaths, landings, natural, cap):
    """Total mortality, and the two F, by Newton's method."""
    weights = landings * numbers
    f = np.minimum(catch / (weights.sum(1) + 1e-30), cap)
    for _ in range(40):
        z = natural + f @ deaths
        survival = np.exp(-z)
        mean = (1 - survival) / z
        level, over = weights @ mean, np.maximum(2 * f / cap - 1, 0)
        jacobian = f[:, None] * ((weights * ((survival - mean) / z)) @ deaths.T)
        jacobian += np.diag(level + catch * 6 * over**2 / cap)
        better = np.clip(f - np.linalg.solve(jacobian, f * level - catch * (1 - over**3)), f / 2, cap)
        f, moved = better, np.abs(better - f).sum()
        if moved < 1e-5:
            break
    return natural + f @ deaths, f


def one_future(rule, constants, state, recruits, errors, limit):
    """Mean catch, CPUE, diversity, frequency of change and lowest biomass, over the years under the rule."""
    p = rule.parameters
    processes = constants.processes
    cap = constants.inputs.data.equation.cap
    life = processes.biology[0]  # Both seasons have the same.
    male_growth, female_growth = life.growth
    maturing = life.maturing[1]
    natural_mortality = processes.natural_mortality[0]
    deaths = np.array([season.exposure.deaths for season in constants.seasons]).reshape(2, 2, -1)
    landings = np.array([season.exposure.landings for season in constants.seasons]).reshape(2, 2, -1)
    legal_by_season = processes.curves.retention[:, 0, 0]
    grades = [(constants.inputs.grades * legal[..., None]).reshape(deaths.shape[-1], -1) for legal in legal_by_season]
    shares = (constants.inputs.season_split.share, 1 - constants.inputs.season_split.share)
    unrestricted = constants.held_catch[:, 1]
    [numbers] = state.stock.numbers  # The one region.
    last_cpue = state.last_season_cpue
    cpues, prerecruits, rows, base, changed = [], [], [], None, False
    for year, arrivals in enumerate(recruits):
        biomass, taken, graded, seasonal = (numbers * processes.vulnerable_weight).sum(), 0, 0, []
        prerecruits.append((numbers * constants.prerecruit_weights).sum() * errors.observation["prerecruits"][year])
        for season in (0, 1):
            flat, catch = numbers.ravel(), np.array([limit * shares[season], unrestricted[season]])
            z, f = fish(flat, catch, deaths[season], landings[season], natural_mortality, cap)
            survival = np.exp(-z)
            exposed = f[0] * flat * (1 - survival) / z
            taken, graded = taken + exposed @ landings[season, 0], graded + exposed * deaths[season, 1] @ grades[season]
            seasonal.append(
                constants.draw.q * ((flat * np.sqrt(survival)) @ landings[season, 0]) ** constants.draw.cpue_power
            )
            alive = (flat * survival).reshape(numbers.shape)
            females, new = alive[1:] @ female_growth, arrivals * life.recruit_sizes
            matured = females[0] * maturing
            numbers = np.array([alive[0] @ male_growth + new, females[0] - matured + new, females[1] + matured])
        cpues.append((last_cpue + seasonal[0]) / 2 * errors.observation["cpue"][year])
        last_cpue, graded = seasonal[1], graded[graded > 0] / graded.sum()
        rows.append((taken, cpues[-1], -graded @ np.log(graded), changed, biomass))
        cpue = np.mean(cpues[-p.cpue_years :])
        if rule.kind.name == "bentley_fixed":
            ratio = cpue / p.target_index
            changed, factor = not changed and abs(ratio - 1) > p.trigger, 1 + np.sign(ratio - 1) * p.response
        else:
            prerecruit = np.mean(prerecruits[-p.prerecruit_years :])
            base = base or (cpue, prerecruit)
            factor = np.sqrt(max(cpue / base[0] - prerecruit / base[1] + 1, 0.1) * max(prerecruit / base[1], 0.1))
            changed = abs(factor - 1) > p.trigger
            base = (cpue, prerecruit) if changed else base
        limit *= factor if changed else 1
    catches, indices, diversity, changes, biomasses = np.array(rows[1:]).T
    return catches.mean(), indices.mean(), diversity.mean(), changes[1:].mean(), biomasses.min()
