"""How length samples say which sexes they measured, and in which size classes."""

import pandas as pd
import pytest

from lobster_assess import InputError, check, init
from lobster_assess.stock.files.loader import load_stock
from tests.support.stocks import SMALL, edit_table, in_classes, without_females

LENGTHS = "length_frequencies.csv"


def warnings_of(folder):
    return " ".join(check(folder)["warnings"])


def test_the_sample_stock_draws_no_warning():
    assert check(SMALL)["warnings"] == []


def test_a_sex_with_no_rows_is_warned_of_until_the_sample_says_what_it_measured(small):
    edit_table(small / LENGTHS, without_females)
    assert "no rows of females in the sample observer 2012 season 2. They are taken as not" in warnings_of(small)
    edit_table(small / LENGTHS, lambda rows: rows.assign(sexes_measured=rows.year.map({2012: "Males only"})))
    assert warnings_of(small) == ""
    assert load_stock(init(small / "copy", small)).fingerprint == load_stock(small).fingerprint


def test_one_class_of_female_with_no_rows_is_a_count_of_zero_and_is_warned_of(small):
    edit_table(small / LENGTHS, lambda rows: rows[(rows.year != 2012) | (rows.sex != "immature_female")])
    assert "immature females in the sample observer 2012 season 2. That is fitted as a count of 0" in warnings_of(small)


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (["male"], "line 3: observer 2005 season 1 has animals of the sex immature_female, but its sexes_measured"),
        (["all", "male"], 'sexes_measured is both "all" and "male"'),
        (["some"], "expected all, male, female"),
    ],
)
def test_a_statement_that_cannot_hold_is_refused(small, statements, message):
    edit_table(small / LENGTHS, lambda rows: rows.assign(sexes_measured=statements * (len(rows) // len(statements))))
    with pytest.raises(InputError, match=message):
        check(small)


def test_in_a_wide_table_a_sex_that_is_all_blank_was_not_measured(small):
    rows = without_females(pd.read_csv(small / LENGTHS))
    rows.to_csv(small / LENGTHS, index=False)
    expected = load_stock(small).fingerprint
    rows["heading"] = rows.sex + " " + rows["size"].astype(str)
    wide = rows.pivot(index=["year", "season", "source", "weight"], columns="heading", values="frequency")
    wide.to_csv(small / LENGTHS)
    assert load_stock(small).fingerprint == expected


@pytest.mark.parametrize(
    "names",
    [
        ["36-48", "48-60", "60-78"],
        ["36-47", "48-59", "60-77"],
        ["36 – 47.9 mm", "48 – 59.9 mm", "60 – 77.9 mm"],
        ["<48", "48 to 60", "60+"],
    ],
)
@pytest.mark.parametrize("is_wide", [False, True])
def test_classes_are_the_same_however_they_are_written(small, names, is_wide):
    rows = in_classes(pd.read_csv(small / LENGTHS), [36, 48, 60, 78])
    rows = rows.assign(size=rows["size"].map(dict(zip([36, 48, 60], names, strict=True)))).drop(columns="size_to")
    if is_wide:
        rows = rows.pivot(index=["year", "season", "source", "weight", "sex"], columns="size", values="frequency")
    rows.to_csv(small / LENGTHS, index=is_wide)
    stock = load_stock(small)
    read = stock.tables["length_frequencies"]
    assert set(zip(read["size"], read.size_to, strict=True)) == {(36, 48), (48, 60), (60, 78)}
    assert stock.warnings == ()
    assert load_stock(init(small / "copy", small)).fingerprint == stock.fingerprint


def test_classes_that_are_the_bins_are_the_same_stock_as_their_midpoints(small):
    edit_table(small / LENGTHS, lambda rows: rows.assign(size=rows["size"] - 3, size_to=rows["size"] + 3))
    assert load_stock(small).fingerprint == load_stock(SMALL).fingerprint


@pytest.mark.parametrize(("width", "message"), [(9, "overlaps another"), (-2, "ends before it starts")])
def test_impossible_classes_are_refused(small, width, message):
    edit_table(small / LENGTHS, lambda rows: rows.assign(size_to=rows["size"] + width))
    with pytest.raises(InputError, match=rf"line \d+: .*{message}"):
        check(small)


@pytest.mark.parametrize("years", [[2005, 2007, 2009, 2012], [2012]])
def test_single_sizes_in_every_second_bin_are_warned_of(small, years):
    def coarsened(rows):
        coarse = in_classes(rows[rows.year.isin(years)], [30, 42, 54, 66, 78]).assign(frequency=0.1)
        return pd.concat([rows[~rows.year.isin(years)], coarse.assign(size=coarse.pop("size_to") - 3)])

    edit_table(small / LENGTHS, coarsened)
    assert "12 mm apart, but the bins are 6 mm wide, so some bins are fitted as empty" in warnings_of(small)
