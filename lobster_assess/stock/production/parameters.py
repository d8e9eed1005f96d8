"""The parameters of the production models: which ones a stock's settings call for, and what each means."""

from lobster_assess.stock.parameter_table import NO_LOWER_LIMIT, ParameterMeaning
from lobster_assess.stock.production.schema import ProductionSettings

PROCESS_DEVIATIONS = "process_deviation"


def production_parameter_meanings(settings: ProductionSettings) -> dict[str, ParameterMeaning]:
    """Return the meaning of every parameter that these settings call for, in the order that results list them."""
    meanings = {}
    if settings.production.form == "surplus":
        meanings["B0"] = ParameterMeaning("unfished biomass", "t")
        meanings["r"] = ParameterMeaning("rate of increase", "per year", most=2)
        meanings["shape"] = ParameterMeaning("shape of the production curve; 1 is Schaefer's")
    else:
        meanings["B0"] = ParameterMeaning("biomass before fishing began", "t")
        meanings["P"] = ParameterMeaning("production", "t a year", may_be_zero=True)

    if settings.production.process_error:
        meanings["process_sd"] = ParameterMeaning("SD of process deviations")
        meanings[PROCESS_DEVIATIONS] = ParameterMeaning(
            "log deviation of each year's production",
            above=NO_LOWER_LIMIT,
            years=tuple(range(settings.years.first, settings.years.last + 1)),
            prior_sd_parameter="process_sd",
        )

    for name, series in settings.indices.items():
        if series.kind == "cpue":
            text = f"log of {name} for each tonne of biomass"
            meanings[f"ln_q_{name}"] = ParameterMeaning(text, above=NO_LOWER_LIMIT)
        meanings[f"sigma_{name}"] = ParameterMeaning(f"SD of the log of {name}")
    return meanings
