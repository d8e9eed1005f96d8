"""Results as sentences and as tables of text, for the page and the terminal alike."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

HEADLINE = (
    "B_current",
    "B0",
    "B0_now",
    "B_ref",
    "B_min",
    "B_msy",
    "B_projected",
    "MSY",
    "P_current",
    "U_current",
    "B_current_over_B_ref",
    "B_current_over_B_msy",
    "B_current_over_B0",
    "B_current_over_B0_now",
    "B_projected_over_B_current",
    "SSB_over_SSB0",
    "SSB_over_SSB0_now",
)
_DIAGNOSTICS = {"rhat": ("R-hat", 3), "ess_bulk": ("Bulk ESS", 0), "ess_tail": ("Tail ESS", 0)}


def number(value: float | None, decimals: int | None = None) -> str:
    """By default, three or four significant figures, and all of the whole part."""
    if value is None or not math.isfinite(value):
        return "-"
    if decimals is None:
        size = abs(value)
        if size < 1e-4 or size >= 1e9:
            return f"{value:.3g}"
        decimals = 0 if size >= 100 else 2 if size >= 1 else 2 - math.floor(math.log10(size))
    return f"{value:z,.{decimals}f}"


def percent(share: float) -> str:
    """A finite sample cannot show that anything is certain, so the ends are open."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def interval(low: float, middle: float, high: float) -> str:
    return "-" if math.isnan(middle) else f"{number(middle)} ({number(low)} to {number(high)})"


def title(summary: dict[str, Any]) -> str:
    return summary["name"] + (" (simulated data)" if summary["simulated"] else "")


def is_production(summary: dict[str, Any]) -> bool:
    return summary["model"] == "production"


def catch_names(summary: dict[str, Any]) -> tuple[str, str]:
    """What to call the catch that a limit governs, and the rest."""
    return ("commercial", "other") if is_production(summary) else ("size-limited", "unrestricted")


def converged(summary: dict[str, Any]) -> bool:
    return bool(summary.get("convergence", summary["mode"])["converged"])


def verdict(summary: dict[str, Any]) -> str:
    if (state := summary.get("convergence")) is None:
        found = "The mode was found" if converged(summary) else "NOT CONVERGED: the mode was not found"
        gradient = summary["mode"]["max_gradient"]
        return f"{found} (largest gradient {gradient:.1g}). The posterior has not been sampled."
    return (
        f"{'Converged' if state['converged'] else 'NOT CONVERGED: do not rely on these results'}. "
        f"Largest R-hat {number(state['max_rhat'], 3)}; smallest ESS {number(state['min_ess_bulk'], 0)} bulk and "
        f"{number(state['min_ess_tail'], 0)} tail; {state['divergences']} of {state['draws']:,} draws diverged."
        + restarts(state)
    )


def restarts(convergence: Mapping[str, Any]) -> str:
    """Return a sentence, with a space before it, for each time that the sampler discarded its draws."""
    return "".join(
        f" Before a restart with shorter steps, {restart['draws']:,} draws were discarded, as "
        f"{restart['divergences']} of them diverged."
        for restart in convergence.get("restarts", ())
    )


def held(summary: Mapping[str, Any]) -> list[str]:
    """Return the free parameters that every standard error of a fit takes as known."""
    return [*summary["mode"]["on_bounds"], *summary["mode"]["unidentified"]]


def held_note(summary: Mapping[str, Any]) -> list[str]:
    """Return the footnote for standard errors that carry a star, if any do."""
    if not held(summary):
        return []
    return [
        f"* This standard error takes {', '.join(held(summary))} as known, being on a bound or not determined. The "
        "real uncertainty may be far larger."
    ]


def status(summary: dict[str, Any]) -> list[str]:
    """The answer, in a few sentences."""
    posterior, last = summary.get("posterior"), summary["years"]["last"]

    def said(name: str, unit: str = "") -> str:
        if posterior is not None and name in posterior:
            low, middle, high = (number(posterior[name][key]) for key in ("q05", "median", "q95"))
            return f"{middle}{unit} (90% interval {low} to {high})"
        mode = summary["mode"]
        error = mode["standard_errors"].get(name)
        return f"{number(mode['indicators'].get(name))}{unit} (standard error {number(error)}{_star(summary)})"

    known, reference = summary["mode"]["indicators"], summary["years"]["reference"] or ("", "")
    levels = {"B_ref": "its mean over the reference years, {} to {}".format(*reference), "B_msy": "the biomass at MSY"}
    ratios = [f"{said(f'B_current_over_{name}')} times {text}" for name, text in levels.items() if name in known]
    sentences = [f"Vulnerable biomass at the start of {last + 1} is {said('B_current', ' t')}."]
    sentences += [f"That is {', and '.join(ratios)}."] if ratios else []
    if is_production(summary):
        sentences.append(f"It is {said('B_current_over_B0')} of its unfished level.")
        sentences.append(f"Production in {last} is {said('P_current', ' t')}.")
    else:
        sentences.append(f"Spawning biomass in {last} is {said('SSB_over_SSB0')} of its unfished level.")
        if "SSB_over_SSB0_now" in known:
            sentences.append(
                f"It is {said('SSB_over_SSB0_now')} of the level that it would reach unfished with today's growth and "
                "recent recruitment."
            )
    if posterior is None:
        sentences += held_note(summary)
    else:
        level, (governed, other) = "B_ref" if "B_ref" in known else "B_min", catch_names(summary)
        projection, name, year = summary["projection"], "B_projected", summary["projection"]["last_year"]
        if year == last + 1 and "B_after" in posterior:  # B_projected comes before any catch.
            name, year = "B_after", year + 1
        above = summary["probabilities"][f"p_{name}_above_{level}"]
        sentences.append(
            f"After {_years(year - last - 1)} with catches of {projection['size_limited']:g} t {governed} and "
            f"{projection['unrestricted']:g} t {other}, vulnerable biomass in {year} is "
            f"{said(f'{name}_over_B_current')} times that of {last + 1}. The probability that it is then above the "
            f"{'reference level' if level == 'B_ref' else 'lowest level seen'} is {percent(above)}."
        )
    return sentences


def _years(count: int) -> str:
    return "1 year" if count == 1 else f"{count} years"


def _star(summary: Mapping[str, Any]) -> str:
    return "*" if held(summary) else ""


def standard_error(error: float, summary: Mapping[str, Any]) -> str:
    """Return a standard error as text, with a star if it takes some parameter as known."""
    return number(error) + _star(summary) if math.isfinite(error) else "-"


def label(name: str, unit: str) -> str:
    return name.replace("_over_", " / ") + (f" ({unit})" if unit else "")


def estimates(rows: pd.DataFrame, summary: Mapping[str, Any], diagnostics: bool = False) -> pd.DataFrame:
    """From a table of parameters or of indicators."""
    shown = {"Name": list(map(label, rows.name, rows.unit)), "Meaning": rows.meaning}
    if "prior" in rows:
        ranges = zip(rows.prior, rows.lower_bound, rows.upper_bound, strict=True)
        shown["Prior"] = [f"{prior}, {low:g} to {high:g}" if low < high else prior for prior, low, high in ranges]
    shown |= {"Mode": rows["mode"].map(number), "SE": [standard_error(error, summary) for error in rows.se]}
    if "on_bound" in rows:
        shown["SE"] = pd.Series(shown["SE"], rows.index).mask(rows.on_bound, "on bound")
    if "median" in rows:
        shown |= {head: rows[key].map(number) for key, head in (("q05", "5%"), ("median", "Median"), ("q95", "95%"))}
        for key, (head, decimals) in _DIAGNOSTICS.items() if diagnostics else ():
            shown[head] = [number(value, decimals) for value in rows[key]]
    return pd.DataFrame(shown)


def dropped(rules: list[dict[str, Any]]) -> pd.DataFrame:
    rows = [(rule["file"], rule["why"], f"{rule['records']:,}", str(rule["first_line"] or "-")) for rule in rules]
    return pd.DataFrame(rows, columns=["File", "Dropped where", "Records", "First on line"])


def _shown_biomass(rows: pd.DataFrame) -> str:
    """Return the biomass that a decision table leads with. That is B_after where no catch comes before B_projected."""
    return "B_after" if "years_of_catch" in rows and rows.years_of_catch.iloc[0] == 0 else "B_projected"


def about_decisions(summary: dict[str, Any], rows: pd.DataFrame) -> str:
    """Return the sentences that say what the biomass in a decision table is."""
    year = int(rows.year.iloc[0]) + (_shown_biomass(rows) == "B_after")
    governed, other = catch_names(summary)
    text = (
        f"B is vulnerable biomass at the start of {year}, after {_years(year - summary['years']['last'] - 1)} of each "
        f"{governed} catch, with {rows.unrestricted.iloc[0]:g} t a year of {other} catch."
    )
    if _shown_biomass(rows) == "B_projected" and "B_after_median" in rows:
        text += f" B after is its median a year later, after the catch of {year} too."
    return text


def decisions(rows: pd.DataFrame) -> pd.DataFrame:
    biomass = _shown_biomass(rows)
    spread = (rows[f"{biomass}_{key}"] for key in ("q05", "median", "q95"))
    shown = {
        "Catch (t)": rows.size_limited.map("{:g}".format),
        "Mean taken (t)": rows.mean_catch_taken.map(number),
        "B (t): median (90% interval)": list(map(interval, *spread)),
    }
    for level in ("B_current", "B_ref" if "p_B_projected_above_B_ref" in rows else "B_min", "B_msy"):
        if f"p_{biomass}_above_{level}" in rows:
            shown[f"P(B > {level})"] = rows[f"p_{biomass}_above_{level}"].map(percent)
    if biomass == "B_projected" and "B_after_median" in rows:
        shown["B after (t)"] = rows.B_after_median.map(number)
    return pd.DataFrame(shown)
