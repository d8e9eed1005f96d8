"""Small simulated files, each with one habit or fault that a reader could pass over in silence."""

import re
import shutil
from functools import cache
from pathlib import Path

import pytest

from lobster_assess import InputError, advise, check
from lobster_assess.mse.advice.age_samples import read_ages
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.stock.files.loader import load_stock
from tests.support.stocks import change, replace_text

CASES = Path(__file__).parent / "cases"

READ_AS_THE_CLEAN_FILE = {
    "07-thousands-points": "production",
    "21b-xlsx-far-column": "workbook",
    "21c-xlsx-far-row": "workbook",
    "21d-xlsx-last-row": "workbook",
    "30-title-picks-separator": "production",
    "32-area-916.0": "raw",
    "33-R-write.table": "length",
    "34b-value-column": "production",
    "35-xlsx-yyyymmdd": "raw",
    "37-footnote": "production",
    "37b-hash-footnote": "production",
    "37e-merged-header": "length",
    "38-wide-NA": "length",
}
SIZES = {
    "01-wide-decimal-heading": [58.75, 61.25, 63.75],
    "01c-wide-cm": [46, 58],
    "05-wide-less-than": [39, 45],  # The midpoints of the bins 36-42 and 42-48.
    "31-wide-CL": [45, 51],
}
REFUSED = {
    "02-unclosed-quote": ("length", r"tags.csv, line 2: a quote .* is never closed"),
    "06-aligned-blanks": ("production", "data.csv, line 2: this row has 3 values for 4 columns"),
    "08-excel-error-cell": ("length", 'line 2: frequency is "#REF!", a spreadsheet\'s error'),
    "09-sex-M-F": ("length", r'line 2: sex is "M\+F"; that is both sexes'),
    "11-unit-in-heading": ("production", r'line 1: Landings \(kgs\) is not in t; .*units.catch = "kg"'),
    "20-nested-toml": ("production", "^stock.toml, line 1: tables or lists are nested [^\n]*$"),
    "20b-long-integer": ("production", "^stock.toml, line 1: a whole number has over 30 digits[^\n]*$"),
    "34-catch-and-unrestricted": ("production", "rename catch as size_limited"),
    "36-years-as-dates": ("production", 'line 22: year is "Feb-01"; that is a date, as Excel makes of .*2001-02'),
    "37c-units-row": ("production", "^data.csv, line 2: this is a row of units[^\n]*$"),
    "37d-years-as-columns": ("production", "line 1: .*transpose the table"),
    "39-toml-backslash": ("production", "line 7: .*write a path with /, or put it in single quotes"),
    "39b-toml-curly-quotes": ("production", "line 2: .*curly quotes"),
}
WARNED = {
    "04-raw-999": ("raw", "measurements.csv, line 3: a size beyond the bins, counted in the nearest"),
    "04b-raw-carapace": ("raw", r"measurements.csv, line 2: a size beyond the bins.*\(rows like this: 57,"),
    "09b-sex-1-2": ("raw", "line 2: the sex code 2 is an immature female, and no row has 3"),
    "10b-half-swapped-dates": ("raw", "line 3: the dates are a mixture .* swapped day and month"),
    "12b-cpue-999": ("production", r"data.csv, line 5: cpue is 999, .*\(rows like this: 2\)"),
    "12c-liberty-in-years": ("length", "tags.csv, line 2: .*days_at_liberty is in days, not years"),
    "12e-half-dropped": ("raw", "line 4: area_catch.csv has no area 0916, so 29 records .*did you mean 916"),
}
TESTED_ALONE = [
    "03-commented-row",
    "10-two-digit-years",
    "12-history-kg",
    "38c-ages-plus",
    "38d-history-unit",
    "38e-unsexed-record",
]


@pytest.fixture
def folder_of(tmp_path):
    def folder(base, case=None):
        shutil.copytree(CASES / "base" / base, tmp_path / base, dirs_exist_ok=True)
        return shutil.copytree(CASES / case, tmp_path / base, dirs_exist_ok=True) if case else tmp_path / base

    return folder


@cache
def clean(base):
    return load_stock(CASES / "base" / base)


def left_out(result, table):
    return [tuple(entry.values()) for entry in result["accounts"][table]["left_out"]]


def test_every_case_is_tested():
    tested = {*READ_AS_THE_CLEAN_FILE, *SIZES, *REFUSED, *WARNED, *TESTED_ALONE, "base"}
    assert {path.name for path in CASES.iterdir() if path.is_dir()} == tested


@pytest.mark.parametrize("base", ["length", "raw", "production", "workbook"])
def test_a_clean_stock_draws_no_word_and_uses_every_row(base):
    assert (clean(base).warnings, clean(base).notes) == ((), ())
    assert all(account.rows_used == account.rows > 0 for account in clean(base).accounts.values())


@pytest.mark.parametrize(("case", "base"), READ_AS_THE_CLEAN_FILE.items())
def test_an_ordinary_file_reads_as_the_clean_one(folder_of, case, base):
    stock = load_stock(folder_of(base, case))
    assert (stock.fingerprint, stock.warnings) == (clean(base).fingerprint, ())


@pytest.mark.parametrize(("case", "sizes"), SIZES.items())
def test_a_wide_heading_is_its_size(folder_of, case, sizes):
    assert load_stock(folder_of("length", case)).tables["length_frequencies"]["size"].tolist() == sizes


@pytest.mark.parametrize("case", REFUSED)
def test_a_fault_is_refused_with_its_cause(folder_of, case):
    base, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        check(folder_of(base, case))


@pytest.mark.parametrize("case", WARNED)
def test_implausible_data_draw_a_warning(folder_of, case):
    base, message = WARNED[case]
    assert re.search(message, "\n".join(check(folder_of(base, case))["warnings"]))


def test_a_commented_row_is_left_out_and_named(folder_of):
    result = check(folder_of("length", "03-commented-row"))
    assert (result["tables"]["tags"]["rows"], left_out(result, "tags")) == (1, [("rows", 1, 3, "commented out")])
    assert result["notes"] == ["tags.csv, line 3: left out: 1 row (commented out)."]

    raw = folder_of("raw")
    lines = [replace_text(raw / "indices.csv", "cpue,2006", "# cpue,2006")]
    lines.append(replace_text(raw / "tag_records.csv", "T101", "#T101"))
    result = check(raw)
    for name, table, line in zip(("indices", "tag_records"), ("indices", "tags"), lines, strict=True):
        assert left_out(result, name) == [("rows", 1, line, "commented out")]
        assert result["tables"][table]["rows"] == len(clean("raw").tables[table]) - 1


def test_a_year_of_two_digits_is_not_in_the_far_future(folder_of):
    tags = load_stock(folder_of("raw", "10-two-digit-years")).tables["tags"]
    assert tags[["release_date", "days_at_liberty"]].values.tolist() == [["1968-04-23", 365], ["1966-04-23", 365]]


def test_an_unsexed_record_is_dropped_and_counted(folder_of):
    result = check(folder_of("raw", "38e-unsexed-record"))
    assert left_out(result, "measurements") == [("rows", 2, 3, "the sex is missing")]
    assert (result["accounts"]["measurements"]["rows"], result["accounts"]["measurements"]["rows_used"]) == (60, 58)


def test_thousands_of_empty_columns(folder_of):
    path = folder_of("production") / "data.csv"
    path.write_text(path.read_text().replace("\n", "," * 16_381 + "\n"))
    assert load_stock(path.parent).fingerprint == clean("production").fingerprint


@pytest.mark.parametrize("count", [5001, 10_000])
def test_a_wide_table_past_the_limit_is_refused_by_its_cells(folder_of, count):
    path = folder_of("length") / "length_frequencies.csv"
    rows = (f"2005,1,boat {boat},80,male{',1' * 200}" for boat in range(count))
    path.write_text("\n".join(["year,season,source,weight,sex," + ",".join(map(str, range(1, 201))), *rows]))
    with pytest.raises(InputError, match=f"{200 * count:,} cells of frequencies, in {count:,} rows by 200 sizes"):
        check(path.parent)


def test_a_file_past_the_limit_gets_that_message_alone(folder_of, monkeypatch):
    monkeypatch.setattr("lobster_assess.io.text.MOST_BYTES", 10**6)
    path = folder_of("length") / "tags.csv"
    path.write_bytes(b"\n" * (10**6 + 1))
    with pytest.raises(InputError, match=r"^stock.toml, line \d+: tags.csv is larger than 1 MB; [^;(]*$"):
        check(path.parent)


@pytest.mark.parametrize(("unit", "named"), [("kilograms", "kg"), ("lb", None), ("'000 t", None), ("1000 t", None)])
def test_other_spellings_of_another_unit(folder_of, unit, named):
    folder = folder_of("production")
    replace_text(folder / "data.csv", "catch", f"Catch ({unit})")
    with pytest.raises(InputError, match="is not in t; convert it" + (", or set" if named else r"\.$")):
        check(folder)
    if named:
        assert check(change(folder, {"units": {"catch": named}}))["tables"]["catch"]["totals"]["size_limited"] < 30


def advice_in(folder):
    return advise(folder / "plan.toml", history=folder / "years.csv", current=420)


def test_a_history_in_kg_is_warned_of(folder_of):
    assert advice_in(folder_of("advice"))["warnings"] == []
    (warning,) = advice_in(folder_of("advice", "12-history-kg"))["warnings"]
    assert re.match(r"years.csv, line 31: catch .* 976.2 times the limit in force", warning)


def test_a_history_may_have_units_in_its_headings(folder_of):
    plain = advice_in(folder_of("advice"))
    folder = folder_of("advice", "38d-history-unit")
    assert advice_in(folder) == plain

    lines = (folder / "years.csv").read_text().splitlines()
    with_discards = [f"{lines[0]},Discards (t)", *(f"{line},{float(line.split(',')[1]) / 4}" for line in lines[1:])]
    (folder / "years.csv").write_text("\n".join(with_discards))
    result = advice_in(folder)
    assert (result["warnings"], left_out(result, "history")) == ([], [])
    assert result["working"] != plain["working"]

    replace_text(folder / "years.csv", "Discards (t)", "Discards (kg)")
    with pytest.raises(InputError, match="line 1: discards_kg is not in t; convert it"):
        advice_in(folder)


def test_the_last_age_may_be_a_plus_group_if_it_is_the_plans(folder_of):
    folder = folder_of("advice", "38c-ages-plus")
    plan = load_plan(folder / "plan.toml")
    rows = read_ages(folder / "ages.csv", plan.rules[0], plan.settings.age).rows
    assert rows.loc[21, ["year", "age", "count"]].tolist() == [2016, 20, 4]
    with pytest.raises(InputError, match=r'line 21: age is "20\+"; .*set age.oldest_age = 20'):
        read_ages(folder / "ages.csv", plan.rules[0], plan.settings.age.model_copy(update={"oldest_age": 25}))
