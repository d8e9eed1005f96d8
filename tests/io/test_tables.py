import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lobster_assess import InputError, check, init
from lobster_assess.io.formats import guard_text, unguard_text
from lobster_assess.stock.files.loader import load_stock
from tests.support.stocks import SMALL, change, edit_table, replace_text

CLEAN = load_stock(SMALL)
SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "a title in a code page": lambda text: ("Données de pêche\n\n" + text).encode("cp1252"),
    "padding": lambda text: text.replace(",", " , ").replace("\n", ",,\n,,,\n").encode(),
    "a typed header": lambda text: (text.split("\n")[0].replace("_", " ").title() + text[text.index("\n") :]).encode(),
    "rows reversed": lambda text: "\n".join([text.split("\n")[0], *text.split("\n")[:0:-1]]).encode(),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_an_ordinary_file_reads_like_a_clean_one(small, way):
    for name in CLEAN.tables:
        (small / f"{name}.csv").write_bytes(SAVED_AS[way]((small / f"{name}.csv").read_text()))
    assert load_stock(small).fingerprint == CLEAN.fingerprint


def test_a_guessed_code_page_is_named(small):
    (small / "catch.csv").write_bytes(("Улов\n" + (small / "catch.csv").read_text()).encode("cp1251"))
    assert "catch.csv: this was read as cp1252" in check(small)["notes"][0]
    assert check(change(small, {"tables.catch": {"file": "catch.csv", "encoding": "cp1251"}}))["notes"] == []


@pytest.mark.parametrize("across", [["size"], ["sex", "size"]])
def test_length_frequencies_in_wide_form(small, across):
    rows = CLEAN.tables["length_frequencies"]
    wide = rows.pivot(index=[c for c in rows if c not in (*across, "frequency")], columns=across, values="frequency")
    wide.columns = [" ".join(map(str, np.atleast_1d(column))) for column in wide.columns]
    wide.mask(wide == 0).to_csv(small / "length_frequencies.csv")
    assert load_stock(small).fingerprint == CLEAN.fingerprint


def test_a_wide_column_with_no_size_is_refused(small):
    (small / "length_frequencies.csv").write_text(
        "year,season,source,weight,sex,4.5e+01,51,,63\n2005,1,a,9,M,1,2,3,4\n"
    )
    with pytest.raises(InputError, match="line 1: column 8 has values but no clear size"):
        check(small)
    replace_text(small / "length_frequencies.csv", ",,", ",54-60,")
    assert load_stock(small).tables["length_frequencies"]["size"].tolist() == [45, 51, 57, 63]


def test_a_source_typed_another_way_is_the_same_source(small):
    replace_text(small / "length_frequencies.csv", "observer", "Observer.")
    assert load_stock(small).fingerprint == CLEAN.fingerprint


def test_codes_and_fishing_years_as_people_write_them(small):
    def typed(rows):
        return rows.assign(
            year=[f"{y}-{y % 100 + 1:02d}" for y in rows.year], season=rows.season.map({1: "AW", 2: "ss"})
        )

    edit_table(small / "catch.csv", typed)
    edit_table(small / "tags.csv", lambda rows: rows.assign(sex=rows.sex.map({"male": 1, "female": "F"})))
    assert load_stock(small).fingerprint == CLEAN.fingerprint


def test_a_table_past_the_limit_is_refused_with_its_size(small):
    (small / "tags.csv").write_text("sex\n" + "male\n" * 1_100_000)
    with pytest.raises(InputError, match="1,100,001 rows, and the limit is 1,000,000"):
        check(small)


def test_sheets_of_a_workbook(small):
    with pd.ExcelWriter(small / "data.xlsx") as book:
        for name, rows in CLEAN.tables.items():
            rows.to_excel(book, sheet_name=name, index=False, startrow=2)
    change(small, {f"tables.{name}": {"file": "data.xlsx", "sheet": name} for name in CLEAN.tables})
    assert load_stock(small).fingerprint == CLEAN.fingerprint


def test_data_frames_take_the_place_of_files(small):
    (small / "catch.csv").unlink()
    doubled = CLEAN.tables["catch"].assign(unrestricted=lambda rows: 2 * rows.unrestricted)
    totals = check(small, tables={"catch": doubled})["tables"]["catch"]["totals"]
    assert totals["unrestricted"] == pytest.approx(doubled.unrestricted.sum())


def test_other_units_are_converted(small):
    edit_table(small / "catch.csv", lambda rows: rows * [1, 1, 1000, 1000])
    assert any("units.catch" in warning for warning in check(small)["warnings"])
    change(small, {"units.catch": "kg"})
    pd.testing.assert_frame_equal(load_stock(small).tables["catch"], CLEAN.tables["catch"])


def test_days_at_liberty_come_from_dates(small):
    start = dt.date(2003, 1, 25)
    rows = CLEAN.tables["tags"].assign(release_date=start.strftime("%d/%m/%Y"))
    rows["recapture_date"] = [(start + dt.timedelta(days)).strftime("%d/%m/%Y") for days in rows.pop("days_at_liberty")]
    rows.to_csv(small / "tags.csv", index=False)
    pd.testing.assert_frame_equal(
        load_stock(small).tables["tags"], CLEAN.tables["tags"].assign(release_date="2003-01-25")
    )


def test_dates_that_read_two_ways_are_not_guessed(small):
    header = "sex,release_size,recapture_size,release_date,recapture_date\n"
    (small / "tags.csv").write_text(header + "male,50,53,01/02/2003,01/03/2003\n")
    with pytest.raises(InputError, match=r"line 2: .*date_order"):
        check(small)
    change(small, {"tables.tags": {"file": "tags.csv", "date_order": "day_first"}})
    assert load_stock(small).tables["tags"].days_at_liberty.tolist() == [28]


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("catch.csv", "2003,1,", "2003,1,-", "size_limited is .*expected a catch of 0 or more"),
        ("catch.csv", "2003,1,", "2002,1,", "duplicate of line 3"),
        ("catch.csv", "2003,1,", "2003,1,7,", "more values than columns"),
        ("catch.csv", "unrestricted", "illegal", "no column unrestricted"),
        ("indices.csv", "cpue,2012,2", "cpue,2013,2", "outside the model's years"),
        ("indices.csv", "cpue,2012,2", "cpue,2002,2", "2002 has no season 2"),
        ("indices.csv", "cpue,2012,2", "cpeu,2012,2", "did you mean cpue"),
        ("indices.csv", "puerulus,2009", "puerulus,2012", "recruits in 2013, outside"),
        ("tags.csv", "\nmale,", "\nmale,5.43 cm ", "expected a size"),
        ("length_frequencies.csv", "observer,80.0,male,57.0", "observer,70.0,male,57.0", "one weight"),
    ],
)
def test_a_bad_row_is_named_by_file_and_line(small, file, old, new, cause):
    line = replace_text(small / file, old, new) + old.startswith("\n")
    with pytest.raises(InputError, match=f"(?m)^{file}, line {line}: .*{cause}"):
        check(small)


def test_a_gap_in_the_years_is_named(small):
    edit_table(small / "catch.csv", lambda rows: rows[rows.year != 2006])
    with pytest.raises(InputError, match=r"catch\.csv, line 7: .*no catch for 2006 season 1 to 2006 season 2"):
        check(small)


def test_a_column_that_is_not_used_is_named(small):
    edit_table(small / "catch.csv", lambda rows: rows.assign(remarks="none"))
    assert check(small)["notes"] == ["catch.csv, line 1: these columns are not used: remarks."]


def test_text_like_a_formula_is_written_as_text_and_reads_back(small, tmp_path):
    edit_table(small / "length_frequencies.csv", lambda rows: rows.assign(source="=1+1"))
    copy = init(tmp_path / "copy", small)
    assert ",'=1+1," in (copy / "length_frequencies.csv").read_text()
    assert set(load_stock(copy).tables["length_frequencies"].source) == {"=1+1"}


@given(st.text("'=+-@a 1"))
def test_guarding_text_loses_nothing(text):
    assert unguard_text(guard_text(text)) == text
    assert not guard_text(text).startswith(("=", "+", "-", "@"))
