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
    p, life, rules, cap = (
        rule.parameters,
        constants.processes.lives[0],
        constants.inputs,
        constants.inputs.data.removals.cap,
    )
    deaths, landings = (part.reshape(2, 2, -1) for part in constants.processes.seasons)
    grades = [
        (rules.grades * legal[..., None]).reshape(deaths.shape[-1], -1) for legal in rules.data.future_rules.legal
    ]
    numbers, last_cpue, shares = (
        state.stock.numbers,
        state.last_season_cpue,
        (rules.season_1_share, 1 - rules.season_1_share),
    )
    cpues, prerecruits, rows, base, changed = [], [], [], None, False
    for year, arrivals in enumerate(recruits):
        biomass, taken, graded, seasonal = (numbers * constants.processes.last_seasons.landings[0, 0]).sum(), 0, 0, []
        prerecruits.append((numbers * constants.prerecruit_weights).sum() * errors.observation["prerecruits"][year])
        for season in (0, 1):
            flat, catch = numbers.ravel(), np.array([limit * shares[season], rules.unrestricted[season]])
            z, f = fish(flat, catch, deaths[season], landings[season], life.natural_mortality, cap)
            survival = np.exp(-z)
            exposed = f[0] * flat * (1 - survival) / z
            taken, graded = taken + exposed @ landings[season, 0], graded + exposed * deaths[season, 1] @ grades[season]
            seasonal.append(
                constants.draw.q * ((flat * np.sqrt(survival)) @ landings[season, 0]) ** constants.draw.cpue_power
            )
            alive = (flat * survival).reshape(numbers.shape)
            females, new = alive[1:] @ life.female_growth, arrivals * life.recruit_shares
            matured = females[0] * life.maturing
            numbers = np.array([alive[0] @ life.male_growth + new, females[0] - matured + new, females[1] + matured])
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
