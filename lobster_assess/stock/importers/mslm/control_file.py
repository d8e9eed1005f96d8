"""The control file, read in its fixed order into the settings of a stock file."""

from typing import NamedTuple

from lobster_assess.io.errors import Place
from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.importers.mslm import parameter_rows
from lobster_assess.stock.importers.mslm.likelihood_settings import INDEX_SERIES, FittedData, read_likelihood_settings
from lobster_assess.stock.importers.mslm.value_stream import UNCHECKED, MslmStream
from lobster_assess.stock.importers.stock_file_draft import StockFileDraft
from lobster_assess.stock.length.schema import MOST_BINS, SEXES
from lobster_assess.stock.length.size_bins import SIZE_DECIMALS

# For each of these the file says which region's parameter applies. Only one region is supported.
_SHARED_BY_REGIONS = ("sigmaR", "steepness", "qCPUE", "qCR", "qPRI", "qPoo", "CPUEpow", "maturity", "initial U")
_MOST_ERAS = 10
_WHOLE_BINS_TOLERANCE = 1e-6
_VALIDATED_RECRUIT_SD = 2  # mm. The only value for which MSLM's results have been matched.


class MslmYears(NamedTuple):
    """The years and seasons of an MSLM run."""

    first: int
    last: int  # The last year that is fitted.
    last_with_data: int  # The last year of the data file, which is later in a retrospective run.
    seasons: int  # As the files lay their rows out, even if the years fitted end before two seasons start.
    seasons_from: int  # Earlier years have one row each.


class NamedFile(NamedTuple):
    """A file that the control file names."""

    name: str
    named_at: Place


class MslmFiles(NamedTuple):
    """The other files of an MSLM run."""

    version: int  # Of the control file's layout: 2014 or 2015.
    data_file: NamedFile
    tag_files: list[NamedFile]  # One for each growth era.


class MslmControl(NamedTuple):
    """What reading the data and tag files needs to know from the control file."""

    years: MslmYears
    bin_midpoints: list[float]  # mm.
    files: MslmFiles
    fitted: FittedData


def read_control_file(stream: MslmStream, draft: StockFileDraft, log: ReadingLog) -> MslmControl:
    """Read a whole control file into the draft, and return what is needed to read the other files."""
    run_name = stream.read_word("the run's description")
    years = _read_years(stream, draft)
    bin_midpoints = _read_size_bins(stream, draft)
    _read_recruit_sizes(stream, draft, log)
    files = _read_eras_and_file_names(stream, draft)
    description = f"Imported from MSLM run {run_name} ({files.version} file version)."
    draft.set("description", description, Place(stream.file, 1))
    fitted = read_likelihood_settings(stream, draft, log, years.last)

    stream.read_supported([0], "the RunManager switch")
    has_finite_mortality = _read_fishing_mortality(stream, draft, log)
    _read_puerulus_lag(stream, draft, fitted.names)
    _read_growth_model(stream)
    has_stock_recruit = _read_stock_recruitment(stream, draft, log)
    _read_movement(stream)
    stream.read_supported([1], "the implicit value (0 samples the priors alone)")
    _read_deviation_years(stream, draft, files.version)

    parameter_rows.read_population_rows(stream, draft, log, has_stock_recruit=has_stock_recruit)
    fitted_series = [series for series in INDEX_SERIES if series in fitted.names]
    parameter_rows.read_index_and_maturity_rows(stream, draft, fitted_series)
    parameter_rows.read_growth_rows(
        stream, draft, log, version=files.version, era_count=len(files.tag_files), has_tags="tags" in fitted.names
    )
    parameter_rows.read_selectivity_rows(stream, draft, log)
    parameter_rows.read_vulnerability_rows(stream, draft, years.seasons)
    parameter_rows.read_row(stream, "movement")  # It acts only with movement, which has been refused.

    _read_weight_curves(stream, draft)
    _read_mortality_constants(stream, draft, log, has_finite_mortality=has_finite_mortality)
    log.warnings += stream.leftover_warnings()
    return MslmControl(years=years, bin_midpoints=bin_midpoints, files=files, fitted=fitted)


def _read_years(stream: MslmStream, draft: StockFileDraft) -> MslmYears:
    """Read the years, the seasons, and the seasons in which berried females are protected."""
    first_year = stream.read_integer("the first year")
    draft.set("years.first", first_year, stream.place)
    last_year = stream.read_integer("the last year")
    draft.set("years.last", last_year, stream.place)
    last_data_year = stream.read_integer("the last year of data, no earlier than the last year", least=last_year)
    draft.set("projection.last_year", stream.read_integer("the last projection year"), stream.place)

    seasons_from = stream.read_integer("the year in which seasons start")
    seasons = stream.read_supported([1, 2], "the number of seasons")
    fits_two_seasons = seasons == 2 and seasons_from <= last_year
    draft.set("years.two_seasons_from", seasons_from if fits_two_seasons else None, stream.place)

    berried_seasons = []
    for season in range(1, seasons + 1):
        if not stream.read_switch("whether berried females are taken"):
            berried_seasons.append(season)
    draft.set("fishery.berried_seasons", berried_seasons, stream.place)
    return MslmYears(
        first=first_year, last=last_year, last_with_data=last_data_year, seasons=seasons, seasons_from=seasons_from
    )


def _read_size_bins(stream: MslmStream, draft: StockFileDraft) -> list[float]:
    """Read the lower edges of the first and last bins and their width, and return the midpoint of each bin."""
    first_edge, last_edge, width = stream.read_numbers(3, "the first bin, last bin and bin width")
    steps = (last_edge - first_edge) / width if width > 0 else -1
    if not 0 < steps < MOST_BINS or abs(steps - round(steps)) > _WHOLE_BINS_TOLERANCE:
        raise stream.place.error(
            f"bins from {first_edge:g} to {last_edge:g} by {width:g} do not come to a whole number up to {MOST_BINS}; "
            "correct one of the three."
        )
    bin_count = round(steps) + 1
    draft.set("sizes", {"first": first_edge, "width": width, "bins": bin_count}, stream.place)
    return [round(first_edge + width * (index + 0.5), SIZE_DECIMALS) for index in range(bin_count)]


def _read_recruit_sizes(stream: MslmStream, draft: StockFileDraft, log: ReadingLog) -> None:
    """Read the mean and SD of the sizes of recruits. MSLM's results are those of half the SD that its file gives."""
    draft.set("recruitment.size_mean", stream.read_number("the mean size of recruits"), stream.place)
    sd = stream.read_number("the SD of recruits' sizes")
    draft.set("recruitment.size_sd", sd / 2, stream.place)
    draft.set("recruitment.bias_correct_first_year", False, stream.place)

    halved = f"the SD of recruits' sizes is taken as {sd / 2:g} mm, half of the {sd:g} given"
    if sd == _VALIDATED_RECRUIT_SD:
        log.notes.append(stream.place.says(f"{halved}, which matches MSLM's results."))
    else:
        log.warnings.append(stream.place.says(f"{halved}. That matches MSLM for 2, and is unchecked for others."))


def _read_eras_and_file_names(stream: MslmStream, draft: StockFileDraft) -> MslmFiles:
    """Read the growth eras and the names of the other files, and tell the file's version from what lies between."""
    stream.read_supported([1], "the number of regions")
    stream.read_supported([1], "the number of tagging areas")
    era_count = stream.read_integer(
        f"the number of tag data sets (growth eras), from 1 to {_MOST_ERAS}", least=1, most=_MOST_ERAS
    )
    eras = [stream.read_integers(2, "the first and last year of a tag data set") for _ in range(era_count)]
    draft.set("growth.eras", eras if era_count > 1 else [], stream.place)
    draft.set("growth.between_eras", "increments", stream.place)
    stream.read_supported([1], "the region's growth area")

    version = 2014 if stream.next_is_number() else 2015
    if version == 2014:
        for _ in range(era_count):
            stream.read_supported([0, 1], "the region that drives density-dependent growth")

    data_file = _read_file_name(stream, "the name of the data file")
    tag_files = [_read_file_name(stream, "the name of a tag file") for _ in range(era_count)]
    stream.read_check_number("the file names")
    return MslmFiles(version=version, data_file=data_file, tag_files=tag_files)


def _read_file_name(stream: MslmStream, what: str) -> NamedFile:
    name = stream.read_word(what)
    return NamedFile(name, stream.place)


def _read_fishing_mortality(stream: MslmStream, draft: StockFileDraft, log: ReadingLog) -> bool:
    """Read how fishing mortality acts, and return whether it is finite, not instantaneous."""
    dynamics = stream.read_supported(
        [0, 1], "the fishing mortality dynamics (0 finite, 1 instantaneous, 2 or 3 estimated F)"
    )
    is_finite = dynamics == 0
    if is_finite:
        draft.set("fishery.mortality", "finite", stream.place)
        draft.set("fishery.index_biomass", "less_half_catch", stream.place)
        draft.set("fishery.sampled_at", "start", stream.place)
        log.warnings.append(stream.place.says(f"finite mortality is taken as that of the 2002 form; {UNCHECKED}"))
    iterations = stream.read_integer("the number of Newton-Raphson iterations", least=0)
    log.notes.append(stream.place.says(f"F is solved exactly, not by {iterations} Newton-Raphson iterations."))
    return is_finite


def _read_puerulus_lag(stream: MslmStream, draft: StockFileDraft, fitted_names: set[str]) -> None:
    """Read the lag from settlement to recruitment. A negative one takes puerulus out of `fitted_names`."""
    lag = stream.read_integer("the puerulus lag")
    if "puerulus" not in fitted_names:
        return
    if lag < 0:
        fitted_names.remove("puerulus")
        draft.remove("indices.puerulus")
    else:
        draft.set("indices.puerulus.lag", lag, stream.place)


def _read_growth_model(stream: MslmStream) -> None:
    """Read the form of the growth curve, and refuse any but Schnute-Francis."""
    if stream.read_supported([0, 1], "the growth model (0 Schnute-Francis, 1 inverse logistic)") == 1:
        raise stream.place.error(
            "the growth model is inverse logistic, and the file does not say how its growth rows apply to that. Set it "
            'to 0, write a stock folder with init --from, and give that growth.curve = "inverse_logistic".'
        )


def _read_stock_recruitment(stream: MslmStream, draft: StockFileDraft, log: ReadingLog) -> bool:
    """Read the stock-recruitment function and its lag, and return whether there is one."""
    is_beverton_holt = stream.read_supported([0, 1], "the stock-recruitment function (0 none, 1 Beverton-Holt)") == 1
    lag = stream.read_integer("the lag from spawning to recruitment")
    if is_beverton_holt:
        draft.set("recruitment.stock_recruit", "beverton_holt", stream.place)
        draft.set("recruitment.spawning_lag", lag, stream.place)
        log.warnings.append(stream.place.says(f"Beverton-Holt recruitment is used; {UNCHECKED}"))
    return is_beverton_holt


def _read_movement(stream: MslmStream) -> None:
    """Read the settings of movement between regions, and refuse it if it is switched on."""
    stream.read_supported([0], "the movement switch")
    stream.read_supported([0], "the number of movements")
    stream.read_numbers(4, "the sizes and years of movement")


def _read_deviation_years(stream: MslmStream, draft: StockFileDraft, version: int) -> None:
    """Read the years of estimated and of resampled recruitment deviations, and the settings of regions around them."""
    stream.read_supported([1], "the region's M")
    stream.read_supported([1], "the region's recruitment deviations")
    estimated_years = stream.read_integers(2, "the years of estimated deviations")
    draft.set("recruitment.deviation_years", estimated_years, stream.place)
    if version == 2015:
        stream.read_supported([1], "the type of recruitment projection")
    resampled_years = stream.read_integers(2, "the years of resampled deviations")
    draft.set("projection.resample_years", resampled_years, stream.place)
    for name in _SHARED_BY_REGIONS:
        stream.read_supported([1], f"the region's {name}")


def _read_weight_curves(stream: MslmStream, draft: StockFileDraft) -> None:
    """Read a for each sex and then b for each sex, of weight = a * size^b."""
    stream.read_supported([1], "the region's weight parameters")
    for coefficient in ("a", "b"):
        for sex in SEXES:
            value = stream.read_number(f"the {sex} weight parameter {coefficient}")
            draft.set(f"weight.{sex}.{coefficient}", value, stream.place)
            draft.set_place(f"weight.{sex}", stream.place)


def _read_mortality_constants(
    stream: MslmStream, draft: StockFileDraft, log: ReadingLog, *, has_finite_mortality: bool
) -> None:
    """Read the handling mortality and the minimum survival, which end the file."""
    draft.set("fishery.handling_mortality", stream.read_number("the handling mortality"), stream.place)
    minimum_survival = stream.read_number("the minimum survival")
    if has_finite_mortality:
        draft.set("fishery.max_exploitation", 1 - minimum_survival, stream.place)
    log.notes.append(stream.place.says("the minimum survival and its penalty weight give way to a smooth cap on F."))
    stream.read_check_number("the minimum survival")
