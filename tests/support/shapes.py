"""Stocks that between them use every option. Each edits a copy of a simulated stock, and gives its true values."""

import numpy as np
import pandas as pd

from lobster_assess.stock.calendar import deviation_starts
from lobster_assess.stock.files.loader import load_stock
from tests.support.stocks import change, edit_table, in_classes, truth_of

SEXES = ("male", "female")


def free(value, lower, upper):
    """A parameter that starts away from its true value."""
    return value, {"initial": round(value + 0.15 * (upper - value), 3), "lower": lower, "upper": upper}


def reshaped(folder, source, changes, parameters, without=()):
    """`parameters` are new or changed: a number to fix, or the result of `free`. Names starting as in `without` go."""
    values = {name: value for name, value in truth_of(source).items() if not name.startswith(tuple(without))}
    gone = {f"parameters.{name}": None for name in truth_of(source) if name not in values}
    stated = {name: own if isinstance(own, tuple) else (own, {"fixed": float(own)}) for name, own in parameters.items()}
    change(change(folder, gone | changes), {f"parameters.{name}": entry for name, (_, entry) in stated.items()})
    count = len(deviation_starts(load_stock(folder).settings.recruitment))
    values["recruitment_deviation"] = np.resize(values["recruitment_deviation"], count)
    return values | {name: np.float64(value) for name, (value, _) in stated.items()}


def _dated(first, last):
    def edit(rows):
        days = np.random.default_rng(0).integers(0, 365 * (last - first), len(rows))
        return rows.assign(release_date=pd.Timestamp(first, 1, 1) + pd.to_timedelta(days, "D"))

    return edit


def _with_market_samples(rows):
    market = rows[rows.year.isin(rows.year.unique()[::3]) & (rows.sex != "immature_female")]
    return pd.concat([rows, market.assign(source="market", sex=market.sex.replace("mature_female", "female"))])


def _more_recruits(source, rise):
    """So that the reshaped stock can still yield its catches."""
    return {"ln_R0": free(truth_of(source)["ln_R0"] + rise, 10, 18)}


def as_it_is(folder, source):
    return truth_of(source)


def form_2002(folder, source):
    years = load_stock(source).settings.years
    first_deviation = load_stock(source).settings.recruitment.deviation_years[0]
    for name, split in (("catch", [1, 1, 0.5, 0.5]), ("size_limits", 1)):

        def halved(rows, split=split):
            early = rows[rows.year < years.two_seasons_from] * split
            return pd.concat([early, early.assign(season=2), rows[rows.year >= years.two_seasons_from]])

        edit_table(folder / f"{name}.csv", halved)
    edit_table(folder / "tags.csv", _dated(years.last - 8, years.last - 3))
    edit_table(folder / "length_frequencies.csv", _with_market_samples)
    changes = {"preset": "2002", "years.two_seasons_from": None, "length_frequencies.market_sources": ["market"]}
    changes |= {"recruitment.deviation_groups": [[first_deviation, first_deviation + 2]]}
    changes |= {"length_frequencies.sex_ratio_weight": 1.0}
    changes |= {f"length_frequencies.{sex}": {"weight": 40.0} for sex in ("male", "immature_female", "mature_female")}
    parameters = {
        "growth_increment_male": free(3.0, 0.5, 10),
        "ln_sigma": free(-0.2, -3, 2),
        "cpue_power": free(0.9, 0.3, 2),
    }
    parameters |= {f"selectivity_right_{sex}": 120 for sex in SEXES} | _more_recruits(source, 0.2)
    return reshaped(folder, source, changes, parameters, without=("growth_shape", "selectivity_right"))


def todays_options(folder, source):
    """Eras, three epochs of logistic selectivity, Beverton-Holt, a reserve, more indices, a Dirichlet-multinomial."""
    years = load_stock(source).settings.years
    middle, sample_years = (
        (years.two_seasons_from + years.last) // 2,
        sorted(set(load_stock(source).tables["length_frequencies"].year)),
    )
    edit_table(folder / "tags.csv", _dated(middle - 6, middle + 4))

    def more_indices(rows):
        cpue = rows[rows.series == "cpue"]
        return pd.concat([rows, cpue.assign(series="survey", se=0.05), cpue.assign(series="undersized", se=0.1)])

    edit_table(folder / "indices.csv", more_indices)
    changes = {
        "growth.eras": [[years.first, middle - 3], [middle, years.last]],
        "fishery.selectivity": "logistic",
        "fishery.selectivity_changes": [sample_years[len(sample_years) // 3], sample_years[2 * len(sample_years) // 3]],
        "fishery.reserves": [{"year": middle, "share": 0.1}],
        "fishery.initial_exploitation": True,
        "recruitment.stock_recruit": "beverton_holt",
        "recruitment.spawning_lag": 3,
        "indices.cpue.drift": True,
        "indices.survey": {"kind": "cpue"},
        "indices.undersized": {"kind": "prerecruit"},
        "length_frequencies.likelihood": "dirichlet_multinomial",
    }
    truth, parameters = truth_of(source), {}
    for sex in SEXES:
        for era in (1, 2):
            parameters[f"growth_increment_{sex}_{era}"] = free(truth[f"growth_increment_{sex}"] + 1 - era / 2, 1, 15)
            parameters |= {
                f"growth_{part}_{sex}_{era}": truth[f"growth_{part}_{sex}"] for part in ("ratio", "shape", "cv")
            }
        for epoch in (1, 2, 3):
            parameters |= {
                f"selectivity_50_{sex}_{epoch}": free(47.0 + 2 * epoch, 35, 70),
                f"selectivity_spread_{sex}_{epoch}": 7,
            }
    parameters |= {
        "steepness": free(0.45, 0.25, 1),
        "initial_U": free(0.12, 0, 0.5),
        "q_drift_cpue": free(0.02, -0.1, 0.1),
    }
    parameters |= {
        "ln_q_survey": free(-7.0, -20, 0),
        "ln_q_undersized": free(-13.0, -25, 0),
        "ln_theta": free(0.5, -4, 4),
    }
    parameters |= _more_recruits(source, 0.55)
    old = [f"growth_{part}" for part in ("increment", "ratio", "shape", "cv")] + ["selectivity"]
    # With recruitment as variable as usual, no data of this size could tell steepness.
    values = reshaped(folder, source, changes, parameters | {"sigma_R": 0.08}, without=old)
    return values | {"recruitment_deviation": values["recruitment_deviation"] / 5}


def one_season(folder, source):
    """Also inverse-logistic growth, domed selectivity, and another start month."""
    edit_table(folder / "catch.csv", lambda rows: rows.groupby("year", as_index=False).sum().drop(columns="season"))
    for name in ("size_limits", "indices", "length_frequencies"):
        edit_table(folder / f"{name}.csv", lambda rows: rows[rows.season == 1].drop(columns="season"))
    changes = {"years.two_seasons_from": None, "years.start_month": 11, "growth.curve": "inverse_logistic"}
    changes |= {"vulnerability": {"male": 1, "immature_female": 0.6, "mature_female": 0.6}}
    parameters = {"selectivity_right_male_1": free(25.0, 8, 100)} | _more_recruits(source, 0.4)
    for sex, most in zip(SEXES, (7.0, 6.0), strict=True):
        parameters |= {f"growth_max_{sex}": free(most, 2, 15), f"growth_half_size_{sex}": free(10 * most, 40, 100)}
        parameters[f"growth_spread_{sex}"] = 40
    return reshaped(
        folder, source, changes, parameters, without=("growth_increment", "growth_ratio", "growth_shape", "vuln")
    )


def forms_mixed(folder, source):
    """Parts of the 2002 form within the current one, with whole-year steps, and options at unusual values."""
    second = {
        f"selectivity_{part}_{sex}_2": value
        for sex in SEXES
        for part, value in (("peak", 59), ("left", 5), ("right", 25))
    }
    changes = {
        "fishery": {"handling_mortality": 0.3, "berried_seasons": [2], "size_limit_rule": "proportional"},
        "fishery.selectivity_changes": [2008],
        "fishery.mortality": "finite",
        "fishery.initial_exploitation": True,
        "growth": {
            "curve": "moult",
            "reference_sizes": [45, 75],
            "female_moults": [1],
            "eras": [[2001, 2002], [2007, 2012]],
        },
        "years.start_month": 9,
        "recruitment.deviation_years": [2001, 2014],
        "recruitment.bias_correct_first_year": False,
        "indices.cpue.weight": 1.7,
        "indices.cpue.later_process_error": {"from_year": 2009, "value": 0.3},
        "indices.puerulus.lag": 4,
        "tags.weight": 0.8,
        "length_frequencies.mature_female": {"weight": 0.4, "sizes": [51, 63]},
        "length_frequencies.market_sources": ["market"],
    }
    edit_table(folder / "size_limits.csv", lambda rows: rows.assign(male=51 + rows.season))
    edit_table(folder / "catch.csv", lambda rows: rows.assign(size_limited=rows.size_limited * (rows.year != 2006)))
    edit_table(
        folder / "length_frequencies.csv", lambda r: _with_market_samples(r[(r.year != 2007) | (r.sex != "male")])
    )
    edit_table(folder / "tags.csv", lambda rows: pd.concat([dated := _dated(2001, 2010)(rows), dated[:9]]))
    growth = {"increment": 4, "ratio": 0.4, "cv": 0.5}
    parameters = {
        f"growth_{p}_{sex}_{era}": v * era**-0.2 for p, v in growth.items() for sex in SEXES for era in (1, 2)
    }
    parameters |= second | {"ln_sigma": free(0.2, -1, 1), "cpue_power": 0.8, "initial_U": 0.05}
    return reshaped(folder, source, changes, parameters, without=[f"growth_{part}" for part in (*growth, "shape")])


def partly_measured(folder, source):
    """Samples of one sex, size classes wider than the bins, a closed season, fixed deviations, and MSLM's eras."""

    def samples(rows):
        rows = rows[((rows.year != 2012) | (rows.sex == "male")) & ((rows.year != 2007) | (rows.sex != "male"))]
        by_bins, across_bins = (in_classes(rows[rows.year == year], edges) for year, edges in classes.items())
        return pd.concat([rows[~rows.year.isin(list(classes))], by_bins, across_bins])

    def with_prerecruits(rows):
        return pd.concat([rows, rows[rows.series == "cpue"].assign(series="undersized")])

    classes = {2005: [36, 48, 60, 78], 2009: [36, 46, 56, 66, 78]}
    edit_table(folder / "length_frequencies.csv", samples)
    edit_table(folder / "indices.csv", with_prerecruits)
    edit_table(folder / "tags.csv", lambda rows: rows.assign(era=1 + rows.index % 2))
    edit_table(
        folder / "size_limits.csv",
        lambda rows: rows.assign(female=rows.female.mask((rows.year > 2008) & (rows.season == 1), 100)),
    )
    changes = {"growth.eras": [[2001, 2002], [2008, 2012]], "growth.between_eras": "increments"}
    changes |= {"length_frequencies.male": {"weight": 1.0}, "indices.undersized": {"kind": "prerecruit"}}
    changes |= {"parameters.recruitment_deviation": {"fixed": 0.0}}
    growth = {"increment": 5.0, "ratio": 0.5, "shape": 3.0, "cv": 0.5}
    parameters = {
        f"growth_{p}_{sex}_{era}": v * era**-0.3 for p, v in growth.items() for sex in SEXES for era in (1, 2)
    }
    parameters |= {"ln_q_undersized": free(-13.0, -25, 0)} | _more_recruits(source, 0.2)
    values = reshaped(folder, source, changes, parameters, without=[f"growth_{part}" for part in growth])
    return values | {"recruitment_deviation": 0 * values["recruitment_deviation"]}


def cpue_alone(folder, source):
    """No tags and no lengths, with two seasons throughout."""
    changes = dict.fromkeys(["tables.tags", "tables.length_frequencies", "indices.catch_rate", "indices.puerulus"])
    changes |= {"years.first": 2005, "recruitment.deviation_years": [2005, 2013], "sizes.bins": 8}
    for name in ("catch", "size_limits"):
        edit_table(folder / f"{name}.csv", lambda rows: rows[rows.year >= 2005])
    edit_table(folder / "indices.csv", lambda rows: rows[rows.series == "cpue"])
    changes["projection.resample_years"] = [2005, 2010]
    return reshaped(folder, source, changes, {}, without=("tag_sd", "ln_q_catch_rate", "ln_q_puerulus"))
